"""The constraints that need no simulation, as the function of genes that trials are repaired on."""

from collections.abc import Callable
from itertools import accumulate

import numpy as np

from modco.algorithms._core import Floats
from modco.simulators._problem import Constraint, Plan

_CELLS = 2**21
"""Of one table of designs in their cases."""
_MOST_PARTS = 100
"""Of one constraint. A step of repair costs the cube of their number."""


def free_margins(plan: Plan) -> Callable[[Floats], Floats] | None:
    """Each margin is that of the design as drawn, in its worst case. None if there are no such constraints.

    A target for the yield is left out: a share of builds has no slope, and takes a thousand of them to compute.
    """
    constraints = [constraint for constraint in plan.constraints if constraint in plan.groups[0]]
    if not constraints:
        return None
    varying = plan.reach(plan.cases.columns.tolist())
    vary = any(not c.nominal and not varying.isdisjoint(c.term.columns) for c in constraints)
    cases = len(plan.cases) if vary else 1
    ends = [0, *accumulate(map(_width, constraints))]
    size = max(1, _CELLS // (cases * max(len(plan.columns), ends[-1])))

    def margins(genes: Floats) -> Floats:
        worst = np.empty((len(genes), ends[-1]))
        for start in range(0, len(genes), size):
            designs = plan.decode(genes[start : start + size])
            table = plan.cases.across(designs) if vary else designs
            plan.compute(0, table)
            for constraint, first, end in zip(constraints, ends, ends[1:], strict=False):
                parts = _by_part(constraint, table) if end - first > 1 else constraint.margin(table)
                by_case = parts.reshape(end - first, len(designs), cases)
                worst[start : start + size, first:end] = (
                    by_case[..., 0] if constraint.nominal else by_case.max(axis=2)
                ).T
        return worst

    return margins


def _width(constraint: Constraint) -> int:
    parts = sum(part.length or 1 for part in constraint.term.greatest_of)
    return parts if 1 < parts <= _MOST_PARTS else 1


@np.errstate(all="ignore")
def _by_part(constraint: Constraint, table: Floats) -> Floats:
    """A row for each link of a chain and each value in a `max`. Their worst alone would be mended one at a time."""
    parts = np.concatenate(
        [np.broadcast_to(p.evaluate(table), (p.length or 1, len(table))) for p in constraint.term.greatest_of]
    )
    # Only the whole knows which misses are mere rounding.
    margins: Floats = np.fmin(parts, constraint.margin(table))
    return margins
