"""Decides which workers to ask Ray for, and which to give back."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import islice

from modco.workers._ray.actors import Actor, ActorKind, Actors
from modco.workers._ray.backlog import Backlog, Queue
from modco.workers._ray.bans import Bans
from modco.workers._ray.messages import Node
from modco.workers._ray.sites import Shape, Site, fitting, resources

IDLE_SECONDS = 30
STARVED_SECONDS = 3
"""A task that has waited this long gets the place of workers of other shapes."""


class Scaler:
    def __init__(self, site: Site, actors: Actors, backlog: Backlog, bans: Bans) -> None:
        self._site, self._actors, self._backlog, self._bans = site, actors, backlog, bans
        self._starved: Shape | None = None
        self._cleared: frozenset[str] = frozenset()
        """Nodes that are being cleared for the starved shape."""

    def closed_to(self, queue: Queue) -> frozenset[str]:
        """The nodes where a queue's tasks may not start now."""
        banned = self._bans.nodes(queue.simulator)
        return banned | self._cleared if _compete(queue.shape, self._starved) else banned

    def request(self, now: float) -> None:
        for (shape, avoid), wanted in self._demand().items():
            for _ in range(wanted - len(self._actors.pending.get((shape, avoid), ()))):
                self._actors.request(shape, avoid, now)

    def review(self, nodes: Sequence[Node], now: float) -> None:
        """The slower decisions, which look at every worker."""
        for shape, wanted in self._site.standing.items():
            for _ in range(wanted - sum(worker.shape == shape for worker in self._actors.workers.values())):
                self._actors.request(shape, frozenset(), now)
        self._find_starved(nodes, now)
        for kind, wanted in self._demand().items():
            for worker in islice(self._actors.pending.get(kind, ()), wanted):
                worker.needed = now
        for worker in list(self._actors.workers.values()):
            spare = not worker.tasks and worker.shape not in self._site.standing
            if spare and (now - worker.needed > IDLE_SECONDS or self._in_the_way(worker)):
                self._actors.remove(worker)

    def _demand(self) -> dict[ActorKind, int]:
        """How many more workers the waiting tasks could use."""
        demand: Counter[ActorKind] = Counter()
        for queue in self._backlog.queues():
            if queue.shape not in self._site.standing:
                demand[queue.shape, self.closed_to(queue)] += len(queue.tasks)
        return {kind: math.ceil(tasks / kind[0].slots) for kind, tasks in demand.items()}

    def _in_the_way(self, worker: Actor) -> bool:
        if not _compete(worker.shape, self._starved):
            return False
        # One that is not placed yet could take whatever is freed.
        return worker.node in self._cleared if worker.node else not self._cleared <= worker.avoid

    def _find_starved(self, nodes: Sequence[Node], now: float) -> None:
        self._starved, self._cleared = None, frozenset()
        for queue in self._backlog.queues():
            starving = sum(now - waiting.since > STARVED_SECONDS for waiting in queue.tasks.values())
            if starving and (cleared := self._nodes_to_clear(queue, starving, nodes)):
                self._starved, self._cleared = queue.shape, cleared
                return

    def _nodes_to_clear(self, queue: Queue, tasks: int, nodes: Sequence[Node]) -> frozenset[str]:
        """Enough nodes for the tasks, among those where only our own workers keep them out."""
        rivals: defaultdict[str, list[Actor]] = defaultdict(list)
        for worker in self._actors.workers.values():
            if worker.node and _compete(worker.shape, queue.shape):
                rivals[worker.node].append(worker)
        banned = self._bans.nodes(queue.simulator)
        candidates = [node for node in nodes if node.id in rivals and node.id not in banned]
        cleared, places = set(), 0.0
        for node in sorted(candidates, key=lambda node: sum(len(w.tasks) for w in rivals[node.id])):
            if places < tasks and (gain := _gain(queue.shape, node, rivals[node.id])):
                cleared.add(node.id)
                places += gain
        return frozenset(cleared)


def _compete(shape: Shape, other: Shape | None) -> bool:
    if other is None or other == shape:
        return False
    return not resources(shape.needs).keys().isdisjoint(resources(other.needs))


def _gain(shape: Shape, node: Node, rivals: list[Actor]) -> float:
    """How many more workers of a shape would fit on a node without its rivals."""
    freed = dict(node.available)
    for worker in rivals:
        for name, amount in resources(worker.shape.needs).items():
            freed[name] = freed.get(name, 0) + amount
    return fitting(shape.needs, [freed]) - fitting(shape.needs, [node.available])
