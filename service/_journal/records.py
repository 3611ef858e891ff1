"""The entries of a run's journal."""

from dataclasses import dataclass, field, replace

from modco.algorithms._core import Floats, Ints, State, Trials
from modco.service._common import AttemptVerdict
from modco.service._journal.designs import Designs
from modco.simulators._stages import Archives, Note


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


@dataclass(frozen=True, eq=False)
class Observed:
    """How the outputs have been read so far."""

    readings: State


@dataclass(frozen=True)
class Checks:
    """Which designs are simulated again. It is stored before they are, and the results are among the attempts."""

    trials: int = -1
    """How many the search had been told when its candidates were last checked."""
    repeats: dict[int, int] = field(default_factory=dict)
    """By trial, how many; likewise `builds`."""
    builds: dict[int, int] = field(default_factory=dict)

    @classmethod
    def from_document(cls, document: State | None) -> "Checks":
        if not document:
            return cls()
        repeats, builds = (
            {int(trial): n for trial, n in document[key].items()} for key in ("repeats", "builds")
        )
        return cls(document["trials"], repeats, builds)


@dataclass(frozen=True)
class Verified:
    """The probes of the imported outputs have been simulated."""

    disagreement: str
    """Empty if there is none."""


@dataclass(frozen=True)
class Launched:
    """One design at one stage. With a `handle` it is a detached simulation, and is committed before it starts."""

    handle: str
    stage: int
    trial: int
    number: int
    """The trial's, as the simulator sees it."""
    key: int
    inputs: list[float]
    archives: Archives | None
    failures: int
    remake: bool
    started: float
    is_probe: bool = False
    """It repeats a design that has worked, and is neither journalled nor counted."""

    @classmethod
    def from_document(cls, document: State) -> "Launched":
        launch = cls(**document)
        names = launch.archives
        return replace(launch, archives=names and Archives(names[0], tuple(names[1])))


@dataclass(frozen=True)
class Collected:
    """A handle is of no further use."""

    handle: str
    has_ended: bool
    keeps_folder: bool = False


JournalEntry = Launched | Collected | Attempted | Settled | Asked | Checkpoint | Observed | Checks | Verified


@dataclass(frozen=True, eq=False)
class History:
    """What a journal holds of one stage."""

    keys: Ints
    outputs: Floats
    origins: Ints
    simulations: int
    failed: int
    seconds: float
