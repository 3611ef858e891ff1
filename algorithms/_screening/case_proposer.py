"""Proposes new designs in the few cases that may decide, and has the best simulated in all."""

import numpy as np

from modco.algorithms._core import Bools, CaseOutcomes, Floats, Ints, Rows, State, pack, unpack
from modco.algorithms._optimizers import DifferentialEvolution, Optimizer
from modco.algorithms._screening.case_model import CaseModel
from modco.algorithms._screening.formulas import CaseLayout
from modco.algorithms._screening.history import Records, bounded, fingerprints
from modco.algorithms._screening.proposer import ROUND, Proposer
from modco.algorithms._screening.verification import SimulationBudget, Spending, worth_verifying

FIRST_CASES = 1
"""In so many a new design is simulated."""


class CaseProposer(Proposer):
    """Its records hold what is believed of each design: simulated results, and the model's for the rest."""

    _model: CaseModel

    def __init__(
        self,
        plain: DifferentialEvolution,
        spare: Optimizer,
        model: CaseModel,
        layout: CaseLayout,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(plain, spare, model, rng)
        self._layout = layout
        self._all_steps = list(range(layout.cases + layout.probes))
        if len(self._all_steps) > 1 and not model.is_guided:
            # Each design shows one case only, and verifying one too early costs them all.
            self.initial = ROUND * min(2 + len(self._space) // 8, 10)
        self.budget = SimulationBudget()
        self._spending = Spending()
        self._steps: dict[int, list[int]] = {}
        """By fingerprint, for designs that are planned or under way."""
        self._finished = np.empty(0, np.int64)
        """The fingerprints of those whose outcome is certain, but for noise."""

    def plan_in_full(self, genes: Floats) -> None:
        self._steps.update(dict.fromkeys(fingerprints(self._space, genes).tolist(), self._all_steps))

    def unplan(self, genes: Floats) -> None:
        for design in fingerprints(self._space, genes).tolist():
            self._steps.pop(design, None)

    def steps(self, genes: Floats) -> list[list[int]]:
        """For a design with none planned, a case that costs nothing new, if it has one."""
        known = self._model.simulated(genes).argmax(axis=1).tolist()
        designs = fingerprints(self._space, genes).tolist()
        return [self._steps.get(design, [case]) for design, case in zip(designs, known, strict=True)]

    def observe_cases(self, genes: Floats, outcomes: CaseOutcomes) -> None:
        designs, steps = fingerprints(self._space, genes), self.steps(genes)
        self._spending.total += int(outcomes.simulations.sum())
        self._spending.verifying += int(outcomes.simulations[[self._is_full(own) for own in steps]].sum())
        first = np.isin(np.arange(len(designs)), np.unique(designs, return_index=True)[1])
        rows, cases = np.nonzero(outcomes.simulated & ~self._model.simulated(genes) & first[:, None])
        self._model.observe(genes[rows], cases, outcomes.case_outputs[rows, cases])
        outputs = outcomes.case_outputs[np.arange(len(steps)), [own[0] for own in steps]]
        self.accuracy.observe(designs, self._model.needed(outputs))
        news = first & ~np.isin(designs, self._finished)
        if self._model.spreads:
            self._model.spreads.observe(genes[news], outcomes.spreads[news], outcomes.violations[news, -2])
        self._record(Records(outcomes.ids, genes, outcomes.objectives, outcomes.violations, outputs)[news])
        self._finished = np.union1d(self._finished, designs[outcomes.finished])
        self.unplan(genes)

    def verified_leaders(self) -> Ints:
        records = self._records[self._is_finished(self._records)]
        return self._model_search.leaders(records) if self._model_search else records.ids[:0]

    def propose(self, wanted: int, asked: int, pending: Floats) -> Floats:
        before = set(self._novelty.seen)
        genes = super().propose(wanted, asked, pending)
        for design in fingerprints(self._space, genes).tolist():
            if design not in before and design not in self._steps:
                self._steps[design] = self._rng.permutation(self._layout.cases)[:FIRST_CASES].tolist()
        return genes

    def state(self) -> State:
        own = {
            "steps": [*self._steps.items()],
            "finished": pack(self._finished),
            "spending": vars(self._spending),
        }
        return super().state() | own

    def restore(self, state: State) -> None:
        super().restore(state)
        self._steps, self._finished = dict(state["steps"]), unpack(state["finished"])
        self._spending = Spending(**state["spending"])

    def _shortest_round(self, asked: int) -> int:
        return ROUND if len(self._all_steps) > 1 else super()._shortest_round(asked)

    def _is_full(self, steps: list[int]) -> bool:
        return len(steps) == len(self._all_steps)

    def _is_finished(self, records: Records) -> Bools:
        return np.isin(fingerprints(self._space, records.genes), self._finished)

    def _record(self, news: Records) -> None:
        """A design has one record, under the id of its latest trial."""
        replaced = Rows(fingerprints(self._space, news.genes)).rows_of(
            fingerprints(self._space, self._records.genes)
        )
        records = Records.join([self._records[replaced < 0], news])
        self._records = records[np.argsort(records.ids)]

    def _learn_and_choose(self, count: int, pending: Floats) -> Floats:
        self._model.learn(self._records)
        self._revise_beliefs()
        wanted = self._worth_verifying()
        due = min(self._due(wanted), count)
        verified = self._verify(wanted[:due])
        if due == count:
            return verified
        chosen = self._choose(count - due, np.concatenate([pending, verified]))
        self._plan_first_cases(chosen)
        # With nothing new left to try, there is nothing to save the budget for.
        return (
            np.concatenate([verified, chosen])
            if len(chosen)
            else np.concatenate([verified, self._verify(wanted[due:count])])
        )

    def _revise_beliefs(self) -> None:
        records = self._records
        is_open = np.isin(fingerprints(self._space, records.genes), self._model.results.ids)
        if not self._model.is_noisy:
            is_open &= ~self._is_finished(records)
        if self._model.ready and is_open.any():
            believed = self._model.believe(records.genes[is_open]).designs(
                records.ids[is_open], records.genes[is_open]
            )
            records.objectives[is_open], records.violations[is_open] = (
                believed.objectives,
                believed.violations,
            )
        self._records = bounded(records)

    def _worth_verifying(self) -> Floats:
        designs = self._records[self._records.feasible]
        under_way = [design for design, steps in self._steps.items() if self._is_full(steps)]
        verified = np.isin(fingerprints(self._space, designs.genes), [*self._finished, *under_way])
        if verified.all():
            return designs.genes[:0]
        problem, preference = self._plain.problem, self._plain.preference
        return designs.genes[
            worth_verifying(problem, designs, verified, self.leaders(), preference, self._rng)
        ]

    def _due(self, wanted: Floats) -> int:
        each = self._layout.simulations / len(self._all_steps)
        promised = [len(steps) * each for steps in self._steps.values()]
        verifying = sum(len(steps) * each for steps in self._steps.values() if self._is_full(steps))
        costs = (len(self._all_steps) - self._model.simulated(wanted).sum(axis=1)) * each
        steady = self._layout.probes > 0
        return self._spending.allows(self.budget, costs, (sum(promised), verifying), steady=steady)

    def _verify(self, genes: Floats) -> Floats:
        if len(genes):
            urgency = self._model.urgency(genes, self._rng)[0]
            urgency[self._model.simulated(genes)] = np.inf
            for design, order in zip(
                fingerprints(self._space, genes).tolist(), np.argsort(-urgency), strict=True
            ):
                self._steps[design] = [*order.tolist(), *self._all_steps[self._layout.cases :]]
        return genes

    def _plan_first_cases(self, genes: Floats) -> None:
        if not (self._model.ready and len(genes)):
            return
        urgency, outputs = self._model.urgency(genes, self._rng)
        # Drawn in proportion to their urgency, so that all that decide are learnt.
        orders = np.argsort(self._rng.exponential(size=urgency.shape) / urgency, axis=1)[:, :FIRST_CASES]
        designs = fingerprints(self._space, genes)
        self._steps.update(zip(designs.tolist(), orders.tolist(), strict=True))
        self.accuracy.expect(designs, outputs[np.arange(len(genes)), orders[:, 0]])
