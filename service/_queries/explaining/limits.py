"""The limits that could be moved: constraints and bounds, each by about a tenth."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from modco.algorithms._core import Floats
from modco.simulators._expressions import Term
from modco.simulators._problem import Constraint, Plan, Variable

STEP = 0.1
"""Of a constraint's limit, or of a variable's range."""
AT_LIMIT = 0.2
"""Of that step: a design with less room lies at the limit."""


@dataclass(frozen=True)
class Bound:
    variable: int
    side: Literal["min", "max"]
    value: float
    widened: float | None
    """None for a list of values, of which the next is not known."""
    levels: int

    @property
    def gene(self) -> float:
        return float(self.side == "max")

    @property
    def outer_gene(self) -> float:
        """Genes between the two stand for the values up to `widened`."""
        return 1 + STEP if self.side == "max" else -STEP

    def room(self, genes: Floats) -> Floats:
        """In units of the step."""
        gap = np.abs(np.clip(genes[:, self.variable], 0, 1) - self.gene)
        return (
            np.floor(np.minimum(gap * self.levels, self.levels - 1)) / (self.levels - 1)
            if self.levels
            else gap
        ) / STEP


def bounds_of(plan: Plan) -> list[Bound]:
    """Of all variables that are numbers and not fixed."""
    ends = plan.decode.unmasked(np.repeat([[0.0], [1.0]], len(plan.variables), axis=1))
    bounds = []
    for index, variable in enumerate(plan.variables):
        low, high = ends[:, index].tolist()
        if high > low and variable.kind.choices is None:
            bounds.append(Bound(index, "min", low, _widened(variable, low, high), variable.levels))
            bounds.append(Bound(index, "max", high, _widened(variable, high, low), variable.levels))
    return bounds


def decode_widened(plan: Plan, bounds: list[Bound], genes: Floats) -> Floats:
    designs = plan.decode.unmasked(np.clip(genes, 0, 1))
    for bound in bounds:
        share = (genes[:, bound.variable] - bound.gene) / (bound.outer_gene - bound.gene)
        if bound.widened is not None and (beyond := share > 0).any():
            shift = np.minimum(share[beyond], 1) * abs(bound.widened - bound.value)
            if step := getattr(plan.variables[bound.variable], "step", 0):
                shift = np.ceil(np.round(shift / step, 9)) * step
            designs[beyond, bound.variable] = bound.value + np.sign(bound.outer_gene) * shift
    plan.decode.mask(designs)
    return designs


@np.errstate(all="ignore")
def step_of(constraint: Constraint, rows: Floats, best: Floats) -> float:
    """A tenth of its limit at the `best` rows; less if its margin varies little among all `rows`."""
    if constraint.term.constant:
        return STEP
    margins = constraint.margin(rows)
    margins = margins[np.isfinite(margins)]
    tightest = best[[np.nan_to_num(constraint.margin(best), nan=-np.inf, posinf=-np.inf).argmax()]]
    links = _operands(constraint.term) if _is_chain(constraint.term) else [constraint.term]
    links = [link for link in links if not link.constant]
    small, large = _operands(max(links, key=lambda link: float(np.max(link.evaluate(tightest)))))
    size = abs(float(np.max((small if small.constant else large).evaluate(tightest))))
    if size:
        step = min(STEP * size, np.ptp(margins) / 2 if len(margins) and np.ptp(margins) else np.inf)
    else:
        step = STEP * float(np.ptp(np.quantile(margins, [0.1, 0.9]))) if len(margins) else 0
    step = float(f"{step:.2g}") if 0 < step < np.inf else STEP
    return math.ceil(step) if constraint.term.integer else step


def _widened(variable: Variable, end: float, other: float) -> float | None:
    """It keeps its sign, as a length must."""
    step = getattr(variable, "step", 0)
    if variable.levels and not step:
        return None
    shift = (
        end * ((end / other) ** STEP - 1) if getattr(variable, "log", False) else STEP * end - STEP * other
    )
    if end * shift < 0:
        shift = math.copysign(min(abs(shift), abs(end) / 2), shift)
    shift = math.copysign(max(1, round(abs(shift) / step)) * step, shift) if step else float(f"{shift:.2g}")
    return float(f"{end + shift:.12g}")


def _is_chain(margin: Term) -> bool:
    """A margin is one side less the other, or the largest of several such."""
    return margin.steps[-1][0] is not np.subtract


def _operands(term: Term) -> list[Term]:
    """Those of its last operation."""
    starts: list[int] = []
    for place, (_, arity) in enumerate(term.steps[:-1]):
        starts[len(starts) - arity :] = [starts[-arity] if arity else place]
    parts = [Term(term.steps[start:end]) for start, end in zip(starts, [*starts[1:], -1], strict=True)]
    return [Term(part.steps, frozenset() if _is_number(part) else term.columns) for part in parts]


def _is_number(term: Term) -> bool:
    return len(term.constants) == sum(not arity for _, arity in term.steps)
