"""What follows when Ray's memory monitor kills an actor.

The monitor cannot see simulators, and kills the newest actors, so a kill says nothing about the design.
Each time, the design is repeated with twice the cores reserved, and so with fewer neighbours. It is a
suspect only once it has had a node to itself that was not short of memory before.
"""

from collections.abc import Sequence
from dataclasses import replace

from modco.simulators._stages import Batch, Simulator
from modco.workers._ray.actors import Actor
from modco.workers._ray.messages import Node
from modco.workers._ray.sites import Shape, fitting

_Design = tuple[Simulator, bytes]


class MemoryKills:
    def __init__(self) -> None:
        self._cpus: dict[str, dict[_Design, float]] = {}
        """By run, what to reserve for each design that was killed."""
        self._last_node: dict[str, dict[Simulator, str]] = {}

    def add(self, batch: Batch, worker: Actor) -> None:
        cpus = max(1, 2 * worker.shape.needs.cpus)
        self._cpus.setdefault(batch.run, {}).update(dict.fromkeys(_designs(batch), cpus))
        self._last_node.setdefault(batch.run, {})[batch.simulator] = worker.node_name

    def forget(self, run: str) -> None:
        self._cpus.pop(run, None)
        self._last_node.pop(run, None)

    def shape(self, batch: Batch, usual: Shape, nodes: Sequence[Node]) -> Shape:
        killed = self._cpus.get(batch.run)
        cpus = max(killed.get(design, 0) for design in _designs(batch)) if killed else 0
        if not cpus:
            return usual
        sizes = [node.total["CPU"] for node in nodes if fitting(usual.needs, [node.total])]
        cpus = min(cpus, max(sizes, default=usual.needs.cpus))
        return Shape(replace(usual.needs, cpus=cpus), on_probation=True)

    def warning(self, simulator: Simulator) -> str:
        for stages in self._last_node.values():
            if simulator in stages:
                return (
                    f"Ray has killed simulations because node {stages[simulator]} ran low on memory. "
                    "Set `memory` in the stage, so that fewer share a node."
                )
        return ""


def is_to_blame(worker: Actor, nodes: Sequence[Node]) -> bool:
    size = next((node.total["CPU"] for node in nodes if node.id == worker.node), None)
    return worker.shape.on_probation and size is not None and worker.shape.needs.cpus >= size


def _designs(batch: Batch) -> list[_Design]:
    return [(batch.simulator, row.tobytes()) for row in batch.inputs]
