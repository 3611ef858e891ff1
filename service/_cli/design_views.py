"""Designs side by side in the terminal: a design is a column."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from textwrap import fill

from modco.service._cli.display import say
from modco.service._cli.tables import Sheet, SheetRow, better, legend_of
from modco.service._common import Design, Result, Value, figure, figures, part_value, unit_in
from modco.service._dashboard import percent, share_meeting, yield_words
from modco.simulators._common import flattened, is_inactive

CELL_WIDTH = 16
"""Longer words about a yield are wrapped, and longer names of cases go below the table."""
MOST_EQUAL_ROWS = 2
"""More variables that all designs share go into a sentence below the table."""
_INACTIVE = "inactive"
_BASIS = "  from"

Column = Mapping[str, Value]


def show_designs(title: str, designs: Sequence[Design], result: Result, *, outputs: bool = False) -> None:
    """`result` gives the units and what is known of the objectives."""
    labels = [f"{place}{'*' * bool(design.dominated)}" for place, design in enumerate(designs, start=1)]
    sheet = Sheet(title, labels if len(designs) > 1 or not outputs else [str(designs[0].trial)])
    sheet.add(_objective_rows(designs, result, digits=6 if outputs else 4))
    misses = [{name: by for name, by in design.violations.items() if by} for design in designs]
    sheet.add(_rows(misses, result.units, "constraints", digits=3, prefix="misses "))
    shared = _add_variables(sheet, designs, result.units, outputs=outputs)
    legend = _add_margins(sheet, designs, result.units)
    basis = _add_yields(sheet, designs, in_full=outputs)
    sheet.add(_rows([{"repeats": design.repeats} if design.repeats else {} for design in designs]))
    trial = [] if outputs else [SheetRow("trial", [str(design.trial) for design in designs], style="dim")]
    sheet.add([*trial, *_rows([{"figures": "imported"} if design.imported else {} for design in designs])])
    sheet.show()
    say(_key(designs, result), shared, *legend, basis)
    say(*_mark_notes(designs), *_case_notes(designs, outputs), *_noise_notes(designs), *_yield_notes(designs))


def show_yields(designs: Sequence[Design], result: Result) -> None:
    sheet = Sheet("trial", [str(design.trial) for design in designs])
    sheet.add(_objective_rows(designs, result, digits=4))
    _add_yields(sheet, designs, in_full=True)
    sheet.show()
    say(legend_of(result.directions), *_noise_notes(designs), *_yield_notes(designs))


def is_robust(design: Design) -> bool:
    """Whether its job has cases, tolerances or noise, as far as the design shows."""
    return bool(design.cases or design.yield_ or design.repeats)


def _rows(
    columns: Sequence[Column],
    units: Mapping[str, str] | None = None,
    kind: str = "",
    *,
    digits: int = 6,
    prefix: str = "",
    parts: bool = False,
    errors: Sequence[Mapping[str, float]] = (),
) -> list[SheetRow]:
    rows = []
    for name in _names(columns):
        unit, spreads = unit_in(units or {}, name, kind), [each.get(name) for each in errors]
        values = [column.get(name) for column in columns]
        cells = figures(values, unit, 6 if any(spreads) else digits, tell_apart=kind != "constraints")
        if parts and not unit and _are_stock_values([value for value in values if value != _INACTIVE]):
            cells = [part_value(value) for value in values if value is not None]
        for at, spread in enumerate(spreads):
            cells[at] += f" ± {figure(spread, digits=2)}" if spread else ""
        rows.append(SheetRow(prefix + name, cells, unit))
    return rows


def _are_stock_values(values: Sequence[Value | None]) -> bool:
    """Round, and far enough from 1 to read better as 47k or 100n. It is asked only where no unit tells."""
    sizes = [
        abs(value) for value in values if isinstance(value, int | float) and float(f"{value:.3g}") == value
    ]
    return 0 < len(sizes) == len(values) and not 1e-4 <= max(sizes) < 1e4


def _names(columns: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for column in columns for name in column))


def _errors(design: Design, names: Iterable[str], group: str = "") -> dict[str, float]:
    errors = design.standard_errors or {}
    keys = {
        name: name if group == "outputs." and name not in design.objectives else group + name
        for name in names
    }
    return {name: errors[key] for name, key in keys.items() if key in errors}


def _objective_rows(designs: Sequence[Design], result: Result, digits: int) -> list[SheetRow]:
    errors = [_errors(design, design.objectives) for design in designs]
    rows = _rows([d.objectives for d in designs], result.units, "objectives", digits=digits, errors=errors)
    return [
        replace(
            row,
            unit=f"{better(result.directions, row.name)} {row.unit}".strip(),
            note=result.descriptions.get(row.name, ""),
        )
        for row in rows
    ]


def _add_variables(
    sheet: Sheet, designs: Sequence[Design], units: Mapping[str, str], *, outputs: bool
) -> str:
    """Returns a sentence with the values that are left out because all designs share them."""
    variables = [_as_built(design, flattened(design.variables)) for design in designs]
    if outputs:
        sheet.add(_rows(variables, units, parts=True))
        errors = [_errors(design, design.outputs, "outputs.") for design in designs]
        sheet.add(_rows([_as_built(design, design.outputs) for design in designs], units, errors=errors))
        return ""
    parts = [_as_built(design, _catalogue_columns(design)) for design in designs]
    shared = _shared(variables)
    shared = (shared if len(shared) > MOST_EQUAL_ROWS else {}) | _shared(parts)
    for columns in (variables, parts):
        sheet.add(
            [row for row in _rows(columns, units, parts=columns is variables) if row.name not in shared]
        )
    listed = ", ".join(f"{name} = {figure(value, units.get(name, ''))}" for name, value in shared.items())
    return listed and f"The same in all: {listed}."


def _as_built(design: Design, values: Column) -> Column:
    """The value of an inactive variable would pass for something to build."""
    return {
        name: _INACTIVE if is_inactive(name, design.inactive) else value for name, value in values.items()
    }


def _shared(columns: Sequence[Column]) -> dict[str, Value]:
    first, *others = columns
    return {
        name: value for name, value in first.items() if others and all(c.get(name) == value for c in others)
    }


def _catalogue_columns(design: Design) -> dict[str, Value]:
    """Such as `C1.part`: what to order. A variable that is a name, such as a material, says that itself."""
    variables = flattened(design.variables)
    return {
        name: value
        for name, value in design.outputs.items()
        if not isinstance(variables.get(name.partition(".")[0], ""), str)
    }


def _add_margins(sheet: Sheet, designs: Sequence[Design], units: Mapping[str, str]) -> list[str]:
    """Returns the legend of the cases whose names are too long for a cell."""
    margins = [design.margins or {} for design in designs]
    errors = [_errors(design, design.margins or (), "margins.") for design in designs]
    worst = [design.worst_cases or {} for design in designs]
    cases = [case.name for case in designs[0].cases or ()]
    telling = {key for column in worst for key, name in column.items() if [name] != cases[:1]}
    used = {column[key] for column in worst for key in telling if key in column}
    numbered = len(designs) > 1 and any(len(name) > CELL_WIDTH for name in used)
    labels = {name: f"case {place}" for place, name in enumerate(cases, 1) if numbered and name in used}
    rows = []
    for row in _rows(margins, units, "constraints", digits=3, errors=errors):
        rows.append(replace(row, name=f"margin {row.name}"))
        names = [column.get(row.name, "") for column in worst]
        if len(cases) > 1 and set(names) != {cases[0]}:
            rows.append(SheetRow("  worst in", [labels.get(case, case) for case in names], style="dim"))
    sheet.add(rows)
    return [f"{label}: {name}" for name, label in labels.items() if len(cases) > 1]


def _add_yields(sheet: Sheet, designs: Sequence[Design], *, in_full: bool) -> str:
    """Returns a sentence on where the yields are from, if that is left out because it is the same for all."""
    columns = [_yield_rows(design, in_full=in_full) for design in designs]
    basis = "" if in_full else str(_shared(columns).get(_BASIS, ""))
    sheet.add([row for row in _rows(columns) if any(row.cells) and not (basis and row.name == _BASIS)])
    if in_full:
        _add_yield_causes(sheet, designs)
    return basis and f"The basis of each yield: {' '.join(basis.split())}."


def _yield_rows(design: Design, *, in_full: bool) -> dict[str, str]:
    if not (measured := design.yield_):
        return {}
    words = yield_words(measured)
    rows = {
        "yield": words.figure,
        "  95% interval": words.interval,
        _BASIS: fill(words.basis, CELL_WIDTH),
        "  leaves out": fill(words.left_out, CELL_WIDTH, break_long_words=False),
    }
    if in_full:
        rows |= {"  builds judged": f"{measured.samples:,}", "  builds simulated": f"{measured.simulated:,}"}
    else:
        rows["costliest tolerance"] = next(iter(measured.by_part), "")
    return rows


def _add_yield_causes(sheet: Sheet, designs: Sequence[Design]) -> None:
    yields = [design.yield_ for design in designs]
    shares = [
        {name: share_meeting(each, name) for name in (*each.by_constraint, *each.unchecked)} if each else {}
        for each in yields
    ]
    parts = [
        {name: percent(share) for name, share in each.by_part.items()} if each else {} for each in yields
    ]
    sheet.add(_rows(shares, prefix="builds that meet "))
    sheet.add(_rows(parts, prefix="scatter from "))


def _key(designs: Sequence[Design], result: Result) -> str:
    directions = {
        name: way for name, way in result.directions.items() if any(name in d.objectives for d in designs)
    }
    margins = "A margin is the room left to a limit." * any(design.margins for design in designs)
    return f"{legend_of(directions)} {margins}".strip()


def _mark_notes(designs: Sequence[Design]) -> Iterable[str]:
    if any(design.dominated for design in designs):
        yield "* Another design is better in every objective."
    if any(design.imported for design in designs):
        yield "Imported figures rest on outputs that this job has not simulated, and may be wrong for it."


def _case_notes(designs: Sequence[Design], outputs: bool) -> Iterable[str]:
    cases = designs[0].cases or []
    if len(cases) > 1 and designs[0].feasible:
        yield (
            f"Margins are the least in {len(cases):,} cases: where none is named, in the nominal one. "
            "Objectives are the worst, unless the job sets their `over`."
        )
    if len(cases) > 1 and any(designs[0].violations.values()):
        yield "Misses are the largest in the cases that were tried. Others may be worse."
    if len(cases) > 1 and outputs and designs[0].outputs:
        yield f"The outputs above are those of the nominal case, {cases[0].name}."


def _noise_notes(designs: Sequence[Design]) -> Iterable[str]:
    if any(design.standard_errors for design in designs):
        yield "Figures are means of the repeats, ± one standard error."
    if any(design.repeats == 1 for design in designs):
        yield "With 1 repeat, figures are single draws of a noisy stage."


def _yield_notes(designs: Sequence[Design]) -> Iterable[str]:
    if any(d.yield_ and d.yield_.basis == "partial" and d.yield_.by_part for d in designs):
        yield "Where a yield leaves constraints out, so does the ranking of the tolerances."
    if any(d.yield_ and not d.yield_.by_part for d in designs):
        yield "Ranking the tolerances takes more builds, or a judged constraint that they move."
