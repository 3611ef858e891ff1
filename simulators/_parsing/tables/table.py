"""A catalogue or start file: its columns by name, and the values in them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from modco.simulators._common import InputError, Reading, shown, suggestion
from modco.simulators._parsing.tables.cells import (
    AmbiguousNumber,
    Cell,
    NumberReader,
    Row,
    as_text,
    decimal_marks,
    is_error,
)
from modco.simulators._parsing.tables.headings import identifier, spelling, unit_of
from modco.simulators._parsing.text import require_readable

T = TypeVar("T")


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
            raise type(error)(f"{self.place(row)}: {error}") from None

    def place(self, row: int) -> str:
        return f"{self.table.place}, cell {_letters(self.index)}{self.table.rows[row][0]} ({self.header})"

    @property
    def first_error(self) -> int | None:
        """The row of a cell whose formula failed."""
        return next((row for row, cell in enumerate(self.cells) if is_error(cell)), None)

    @property
    def has_bare_numbers_among_units(self) -> bool:
        return self._reader.has_bare_numbers_among_units

    @cached_property
    def texts(self) -> list[str]:
        return self._each(lambda cell: require_readable(as_text(cell)))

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
        return NumberReader(
            self.cells,
            marks,
            point_is_usual=table.point_is_usual,
            unit=unit_of(self.header),
            reading=table.reading,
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
    reading: Reading
    doubts: Sequence[str] = ()
    """Rows that may not have been read as they were meant."""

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
            columns.setdefault(identifier(column.header), []).append(column)
        return columns

    def by_name(self) -> dict[str, Column]:
        """The columns as expressions name them: in lower case, unless only case parts them, as d and D."""
        names = {}
        for name, alike in self._by_identifier.items():
            for column in alike if name else ():
                own = name if len(alike) == 1 else spelling(column.header)
                if self.reading > 1 and own in self.shared_names:
                    own = identifier(f"{name} {unit_of(column.header)}")
                    if own in self._clashes:
                        continue
                names[own] = column
        return names

    @cached_property
    def shared_names(self) -> dict[str, list[Column]]:
        """Those that would stand for several columns that differ, as `OD (in)` and `OD (mm)` do."""
        shared: dict[str, list[Column]] = {}
        for column in self.columns:
            shared.setdefault(spelling(column.header), []).append(column)
        return {
            name: alike
            for name, alike in shared.items()
            if any(other.cells != alike[0].cells for other in alike[1:])
        }

    @cached_property
    def _clashes(self) -> set[str]:
        """Names with a unit that still stand for several columns."""
        names = [
            identifier(f"{name} {unit_of(c.header)}")
            for name, alike in self.shared_names.items()
            for c in alike
        ]
        return {name for name in names if names.count(name) > 1 or name in self._by_identifier}

    def find(self, name: str, others: Iterable[str] = ()) -> Column | None:
        """The column so named, in any letter case unless that spelling is one of the `others`."""
        alike = self._by_identifier.get(identifier(name), [])
        if self.reading > 1 and (unit := unit_of(name)):
            alike = [c for c in alike if unit_of(c.header) == unit] or [
                c for c in alike if unit_of(c.header).lower() in ("", unit.lower())
            ]
        found = [column for column in alike if name in (column.header, spelling(column.header))]
        found = found or [column for column in alike if spelling(column.header) not in others]
        if any(column.cells != found[0].cells for column in found[1:]):
            raise InputError(f"{self.named_alike(found, name)} Rename one, or give the whole header.")
        return found[0] if found else None

    def named_alike(self, columns: Sequence[Column], name: str) -> str:
        letters = " and ".join(_letters(column.index) for column in columns[:5])
        headers = ", ".join(shown(column.header) for column in columns[:5])
        return f"{self.place}: columns {letters} are each named {shown(name)} ({headers})."

    def require(self, name: str, others: Iterable[str] = ()) -> Column:
        if (column := self.find(name, others)) is None:
            hint = suggestion(name, [column.header for column in self.columns])
            raise InputError(f"{self.place} has no column {shown(name)}. {hint}")
        return column
