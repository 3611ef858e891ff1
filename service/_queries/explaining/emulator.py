"""The job without its simulators: formulas are worked out exactly, and models stand in for the stages."""

from collections.abc import Sequence

import numpy as np

from modco.algorithms._core import Floats, Ints
from modco.service._queries.explaining.output_model import Fit
from modco.service._queries.explaining.sample import Sample
from modco.service._queries.explaining.stage_model import FEWEST_DESIGNS, StageModel
from modco.service._search import PlanCaseFormulas
from modco.simulators._problem import Plan

MOST_OUTPUTS = 30
MOST_SIMULATIONS, _FEWEST_SIMULATIONS = 300, 60
_CELLS_AT_ONCE = 2**21


class Emulator:
    """It gives *measures*: the minimised objectives, and then the constraints' margins, each over the cases."""

    def __init__(self, plan: Plan, sample: Sample) -> None:
        self.plan, self.sample = plan, sample
        self.terms = [each.term for each in plan.objectives] + [each.term for each in plan.constraints]
        self.depths: Ints = np.array([term.group for term in self.terms], np.int64)
        """How many stages each measure needs."""
        self.notes: list[str] = []
        self.models: dict[int, StageModel] = {}
        self._unknown: set[int] = set()
        self._fit_models()

    def is_modelled(self, measure: int) -> bool:
        return self._unknown.isdisjoint(self.terms[measure].columns)

    def models_behind(self, measure: int) -> list[StageModel]:
        columns = self.terms[measure].columns
        return [
            m
            for m in self.models.values()
            if not columns.isdisjoint(self.plan.reach(m.stage.needed.tolist()))
        ]

    def cost(self, depth: int | None = None) -> float:
        """Of one design, roughly in microseconds. Amounts of work follow from it, and never from a clock."""
        models = [model for index, model in self.models.items() if depth is None or index < depth]
        kernels = sum(
            len(m.stage.needed) * m.simulations * (0.008 + 1e-4 * m.width) + m.width / 50 for m in models
        )
        steps = sum(len(formula.term.steps) for group in self.plan.formulas for formula in group)
        return len(self.sample.cases) * (kernels + 0.01 * (steps + len(self.plan.columns)) + 0.3)

    def __call__(self, designs: Floats, fit: Fit = Fit.BEST, depth: int | None = None) -> Floats:
        """By decoded design, the measures that need at most `depth` stages. NaN where there is none."""
        size = max(1, _CELLS_AT_ONCE // (len(self.sample.cases) * designs.shape[1]))
        parts = np.split(designs, range(size, len(designs), size))
        return np.concatenate([self.measures(self.tables(part, fit, depth)) for part in parts])

    def tables(self, designs: Floats, fit: Fit, depth: int | None = None) -> Floats:
        plan, cases = self.plan, self.sample.cases
        table = np.repeat(designs, len(cases), axis=0)
        plan.cases.apply(table, np.tile(cases, len(designs)))
        plan.compute(0, table)
        for index in range(len(plan.stages[:depth])):
            if model := self.models.get(index):
                rows = np.flatnonzero(np.isfinite(table[:, model.stage.inputs]).all(axis=1))
                table[rows[:, None], model.stage.needed] = model.predict(table[rows], fit)
            plan.compute(index + 1, table)
        return table.reshape(len(designs), len(cases), len(plan.columns))

    def measures(self, tables: Floats) -> Floats:
        """From tables by design and case."""
        plan, rows = self.plan, tables.reshape(-1, tables.shape[2])
        each = np.column_stack([plan.objective_values(rows), *(c.margin(rows) for c in plan.constraints)])
        each = np.where(np.isfinite(each), each, np.nan).reshape(*tables.shape[:2], len(self.terms))
        folded: Floats = each.max(axis=1)
        weights = plan.cases.weights[self.sample.cases]
        overs: Sequence[str] = [objective.over for objective in plan.objectives] + [
            "nominal" if constraint.nominal else "worst" for constraint in plan.constraints
        ]
        for column, over in enumerate(overs):
            if over == "nominal":
                folded[:, column] = each[:, 0, column]
            elif over == "mean":
                folded[:, column] = (each[..., column] * weights).sum(axis=1) / weights.sum()
        return folded

    def _fit_models(self) -> None:
        plan, sample = self.plan, self.sample
        stages = PlanCaseFormulas(plan).stages
        corners = plan.decode.unmasked(np.repeat([[0.0], [1.0]], len(plan.variables), axis=1))
        work = sum(len(stage.needed) * (1 + len(stage.features) / 30) for stage in stages)
        size = int(np.clip(420 / np.sqrt(max(min(work, 100), 1)), _FEWEST_SIMULATIONS, MOST_SIMULATIONS))
        room = MOST_OUTPUTS
        for index, stage in enumerate(stages):
            if not len(stage.needed):
                continue
            name = plan.stages[index].simulator.name
            count = sample.known(stage.needed).any(axis=1).sum()
            if count < FEWEST_DESIGNS:
                why = f"has results for {count} of the {FEWEST_DESIGNS} different designs that a model takes"
            elif len(stage.needed) > room:
                why = f"would bring the outputs to model above the limit of {MOST_OUTPUTS}"
            elif not len(stage.features) or not self._unknown.isdisjoint(stage.inputs.tolist()):
                why = "has no inputs that could be modelled"
            else:
                self.models[index] = StageModel(stage, index, sample, corners, size)
                room -= len(stage.needed)
                continue
            self._unknown |= plan.reach(stage.outputs.tolist())
            self.notes.append(f"The stage {name} {why}, so nothing is estimated that depends on it.")
