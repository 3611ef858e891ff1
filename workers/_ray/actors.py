"""The workers that have been asked for, and what each is doing."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

from modco.workers._pool import Task
from modco.workers._ray.messages import Command, CreateActor, Ready, RemoveActor
from modco.workers._ray.sites import Shape, resources

ActorKind = tuple[Shape, frozenset[str]]
"""A kind of worker, and the nodes where it would be of no use."""


@dataclass(eq=False)
class Actor:
    id: int
    shape: Shape
    avoid: frozenset[str]
    needed: float
    """When it last had work, or work was waiting for it."""
    node: str = ""
    """Empty until Ray has placed and started it."""
    node_name: str = ""
    name: str = ""
    tasks: dict[int, Task] = field(default_factory=dict)
    """A cancelled task keeps its slot until its processes are dead."""
    stages: set[int] = field(default_factory=set)
    """Those whose simulator it holds."""


class Actors:
    def __init__(self, send: Callable[[Command], None]) -> None:
        self._send = send
        self._ids = count()
        self.workers: dict[int, Actor] = {}
        # Dictionaries as ordered sets, so that no task costs a pass over every worker.
        self.pending: defaultdict[ActorKind, dict[Actor, None]] = defaultdict(dict)
        self._free: defaultdict[Shape, dict[Actor, None]] = defaultdict(dict)

    def request(self, shape: Shape, avoid: frozenset[str], now: float) -> None:
        worker = Actor(next(self._ids), shape, avoid, now)
        self.workers[worker.id] = worker
        self.pending[shape, avoid][worker] = None
        self._send(CreateActor(worker.id, resources(shape.needs), shape.slots, avoid, shape.on_probation))

    def mark_ready(self, worker: Actor, ready: Ready, now: float) -> None:
        self._stop_awaiting(worker)
        worker.node, worker.node_name, worker.needed = ready.node, ready.node_name, now
        worker.name = f"{ready.node_name}:{ready.pid}"
        self._free[worker.shape][worker] = None

    def remove(self, worker: Actor) -> None:
        del self.workers[worker.id]
        self._stop_awaiting(worker)
        self._free[worker.shape].pop(worker, None)
        self._send(RemoveActor(worker.id))

    def free_actor(self, shape: Shape, avoid: frozenset[str]) -> Actor | None:
        """The worker that was freed last: it is warm, and the others can go idle and leave."""
        return next((worker for worker in reversed(self._free[shape]) if worker.node not in avoid), None)

    def occupy(self, worker: Actor, task: Task) -> None:
        worker.tasks[task.id] = task
        free = self._free[worker.shape]
        del free[worker]
        if len(worker.tasks) < worker.shape.slots:
            # To the back of the line, so that the few workers with many slots share the load.
            self._free[worker.shape] = {worker: None, **free}

    def release(self, worker: Actor, task: int, now: float) -> Task:
        worker.needed = now
        self._free[worker.shape][worker] = None
        return worker.tasks.pop(task)

    def _stop_awaiting(self, worker: Actor) -> None:
        kind = worker.shape, worker.avoid
        self.pending[kind].pop(worker, None)
        if not self.pending[kind]:
            del self.pending[kind]
