"""Valid simulations that belong to none of a fork's designs, for its model to learn from."""

from collections.abc import Sequence

import numpy as np

from modco.algorithms._core import Floats, Ints
from modco.service._engine.inheritance.source import EarlierRun
from modco.simulators._problem import Plan

MOST_OUTSIDE = 300


def outside_table(plan: Plan, index: int, runs: Sequence[EarlierRun], inherited: Ints) -> Floats:
    """Of one stage, the nearest to the new bounds first. `inherited` are the ids of the fork's designs."""
    stage, tables, distances = plan.stages[index], [np.empty((0, len(plan.columns)))], []
    for run in runs:
        for carried in run.valid_of(index):
            rows = np.flatnonzero(carried.valid & ~carried.failed & ~np.isin(carried.trials, inherited))
            far = np.array([run.distances.get(trial, np.inf) for trial in carried.trials[rows].tolist()])
            nearest = np.lexsort((-rows, far))[:MOST_OUTSIDE]
            tables.append(np.full((len(nearest), len(plan.columns)), np.nan))
            tables[-1][:, stage.inputs] = carried.inputs[rows[nearest]]
            tables[-1][:, stage.outputs] = carried.outputs[rows[nearest]]
            distances += far[nearest].tolist()
    table = np.vstack(tables)[np.argsort(distances, kind="stable")[:MOST_OUTSIDE]]
    with np.errstate(all="ignore"):
        for formula in (formula for group in plan.formulas[: index + 1] for formula in group):
            if formula.column not in stage.inputs and np.isfinite(table[:, [*formula.term.columns]]).all():
                table[:, formula.column] = formula.term.evaluate(table)
    return table
