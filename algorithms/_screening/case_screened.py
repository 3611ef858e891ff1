"""The optimiser that screens designs and their cases."""

from collections.abc import Callable

import numpy as np

from modco.algorithms._core import (
    NO_STEP,
    CaseOutcomes,
    CaseTrials,
    Floats,
    Ints,
    Outcomes,
    Population,
    State,
    Trials,
)
from modco.algorithms._optimizers import DifferentialEvolution
from modco.algorithms._screening.case_model import CaseModel
from modco.algorithms._screening.case_proposer import CaseProposer
from modco.algorithms._screening.formulas import CaseFormulas
from modco.algorithms._screening.model_search import nearest_members, offer
from modco.algorithms._screening.proposer import ROUND
from modco.algorithms._screening.screened import Screened
from modco.algorithms._screening.verification import SimulationBudget


class CaseScreened(Screened):
    """A design is a trial twice if it does well: first in a case or so, and later in all.

    `population` holds only what real simulations have shown. It must be told `CaseOutcomes`.
    """

    _proposer: CaseProposer
    _formulas: CaseFormulas

    def __init__(
        self,
        make: Callable[[], DifferentialEvolution],
        formulas: CaseFormulas,
        *,
        batch: int = ROUND,
        seed: int | None = None,
    ) -> None:
        super().__init__(make, formulas, batch=batch, seed=seed)
        self.budget = SimulationBudget()
        """To be set before each `ask`."""
        self._told: list[CaseOutcomes] = []
        self._proposer.plan_in_full(self._start)

    def start_from(self, genes: Floats) -> None:
        self._proposer.unplan(self._start[self._own_trials :])
        self._proposer.plan_in_full(genes[self._own_trials :])
        super().start_from(genes)

    def with_steps(self, trials: Trials) -> CaseTrials:
        """Any violation ends a trial: the model has what was simulated until then."""
        layout = self._formulas.layout
        steps = np.full((len(trials), layout.cases + layout.probes), NO_STEP)
        for row, own in enumerate(self._proposer.steps(trials.genes)):
            steps[row, : len(own)] = own
        limits = np.zeros_like(trials.limits)
        limits[:, : self._model.free] = np.inf
        rivals = np.empty((len(trials), 0, len(self.problem.goals)))
        return CaseTrials(trials.ids, trials.genes, trials.parents, limits, steps, rivals)

    def leaders(self) -> Ints:
        return self._proposer.verified_leaders()

    def state(self) -> State:
        return super().state() | {"told": [outcomes.state() for outcomes in self._told]}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._told = [CaseOutcomes.from_state(outcomes) for outcomes in state["told"]]

    def _make_proposer(self, make: Callable[[], DifferentialEvolution]) -> CaseProposer:
        self._model = CaseModel(self.problem, self._formulas)
        return CaseProposer(self._plain, make(), self._model, self._formulas.layout, self._rng)

    def _receive(self, outcomes: Outcomes) -> None:
        assert isinstance(outcomes, CaseOutcomes)
        self._told.append(outcomes)
        super()._receive(outcomes)

    def _propose(self, count: int | None) -> Trials:
        self._proposer.budget = self.budget
        return super()._propose(count)

    def _select(self, trials: Trials, offspring: Population) -> None:
        outcomes, self._told, self._outputs = CaseOutcomes.join(self._told), [], {}
        outcomes = outcomes[outcomes.rows_of(trials.ids)]
        self._proposer.observe_cases(trials.genes, outcomes)
        known = outcomes.finished | (np.isfinite(outcomes.violations) & (outcomes.violations > 0)).any(axis=1)
        if known.any():
            offer(self._plain, offspring[known], nearest_members(self._plain, offspring.genes[known]))
        self.population = self._plain.population
