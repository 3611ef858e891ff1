"""How long a search may go on without finding anything new to simulate."""

from collections.abc import Sequence
from math import inf, prod

from modco.service._coordinator.stage_queue import StageQueue
from modco.service._job import Budget
from modco.simulators._problem import Plan

SMALL_SPACE = 1_000
TRIALS_PER_DESIGN = 20
LEAST_PATIENCE, MOST_PATIENCE = 1_000, 50_000


class Patience:
    def __init__(self, plan: Plan, *, is_screened: bool) -> None:
        self._is_screened = is_screened
        self._designs = prod(int(variable.levels) for variable in plan.variables)
        """How many there are, or 0 for infinitely many."""

    def trials(self, budget: Budget, queues: Sequence[StageQueue]) -> float:
        # A search may retrace the run whose simulations it reuses.
        retracing = TRIALS_PER_DESIGN * sum(queue.reused for queue in queues)
        if queues and 0 < self._designs <= SMALL_SPACE:
            return retracing + max(LEAST_PATIENCE, TRIALS_PER_DESIGN * self._designs)
        ends_anyway = budget.generations is not None or budget.trials is not None
        if ends_anyway or (budget.time is not None and not queues):
            return inf
        return retracing + (LEAST_PATIENCE if self._is_screened else MOST_PATIENCE)
