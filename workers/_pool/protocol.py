"""What the coordinator needs from a place where simulations run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from modco.simulators._stages import Attempt, Batch, Simulator


class PoolError(Exception):
    """The workers cannot be started or reached; the message gives the cause and the fix."""


@dataclass(frozen=True)
class Task:
    id: int
    batch: Batch
    alone: bool = False
    """Share a worker with no other task, so that losing the worker points at this one."""


@dataclass(frozen=True)
class Running:
    """A batch job has left the queue. It is said again whenever the time has grown by a tenth."""

    task: int
    seconds: float
    """How long it has been seen to run."""


@dataclass(frozen=True)
class Finished:
    task: int
    worker: str
    attempt: Attempt


@dataclass(frozen=True)
class Lost:
    """A task came back without a result."""

    task: int
    worker: str
    reason: str
    suspect: bool
    """The task ran alone on a worker that died on a healthy node, so it may have been the cause."""
    fatal: bool = False
    """Trying again cannot help until someone mends what `reason` names."""


@dataclass(frozen=True)
class Resized:
    """`capacity` or the answers of `room` have changed."""


@dataclass(frozen=True)
class Broken:
    """The pool is of no further use, because Ray itself is gone. Its tasks will not report."""

    reason: str


Report = Running | Finished | Lost | Resized | Broken
Listener = Callable[[Report], None]


@dataclass(frozen=True)
class StageCapacity:
    """What a pool has for one stage."""

    limit: int
    """The most tasks of the stage to start at once; on a cluster a few more than fit, to show demand."""
    weight: float = 1
    """The share of `capacity` that each takes. Batch jobs take none."""
    warning: str = ""
    """Why work cannot be placed, or which nodes are left out."""


@dataclass(frozen=True)
class WorkerInfo:
    name: str
    node: str
    slots: int
    busy: int


class Pool(Protocol):
    """No method but `close` blocks. Reports go to the pool's listener, from any thread.

    A started task reports exactly once, unless it is cancelled or the pool breaks.
    """

    @property
    def capacity(self) -> float:
        """The total weight of tasks to start at once."""

    @property
    def slots(self) -> int:
        """How many one-core simulations can really run at once."""

    def capacity_for(self, simulator: Simulator) -> StageCapacity: ...

    def start(self, task: Task) -> None: ...

    def cancel(self, task: int) -> None:
        """Kill the task's processes. One with a handle goes on, until that is withdrawn."""

    def forget(self, run: str) -> None:
        """Drop what is held for a run that has stopped."""

    def workers(self) -> list[WorkerInfo]: ...

    def close(self) -> None:
        """End every process that the pool started."""
