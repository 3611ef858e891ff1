"""Everything about a problem's designs, computed through its job as a run would."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modco.service._job import Job
from modco.simulators._stages import Batch, Runner


class Evaluated(NamedTuple):
    x: np.ndarray
    f: np.ndarray
    g: np.ndarray
    """In declared order."""
    columns: dict

    @property
    def feasible(self):
        return (self.g <= 0).all(axis=1)


def plan_of(name, **options):
    return Job.from_data({"problem": {"name": name, **options}, "budget": {"trials": 1}}).plan()


def at_random(plan, count=200):
    return evaluate(plan, plan.decode(np.random.default_rng(0).random((count, len(plan.variables)))))


def at(plan, designs):
    designs = np.atleast_2d(designs)
    values = np.full((len(designs), len(plan.columns)), np.nan)
    values[:, : len(plan.variables)] = designs
    return evaluate(plan, values)


def evaluate(plan, values):
    plan.compute(0, values)
    with closing(Runner(in_process=True)) as runner, tempfile.TemporaryDirectory() as work:
        for group, stage in enumerate(plan.stages, 1):
            batch = Batch(
                "test", stage.simulator, np.arange(len(values)), values[:, stage.inputs], Path(work)
            )
            attempt = runner.run(batch)
            assert not [note for note in attempt.notes.values() if note.verdict != "ok"]
            values[:, stage.outputs] = attempt.outputs
            plan.compute(group, values)
    margins = np.array([constraint.margin(values) for group in plan.groups for constraint in group])
    columns = dict(zip(plan.columns, values.T, strict=True))
    x = values[:, : len(plan.variables)]
    return Evaluated(x, plan.objective_values(values), margins.T.reshape(len(values), -1), columns)


def bounds(plan):
    corners = plan.decode(np.repeat([[0.0], [1.0]], len(plan.variables), axis=1))
    return corners[:, : len(plan.variables)]
