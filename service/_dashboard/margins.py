"""How much room each design leaves to each constraint, or by how much it misses."""

import math

import numpy as np

from modco.service._common import Design, unit_in
from modco.service._dashboard.robustness import add_worst_cases, with_errors
from modco.service._dashboard.rows import Cell, Part, Row, cells_of, part_of
from modco.simulators._common import flattened
from modco.simulators._problem import Constraint, Plan


def nominal_row(plan: Plan, design: Design) -> list[float]:
    """The design as a row of the plan's table again, in the nominal case."""
    known = plan.cases.values(0) | flattened(design.variables) | design.outputs
    return [
        math.nan if value is None else kind.choices.index(value) if kind.choices else float(value)
        for kind, value in ((kind, known.get(kind.name)) for kind in plan.kinds)
    ]


def margins_of(plan: Plan, design: Design) -> dict[str, float]:
    """Those that are known, of any design. Below 0 is a miss."""
    if design.margins is not None:
        return design.margins
    margins = {name: -amount for name, amount in design.violations.items() if amount}
    if plan.has_scenarios or plan.production:  # The nominal case would promise too much room.
        return margins
    row = np.array([nominal_row(plan, design)])
    for constraint in plan.constraints:
        if design.violations.get(constraint.name) == 0:
            margins[constraint.name] = max(0.0, -float(constraint.margin(row)[0]))
    return {name: margin for name, margin in margins.items() if math.isfinite(margin)}


def margins_part(plan: Plan, designs: list[Design]) -> Part:
    rows, margins = [], [margins_of(plan, design) for design in designs]
    for constraint in plan.constraints:
        amounts = [each.get(constraint.name) for each in margins]
        cells = cells_of(amounts, _unit(plan, constraint), digits=3)
        widest = max((amount for amount in amounts if amount and amount > 0), default=1)
        for cell, amount, design in zip(cells, amounts, designs, strict=True):
            if amount is None:
                cell.note = "" if design.feasible else "not known"
            elif amount < 0 and not design.feasible:
                cell.tone, cell.note = "bad", "missed"
            else:
                cell.bar = max(amount, 0) / widest if len(designs) > 1 else None
                cell.note = "" if amount else "at the limit"
        rows.append(_row(plan, constraint, cells, designs))
    if len(plan.cases) > 1:
        doubt = "; a miss may be larger in cases not tried" * any(not d.feasible for d in designs)
        return part_of("Worst-case margins", f"how much room is left, and in which case{doubt}", rows)
    return part_of("Constraint margins", "how much room is left", rows)


def misses_part(plan: Plan, designs: list[Design]) -> Part:
    rows = []
    # The target for the yield has no margin, but it can be what a design misses.
    for constraint in (each for group in plan.groups for each in group):
        amounts = [design.violations.get(constraint.name) for design in designs]
        cells = cells_of(amounts, _unit(plan, constraint), digits=3)
        for cell, amount in zip(cells, amounts, strict=True):
            if amount is None:
                cell.note = "not checked"
            else:
                cell.text, cell.tone = (cell.text, "bad") if amount else ("met", "")
        rows.append(_row(plan, constraint, cells, designs))
    if len(plan.cases) > 1:
        return part_of("Constraints", "the largest miss in the cases tried; others may be worse", rows)
    return part_of("Constraints", "the amount by which each is missed", rows)


def _unit(plan: Plan, constraint: Constraint) -> str:
    return unit_in(plan.units, constraint.name, "constraints")


def _row(plan: Plan, constraint: Constraint, cells: list[Cell], designs: list[Design]) -> Row:
    with_errors(cells, designs, f"margins.{constraint.name}", _unit(plan, constraint))
    add_worst_cases(plan, constraint, cells, designs)
    return Row(name=constraint.name, hint=constraint.text, cells=cells)
