"""Variables, objectives and constraints of many designs in one picture (Kukkonen's thesis, figure 3.19)."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from modco.algorithms._core import Floats
from modco.service._common import Answer, Design, Findings, Value, unit_in
from modco.service._dashboard.formatting import position_of, written
from modco.service._dashboard.margins import nominal_row
from modco.simulators._common import flattened, is_inactive
from modco.simulators._problem import Plan

MOST_DESIGNS = 60
MOST_OF_A_KIND = 30

Kind = Literal["variable", "objective", "constraint"]


class Strip(Answer):
    """One quantity across the designs."""

    name: str
    kind: Kind
    shades: list[float | None]
    """From 0 to 1, over a variable's allowed range or the values shown; below 0 for a missed constraint."""
    texts: list[str]


class HeatMap(Answer):
    of: str
    trials: list[int]
    strips: list[Strip]


def heat_map_of(plan: Plan, findings: Findings, *, filtered: bool) -> HeatMap:
    of, designs = _chosen(plan, findings, filtered)
    values = np.array([nominal_row(plan, design) for design in designs]).reshape(
        len(designs), len(plan.columns)
    )
    strips = []
    variables = [flattened(design.variables) for design in designs]
    for variable in plan.variables[:MOST_OF_A_KIND]:
        shown = [
            None if is_inactive(variable.name, design.inactive) else own[variable.name]
            for design, own in zip(designs, variables, strict=True)
        ]
        positions = np.array([np.nan if v is None else position_of(variable, v) for v in shown], np.float64)
        strips.append(_strip(plan, variable.name, "variable", positions, shown))
    for objective in plan.objectives[:MOST_OF_A_KIND]:
        numbers = np.array([design.objectives.get(objective.name, np.nan) for design in designs])
        strips.append(_strip(plan, objective.name, "objective", _stretched(numbers), _known(numbers)))
    for constraint in plan.constraints[:MOST_OF_A_KIND]:
        margins = 0 - constraint.margin(values)
        strips.append(_strip(plan, constraint.name, "constraint", _around_zero(margins), _known(margins)))
    return HeatMap(
        of=of, trials=[design.trial for design in designs], strips=[s for s in strips if any(s.texts)]
    )


def _chosen(plan: Plan, findings: Findings, filtered: bool) -> tuple[str, list[Design]]:
    """The candidates among evenly spaced others, in the order of their objectives."""
    of_front = filtered or len(findings.front) >= 10
    of, designs = ("front", findings.front) if of_front else ("population", findings.population)

    def order(design: Design) -> list[float]:
        objectives = (design.objectives.get(o.name, 0) * (-1 if o.maximize else 1) for o in plan.objectives)
        return [not design.feasible, *objectives, sum(design.violations.values())]

    designs = sorted(designs, key=order)
    places = np.linspace(0, len(designs) - 1, min(len(designs), MOST_DESIGNS)).round().astype(int)
    by_trial = {design.trial: design for design in [*(designs[at] for at in places), *findings.candidates]}
    return of, sorted(by_trial.values(), key=order)


def _strip(plan: Plan, name: str, kind: Kind, shades: Floats, values: Sequence[Value | None]) -> Strip:
    texts = written(values, unit=unit_in(plan.units, name, f"{kind}s"))
    return Strip(name=name, kind=kind, shades=_known(shades.round(3)), texts=texts)


def _known(numbers: Floats) -> list[float | None]:
    return [number if math.isfinite(number) else None for number in numbers.tolist()]


def _stretched(numbers: Floats) -> Floats:
    # Halves, as the difference of two huge numbers can overflow.
    halves = _without_outliers(numbers / 2)
    low, high = np.fmin.reduce(halves, initial=np.inf), np.fmax.reduce(halves, initial=-np.inf)
    return np.asarray((halves - low) / (high - low) if high > low else halves * 0 + 0.5)


def _without_outliers(numbers: Floats) -> Floats:
    """A few extreme designs would leave all others the same shade."""
    known = np.sort(numbers[np.isfinite(numbers)])
    few = len(known) // 20
    return np.clip(numbers, known[few], known[-1 - few]) if few and known[few] < known[-1 - few] else numbers


def _around_zero(margins: Floats) -> Floats:
    finite = np.where(np.isfinite(margins), margins, np.nan)
    room, miss = np.fmax.reduce(finite, initial=0), -np.fmin.reduce(finite, initial=0)
    return np.asarray(finite / np.where(finite < 0, miss, room or 1))
