"""Designs side by side in the terminal: a design is a column."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from textwrap import fill

from rich.table import Table

from modco.service._cli.display import console, inert, number, part_value
from modco.service._cli.tables import new_table, print_table
from modco.service._common import Design, Value
from modco.service._dashboard import percent, share_meeting, yield_words

CELL_WIDTH = 16
"""Longer words about a yield are wrapped, and longer names of cases go below the table."""


def show_designs(title: str, designs: Sequence[Design], *, outputs: bool = False) -> None:
    labels = [f"{place}{'*' if design.dominated else ''}" for place, design in enumerate(designs, start=1)]
    table = new_table(title, *(labels if len(designs) > 1 or not outputs else [str(designs[0].trial)]))
    _section(table, [_with_errors(design, design.objectives) for design in designs])
    _section(table, [{name: by for name, by in d.violations.items() if by} for d in designs], "misses ")
    _section(table, [design.variables for design in designs], show=part_value)
    if outputs:
        _section(table, [_with_errors(design, design.outputs, "outputs.") for design in designs])
    else:
        _section(table, [_catalogue_columns(design) for design in designs])
    legend = _add_margins(table, designs) if any(map(is_robust, designs)) else []
    _add_yields(table, designs, in_full=outputs)
    _section(table, [{"repeats": design.repeats} if design.repeats else {} for design in designs])
    if not outputs:
        table.add_row("trial", *(str(design.trial) for design in designs), style="dim")
    print_table(table)
    _say([*legend, *_case_notes(designs, outputs), *_noise_notes(designs), *_yield_notes(designs)])


def show_yields(designs: Sequence[Design]) -> None:
    table = new_table("trial", *(str(design.trial) for design in designs))
    _section(table, [_with_errors(design, design.objectives) for design in designs])
    _add_yields(table, designs, in_full=True)
    print_table(table)
    _say([*_noise_notes(designs), *_yield_notes(designs)])


def is_robust(design: Design) -> bool:
    """Whether its job has cases, tolerances or noise, as far as the design shows."""
    return bool(design.cases or design.yield_ or design.repeats)


def _section(
    table: Table,
    columns: Sequence[Mapping[str, Value]],
    prefix: str = "",
    show: Callable[[Value], str] = number,
) -> None:
    for name in _names(columns):
        table.add_row(inert(prefix + name), *(show(column.get(name, "")) for column in columns))
    table.add_section()


def _names(columns: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for column in columns for name in column))


def _catalogue_columns(design: Design) -> dict[str, Value]:
    """Such as `C1.part`: what to order."""
    return {
        name: value for name, value in design.outputs.items() if name.partition(".")[0] in design.variables
    }


def _with_errors(design: Design, values: Mapping[str, Value], group: str = "") -> dict[str, Value]:
    errors, shown = design.standard_errors or {}, dict(values)
    for name, value in values.items():
        is_bare = group == "outputs." and name not in design.objectives
        if error := errors.get(name if is_bare else group + name):
            shown[name] = f"{number(value)} ± {error:.2g}"
    return shown


def _add_margins(table: Table, designs: Sequence[Design]) -> list[str]:
    """Returns the legend of the cases whose names are too long for a cell."""
    margins = [_with_errors(design, design.margins or {}, "margins.") for design in designs]
    worst = [design.worst_cases or {} for design in designs]
    cases = [case.name for case in designs[0].cases or ()]
    used = {name for column in worst for name in column.values()}
    numbered = len(designs) > 1 and any(len(name) > CELL_WIDTH for name in used)
    labels = {name: f"case {place}" for place, name in enumerate(cases, 1) if numbered and name in used}
    for name in _names(margins):
        table.add_row(inert(f"margin {name}"), *(number(column.get(name, "")) for column in margins))
        if len(cases) > 1:
            names = (column.get(name, "") for column in worst)
            table.add_row("  worst in", *(inert(labels.get(case, case)) for case in names))
    table.add_section()
    return [f"{label}: {name}" for name, label in labels.items() if len(cases) > 1]


def _add_yields(table: Table, designs: Sequence[Design], *, in_full: bool) -> None:
    columns = [_yield_rows(design, in_full=in_full) for design in designs]
    filled = {name for column in columns for name, text in column.items() if text}
    _section(table, [{name: text for name, text in column.items() if name in filled} for column in columns])
    if in_full:
        _add_yield_causes(table, designs)


def _yield_rows(design: Design, *, in_full: bool) -> dict[str, str]:
    if not (measured := design.yield_):
        return {}
    words = yield_words(measured)
    rows = {
        "yield": words.figure,
        "  95% interval": words.interval,
        "  from": fill(words.basis, CELL_WIDTH),
        "  leaves out": fill(words.left_out, CELL_WIDTH, break_long_words=False),
    }
    if in_full:
        rows |= {"  builds judged": f"{measured.samples:,}", "  builds simulated": f"{measured.simulated:,}"}
    else:
        rows["costliest tolerance"] = next(iter(measured.by_part), "")
    return rows


def _add_yield_causes(table: Table, designs: Sequence[Design]) -> None:
    yields = [design.yield_ for design in designs]
    shares = [
        {name: share_meeting(each, name) for name in (*each.by_constraint, *each.unchecked)} if each else {}
        for each in yields
    ]
    parts = [
        {name: percent(share) for name, share in each.by_part.items()} if each else {} for each in yields
    ]
    _section(table, shares, "builds that meet ")
    _section(table, parts, "scatter from ")


def _case_notes(designs: Sequence[Design], outputs: bool) -> Iterable[str]:
    cases = designs[0].cases or []
    if len(cases) > 1 and designs[0].feasible:
        yield (
            f"Margins are the least in {len(cases):,} cases; of those that tie, the first is named.\n"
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


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        console.print(inert(line), soft_wrap=True)
