"""The candidates side by side, or the nearest misses while nothing is feasible, and then the pinned designs."""

from collections.abc import Sequence
from string import ascii_uppercase

from modco.service._common import Answer, Design, Findings, Value, unit_in
from modco.service._dashboard.formatting import listed, position_of, written
from modco.service._dashboard.margins import margins_part, misses_part
from modco.service._dashboard.robustness import noise_part, over_cases, with_errors, yield_parts
from modco.service._dashboard.rows import Cell, Part, Row, cells_of, part_of
from modco.simulators._common import flattened, is_inactive
from modco.simulators._problem import Listed, Objective, Plan, Variable

INACTIVE = "inactive"
MOST_TRAITS = 3
MOST_ALIKE = 4
FAR_APART = 0.05
"""The share of a variable's range by which a design must stand out from all others for that to be said."""


class Heading(Answer):
    label: str
    trial: int
    traits: list[str]
    pinned: bool = False


class CandidateTable(Answer):
    feasible: bool
    headings: list[Heading]
    parts: list[Part]
    undecided: bool = False
    """Designs were judged, but none is known to be feasible and none is a clear miss."""

    @property
    def shortlisted(self) -> int:
        return sum(not heading.pinned for heading in self.headings)


def comparison_of(
    plan: Plan, findings: Findings, spans: Sequence[float], pinned: Sequence[Design] = ()
) -> CandidateTable:
    """`spans` are the lengths of the objectives' scales, in their own units."""
    shortlist = findings.candidates or findings.nearest_misses
    designs = [*shortlist, *pinned]
    labels = [*map(str, range(1, len(shortlist) + 1)), *ascii_uppercase[: len(pinned)]]
    misses = bool(shortlist) and not findings.candidates
    goals = [
        _objective_row(plan, objective, designs, labels, span)
        for objective, span in zip(plan.objectives, spans, strict=True)
        if not misses and any(objective.name in design.objectives for design in designs)
    ]
    drawn = [flattened(design.variables) for design in designs]
    variables = [_variable_row(plan, variable, designs, drawn) for variable in plan.variables if designs]
    repeated = {o.name for o in plan.objectives if o.text == o.name and not over_cases(plan, o)}
    shown = repeated & {row.name for row in goals}
    outputs = [
        _output_row(plan, name, designs)
        for name in plan.output_names.values()
        if name not in shown and any(name in design.outputs for design in designs)
    ]
    nominal = ", nominal case" if len(plan.cases) > 1 else ""
    parts = [
        part_of("Objectives", "a longer bar is better" * (len(designs) > 1), goals),
        part_of("Variables", "the bar shows the place in the allowed range", variables),
        misses_part(plan, designs) if misses else margins_part(plan, designs),
        *yield_parts(plan, designs),
        noise_part(designs),
        part_of(f"Other results{nominal}", "formulas and simulator outputs", outputs, folded=True),
    ]
    headings = [
        Heading(
            label=label,
            trial=design.trial,
            traits=_traits(design, place, goals, variables, labels[0]),
            pinned=place >= len(shortlist),
        )
        for place, (label, design) in enumerate(zip(labels, designs, strict=True))
    ]
    return CandidateTable(
        feasible=bool(findings.candidates),
        headings=headings,
        parts=[part for part in parts if part.rows and designs],
        undecided=not shortlist and not findings.front and bool(findings.population),
    )


