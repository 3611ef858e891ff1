"""Finds the header among title rows, and gives the columns below it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TypeVar

from modco.simulators._common import InputError, shown, suggestion
from modco.simulators._parsing.quantities import is_unit, read_quantity
from modco.simulators._parsing.tables.grids import Cell, Grid, Row, grids
from modco.simulators._parsing.tables.numbers import AmbiguousNumber, NumberReader, decimal_marks
from modco.simulators._parsing.text import require_readable

T = TypeVar("T")

_TITLE_ROWS = 50
_UNIT = re.compile(r"(?<=\S)\s*(?:\([^()]*\)|\[[^\[\]]*\])$")
_OTHER_UNIT = re.compile(r"|-+|\(.*\)|\[.*\]|[$€£]|EUR|USD|GBP|CHF|pcs|in|bar|psi|rpm|deg|°C?|kg/m[3³]")
_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?|summe:?|gesamt:?", re.IGNORECASE)


def _spelling(header: str) -> str:
    """`Unit price (EUR)` is `Unit_price`."""
    bare = _UNIT.sub("", unicodedata.normalize("NFKC", header[:200]).strip())
    return re.sub(r"\W+", "_", bare).strip("_")


def _identifier(header: str) -> str:
    return _spelling(header).lower()


def _as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


@dataclass(frozen=True, eq=False)
class Column:
    table: "Table"
    index: int

    @property
    def header(self) -> str:
        return self.table.headers[self.index]

    @cached_property
    def cells(self) -> list[Cell]:
        return [cells[self.index] if self.index < len(cells) else "" for _, cells in self.table.rows]

    @contextmanager
    def at(self, row: int) -> Iterator[None]:
        """Makes any fault found in the block name this cell."""
        try:
            yield
        except InputError as error:
            cell = f"{_letters(self.index)}{self.table.rows[row][0]}"
            raise type(error)(f"{self.table.place}, cell {cell} ({self.header}): {error}") from None

    @cached_property
    def texts(self) -> list[str]:
        return self._each(lambda cell: require_readable(_as_text(cell)))

    def number(self, row: int) -> float:
        return self._reader.read(self.cells[row])

    @cached_property
    def numbers(self) -> list[float]:
        """Whole numbers if they all are."""
        numbers = self._each(lambda cell: float(self._reader.read(cell)))
        whole = all(number.is_integer() and abs(number) < 2**53 for number in numbers)
        return [int(number) for number in numbers] if whole else numbers

    @cached_property
    def mostly_numbers(self) -> bool:
        """Tells a column of numbers with a slip in it from a column of names."""
        filled = [cell for cell in self.cells if cell != ""][:200]
        return 2 * sum(map(self._is_number, filled)) >= len(filled)

    def _each(self, read: Callable[[Cell], T]) -> list[T]:
        results: list[T] = []
        try:
            results.extend(map(read, self.cells))
        except InputError:
            with self.at(len(results)):
                raise
        return results

    def _is_number(self, cell: Cell) -> bool:
        try:
            self._reader.read(cell)
        except InputError as error:
            return isinstance(error, AmbiguousNumber)
        return not (isinstance(cell, str) and re.fullmatch("0[0-9]+", cell))  # A code such as 0805.

    @cached_property
    def _reader(self) -> NumberReader:
        table = self.table
        marks = {table.decimal} if table.decimal else decimal_marks(self.cells) or table.decimal_marks
        unit = _UNIT.search(self.header[:200])
        one = unit and read_quantity(f"1 {unit[0].strip()[1:-1]}")
        return NumberReader(
            self.cells, marks, point_is_usual=table.point_is_usual, scaled=bool(one and one.value != 1)
        )


@dataclass(frozen=True, eq=False)
class Table:
    place: str
    """The file, and the sheet if it has any."""
    headers: list[str]
    rows: list[Row]
    decimal: str | None
    point_is_usual: bool
    """False where semicolons part the cells, as they do in countries with a decimal comma."""

    @cached_property
    def columns(self) -> list[Column]:
        return [Column(self, index) for index, header in enumerate(self.headers) if header]

    @cached_property
    def decimal_marks(self) -> set[str]:
        return decimal_marks(cell for _, cells in self.rows for cell in cells)

    @cached_property
    def _by_identifier(self) -> dict[str, list[Column]]:
        columns: dict[str, list[Column]] = {}
        for column in self.columns:
            columns.setdefault(_identifier(column.header), []).append(column)
        return columns

    def by_name(self) -> dict[str, Column]:
        """The columns as expressions name them: in lower case, unless only case parts them, as d and D."""
        return {
            name if len(alike) == 1 else _spelling(column.header): column
            for name, alike in self._by_identifier.items()
            for column in alike
            if name
        }

    def find(self, name: str, others: Iterable[str] = ()) -> Column | None:
        """The column so named, in any letter case unless that spelling is one of the `others`."""
        alike = self._by_identifier.get(_identifier(name), [])
        found = [column for column in alike if name in (column.header, _spelling(column.header))]
        found = found or [column for column in alike if _spelling(column.header) not in others]
        if any(column.cells != found[0].cells for column in found[1:]):
            letters = " and ".join(_letters(column.index) for column in found[:5])
            raise InputError(f"{self.place}: columns {letters} are each named {shown(name)}. Rename one.")
        return found[0] if found else None

    def require(self, name: str, others: Iterable[str] = ()) -> Column:
        if (column := self.find(name, others)) is None:
            hint = suggestion(name, [column.header for column in self.columns])
            raise InputError(f"{self.place} has no column {shown(name)}. {hint}")
        return column


@dataclass(frozen=True)
class _Header:
    grid: Grid
    number: int
    cells: list[str]
    matches: int

    @property
    def merit(self) -> tuple[int, int]:
        # Spaces part cells only if that brings out more of the wanted names.
        return self.matches, 0 if self.grid.separator == " " else sum(map(bool, self.cells))


class TableFile:
    """A file from which several variables may take their tables."""

    def __init__(self, name: str, content: bytes) -> None:
        self._name = name
        with self._naming_the_file():
            self._grids = grids(content)
        self._tables: dict[tuple[Grid, int, str | None], Table] = {}

    def table(self, wanted: Sequence[str], *, sheet: str | None = None, decimal: str | None = None) -> Table:
        """The table whose header has most of the wanted names."""
        with self._naming_the_file():
            header = self._header(wanted, sheet)
            key = header.grid, header.number, decimal
            if key not in self._tables:
                place = self._name + f", sheet {shown(header.grid.sheet)}" * bool(header.grid.sheet)
                point_is_usual = header.grid.separator != ";" or len(header.cells) == 1
                self._tables[key] = Table(place, header.cells, _body(header), decimal, point_is_usual)
        return self._tables[key]

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None

    def _header(self, wanted: Sequence[str], sheet: str | None) -> _Header:
        names = set(map(_identifier, wanted))
        headers = [found for grid in self._sheets(sheet) if (found := _best_header(grid, names))]
        if not headers:
            raise InputError("it is empty. Give it a header row, and a row for each entry.")
        best = max(headers, key=lambda header: header.merit)
        rivals = [header.grid.sheet for header in headers if header.matches == best.matches > 0]
        if best.grid.sheet and len(rivals) > 1:
            raise InputError(
                f"sheets {shown(rivals[0])} and {shown(rivals[1])} both fit. "
                "Name a catalog's sheet with sheet = '...', or keep only one."
            )
        return best

    def _sheets(self, sheet: str | None) -> list[Grid]:
        names = [grid.sheet for grid in self._grids if grid.sheet]
        chosen = [grid for grid in self._grids if not sheet or grid.sheet.casefold() == sheet.casefold()]
        if sheet and not chosen:
            raise InputError(f"there is no sheet {shown(sheet)}. {suggestion(sheet, names)}")
        return chosen


def _best_header(grid: Grid, names: set[str]) -> _Header | None:
    headers = []
    try:
        for number, row in islice((row for row in grid.rows() if any(row[1])), _TITLE_ROWS):
            cells = [_as_text(cell) for cell in row]
            headers.append(_Header(grid, number, cells, len(names.intersection(map(_identifier, cells)))))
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
    return all(isinstance(cell, str) and (_OTHER_UNIT.fullmatch(cell) or is_unit(cell)) for cell in cells)


def _has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, _as_text(cell)))


def _is_entry(cells: list[Cell], header: _Header) -> bool:
    """False for an empty row, a comment, a repeated header and a line of totals."""
    first = next((cell for cell in cells if cell != ""), None)
    if isinstance(first, str) and (first == "#" or first.startswith("# ") or _TOTAL.fullmatch(first)):
        return False
    return first is not None and cells != header.cells
