"""What the coordinator hears (events) and says (instructions)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from modco.algorithms._core import Floats, Outcomes, State, Trials
from modco.algorithms._screening import SimulationBudget
from modco.service._common import RunState, Screening
from modco.service._job import Budget
from modco.service._journal import Checks, JournalEntry
from modco.service._search import Scenarios
from modco.workers._pool import Broken, Finished, Lost, Running, StageCapacity, Task


@dataclass(frozen=True)
class Ending:
    state: RunState
    reason: str | None = None
    error: str | None = None
    drain: bool = False
    """Let running simulations finish, instead of killing them."""
    cause: Exception | None = None
    """For the log."""


PAUSE = Ending("paused", drain=True)


def crash(error: Exception) -> Ending:
    message = f"modco met an internal error: {error!r}. Finished simulations are kept."
    return Ending("failed", "error", message, cause=error)


@dataclass(frozen=True)
class End:
    run: str
    ending: Ending


@dataclass(frozen=True)
class Abort:
    """End a run at once, without another word to its algorithm."""

    run: str
    ending: Ending


@dataclass(frozen=True)
class Unpause:
    run: str


@dataclass(frozen=True)
class Adjust:
    run: str
    budget: Budget
    concurrency: int | None


@dataclass(frozen=True)
class Offer:
    """What the pool has now."""

    capacity: float
    slots: int
    capacities: Mapping[str, list[StageCapacity]]
    """For each run, by stage."""


@dataclass(frozen=True, eq=False)
class Searched:
    """The answer to a `Search`."""

    run: str
    trials: Trials
    generation: int
    state: State | None = None
    advice: tuple[str, ...] = ()
    screening: Screening | None = None


@dataclass(frozen=True, eq=False)
class Planned:
    """The answer to a `PlanChecks`."""

    run: str
    checks: Checks
    scenarios: Scenarios | None
    """What is to be simulated for them; None if there is nothing more to check."""


@dataclass(frozen=True)
class Tick:
    """No more events are waiting: act on the time, and fill the free slots."""


Event = (
    End | Abort | Unpause | Adjust | Offer | Searched | Planned | Running | Finished | Lost | Broken | Tick
)


@dataclass(frozen=True)
class Start:
    task: Task


@dataclass(frozen=True)
class Cancel:
    task: int


@dataclass(frozen=True, eq=False)
class Record:
    run: str
    entry: JournalEntry


@dataclass(frozen=True)
class Discard:
    """Commit the run's records, then delete these archives."""

    run: str
    archives: list[str]


@dataclass(frozen=True, eq=False)
class Search:
    """Commit the run's records, then tell its algorithm and ask it. One is under way at a time."""

    run: str
    tell: Outcomes | None
    ask: int | None
    """How many trials; None for a generation."""
    save: Literal["no", "if due", "yes"]
    budget: SimulationBudget = SimulationBudget()  # noqa: RUF009  (a tuple)
    start: Floats | None = None
    """Before the first trials: other designs to start from."""


@dataclass(frozen=True)
class PlanChecks:
    """Commit the run's records, then work out from its journal how to check the candidates next."""

    run: str
    allowance: float | None
    """How many more simulations that may take. With None, nothing is added to what is planned."""
    is_first: bool
    """Then those that were planned before are given again, as they may not have been finished."""


@dataclass(frozen=True)
class Stopped:
    """The last instruction about a run."""

    run: str


Instruction = Start | Cancel | Record | Discard | Search | PlanChecks | Stopped
