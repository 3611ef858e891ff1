"""Turns recorded arrays into designs with names, in the user's units and signs."""

import math

import numpy as np

from modco.algorithms._core import Floats
from modco.service._common import Design
from modco.service._journal import Designs
from modco.service._search import Evaluator
from modco.simulators._common import gathered


def values_of(evaluator: Evaluator, designs: Designs) -> Floats:
    """The plan's table for these designs. Formulas are not stored, so they are computed again."""
    plan = evaluator.plan
    values = plan.decode(designs.genes)
    values[:, evaluator.output_columns] = designs.outputs
    plan.compute(0, values)
    for group, stage in enumerate(plan.stages, start=1):
        reached = np.isfinite(values[:, stage.outputs]).all(axis=1)
        rows = values[reached]
        plan.compute(group, rows)
        values[reached] = rows
    return values


def signed_objectives(evaluator: Evaluator, objectives: Floats) -> Floats:
    return objectives * [-1.0 if objective.maximize else 1.0 for objective in evaluator.plan.objectives]


def present(evaluator: Evaluator, designs: Designs) -> list[Design]:
    plan = evaluator.plan
    values = values_of(evaluator, designs)
    objectives = signed_objectives(evaluator, designs.objectives).tolist()
    violations = designs.violations[:, list(evaluator.constraint_columns.values())].tolist()
    failures, feasible = evaluator.failures(designs.violations), designs.feasible
    names = [objective.name for objective in plan.objectives]
    imported, inactive, presented = designs.imported, plan.inactive(values), []
    for row, trial in enumerate(designs.ids.tolist()):
        variables, outputs = plan.present(values[row])
        failed = np.flatnonzero(failures[row])
        presented.append(
            Design(
                trial=trial,
                feasible=bool(feasible[row]),
                variables=gathered(variables, plan.lists),
                inactive=inactive[row] or None,
                objectives=finite(names, objectives[row]),
                outputs=outputs,
                violations=finite(list(evaluator.constraint_columns), violations[row]),
                failed=plan.stages[failed[0]].simulator.name if len(failed) else None,
                imported=bool(imported[row]) or None,
                repeats=1 if plan.is_noisy else None,
            )
        )
    return presented


def finite(names: list[str], numbers: list[float]) -> dict[str, float]:
    return {name: number for name, number in zip(names, numbers, strict=True) if math.isfinite(number)}
