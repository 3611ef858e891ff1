"""The entries of a run's journal."""

from dataclasses import dataclass

from modco.algorithms._arrays import Floats, Ints, State
from modco.algorithms._records import Trials
from modco.service._evaluation import Designs
from modco.service._models import AttemptVerdict
from modco.simulators._simulator import Note


@dataclass(frozen=True, eq=False)
class Attempted:
    """One attempt at a stage for some trials, all with the same verdict."""

    stage: int
    verdict: AttemptVerdict
    trials: Ints
    keys: Ints
    inputs: Floats
    outputs: Floats
    worker: str = ""
    started: float = 0
    ended: float = 0
    seconds: float = 0
    """The simulator's own time, for all the trials together."""
    note: Note | None = None


@dataclass(frozen=True, eq=False)
class Settled:
    """Trials told to the algorithm, with how far the run had come by then."""

    designs: Designs
    failed: int
    """How many of them a stage failed."""
    trials: int
    simulations: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Asked:
    """Trials drawn since the checkpoint, where drawing them again would give others."""

    trials: Trials


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The search and its counts at one instant; both cover exactly the trials told by then."""

    search: State
    tally: State


Entry = Attempted | Settled | Asked | Checkpoint
