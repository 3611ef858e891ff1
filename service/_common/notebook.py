"""A result as a table in a notebook: a design is a column. All of the user's text is escaped."""

from collections.abc import Iterator, Sequence
from html import escape

from modco.service._common.models import Design
from modco.service._common.numerals import figures
from modco.service._common.result import Result, unit_in
from modco.simulators._common import flattened, is_inactive

MOST_DESIGNS = 10
MOST_ROWS = 30
"""Of each section."""
_BETTER = {"minimize": "lower is better", "maximize": "higher is better"}
# The field, the word before each name, whose units they have, and the digits.
_SECTIONS = (
    ("objectives", "", "objectives", 4),
    ("violations", "misses ", "constraints", 3),
    ("variables", "", "", 6),
    ("margins", "margin ", "constraints", 3),
)


def html_of(result: Result) -> str:
    designs = result.candidates or result.nearest_misses
    lines = [f"{result.name} (run {result.id}): {result.state}, {result.counts.simulations:,} simulations"]
    notes = [*_notes(result, designs), *(f"Warning: {warning}" for warning in result.warnings)]
    table = _table(result, designs[:MOST_DESIGNS]) if designs else ""
    # Jupyter would typeset whatever stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{_paragraphs(lines)}{table}{_paragraphs(notes)}</div>'


def _table(result: Result, designs: Sequence[Design]) -> str:
    marks = [
        f"{n}{'*' * bool(d.dominated)}{' (imported)' * bool(d.imported)}" for n, d in enumerate(designs, 1)
    ]
    head = _row("th", ["candidate" if result.candidates else "nearest miss", "", *marks])
    rows = [*_rows(result, designs), ["trial", "", *(str(design.trial) for design in designs)]]
    return f"<table><thead>{head}</thead><tbody>{''.join(_row('td', row) for row in rows)}</tbody></table>"


def _rows(result: Result, designs: Sequence[Design]) -> Iterator[list[str]]:
    for field, prefix, kind, digits in _SECTIONS:
        columns = [getattr(design, field) or {} for design in designs]
        if field == "variables":
            columns = [
                {
                    name: "inactive" if is_inactive(name, d.inactive) else v
                    for name, v in flattened(own).items()
                }
                for d, own in zip(designs, columns, strict=True)
            ]
        if field == "violations":
            columns = [{name: by for name, by in column.items() if by} for column in columns]
        names = list(dict.fromkeys(name for column in columns for name in column))
        for name in names[:MOST_ROWS]:
            unit, label = unit_in(result.units, name, kind), prefix + name
            if field == "objectives":
                about = filter(
                    None, [result.descriptions.get(name), _BETTER.get(result.directions.get(name, ""))]
                )
                label += f" ({words})" if (words := "; ".join(about)) else ""
            yield [
                label,
                unit,
                *figures(
                    [column.get(name) for column in columns], unit, digits, tell_apart=kind != "constraints"
                ),
            ]
        if left_out := len(names[MOST_ROWS:]):
            yield [f"and {left_out:,} more {field}", "", *[""] * len(designs)]


def _notes(result: Result, designs: Sequence[Design]) -> Iterator[str]:
    if any(design.dominated for design in designs[:MOST_DESIGNS]):
        yield "* Another design is better in every objective."
    if designs[MOST_DESIGNS:]:
        yield f"These are the first {MOST_DESIGNS} of {len(designs)}. to_pandas() has all."
    if any(design.cases or design.yield_ or design.repeats for design in designs):
        yield "to_pandas() also has the worst cases, yields and standard errors."
    if result.chosen:
        yield from result.chosen.notes
    if result.convergence.verdict != "unknown":
        yield f"Convergence: {result.convergence.verdict}. {result.convergence.detail}"
    if result.error:
        yield f"Error: {result.error}"


def _row(tag: str, cells: Sequence[str]) -> str:
    sides = ["left"] * 2 + ["right"] * (len(cells) - 2)
    written = (
        f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
        for side, cell in zip(sides, cells, strict=True)
    )
    return f"<tr>{''.join(written)}</tr>"


def _paragraphs(lines: Sequence[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)
