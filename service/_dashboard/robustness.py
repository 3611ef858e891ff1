"""What cases, tolerances and noise add to the table of candidates."""

from modco.service._common import Design, Yield
from modco.service._dashboard.formatting import written
from modco.service._dashboard.rows import Cell, Part, Row, part_of
from modco.service._dashboard.yield_wording import percent, share_meeting, yield_words
from modco.simulators._problem import Constraint, Objective, Plan

AS_BUILT = "As built"
_OVER = {"worst": "worst case", "mean": "mean of the cases", "nominal": "nominal case"}


def over_cases(plan: Plan, objective: Objective) -> str:
    """Which case an objective's value is from. Empty if that makes no difference."""
    return _OVER[objective.over] if _varies(plan, objective) else ""


def add_worst_cases(plan: Plan, constraint: Constraint, cells: list[Cell], designs: list[Design]) -> None:
    if len(plan.cases) == 1:
        return
    varies = _varies(plan, constraint)
    for cell, design in zip(cells, designs, strict=True):
        if (case := (design.worst_cases or {}).get(constraint.name)) is not None:
            cell.details = ("nominal only" if constraint.nominal else case if varies else "in every case",)


def with_errors(cells: list[Cell], designs: list[Design], key: str, unit: str) -> list[Cell]:
    for cell, design in zip(cells, designs, strict=True):
        if error := (design.standard_errors or {}).get(key):
            cell.error = f"± {written([error], digits=2, unit=unit)[0]}"
    return cells


def noise_part(designs: list[Design]) -> Part:
    cells = [
        Cell(text=f"{count:,}") if count > 1 else Cell(text="1", tone="warn", details=("a single draw",))
        for count in (design.repeats or 1 for design in designs)
    ]
    rows = (
        [Row(name="Repeats", hint="± is one standard error", cells=cells)]
        if any(design.repeats for design in designs)
        else []
    )
    return part_of("Noise", "figures are means of the repeats", rows)


def yield_parts(plan: Plan, designs: list[Design]) -> list[Part]:
    yields = [design.yield_ for design in designs]
    if not plan.production or not yields or not yields[0]:
        return []
    target = plan.production.target
    rows = [
        Row(
            name="Yield",
            hint=f"target {100 * target:.10g}%" if target else "",
            cells=[_yield_cell(measured, target) for measured in yields],
        )
    ]
    cells = [_part_cell(measured) for measured in yields]
    rows.append(Row(name="Costliest tolerance", hint="by its share in the scatter", cells=cells))
    by_constraint = [
        Row(
            name=constraint.name,
            cells=[Cell(text=share_meeting(each, constraint.name) if each else "") for each in yields],
        )
        for constraint in plan.constraints
        if not constraint.nominal
    ]
    return [
        part_of(AS_BUILT, "the share of builds that meet every constraint", rows),
        part_of("Yield by constraint", "the share of builds that meet each", by_constraint, folded=True),
    ]


def _yield_cell(measured: Yield | None, target: float | None) -> Cell:
    if not measured:
        return Cell(text="not known")
    words = yield_words(measured)
    details = (
        words.interval and f"{words.interval} at 95% confidence",
        words.basis,
        words.left_out and f"leaves out {words.left_out}",
    )
    tone = "bad" if measured.high < (target or 0) else "" if words.interval else "warn"
    return Cell(text=words.figure, tone=tone, details=tuple(filter(None, details)))


def _part_cell(measured: Yield | None) -> Cell:
    if not measured or not measured.by_part:
        return Cell(text="not known")
    name, share = next(iter(measured.by_part.items()))
    doubts = {"partial": ("for the constraints on formulas only",), "estimated": ("estimated",)}
    return Cell(text=name, note=percent(share), details=doubts.get(measured.basis, ()))


def _varies(plan: Plan, quantity: Constraint | Objective) -> bool:
    reached = plan.reach(plan.cases.columns.tolist())
    return len(plan.cases) > 1 and not reached.isdisjoint(quantity.term.columns)
