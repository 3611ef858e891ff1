"""The curves of several designs, gathered into charts."""

from collections.abc import Mapping, Sequence

import numpy as np

from modco.algorithms._core import Floats
from modco.service._common import Answer, CurvePoints, TrialDetail
from modco.service._dashboard.formatting import listed
from modco.simulators._parsing import ByColumn
from modco.simulators._problem import Plan

MOST_CHARTS = 12
LEAST_LOG_RATIO = 30


class Line(CurvePoints):
    trial: int


class CurveChart(Answer):
    name: str
    x_title: str
    x_unit: str
    y_title: str
    y_unit: str
    log_x: bool
    lines: list[Line]
    measured: CurvePoints | None = None
    """What the output is compared with."""


def has_curves(plan: Plan) -> bool:
    specs = [stage.simulator.spec for stage in plan.stages]
    return bool(plan.curves or _sources(plan)) or any(getattr(spec, "curves", ()) for spec in specs)


def charts_of(plan: Plan, designs: Sequence[TrialDetail]) -> list[CurveChart]:
    """One for each curve. Outputs that are read from the same curve share a chart."""
    groups: list[tuple[list[str], list[Line]]] = []
    for name in dict.fromkeys(name for design in designs for name in design.curves):
        lines = [Line(trial=d.trial, **dict(d.curves[name])) for d in designs if name in d.curves]
        if same := next((names for names, others in groups if others == lines), None):
            same.append(name)
        elif any(line.x for line in lines):
            groups.append(([name], lines))
    return [_chart(plan, names, lines) for names, lines in groups[:MOST_CHARTS]]


def suits_log_axis(x: Floats) -> bool:
    """Whether the points lie more evenly on a logarithmic axis, as those of a frequency sweep do."""
    x = np.unique(x)
    if len(x) < 3 or x[0] <= 0 or x[-1] < LEAST_LOG_RATIO * x[0]:
        return False

    def unevenness(places: Floats) -> float:
        return float(np.abs((places - places[0]) / np.ptp(places) - np.linspace(0, 1, len(x))).mean())

    return unevenness(np.log(x)) < unevenness(x)


def _chart(plan: Plan, names: list[str], lines: list[Line]) -> CurveChart:
    sources = {name: source for name, source in _sources(plan).items() if name in names}
    x_unit, y_unit = _units(plan.units, names, sources)
    source = next(iter(sources.values()), None)
    references = (stage.simulator.measured.get(name) for stage in plan.stages for name in names)
    measured = next((curve.thinned() for curve in references if curve is not None), None)
    return CurveChart(
        name=listed(names),
        x_title=_heading(source.x) if source else "",
        x_unit=x_unit,
        y_title=_heading(source.column) if source else names[0],
        y_unit=y_unit,
        log_x=all(suits_log_axis(np.array(line.x)) for line in lines),
        lines=lines,
        measured=None if measured is None else CurvePoints(x=measured.x.tolist(), y=measured.y.tolist()),
    )


def _sources(plan: Plan) -> dict[str, ByColumn]:
    outputs = (output for stage in plan.stages for output in stage.simulator.spec.outputs.items())
    return {
        name: output.source
        for name, output in outputs
        if isinstance(output.source, ByColumn) and output.source.x is not None
    }


def _units(units: Mapping[str, str], names: list[str], sources: dict[str, ByColumn]) -> tuple[str, str]:
    """An output's unit is that of x if it says where, that of y if it says how much, and neither for an area."""
    x_unit = y_unit = ""
    for name in names:
        source, unit = sources.get(name), units.get(name, "")
        x_unit = units.get(f"{name}.x", x_unit)
        if source and (source.crosses is not None or source.reduce in ("argmin", "argmax")):
            x_unit = x_unit or unit
        elif not source or source.reduce != "integral":
            y_unit = y_unit or unit
    return x_unit, y_unit


def _heading(column: str | int | None) -> str:
    return column if isinstance(column, str) else f"column {column}"
