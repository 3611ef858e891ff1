"""Shows a compiled problem to the screening optimiser."""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any, cast

import numpy as np

from modco.algorithms._core import Floats, Ints, SearchProblem
from modco.algorithms._optimizers import DifferentialEvolution, Optimizer
from modco.algorithms._screening import CaseLayout, CaseScreened, Screened, Stage
from modco.service._search.scenarios import ScenarioEvaluator
from modco.service._search.surrogate import Surrogate
from modco.simulators._problem import Plan

MOST_FORMULA_FEATURES = 30


def screened(
    plan: Plan,
    problem: SearchProblem,
    algorithm: type[Optimizer],
    options: dict[str, Any],
    seed: int | None,
    outside: Sequence[Floats],
) -> Screened:
    """`options` are the algorithm's own, and perhaps `batch`."""
    own = dict(options)
    batch = {"batch": own.pop("batch")} if "batch" in own else {}
    kind = cast(type[DifferentialEvolution], algorithm)
    if plan.has_scenarios and plan.stages:
        return CaseScreened(
            lambda: kind(problem, seed=seed, **own), PlanCaseFormulas(plan, outside), seed=seed, **batch
        )
    return Screened(lambda: kind(problem, seed=seed, **own), PlanFormulas(plan, outside), seed=seed, **batch)


class PlanFormulas:
    def __init__(self, plan: Plan, outside: Sequence[Floats] = ()) -> None:
        self._plan, self._outside = plan, outside
        self._surrogates: list[Surrogate] = []
        self._is_closed = False
        used = _used_columns(plan)
        self.stages = [self._stage(index, used) for index in range(len(plan.stages))]

    def decode(self, genes: Floats) -> Floats:
        # Every loop of the planning comes by here, so a stopped run's thread stops computing.
        if self._is_closed:
            raise CancelledError
        return self._plan.decode(genes)

    def check(self, group: int, table: Floats) -> Floats:
        self._plan.compute(group, table)
        margins = np.empty((len(table), len(self._plan.groups[group])))
        for column, constraint in enumerate(self._plan.groups[group]):
            margins[:, column] = constraint.margin(table)
        return margins

    def objectives(self, table: Floats) -> Floats:
        return self._plan.objective_values(table)

    def advice(self) -> list[str]:
        return [warning for surrogate in self._surrogates for warning in surrogate.advice()]

    def close(self) -> None:
        self._is_closed = True
        for surrogate in self._surrogates:
            surrogate.close()

    def _stage(self, index: int, used: set[int]) -> Stage:
        stage = self._plan.stages[index]
        features = np.array(_features(self._plan, index), np.int64)
        choices = np.array([_choices(self._plan, column) for column in features], np.int64)
        needed = np.isin(stage.outputs, [*used])
        surrogate = Surrogate(stage, needed) if stage.surrogate else None
        self._surrogates += [surrogate] if surrogate else []
        noisy = stage.seed is not None
        outside = self._outside[index] if self._outside else None
        if outside is not None:
            outside = outside[np.isfinite(outside[:, features]).all(axis=1)]
        return Stage(
            stage.inputs, features, choices, stage.outputs, stage.outputs[needed], surrogate, noisy, outside
        )


class PlanCaseFormulas(PlanFormulas):
    def __init__(self, plan: Plan, outside: Sequence[Floats] = ()) -> None:
        super().__init__(plan, outside)
        self._evaluator = evaluator = ScenarioEvaluator(plan)
        production, varying = plan.production, plan.reach(plan.cases.columns.tolist())
        self._free_ones_vary = any(not varying.isdisjoint(c.term.columns) for c in plan.groups[0])
        as_built = production.constraints if production and plan.simulates_yield else ()
        formulas = [
            f.column for f in plan.formulas[0] if f.column in plan.output_names and f.column not in varying
        ]
        features = np.array([*range(len(plan.variables)), *formulas[-MOST_FORMULA_FEATURES:]], np.int64)
        self.layout = CaseLayout(
            weights=plan.cases.weights,
            nominal=evaluator.nominal_columns,
            over=tuple(objective.over for objective in plan.objectives),
            probes=plan.probes,
            simulations=plan.simulations_per_design,
            as_built=np.array(
                [evaluator.constraint_columns[c.name] for c in as_built if c.term.group], np.int64
            ),
            allowed=production.allowed if production else 1,
            features=features,
            choices=np.array([_choices(plan, column) for column in features], np.int64),
        )

    def compute(self, table: Floats, cases: Ints) -> None:
        self._plan.cases.apply(table, cases)
        self._plan.compute(0, table)

    def free_margins(self, table: Floats) -> Floats:
        if not self._free_ones_vary:
            return self.check(0, table)
        cases, rows = len(self._plan.cases), self._plan.cases.across(table)
        self._plan.compute(0, rows)
        margins = self._evaluator.margins(0, rows, np.arange(len(rows)) % cases == 0)
        return np.asarray(margins.reshape(len(table), cases, margins.shape[1]).max(axis=1))


def _used_columns(plan: Plan) -> set[int]:
    """All that the objectives, the constraints and the stages' inputs are computed from."""
    terms = [objective.term for objective in plan.objectives]
    terms += [constraint.term for group in plan.groups for constraint in group]
    used = {column for term in terms for column in term.columns}
    used.update(column for stage in plan.stages for column in stage.inputs.tolist())
    for formula in reversed([formula for group in plan.formulas for formula in group]):
        if formula.column in used:
            used |= formula.term.columns
    return used


def _features(plan: Plan, index: int) -> list[int]:
    """A stage's inputs and the formulas of nothing else: an engineer's own terms often explain the most."""
    inputs = set(plan.stages[index].inputs.tolist()) - {plan.stages[index].seed}
    known, formulas = set(inputs), []
    for formula in (formula for group in plan.formulas[: index + 1] for formula in group):
        if formula.column in inputs or (formula.term.columns and formula.term.columns <= known):
            known.add(formula.column)
            formulas.append(formula.column)
    return sorted(known - set(formulas[:-MOST_FORMULA_FEATURES]).difference(inputs))


def _choices(plan: Plan, column: int) -> int:
    if column < len(plan.variables) and not plan.variables[column].unordered:
        return 0
    return len(plan.kinds[column].choices or ())
