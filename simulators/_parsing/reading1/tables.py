"""Finds a catalogue's header among title rows, and the rows below it."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

from modco.simulators._common import InputError, limits
from modco.simulators._parsing.quantities import read_quantity
from modco.simulators._parsing.tables.cells import Cell, ErrorCell, Row, as_text, tidy_cell
from modco.simulators._parsing.tables.entries import Entries
from modco.simulators._parsing.tables.entry_rows import Body
from modco.simulators._parsing.tables.headings import identifier
from modco.simulators._parsing.tables.workbooks import TOO_LARGE

_SEPARATORS = ";\t,| "
_TITLE_ROWS = 50
_OTHER_UNIT = re.compile(r"|-+|\(.*\)|\[.*\]|[$€£]|EUR|USD|GBP|CHF|pcs|in|bar|psi|rpm|deg|°C?|kg/m[3³]")
_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?|summe:?|gesamt:?", re.IGNORECASE)


@dataclass(frozen=True)
class _Grid:
    rows: Callable[[], Iterator[Row]]
    separator: str = ""


@dataclass(frozen=True)
class _Header:
    grid: _Grid
    number: int
    cells: list[str]
    matches: int

    @property
    def merit(self) -> tuple[int, int]:
        # Spaces part cells only if that brings out more of the wanted names.
        return self.matches, 0 if self.grid.separator == " " else sum(map(bool, self.cells))


def entries_as_in_reading_1(content: str | list[Row], wanted: Sequence[str]) -> Entries | None:
    """Of a text, or of a workbook's sheet."""
    names = set(map(identifier, wanted))
    grids = _separations(content) if isinstance(content, str) else [_Grid(partial(_without_errors, content))]
    headers = [found for grid in grids if (found := _best_header(grid, names))]
    if (best := max(headers, key=lambda header: header.merit, default=None)) is None:
        return None
    return Entries(best.cells, best.grid.separator, best.matches, lambda: Body(_body(best)))


def _without_errors(rows: list[Row]) -> Iterator[Row]:
    return (
        (number, ["" if isinstance(cell, ErrorCell) else cell for cell in cells]) for number, cells in rows
    )


def _separations(text: str) -> list[_Grid]:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separators = declared[1] if declared and declared[1] in _SEPARATORS else _SEPARATORS
    return [_Grid(partial(_split, text, separator), separator=separator) for separator in separators]


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = (line[0].strip(" \n") + "\n" for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    cells = 0
    try:
        for number, row in enumerate(reader, start=1):
            if (cells := cells + len(row)) > limits.TABLE_CELLS:
                raise InputError(TOO_LARGE)
            if any(cell.partition("\n")[2].count(separator) >= max(len(row) - 1, 1) for cell in row):
                raise InputError(f"row {number} opens a quote that swallows the rows below. Close it.")
            yield number, [tidy_cell(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} cannot be read: {error}. Check its quotes.") from None


def _best_header(grid: _Grid, names: set[str]) -> _Header | None:
    headers = []
    try:
        for number, row in islice((row for row in grid.rows() if any(row[1])), _TITLE_ROWS):
            cells = [as_text(cell) for cell in row]
            headers.append(_Header(grid, number, cells, len(names.intersection(map(identifier, cells)))))
    except InputError:
        pass  # Either this is the wrong separator, or reading the body reports it.
    return max(headers, key=lambda header: header.merit, default=None)


def _body(header: _Header) -> list[Row]:
    rows = [row for row in header.grid.rows() if row[0] > header.number and _is_entry(row[1], header)]
    if not header.matches:
        return rows
    if len(rows) > 1 and _holds_units(rows[0][1]) and any(map(_has_digit, rows[1][1])):
        del rows[0]
    if not rows:
        raise InputError(f"there are no rows below the header in row {header.number}. Add some.")
    for number, cells in rows:
        if any(cells[len(header.cells) :]):
            raise InputError(
                f"row {number} has more cells than the header. "
                f"Put quotes around a cell that holds {header.grid.separator!r}, such as a decimal comma."
            )
    return rows


def _holds_units(cells: list[Cell]) -> bool:
    return all(isinstance(cell, str) and (_OTHER_UNIT.fullmatch(cell) or _is_unit(cell)) for cell in cells)


def _has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, as_text(cell)))


def _is_entry(cells: list[Cell], header: _Header) -> bool:
    """False for an empty row, a comment, a repeated header and a line of totals."""
    first = next((cell for cell in cells if cell != ""), None)
    if isinstance(first, str) and (first == "#" or first.startswith("# ") or _TOTAL.fullmatch(first)):
        return False
    return first is not None and cells != header.cells


def _is_unit(text: str) -> bool:
    return (
        not any(map(str.isdigit, text))
        and (found := read_quantity(f"1 {text}")) is not None
        and found.unit != ""
    )
