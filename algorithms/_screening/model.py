"""Predicts what would become of designs: stage outputs from models, all else exactly from those."""

from dataclasses import dataclass, replace

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Population, SearchProblem, State, pack, unpack
from modco.algorithms._operators import repaired
from modco.algorithms._screening.formulas import Formulas
from modco.algorithms._screening.history import Records, instructive
from modco.algorithms._screening.learner import Learner
from modco.algorithms._screening.sampling import normal_scores

MOST_EXAMPLES = 300
"""For each stage. Fitting takes the cube of this, and predicting is proportional to it."""
SCARCE = 0.2
"""Designs are repaired when a smaller share of them meets the free constraints."""
FAILURE_DOUBT = 0.5
"""In log odds. Were it large, the great gains beyond an edge would pay for any number of failures."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """The last two axes are designs and columns; a first one, if any, holds possible outcomes."""

    objectives: Floats
    """Finite, and meaningless for a design that the free constraints reject."""
    margins: Floats
    """Violations, but below 0 where there is slack."""
    outputs: Floats
    """The needed ones of all stages, NaN where there is no prediction."""

    @property
    def feasible(self) -> Bools:
        return np.logical_not((self.margins > 0).any(axis=-1))

    def designs(self, ids: Ints, genes: Floats) -> Population:
        objectives = np.where(self.feasible[:, None], self.objectives, np.inf)
        return Population(ids, genes, objectives, np.maximum(self.margins, 0))


class Model:
    can_be_local = True

    def __init__(self, problem: SearchProblem, formulas: Formulas, box: Floats | None = None) -> None:
        """`box` has the least and the greatest genes, if the model is of a part of the space only."""
        self._problem, self._formulas, self._design_space = problem, formulas, problem.space
        corners = formulas.decode(
            np.repeat([[0.0], [1.0]], len(problem.space), axis=1) if box is None else box
        )
        self._learners = [
            Learner(stage if box is None else replace(stage, outside=None), corners)
            for stage in formulas.stages
        ]
        groups = range(len(self._learners) + 1)
        self._gates = np.cumsum([formulas.check(group, corners[:0]).shape[1] + 1 for group in groups]) - 1
        """The column that follows each group of constraints: its stage failed, or the objectives did."""
        self._outputs = np.array([column for stage in formulas.stages for column in stage.outputs], np.int64)
        self._needed = np.array([column for stage in formulas.stages for column in stage.needed], np.int64)
        self._counts = np.zeros((len(self._learners), 2), np.int64)
        """Each stage's successes and failures."""

    @property
    def ready(self) -> bool:
        """Whether it can predict the objectives."""
        return all(learner.ready for learner in self._learners)

    @property
    def unknowns(self) -> int:
        """The number of needed outputs, and one for each stage's failure."""
        return len(self._needed) + len(self._learners)

    @property
    def is_guided(self) -> bool:
        """Whether the user gave an estimate of every stage."""
        return all(stage.surrogate for stage in self._formulas.stages)

    def local(self, box: Floats) -> "Model":
        """A model that has learnt nothing yet, for the designs between these two rows of genes."""
        return Model(self._problem, self._formulas, box)

    def blank(self, count: int) -> tuple[Floats, Floats]:
        """Rows of NaN, as wide as all outputs and as the needed ones."""
        return np.full((count, len(self._outputs)), np.nan), np.full((count, len(self._needed)), np.nan)

    def needed(self, outputs: Floats) -> Floats:
        return outputs[:, np.isin(self._outputs, self._needed)]

    def count(self, violations: Floats) -> None:
        """Note the outcomes of new trials."""
        for counts, gate in zip(self._counts, self._gates, strict=False):
            failed = violations[_entered(violations, gate), gate] > 0
            counts += (~failed).sum(), failed.sum()

    def learn(self, records: Records) -> None:
        for index, (learner, gate) in enumerate(zip(self._learners, self._gates, strict=False)):
            entered = records[_entered(records.violations, gate)]
            if len(entered):
                examples = entered[instructive(entered, self._problem.space, MOST_EXAMPLES)]
                table = self._formulas.decode(examples.genes)
                table[:, self._outputs] = examples.outputs
                for group in range(index + 1):
                    self._formulas.check(group, table)
                failed = examples.violations[:, gate] > 0
                outside = table[:0] if learner.stage.outside is None else learner.stage.outside
                outside = outside[: max(0, MOST_EXAMPLES - len(table))]
                learner.learn(
                    np.vstack([table, outside]),
                    np.pad(failed, (0, len(outside))),
                    int(self._counts[index, 0]) + len(outside),
                )

    def judge(self, genes: Floats, outputs: Floats) -> Forecast:
        """What follows from real outputs. The margins after a stage that gave none are infinite."""
        table = self._formulas.decode(genes)
        table[:, self._outputs] = outputs
        margins = np.full((len(genes), self._problem.constraints), -1.0)
        self._formulas.check(0, table)
        for group, learner in enumerate(self._learners):
            columns = slice(self._gates[group] + 1, self._gates[group + 1])
            margins[:, columns] = self._formulas.check(group + 1, table)
            margins[np.isnan(table[:, learner.stage.outputs]).any(axis=1), self._gates[group]] = np.inf
        unreached = np.logical_or.accumulate(
            np.isin(np.arange(margins.shape[1]), self._gates) & (margins > 0), axis=1
        )
        return Forecast(
            self._formulas.objectives(table), np.where(unreached, np.inf, margins), table[:, self._needed]
        )

    def admits(self, genes: Floats) -> Bools:
        """Which designs meet the free constraints."""
        return self._check_freely(self._formulas.decode(genes))[1]

    def repaired(self, genes: Floats) -> Floats:
        """Moved onto the free constraints, if the problem allows it and few would meet them otherwise."""
        margins = self._problem.free_margins
        if margins is None or self.admits(genes).mean() >= SCARCE:
            return genes
        return repaired(genes, self._design_space, margins)

    def expects_failure(self, genes: Floats) -> Bools:
        if not self._counts[:, 1].any():
            return np.zeros(len(genes), np.bool_)
        return np.asarray((self.predict(genes).margins[:, self._gates[:-1]] > 0).any(axis=1))

    def predict(self, genes: Floats) -> Forecast:
        """The likeliest outcome of each design."""
        return Forecast(*(column[0] for column in vars(self._forecast(genes, None)).values()))

    def errors(self, count: int, rng: np.random.Generator) -> Floats:
        """For `imagine`: so many outcomes, which are equally likely."""
        return np.array([normal_scores(rng, count) for _ in range(self.unknowns)]).reshape(-1, count).T

    def imagine(self, genes: Floats, errors: Floats, *, beyond: bool = False) -> Forecast:
        """The outcomes of each design if the model errs by these standard deviations, by outcome and unknown.

        With `beyond` also of designs that break a free constraint, unless a user's surrogate would see them.
        """
        return self._forecast(genes, errors, beyond and not any(s.surrogate for s in self._formulas.stages))

    def expect(self, genes: Floats) -> None:
        """Until it next learns or expects, it has no doubt left about these designs, which are under way."""
        table = self._formulas.decode(genes)
        table = table[self._check_freely(table)[1]]
        for group, learner in enumerate(self._learners):
            learner.expect(table)
            for column, belief in zip(
                learner.stage.needed, learner.predict(table, uncertain=False)[0], strict=True
            ):
                table[:, column] = belief.values(np.zeros(1))[0]
            self._formulas.check(group + 1, table)

    def state(self) -> State:
        return {"counts": pack(self._counts), "stages": [learner.state() for learner in self._learners]}

    def restore(self, state: State) -> None:
        self._counts = unpack(state["counts"])
        for learner, saved in zip(self._learners, state["stages"], strict=True):
            learner.restore(saved)

    def _check_freely(self, table: Floats) -> tuple[Floats, Bools]:
        """The free constraints' margins, and which designs would enter the first stage."""
        margins = self._formulas.check(0, table)
        admitted = np.logical_not((margins > 0).any(axis=1))
        if self._learners:
            admitted &= np.isfinite(table[:, self._learners[0].stage.inputs]).all(axis=1)
        return margins, admitted

    def _forecast(self, genes: Floats, errors: Floats | None, beyond: bool = False) -> Forecast:
        count = 1 if errors is None else len(errors)
        table = self._formulas.decode(genes)
        free, admitted = self._check_freely(table)
        admitted |= beyond
        forecast = self._rejected(count, len(genes))
        forecast.margins[..., : free.shape[1]] = free
        if admitted.any():
            tables = np.tile(table[admitted], (count, 1, 1))
            objectives, margins = self._run(tables, errors)
            forecast.objectives[:, admitted] = objectives
            forecast.margins[:, admitted, free.shape[1] :] = margins[..., free.shape[1] :]
            forecast.outputs[:, admitted] = tables[..., self._needed]
        return forecast

    def _rejected(self, count: int, designs: int) -> Forecast:
        return Forecast(
            np.zeros((count, designs, len(self._problem.goals))),
            np.full((count, designs, self._problem.constraints), np.inf),
            np.full((count, designs, len(self._needed)), np.nan),
        )

    def _run(self, tables: Floats, errors: Floats | None) -> tuple[Floats, Floats]:
        """Objectives and margins. What lies behind a stage that has no model yet counts as met."""
        shifts = iter(np.zeros((self.unknowns, 1)) if errors is None else errors.T)
        shape, rows = tables.shape[:2], tables.reshape(-1, tables.shape[2])
        margins = np.zeros((*shape, self._problem.constraints))
        for group, learner in enumerate(self._learners):
            # One prediction serves all outcomes, from the middling values of earlier stages.
            given = np.median(tables, axis=0) if group and len(tables) > 1 else tables[0]
            outputs, failure = learner.predict(given, uncertain=errors is not None)
            doubt = FAILURE_DOUBT * next(shifts)[:, None]
            if failure is not None:
                margins[..., self._gates[group]] = failure + doubt
            if not learner.ready:
                return np.zeros((*shape, len(self._problem.goals))), margins
            for column, belief in zip(learner.stage.needed, outputs, strict=True):
                tables[..., column] = belief.values(next(shifts))
            checked = self._formulas.check(group + 1, rows)
            columns = slice(self._gates[group] + 1, self._gates[group + 1])
            margins[..., columns] = checked.reshape(*shape, checked.shape[1])
        objectives = self._formulas.objectives(rows).reshape(*shape, len(self._problem.goals))
        undefined = ~np.isfinite(objectives).all(axis=-1)
        objectives[undefined], margins[undefined, -1] = 0, np.inf
        return objectives, margins


def _entered(violations: Floats, gate: int) -> Bools:
    return np.logical_not(violations[:, :gate].any(axis=1))
