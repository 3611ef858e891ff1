"""How one machine and a cluster differ in what they have room for, and in the workers they use."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from modco.simulators._stages import Requirements
from modco.workers._pool import StageCapacity
from modco.workers._ray.cores import usable_cores
from modco.workers._ray.messages import Node, Resources

_LOCAL_ACTORS = 4
"""An actor costs 0.3 s and 40 MB to start, and only supervises; so beyond these, slots share them."""
_LEAST_CPUS = 0.05
"""A stage that asks for less, or for none, would start simulations without end."""
_LEAST_AMOUNT = 1e-4
"""Of any resource, that Ray can count."""
_SHOWN_DEMAND = 0.25
"""How much more than fits is asked of a cluster, so that its autoscaler adds nodes."""


@dataclass(frozen=True)
class Shape:
    """A kind of worker: what it declares to Ray, and how many tasks it runs at once."""

    needs: Requirements
    slots: int = 1
    on_probation: bool = False
    """It is ready only once Ray's memory monitor has let it idle for a while."""


class Machine:
    """Ray on this machine. The coordinator shares out the cores, so workers declare none."""

    is_cluster = False

    def __init__(self, workers: int | None) -> None:
        self._weighted = workers is None
        self._slots = workers or usable_cores()
        self._shared = Shape(Requirements(cpus=0), slots=math.ceil(self._slots / _LOCAL_ACTORS))
        self.standing = {self._shared: math.ceil(self._slots / self._shared.slots)}
        """Workers that are there from the start and stay."""

    def slots(self, nodes: Sequence[Node]) -> int:
        return self._slots

    def capacity(self, nodes: Sequence[Node]) -> float:
        return self._slots

    def shape(self, needs: Requirements, alone: bool) -> Shape:
        declared = replace(needs, cpus=0)
        if alone or resources(declared):
            return Shape(declared)
        return Shape(self._shared.needs, self._shared.slots * math.ceil(1 / self._weight(needs)))

    def capacity_for(
        self, needs: Requirements, nodes: Sequence[Node], usable: Sequence[Node]
    ) -> StageCapacity:
        cpus, weight = needs.cpus, self._weight(needs)
        fit = fitting(replace(needs, cpus=0), (node.total for node in nodes))
        warning = ""
        if not fit:
            warning = self._unplaceable(needs, nodes)
        elif self._weighted and cpus > self._slots:
            warning = (
                f"It asks for {cpus:g} cpus and this machine has {self._slots}, so its "
                "simulations run one at a time. Lower `cpus`, or use a cluster with --ray."
            )
        return StageCapacity(max(1, int(min(fit, self._slots / weight + 1e-9))), weight, warning)

    def _unplaceable(self, needs: Requirements, nodes: Sequence[Node]) -> str:
        asked, most = _shortfall(replace(needs, cpus=0), nodes)
        return (
            f"It needs {asked}, and this machine has {most}. "
            "Ask for less in the stage, or use a cluster with --ray."
        )

    def _weight(self, needs: Requirements) -> float:
        return min(max(needs.cpus, _LEAST_CPUS), self._slots) if self._weighted else 1


class Cluster:
    """Somebody's Ray cluster. Each slot is a worker that declares its stage's needs, so Ray places it."""

    is_cluster = True

    def __init__(self, workers: int | None) -> None:
        self._workers = workers
        self.standing: dict[Shape, int] = {}

    def slots(self, nodes: Sequence[Node]) -> int:
        return int(min(self._workers or math.inf, sum(node.total.get("CPU", 0) for node in nodes)))

    def capacity(self, nodes: Sequence[Node]) -> float:
        return self._workers or _with_demand(self.slots(nodes))

    def shape(self, needs: Requirements, alone: bool) -> Shape:
        return Shape(replace(needs, cpus=max(needs.cpus, _LEAST_CPUS)))

    def capacity_for(
        self, needs: Requirements, nodes: Sequence[Node], usable: Sequence[Node]
    ) -> StageCapacity:
        needs = self.shape(needs, alone=False).needs
        fit = fitting(needs, (node.total for node in usable))
        if not fit:
            # One task waits, to show the demand, and takes little from the stages that can run.
            return StageCapacity(1, 1, self._unplaceable(needs, usable))
        if self._workers:
            return StageCapacity(self._workers)
        limit = _with_demand(int(fit))
        # Light enough, also after rounding, for a wide stage's surplus to fit in the capacity.
        return StageCapacity(limit, min(needs.cpus, math.floor(1e6 * self.capacity(nodes) / limit) / 1e6))

    def _unplaceable(self, needs: Requirements, nodes: Sequence[Node]) -> str:
        asked, most = _shortfall(needs, nodes)
        return (
            f"It waits for a node with {asked}; the usable nodes have at most {most}. "
            "Add such a node, or ask for less in the stage."
        )


Site = Machine | Cluster


def resources(needs: Requirements) -> Resources:
    amounts = {"CPU": needs.cpus, "GPU": needs.gpus, "memory": needs.memory, **dict(needs.resources)}
    return {name: max(amount, _LEAST_AMOUNT) for name, amount in amounts.items() if amount}


def fitting(needs: Requirements, nodes: Iterable[Resources]) -> float:
    """How many simulations fit on the nodes at once. None is spread over two."""
    wanted = resources(needs).items()
    return sum(
        min((math.floor(node.get(name, 0) / amount + 1e-9) for name, amount in wanted), default=math.inf)
        for node in nodes
    )


def _with_demand(fit: int) -> int:
    return fit + max(2, int(fit * _SHOWN_DEMAND))


def _shortfall(needs: Requirements, nodes: Sequence[Node]) -> tuple[str, str]:
    wanted = resources(needs)
    most = {name: max((node.total.get(name, 0) for node in nodes), default=0) for name in wanted}
    return _describe(wanted), _describe(most)


def _describe(amounts: Resources) -> str:
    """In the words of a job file."""
    keys = {"CPU": "cpus", "GPU": "gpus"}
    return ", ".join(
        f"memory = {amount / 1e9:.3g} GB" if name == "memory" else f"{keys.get(name, name)} = {amount:g}"
        for name, amount in amounts.items()
    )
