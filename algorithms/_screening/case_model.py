"""Predicts designs' worst cases from one model of all cases, to which a case is one more variable."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, SearchProblem, Space, State, pack, unpack
from modco.algorithms._screening.case_choice import covering_cases, votes
from modco.algorithms._screening.case_results import CaseResults
from modco.algorithms._screening.formulas import CaseFormulas, Stage
from modco.algorithms._screening.history import Records, best, fingerprints
from modco.algorithms._screening.model import MOST_EXAMPLES, Forecast, Model
from modco.algorithms._screening.spreads import SpreadModel

VOTERS = 15
"""So many of the best designs, and as many of those known in most cases, show which cases decide."""
OUTCOMES = 8
_QUANTILES = (0.15, 0.5, 0.85)
"""The cases that stand for the others in a mean."""
_FAR = 1e3
"""In scales."""


class _ByCase:
    """Formulas for genes with one more at the end, which is the case. They leave out the free constraints."""

    def __init__(self, formulas: CaseFormulas, free: int) -> None:
        self._formulas, self._free = formulas, free
        self._last = max(formulas.layout.cases - 1, 1)
        self.objectives, self.advice, self.close = formulas.objectives, formulas.advice, formulas.close

    @property
    def stages(self) -> Sequence[Stage]:
        return self._formulas.stages

    def genes(self, genes: Floats, cases: Ints) -> Floats:
        return np.column_stack([genes, cases / self._last])

    def decode(self, genes: Floats) -> Floats:
        table = self._formulas.decode(genes[:, :-1])
        cases = np.rint(genes[:, -1] * self._last).astype(np.int64)
        self._formulas.compute(table, np.minimum(cases, self._formulas.layout.cases - 1))
        return table

    def check(self, group: int, table: Floats) -> Floats:
        return self._formulas.check(group, table) if group else np.full((len(table), self._free), -1.0)


class CaseModel(Model):
    """Only the few cases that decide are predicted during a search."""

    can_be_local = False

    def __init__(self, problem: SearchProblem, formulas: CaseFormulas) -> None:
        space, self._layout = problem.space, formulas.layout
        self._space, self._case_formulas = space, formulas
        self.free = formulas.free_margins(formulas.decode(np.empty((0, len(space))))).shape[1]
        self._by_case = _ByCase(formulas, self.free)
        wider = Space(np.append(space.levels, 0), np.append(space.unordered, False))
        super().__init__(replace(problem, space=wider, start=None), self._by_case)
        self._design_space = space
        self.results = self._results_of(np.empty((0, len(space))), np.empty(0, np.int64), self.blank(0)[0])
        self.spreads = SpreadModel(formulas, len(space)) if self._layout.probes else None
        self.is_noisy = any(stage.noisy for stage in formulas.stages)
        over = np.array(self._layout.over, str)
        self._worst, self._mean, self._nominal = over == "worst", over == "mean", over == "nominal"
        self._modelled = np.arange(self._layout.cases)
        self._shares = np.empty((0, len(over)))
        """By modelled case and objective, its part in a mean. `learn` sets these, the offsets and the scales."""
        self._offsets = np.zeros(len(over))
        self._scales = np.ones(problem.constraints + len(over))

    def observe(self, genes: Floats, cases: Ints, outputs: Floats) -> None:
        news = self._results_of(genes, cases, outputs)
        self.count(np.maximum(news.margins, 0))
        self.results = CaseResults.join([self.results, news])

    def simulated(self, genes: Floats) -> Bools:
        """By design and case."""
        same = fingerprints(self._space, genes)[:, None] == self.results.ids
        designs, rows = np.nonzero(same)
        simulated = np.zeros((len(genes), self._layout.cases), np.bool_)
        simulated[designs, self.results.cases[rows]] = True
        return simulated

    def learn(self, records: Records) -> None:
        self.results = results = self.results[self.results.owners(self._space, records.genes) >= 0]
        modelled = np.isin(np.arange(self._layout.cases), self._modelled)
        examples = results[results.instructive(self._space, records, modelled, MOST_EXAMPLES)]
        genes = self._by_case.genes(examples.genes, examples.cases)
        violations = np.maximum(examples.margins, 0)
        super().learn(Records(examples.ids, genes, examples.objectives, violations, examples.outputs))
        if self.spreads:
            self.spreads.learn()
        self._choose_cases(records)

    def admits(self, genes: Floats) -> Bools:
        free = self._case_formulas.free_margins(self._case_formulas.decode(genes))
        return ~(free > 0).any(axis=1) & super().admits(
            self._by_case.genes(genes, np.zeros(len(genes), np.int64))
        )

    def expect(self, genes: Floats) -> None:
        cases = np.resize(self._modelled, len(genes))
        super().expect(self._by_case.genes(genes, cases))

    def believe(self, genes: Floats) -> Forecast:
        """The outcome of designs that have met the free constraints, with what was simulated of them."""
        by_case = self._with_results(genes, self._modelled)
        objectives, margins = self._fold(by_case)
        owners = self.results.owners(self._space, genes)
        known = self.results[owners >= 0]
        if self.is_noisy:  # A failure is no bad luck.
            np.maximum.at(
                margins, owners[owners >= 0], np.where(np.isinf(known.margins), known.margins, -np.inf)
            )
        else:
            np.maximum.at(margins, owners[owners >= 0], known.margins)
            real = np.where(self._worst & np.isfinite(known.objectives), known.objectives, -np.inf)
            np.maximum.at(objectives, owners[owners >= 0], real)
        return Forecast(objectives, self._with_yield(genes, margins), by_case.outputs[:, 0])

    def residuals(self, count: int) -> Floats:
        """Of the margins of so many of the latest results."""
        latest = self.results[-count:]
        predicted = super()._forecast(self._by_case.genes(latest.genes, latest.cases), None)
        return np.asarray(latest.margins - predicted.margins[0])

    def urgency(self, genes: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """By design and case: how much it may decide, and the outputs that are expected."""
        by_case = self._in_cases(genes, np.arange(self._layout.cases), self.errors(OUTCOMES, rng))
        table, constraints = self._scaled(by_case), self._problem.constraints
        worst = table.max(axis=2)
        is_near = worst.max(axis=0) + worst.std(axis=0) > 0
        stakes = np.where(is_near, 1.0, 0.05)
        stakes[:, constraints:] = 1
        tally = votes(table, stakes)
        tally[:, 0] += self._nominal.any()
        tally += self._mean.any() * self._layout.weights
        # Among the others, those that come nearest to a violation go first.
        nearness = table[..., self.free : constraints].max(axis=(0, 3))
        return tally + 1e-3 * (1 + np.tanh(nearness)) + 1e-9, np.median(by_case.outputs, axis=0)

    def state(self) -> State:
        own = {"results": self.results.state(), "modelled": pack(self._modelled)}
        return super().state() | own | {"spreads": self.spreads.state() if self.spreads else None}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.results, self._modelled = CaseResults.from_state(state["results"]), unpack(state["modelled"])
        if self.spreads:
            self.spreads.restore(state["spreads"])

    def _results_of(self, genes: Floats, cases: Ints, outputs: Floats) -> CaseResults:
        real = self.judge(self._by_case.genes(genes, cases), outputs)
        real.margins[(cases > 0)[:, None] & self._layout.nominal] = -np.inf
        return CaseResults(
            fingerprints(self._space, genes), genes, cases, outputs, real.objectives, real.margins
        )

    def _forecast(self, genes: Floats, errors: Floats | None, beyond: bool = False) -> Forecast:
        free = self._case_formulas.free_margins(self._case_formulas.decode(genes))
        admitted = ~(free > 0).any(axis=1) | beyond
        forecast = self._rejected(1 if errors is None else len(errors), len(genes))
        if admitted.any():
            by_case = self._in_cases(
                genes[admitted], self._modelled if self.ready else np.zeros(1, np.int64), errors
            )
            forecast.objectives[:, admitted], margins = self._fold(by_case)
            forecast.margins[:, admitted] = self._with_yield(genes[admitted], margins)
            forecast.outputs[:, admitted] = by_case.outputs[:, :, 0]
        forecast.margins[..., : self.free] = free
        return forecast

    def _in_cases(self, genes: Floats, cases: Ints, errors: Floats | None) -> Forecast:
        """By outcome, design, case and column."""
        rows = self._by_case.genes(np.repeat(genes, len(cases), axis=0), np.tile(cases, len(genes)))
        flat = super()._forecast(rows, errors)
        shape = len(flat.margins), len(genes), len(cases)
        by_case = Forecast(*(table.reshape(*shape, table.shape[2]) for table in vars(flat).values()))
        by_case.margins[:, :, (cases > 0)[:, None] & self._layout.nominal] = -np.inf
        return by_case

    def _with_results(self, genes: Floats, cases: Ints) -> Forecast:
        """By design, case and column: what was simulated, and predictions for the rest. `cases` are sorted."""
        by_case = Forecast(*(table[0] for table in vars(self._in_cases(genes, cases, None)).values()))
        if not self.is_noisy:
            results = self.results[np.isin(self.results.cases, cases)]
            designs, rows = np.nonzero(fingerprints(self._space, genes)[:, None] == results.ids)
            cells = designs, np.searchsorted(cases, results.cases[rows])
            by_case.margins[cells] = results.margins[rows]
            real = results.objectives[rows]
            by_case.objectives[cells] = np.where(np.isfinite(real), real, by_case.objectives[cells])
        return by_case

    def _fold(self, by_case: Forecast) -> tuple[Floats, Floats]:
        """Objectives and margins, from those in the modelled cases."""
        objectives = np.where(self._nominal, by_case.objectives[..., 0, :], by_case.objectives.max(axis=-2))
        if self._mean.any() and self.ready:
            means = (by_case.objectives * self._shares).sum(axis=-2) + self._offsets
            objectives = np.where(self._mean, means, objectives)
        return objectives, by_case.margins.max(axis=-2)

    def _with_yield(self, genes: Floats, margins: Floats) -> Floats:
        if self.spreads and self.ready:
            margins[..., -2] = self.spreads.margin(genes, margins)
        return margins

    def _scaled(self, by_case: Forecast) -> Floats:
        """The margins, and then the objectives that take their worst case."""
        table = np.concatenate([by_case.margins, by_case.objectives * self._worst], axis=-1) / self._scales
        margins = table[..., : self._problem.constraints]
        np.clip(margins, -_FAR, _FAR, out=margins)
        return table

    def _choose_cases(self, records: Records) -> None:
        if not self.ready:
            return
        tried = self.results.owners(self._space, records.genes)
        entered, counts = np.unique(tried, return_counts=True)
        well_known = entered[np.lexsort((entered, counts))[-VOTERS:]]
        voters = np.union1d(entered[best(records[entered], VOTERS)], well_known)
        by_case = self._with_results(records.genes[voters], np.arange(self._layout.cases))
        latest = self.results[-MOST_EXAMPLES:]
        self._scales = np.array(
            [_scale(column) for column in np.hstack([latest.margins, latest.objectives]).T]
        )
        table = self._scaled(by_case)
        margins = table[..., : self._problem.constraints]
        np.maximum(margins, -1, out=margins)  # Which case is worst is of no matter where all have much room.
        required = [0] * bool(self._nominal.any() or self._layout.nominal[self.free :].any())
        typical = by_case.objectives.mean(axis=0)
        for column in np.flatnonzero(self._mean)[:2]:
            order = typical[:, column].argsort()
            required += order[np.searchsorted(self._layout.weights[order].cumsum(), _QUANTILES)].tolist()
        self._modelled = covering_cases(table, required)
        # In a mean, each case is stood in for by the modelled one that is most like it.
        likest = np.abs(typical[:, None] - typical[self._modelled]).argmin(axis=1)
        self._shares = np.einsum(
            "c,cao->ao", self._layout.weights, likest[:, None] == np.arange(len(self._modelled))[:, None]
        )
        exact = np.einsum("c,dco->do", self._layout.weights, by_case.objectives)
        self._offsets = np.median(
            exact - (by_case.objectives[:, self._modelled] * self._shares).sum(axis=1), axis=0
        )


def _scale(values: Floats) -> float:
    """How much the finite ones differ."""
    values = values[np.isfinite(values)]
    return float(np.subtract(*np.quantile(values, [0.75, 0.25])) or np.ptp(values) or 1) if len(values) else 1
