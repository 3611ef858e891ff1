"""Tasks that wait for a worker. They wait here, never behind an actor that Ray has yet to place."""

from dataclasses import dataclass, field
from typing import NamedTuple

from modco.simulators._stages import Simulator
from modco.workers._pool import Task
from modco.workers._ray.sites import Shape


class Waiting(NamedTuple):
    since: float
    task: Task


@dataclass(eq=False)
class Queue:
    """Tasks that can use the same workers, oldest first. Never empty while it is in the backlog."""

    simulator: Simulator
    shape: Shape
    tasks: dict[int, Waiting] = field(default_factory=dict)

    @property
    def first(self) -> Waiting:
        return next(iter(self.tasks.values()))


class Backlog:
    def __init__(self) -> None:
        self._queues: dict[tuple[Simulator, Shape], Queue] = {}

    def add(self, task: Task, shape: Shape, now: float) -> None:
        key = task.batch.simulator, shape
        self._queues.setdefault(key, Queue(*key)).tasks[task.id] = Waiting(now, task)

    def remove(self, task: int) -> None:
        for key, queue in self._queues.items():
            if queue.tasks.pop(task, None):
                if not queue.tasks:
                    del self._queues[key]
                return

    def queues(self) -> list[Queue]:
        """The one that has waited longest comes first."""
        return sorted(self._queues.values(), key=lambda queue: queue.first.since)
