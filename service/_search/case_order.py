"""Says in which order a plain search's trials go through their cases, and what they must beat."""

import numpy as np

from modco.algorithms._core import NO_PARENT, CaseOutcomes, CaseTrials, State, Trials, pack, unpack
from modco.algorithms._operators import nondominated
from modco.algorithms._optimizers import Optimizer
from modco.simulators._problem import Plan

MOST_RIVALS = 100
"""Of the members, beside the parent."""
MEMORY = 0.998
"""How much of the past is left after each trial."""


class CaseOrder:
    """The cases that have decided most trials go first. It changes only when the algorithm is asked."""

    def __init__(self, plan: Plan, optimizer: Optimizer) -> None:
        self._optimizer = optimizer
        self._probes = len(plan.cases) + np.arange(plan.probes)
        self._scores = np.zeros(len(plan.cases))
        self._news, self._told = np.zeros(len(plan.cases), np.int64), 0
        # A noisy parent's figures may be luck, and a desirable design may be dominated.
        self._has_rivals = not plan.is_noisy and optimizer.problem.desirable is None

    def observe(self, outcomes: CaseOutcomes) -> None:
        self._news += outcomes.deciding.sum(axis=0)
        self._told += len(outcomes)

    def revise(self) -> None:
        self._scores = self._scores * MEMORY**self._told + self._news
        self._news, self._told = np.zeros_like(self._news), 0

    def with_steps(self, trials: Trials) -> CaseTrials:
        members, limits = self._optimizer.population, trials.limits.copy()
        is_full = len(members) >= self._optimizer.size and members.feasible.all()
        if is_full:
            limits[trials.parents == NO_PARENT] = 0
        rivals = np.full(
            (len(trials), 1 + min(self._optimizer.size, MOST_RIVALS), members.objectives.shape[1]), np.inf
        )
        if self._has_rivals:
            seats = members.rows_of(trials.parents)
            rivals[seats >= 0, 0] = members.objectives[seats[seats >= 0]]
            # While any member is dominated, a dominated trial may still earn a place.
            if is_full and rivals.shape[2] > 1 and nondominated(members.objectives).all():
                rivals[:, 1:] = members.objectives[
                    np.linspace(0, len(members) - 1, rivals.shape[1] - 1).astype(int)
                ]
        steps = np.concatenate([np.argsort(-self._scores, kind="stable"), self._probes])
        return CaseTrials(
            trials.ids, trials.genes, trials.parents, limits, np.tile(steps, (len(trials), 1)), rivals
        )

    def state(self) -> State:
        return {"scores": pack(self._scores), "news": pack(self._news), "told": self._told}

    def restore(self, state: State) -> None:
        self._scores, self._news, self._told = unpack(state["scores"]), unpack(state["news"]), state["told"]
