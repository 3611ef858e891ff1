"""What the coordinator hears (events) and says (instructions)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from modco.algorithms._arrays import State
from modco.algorithms._records import Outcomes, Trials
from modco.service._job import Budget
from modco.service._models import RunState, Screening
from modco.service._records import Entry
from modco.workers._pool import Broken, Finished, Lost, Room, Task

if TYPE_CHECKING:
    from modco.service._coordinator.run import Run


@dataclass(frozen=True)
class Ending:
    state: RunState
    reason: str | None = None
    error: str | None = None
    drain: bool = False
    """Let running simulations finish, instead of killing them."""


@dataclass(frozen=True)
class Begin:
    run: "Run"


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
    rooms: Mapping[str, list[Room]]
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


@dataclass(frozen=True)
class Tick:
    """No more events are waiting: act on the time, and fill the free slots."""


Event = Begin | End | Abort | Unpause | Adjust | Offer | Searched | Finished | Lost | Broken | Tick


@dataclass(frozen=True)
class Start:
    task: Task


@dataclass(frozen=True)
class Cancel:
    task: int


@dataclass(frozen=True, eq=False)
class Record:
    run: str
    entry: Entry


@dataclass(frozen=True, eq=False)
class Search:
    """Commit the run's records, then tell its algorithm and ask it. One is under way at a time."""

    run: str
    tell: Outcomes | None
    ask: int | None
    """How many trials; None for a generation."""
    save: Literal["no", "if due", "yes"]


@dataclass(frozen=True)
class Stopped:
    """The last instruction about a run."""

    run: "Run"


Instruction = Start | Cancel | Record | Search | Stopped
