"""The candidates side by side, or the nearest misses while nothing is feasible."""

from collections.abc import Sequence

from modco.service._common import Answer, Design, Findings
from modco.service._dashboard.formatting import listed, position_of, written
from modco.service._dashboard.robustness import (
    add_worst_cases,
    noise_part,
    over_cases,
    with_errors,
    yield_parts,
)
from modco.service._dashboard.rows import Part, Row, cells_of, part_of
from modco.simulators._problem import Listed, Objective, Plan, Variable

MOST_TRAITS = 3
MOST_ALIKE = 4
FAR_APART = 0.05
"""The share of a variable's range by which a design must stand out from all others for that to be said."""


class Heading(Answer):
    label: str
    trial: int
    traits: list[str]


class CandidateTable(Answer):
    feasible: bool
    headings: list[Heading]
    parts: list[Part]
    undecided: bool = False
    """Designs were judged, but none is known to be feasible and none is a clear miss."""


def comparison_of(plan: Plan, findings: Findings, spans: Sequence[float]) -> CandidateTable:
    """`spans` are the lengths of the objectives' scales, in their own units."""
    designs = findings.candidates or findings.nearest_misses
    feasible = bool(findings.candidates)
    goals = [
        _objective_row(objective, designs, span, over_cases(plan, objective))
        for objective, span in zip(plan.objectives, spans, strict=True)
        if feasible
    ]
    variables = [_variable_row(variable, designs) for variable in plan.variables]
    shown = {o.name for o in plan.objectives if o.text == o.name and feasible and not over_cases(plan, o)}
    outputs = [
        _output_row(name, designs)
        for name in plan.output_names.values()
        if name not in shown and any(name in design.outputs for design in designs)
    ]
    nominal = ", nominal case" if len(plan.cases) > 1 else ""
    parts = [
        part_of("Objectives", "a longer bar is better", goals),
        part_of("Variables", "the bar shows the place in the allowed range", variables),
        _constraints(plan, designs, feasible),
        *yield_parts(plan, designs),
        noise_part(designs),
        part_of(f"Other results{nominal}", "formulas and simulator outputs", outputs, folded=True),
    ]
    headings = [
        Heading(label=str(place + 1), trial=design.trial, traits=_traits(design, place, goals, variables))
        for place, design in enumerate(designs)
    ]
    return CandidateTable(
        feasible=feasible,
        headings=headings,
        parts=[part for part in parts if part.rows],
        undecided=not designs and bool(findings.population),
    )


def _objective_row(objective: Objective, designs: list[Design], span: float, over: str) -> Row:
    resolution = (1 - (objective.accuracy or 1)) * span
    values = [design.objectives[objective.name] for design in designs]
    best, worst = sorted((min(values), max(values)), reverse=objective.maximize)
    cells = with_errors(cells_of(values), designs, objective.name)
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
    if over:
        hint += f"; {over}"
    if resolution:
        hint += f"; accurate to {written([resolution], digits=2)[0]}"
    return Row(name=objective.name, hint=hint, cells=cells)


def _output_row(name: str, designs: list[Design]) -> Row:
    key = f"outputs.{name}" if name in designs[0].objectives else name
    cells = cells_of([design.outputs.get(name) for design in designs])
    return Row(name=name, cells=with_errors(cells, designs, key))


def _variable_row(variable: Variable, designs: list[Design]) -> Row:
    values = [design.variables[variable.name] for design in designs]
    cells = cells_of(values, digits=6, parts=isinstance(variable, Listed))
    for cell, value in zip(cells, values, strict=True):
        cell.bar = None if variable.unordered else position_of(variable, value)
    return Row(name=variable.name, cells=cells)


def _constraints(plan: Plan, designs: list[Design], feasible: bool) -> Part:
    rows = []
    # The target for the yield has no margin, but it can be what a design misses.
    for constraint in plan.constraints if feasible else [each for group in plan.groups for each in group]:
        amounts = [((d.margins or {}) if feasible else d.violations).get(constraint.name) for d in designs]
        cells = cells_of(amounts, digits=3)
        widest = max((abs(amount) for amount in amounts if amount), default=1)
        for cell, amount in zip(cells, amounts, strict=True):
            if amount is None:
                cell.note = "" if feasible else "not checked"
            elif feasible:
                cell.bar, cell.note = abs(amount) / widest, "" if amount else "at the limit"
            else:
                cell.text, cell.tone = (cell.text, "bad") if amount else ("met", "")
        with_errors(cells, designs, f"margins.{constraint.name}")
        add_worst_cases(plan, constraint, cells, designs)
        rows.append(Row(name=constraint.name, hint=constraint.text, cells=cells))
    if len(plan.cases) > 1:
        if feasible:
            return part_of("Worst-case margins", "how much room is left, and in which case", rows)
        return part_of("Constraints", "the largest miss in the cases tried; others may be worse", rows)
    if feasible:
        return part_of("Constraint margins", "how much room is left", rows)
    return part_of("Constraints", "the amount by which each is missed", rows)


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
