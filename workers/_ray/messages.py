"""What the pool and the driver say to each other. Simulators, batches and attempts travel as bytes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

Resources = Mapping[str, float]
"""By Ray's names: `CPU`, `GPU`, `memory` and custom ones."""


@dataclass(frozen=True)
class Connect:
    """The first command."""

    address: str | None
    """None starts Ray on this machine."""


@dataclass(frozen=True)
class CreateActor:
    worker: int
    resources: Resources
    slots: int
    avoid: frozenset[str]
    """Node ids."""
    on_probation: bool = False


@dataclass(frozen=True)
class RemoveActor:
    worker: int


@dataclass(frozen=True)
class Share:
    """Put a simulator in the object store, under a number that is never used again."""

    stage: int
    simulator: bytes


@dataclass(frozen=True)
class Transfer:
    """Archives to copy between the coordinator's disk and a node's."""

    run: str
    store: Path
    before: tuple[str, ...]
    after: tuple[str, ...]
    """Those of simulations that fail are not there."""


@dataclass(frozen=True)
class Simulate:
    worker: int
    task: int
    stage: int
    order: bytes
    """All that the actor needs besides the simulator, in one piece: Ray takes 0.1 ms for each argument."""
    introduce: bool
    """The worker may not hold the stage's simulator yet."""
    alone: bool
    transfer: Transfer | None = None


@dataclass(frozen=True)
class CancelTask:
    worker: int
    task: int


@dataclass(frozen=True)
class Forget:
    run: str
    stages: tuple[int, ...]


Command = Connect | CreateActor | RemoveActor | Share | Simulate | CancelTask | Forget


@dataclass(frozen=True)
class Node:
    id: str
    name: str
    total: Resources
    available: Resources


@dataclass(frozen=True)
class NodeList:
    """The living nodes. It comes every second, and so is the scheduler's clock too."""

    nodes: tuple[Node, ...]


@dataclass(frozen=True)
class Ready:
    worker: int
    node: str
    node_name: str
    pid: int
    trouble: str
    """Why the node cannot run simulations, if so."""


@dataclass(frozen=True)
class Refused:
    """Ray will not create such a worker."""

    worker: int
    reason: str


@dataclass(frozen=True)
class Returned:
    worker: int
    task: int
    outcome: bytes | str | None
    """An attempt, or what is wrong with the machine, or None if its run was forgotten first."""
    here: bool = False
    """The machine at fault is the coordinator's."""


@dataclass(frozen=True)
class Died:
    worker: int
    reason: str
    suspect: bool
    """It was running a task that asked to be alone, and its node still answers."""
    for_memory: bool = False
    """Ray's memory monitor killed it."""


@dataclass(frozen=True)
class Failed:
    """Ray could not be started or reached, or is gone. The last event."""

    reason: str


Event = NodeList | Ready | Refused | Returned | Died | Failed
