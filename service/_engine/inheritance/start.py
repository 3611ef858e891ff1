"""The designs of a job's `start`, and the outputs that come with them."""

from typing import NamedTuple

import numpy as np

from modco.algorithms._core import Floats, Population
from modco.service._engine.inheritance.judging import guess
from modco.service._journal import ImportedOutputs
from modco.simulators._problem import Plan


class StartRows(NamedTuple):
    """The designs of a job's `start`."""

    bare: Floats
    """The genes of those that come without outputs."""
    given: Population
    """The others, as their outputs make them look."""
    outputs: Floats
    imports: list[ImportedOutputs]


def start_rows(plan: Plan) -> StartRows:
    values, imports = plan.decode(plan.start), []
    has_outputs = np.zeros(len(values), np.bool_)
    for index, stage in enumerate(plan.stages):
        plan.compute(index, values)
        values[:, stage.outputs] = plan.start_values[:, stage.outputs]
        known = np.isfinite(values[:, [*stage.inputs, *stage.outputs]]).all(axis=1)
        if known.any():
            imports.append(
                ImportedOutputs(
                    index, stage.inputs, values[known][:, stage.inputs], values[known][:, stage.outputs]
                )
            )
        has_outputs |= known
    outputs = values[has_outputs][:, [column for stage in plan.stages for column in stage.outputs]]
    # Among equals the latest id is the best, which should be the first row.
    given = guess(plan, -np.flatnonzero(has_outputs), plan.start[has_outputs], outputs)
    return StartRows(plan.start[~has_outputs], given, outputs, imports)
