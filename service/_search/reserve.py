"""The part of a budget that the search leaves for checking its candidates with repeats and builds."""

from modco.algorithms._screening import SimulationBudget
from modco.service._job import Budget
from modco.simulators._problem import Plan

LARGEST_SHARE = 0.4
"""Of the cap on simulations."""
TIME_SHARE = 0.2
RESERVED_REPEATS = 80
"""For each candidate, with those of the designs that turn out to have been lucky."""
SPARE_CANDIDATES = 1
"""In case one misses its yield."""


class Reserve:
    def __init__(self, plan: Plan, candidates: int) -> None:
        builds = plan.production.samples if plan.production and plan.simulates_yield else 0
        repeats = RESERVED_REPEATS * plan.simulations_across_cases() if plan.is_noisy else 0
        self._wanted = builds * (candidates + SPARE_CANDIDATES) + repeats * candidates

    def __bool__(self) -> bool:
        return self._wanted > 0

    def search_simulations(self, budget: Budget) -> int | None:
        cap = budget.simulations
        return None if cap is None else cap - min(self._wanted, int(LARGEST_SHARE * cap))

    def search_seconds(self, budget: Budget) -> float | None:
        return None if budget.time is None else budget.time * (1 - TIME_SHARE * bool(self))

    def for_screening(self, budget: Budget, spent_on_checks: int) -> SimulationBudget:
        cap = self.search_simulations(budget)
        others = budget.generations, budget.trials, budget.time
        return SimulationBudget(None if cap is None else cap - spent_on_checks, others == (None, None, None))