def _objective_row(
    plan: Plan, objective: Objective, designs: list[Design], labels: list[str], span: float
) -> Row:
    resolution = (1 - (objective.accuracy or 1)) * span
    unit = unit_in(plan.units, objective.name, "objectives")
    values = [design.objectives.get(objective.name) for design in designs]
    cells = with_errors(cells_of(values, unit), designs, objective.name, unit)
    # A design that breaks a constraint, or was never simulated, must not look like a rival.
    rivals = {
        place: value
        for place, (design, value) in enumerate(zip(designs, values, strict=True))
        if value is not None and design.feasible and not design.imported
    }
    ends = min(rivals.values(), default=0), max(rivals.values(), default=0)
    best, worst = sorted(ends, reverse=objective.maximize)
    for place, value in rivals.items():
        cell = cells[place]
        cell.alike = tuple(
            other + 1
            for other, rival in rivals.items()
            if other != place and abs(rival - value) <= resolution
        )
        if cell.alike and resolution:
            named = ", ".join(labels[other - 1] for other in cell.alike[:MOST_ALIKE])
            cell.note = f"≈ {named}{'…' * (len(cell.alike) > MOST_ALIKE)}"
        if len(designs) > 1:
            # On the objective's scale, so that a small difference looks small. Halves cannot overflow.
            cell.bar = 1 - abs(value / 2 - best / 2) / (max(abs(worst / 2 - best / 2), span / 2) or 1)
        cell.tone = "best" if value == best != worst and not cell.alike else ""
    hint = "higher is better" if objective.maximize else "lower is better"
    if over := over_cases(plan, objective):
        hint += f"; {over}"
    if resolution:
        hint += f"; accurate to {written([resolution], digits=2, unit=unit)[0]}"
    return Row(name=objective.name, description=objective.description, hint=hint, cells=cells)


def _output_row(plan: Plan, name: str, designs: list[Design]) -> Row:
    key = f"outputs.{name}" if name in designs[0].objectives else name
    unit = plan.units.get(name, "")
    cells = _unless_inactive(name, cells_of([d.outputs.get(name) for d in designs], unit), designs)
    return Row(name=name, cells=with_errors(cells, designs, key, unit))


def _variable_row(
    plan: Plan, variable: Variable, designs: list[Design], drawn: list[dict[str, Value]]
) -> Row:
    values = [own.get(variable.name) for own in drawn]
    cells = cells_of(values, plan.units.get(variable.name, ""), digits=6, parts=isinstance(variable, Listed))
    for cell, value in zip(cells, values, strict=True):
        cell.bar = None if variable.unordered or value is None else position_of(variable, value)
    return Row(name=variable.name, cells=_unless_inactive(variable.name, cells, designs))


def _unless_inactive(name: str, cells: list[Cell], designs: list[Design]) -> list[Cell]:
    """Its value would pass for something to build."""
    return [
        Cell(text=INACTIVE, exact=cell.exact, tone=INACTIVE) if is_inactive(name, design.inactive) else cell
        for cell, design in zip(cells, designs, strict=True)
    ]


def _traits(design: Design, place: int, goals: list[Row], variables: list[Row], first: str) -> list[str]:
    """What sets a design apart from the others in the table, whose `first` has that label."""
    if design.imported:
        return ["Imported, not simulated"]
    if not design.feasible:
        missed = [f"Misses {name}" for name, amount in design.violations.items() if amount]
        failed = [f"No result from {design.failed}"] if design.failed else []
        return (failed or missed or ["Not judged in full"])[:MOST_TRAITS]
    if len(variables[0].cells) == 1:
        return []
    traits = [_merit(place, goals, first), "Has a preferred value" if design.desirable else ""]
    if design.dominated and len(goals) > 1:
        traits.append("Off the front, but different")
    ranked = sorted((_peculiarity(row, place) for row in variables), reverse=True)
    return [*filter(None, traits), *(words for gap, words in ranked if gap >= FAR_APART)][:MOST_TRAITS]


def _merit(place: int, goals: list[Row], first: str) -> str:
    if leads := [row.name for row in goals if row.cells[place].tone == "best"]:
        return f"Best {listed(leads)}"
    if place == 0:
        return "Best balance" if len(goals) > 1 and first == "1" else ""
    gains = [
        row.name
        for row in goals
        if (row.cells[place].bar or 0) > (row.cells[0].bar or 0) and 1 not in row.cells[place].alike
    ]
    return f"Better {listed(gains)} than {first}" if gains else "An alternative"


def _peculiarity(row: Row, place: int) -> tuple[float, str]:
    """How far a design's value lies beyond those of all others, and the words for it."""
    own, others = row.cells[place], row.cells[:place] + row.cells[place + 1 :]
    if own.tone == INACTIVE:
        return 0, ""
    bars = [cell.bar for cell in others if cell.bar is not None]
    if own.bar is None or not bars:
        return float(all(cell.text != own.text for cell in others)), f"Only one with {row.name} {own.text}"
    return max((own.bar - max(bars), f"Highest {row.name}"), (min(bars) - own.bar, f"Lowest {row.name}"))
