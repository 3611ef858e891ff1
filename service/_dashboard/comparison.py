"""The candidates side by side, or the nearest misses while nothing is feasible."""

from collections.abc import Sequence

from modco.service._common import Answer, Design, Findings, Value
from modco.service._dashboard.formatting import listed, position_of, written
from modco.simulators._problem import Listed, Objective, Plan, Variable

MOST_ROWS = 200
UNFOLDED_ROWS = 25
MOST_TRAITS = 3
MOST_ALIKE = 4
FAR_APART = 0.05
"""The share of a variable's range by which a design must stand out from all others for that to be said."""


class Cell(Answer):
    text: str
    exact: str = ""
    bar: float | None = None
    """From 0 to 1."""
    tone: str = ""
    note: str = ""
    alike: tuple[int, ...] = ()
    """The other designs, counted from 1, that the simulator cannot tell from this one."""


class Row(Answer):
    name: str
    hint: str = ""
    cells: list[Cell]


class Part(Answer):
    title: str
    hint: str
    rows: list[Row]
    folded: bool = False


class Heading(Answer):
    label: str
    trial: int
    traits: list[str]


class CandidateTable(Answer):
    feasible: bool
    headings: list[Heading]
    parts: list[Part]


def comparison_of(plan: Plan, findings: Findings, spans: Sequence[float]) -> CandidateTable:
    """`spans` are the lengths of the objectives' scales, in their own units."""
    designs = findings.candidates or findings.nearest_misses
    feasible = bool(findings.candidates)
    goals = [
        _objective_row(objective, designs, span)
        for objective, span in zip(plan.objectives, spans, strict=True)
        if feasible
    ]
    variables = [_variable_row(variable, designs) for variable in plan.variables]
    shown = {objective.name for objective in plan.objectives if objective.text == objective.name and feasible}
    outputs = [
        Row(name=name, cells=_cells([design.outputs.get(name) for design in designs]))
        for name in plan.columns[len(plan.variables) :]
        if name not in shown and any(name in design.outputs for design in designs)
    ]
    parts = [
        _part("Objectives", "a longer bar is better", goals),
        _part("Variables", "the bar shows the place in the allowed range", variables),
        _constraints(plan, designs, feasible),
        _part("Other results", "formulas and simulator outputs", outputs, folded=True),
    ]
    headings = [
        Heading(label=str(place + 1), trial=design.trial, traits=_traits(design, place, goals, variables))
        for place, design in enumerate(designs)
    ]
    return CandidateTable(feasible=feasible, headings=headings, parts=[part for part in parts if part.rows])


def _part(title: str, hint: str, rows: list[Row], *, folded: bool = False) -> Part:
    if len(rows) > MOST_ROWS:
        hint = f"the first {MOST_ROWS} of {len(rows):,}; the export has all"
    return Part(title=title, hint=hint, rows=rows[:MOST_ROWS], folded=folded or len(rows) > UNFOLDED_ROWS)


def _cells(values: Sequence[Value | None], *, digits: int = 4, parts: bool = False) -> list[Cell]:
    texts = written(values, digits=digits, parts=parts)
    return [
        Cell(text=text, exact="" if value is None else str(value))
        for text, value in zip(texts, values, strict=True)
    ]


def _objective_row(objective: Objective, designs: list[Design], span: float) -> Row:
    resolution = (1 - (objective.accuracy or 1)) * span
    values = [design.objectives[objective.name] for design in designs]
    best, worst = sorted((min(values), max(values)), reverse=objective.maximize)
    cells = _cells(values)
    for place, (cell, value) in enumerate(zip(cells, values, strict=True)):
        alike = [label for label, rival in enumerate(values, 1) if abs(rival - value) <= resolution]
        cell.alike = tuple(label for label in alike if label != place + 1)
        if cell.alike and resolution:
            cell.note = (
                f"≈ {', '.join(map(str, cell.alike[:MOST_ALIKE]))}{'…' * (len(cell.alike) > MOST_ALIKE)}"
            )
        # On the objective's scale, so that a small difference looks small. Halves cannot overflow.
        cell.bar = 1 - abs(value / 2 - best / 2) / (max(abs(worst / 2 - best / 2), span / 2) or 1)
        cell.tone = "best" if value == best != worst and not cell.alike else ""
    hint = "higher is better" if objective.maximize else "lower is better"
    if resolution:
        hint += f"; accurate to {written([resolution], digits=2)[0]}"
    return Row(name=objective.name, hint=hint, cells=cells)


def _variable_row(variable: Variable, designs: list[Design]) -> Row:
    values = [design.variables[variable.name] for design in designs]
    cells = _cells(values, digits=6, parts=isinstance(variable, Listed))
    for cell, value in zip(cells, values, strict=True):
        cell.bar = None if variable.unordered else position_of(variable, value)
    return Row(name=variable.name, cells=cells)


def _constraints(plan: Plan, designs: list[Design], feasible: bool) -> Part:
    rows = []
    for constraint in (constraint for group in plan.groups for constraint in group):
        amounts = [((d.margins or {}) if feasible else d.violations).get(constraint.name) for d in designs]
        cells = _cells(amounts, digits=3)
        widest = max((abs(amount) for amount in amounts if amount), default=1)
        for cell, amount in zip(cells, amounts, strict=True):
            if amount is None:
                cell.note = "" if feasible else "not checked"
            elif feasible:
                cell.bar, cell.note = abs(amount) / widest, "" if amount else "at the limit"
            else:
                cell.text, cell.tone = (cell.text, "bad") if amount else ("met", "")
        rows.append(Row(name=constraint.name, hint=constraint.text, cells=cells))
    if feasible:
        return _part("Constraint margins", "how much room is left", rows)
    return _part("Constraints", "the amount by which each is missed", rows)


def _traits(design: Design, place: int, goals: list[Row], variables: list[Row]) -> list[str]:
    """What sets a design apart from the others in the table."""
    if not design.feasible:
        missed = [f"Misses {name}" for name, amount in design.violations.items() if amount]
        return ([f"No result from {design.failed}"] if design.failed else missed)[:MOST_TRAITS]
    if len(variables[0].cells) == 1:
        return []
    traits = [_merit(place, goals), "Has a preferred value" if design.desirable else ""]
    if design.dominated and len(goals) > 1:
        traits.append("Off the front, but different")
    ranked = sorted((_peculiarity(row, place) for row in variables), reverse=True)
    return [*filter(None, traits), *(words for gap, words in ranked if gap >= FAR_APART)][:MOST_TRAITS]


def _merit(place: int, goals: list[Row]) -> str:
    if leads := [row.name for row in goals if row.cells[place].tone == "best"]:
        return f"Best {listed(leads)}"
    if place == 0:
        return "Best balance" if len(goals) > 1 else ""
    gains = [
        row.name
        for row in goals
        if (row.cells[place].bar or 0) > (row.cells[0].bar or 0) and 1 not in row.cells[place].alike
    ]
    return f"Better {listed(gains)} than 1" if gains else "An alternative"


def _peculiarity(row: Row, place: int) -> tuple[float, str]:
    """How far a design's value lies beyond those of all others, and the words for it."""
    own, others = row.cells[place], row.cells[:place] + row.cells[place + 1 :]
    bars = [cell.bar for cell in others if cell.bar is not None]
    if own.bar is None or not bars:
        return float(all(cell.text != own.text for cell in others)), f"Only one with {row.name} {own.text}"
    return max((own.bar - max(bars), f"Highest {row.name}"), (min(bars) - own.bar, f"Lowest {row.name}"))
