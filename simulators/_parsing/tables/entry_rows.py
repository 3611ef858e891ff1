"""Which rows below a catalogue's header are entries, and which are units, notes or summaries."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from modco.simulators._common import InputError, shown
from modco.simulators._parsing.quantities import read_quantity
from modco.simulators._parsing.tables.cells import Cell, Row, as_text, is_error
from modco.simulators._parsing.tables.headings import identifier, unit_of
from modco.simulators._parsing.tables.lines import (
    is_number,
    is_summary,
    starts_as_number,
)
from modco.simulators._parsing.tables.summaries import summarises
from modco.simulators._parsing.units import is_unit, may_label_a_column

SAMPLE_ROWS = 200
_MOST_SUMMARIES = 8
_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?|summe:?|gesamt:?", re.IGNORECASE)
_NOTE = re.compile(
    r"(?i)[*\u2020\u2021\u00b9\u00b2\u00b3]+\s*\S|(?:notes?|sources?|remarks?)\b\s*\d*[:.]|[(\[]?\w{1,2}[)\]]\s+\w+ \w"
)
_PAGE = re.compile(r"(?i)page \d+(?: of \d+)?")
_INDEX = re.compile(r"[(\[](\d{1,3})[)\]]")
_AMOUNT = re.compile(r"(?:[$€£¥±~]|\+/?-|EUR|USD|GBP|CHF)\s?\d")
_NO_VALUE = re.compile(r"(?i)n/?a|n\.a\.|none|tbd|tba|\?+|on request|call|unknown")


class Header(NamedTuple):
    last: int
    """The index of its lowest line."""
    separator: str
    cells: list[str]
    matches: int

    @property
    def merit(self) -> tuple[int, int]:
        # Spaces part cells only if that brings out more of the wanted names.
        return self.matches, sum(map(bool, self.cells)) if self.separator else 0


@dataclass
class Body:
    rows: list[Row]
    units: dict[int, str] = field(default_factory=dict)
    """By column, from a row of units."""
    doubts: list[str] = field(default_factory=list)


class RowSorter:
    """Tells entries from the other rows below a header, by the columns that hold numbers in most of them."""

    def __init__(self, header: Header, rows: Iterator[Row], names: set[str]) -> None:
        self._header = header
        self._width = len(header.cells)
        self._rows = [row for row in rows if not self._is_filler(row[1])]
        self._body = Body([])
        self._naming = {0, *(at for at, cell in enumerate(header.cells) if identifier(cell) in names)}
        full = [cells for _, cells in self._rows if len(_filled(cells)) > 1 or self._width == 1][:SAMPLE_ROWS]
        known = [cells for cells in full if any(map(_is_amount, cells))]
        self._numeric = [
            at
            for at in range(self._width)
            if known and 2 * sum(_is_amount(_cell(cells, at)) for cells in known) > len(known)
        ]
        self._has_properties = bool(self._numeric) or (
            self._width > 2 and all(len(_filled(cells)) == self._width for cells in full)
        )

    def body(self) -> Body:
        body, unit_rows, passed_over = self._body, [], []
        if not self._header.matches:
            return Body(self._rows)
        for index, (number, cells) in enumerate(self._rows):
            if cells in unit_rows:
                continue
            if self._holds_units(cells) and index + 1 < len(self._rows):
                self._take_units(number, cells)
                unit_rows.append(cells)
            elif self._is_header_in_other_units(cells):
                self._take_units(number, cells)
            elif self._is_summary(index):
                label = shown(cells[0]) if cells[0] else "which has no first cell"
                body.doubts.append(
                    f"row {number}, {label}, is taken as a summary of the rows above, and left out."
                )
            elif self._starts_another_table(index):
                body.doubts.append(
                    f"another table seems to start in row {number}, so the rows from there on are left out."
                )
                break
            elif self._is_remark(cells):
                is_note = _NOTE.match(as_text(_filled(cells)[0])) and (
                    len(cells) != self._width or not any(cells[1:])
                )
                passed_over += [] if is_note else [(number, cells)]
            else:
                body.rows.append(self._checked(number, cells))
        if passed_over:
            number, cells = passed_over[0]
            more = f" and {len(passed_over) - 1} more like it" if passed_over[1:] else ""
            body.doubts.append(
                f"row {number}, {shown(_filled(cells)[0])},{more} is taken as a subheading or a note, "
                "as it has no values. If it is an entry, fill it in."
            )
        if not body.rows:
            raise InputError(f"there are no rows below the header in row {self._header.last + 1}. Add some.")
        return body

    def _is_filler(self, cells: list[Cell]) -> bool:
        """An empty row, a comment, a repeated header, a page number or a line of totals."""
        first = next(iter(_filled(cells)), None)
        if isinstance(first, str) and (first == "#" or first.startswith("# ") or _TOTAL.fullmatch(first)):
            return True
        is_page_number = _PAGE.fullmatch(" ".join(map(as_text, _filled(cells)))) is not None
        return first is None or is_page_number or _filled(cells) == _filled(self._header.cells)

    def _is_header_in_other_units(self, cells: list[Cell]) -> bool:
        names = [identifier(as_text(cell)) for cell in cells]
        units = [unit_of(as_text(cell)) for cell in cells]
        is_header = bool(self._body.rows) and names == list(map(identifier, self._header.cells))
        return is_header and units != list(map(unit_of, self._header.cells))

    def _is_summary(self, index: int) -> bool:
        """By its label, or as a last row that has none, if its numbers bear that out."""
        cells, below = self._rows[index][1], len(self._rows) - 1 - index
        if below >= _MOST_SUMMARIES or not (is_summary(as_text(cells[0])) or not (cells[0] or below)):
            return False
        columns = [at for at in self._numeric if _cell(cells, at) != ""]
        return (
            0 not in columns
            and any(columns)
            and all(
                summarises(_value(cells[at]), [_value(_cell(row, at)) for _, row in self._body.rows])
                for at in columns
            )
        )

    def _holds_units(self, cells: list[Cell]) -> bool:
        if any(not isinstance(cell, str) or is_error(cell) or _NO_VALUE.fullmatch(cell) for cell in cells):
            return False
        texts = [as_text(_cell(cells, at)) for at in range(self._width)]
        units = [texts[at] for at in self._numeric if texts[at].strip("-")]
        labels = [texts[at] for at in self._naming if at not in self._numeric]
        known = [text for text in units if may_label_a_column(text)]
        # Standards number their columns, as (1), (2), (3).
        indices = [int(found[1]) for text in texts if (found := _INDEX.fullmatch(text))]
        counts_up = (
            bool(indices) and indices == list(range(indices[0], indices[0] + len(indices))) and indices[0] < 3
        )
        if not units or any(
            _is_amount(text)
            and not is_unit(text)
            and not (text == "1" and known)
            and not (text.startswith(("[", "(")) and (counts_up or not is_number(text.strip("[]()"))))
            for text in units
        ):
            return False
        if len(_filled(cells)) == 1 < self._width and not known:
            return False
        unnamed = all(may_label_a_column(text) or text.lower() in ("unit", "units") for text in labels)
        if self._body.rows:
            return unnamed and 2 * len(known) > len(units)
        return unnamed or len(known) == len(units) > 1

    def _take_units(self, number: int, cells: list[Cell]) -> None:
        if self._body.rows:
            raise InputError(
                f"row {number} gives other units than the rows above have. Put each table in a file of its own."
            )
        if unknown := [
            cell for at in self._numeric if not may_label_a_column(cell := as_text(_cell(cells, at)))
        ]:
            self._body.doubts.append(
                f"row {number} is taken as units or more of the header, "
                f"as it has {shown(unknown[0])} where others have numbers."
            )
        for at, cell in enumerate(map(as_text, cells[: self._width])):
            if (
                cell.strip("-")
                and not unit_of(self._header.cells[at])
                and (is_unit(cell) or at in self._numeric)
            ):
                self._body.units.setdefault(at, cell.strip("()[]"))

    def _starts_another_table(self, index: int) -> bool:
        """After a gap, words stand in every column of numbers, and rows with numbers follow."""
        number, cells = self._rows[index]
        if not self._body.rows or not self._numeric or number == self._body.rows[-1][0] + 1:
            return False
        is_header = len(_filled(cells)) > 1 and not any(
            _is_amount(cell) or is_error(cell) or _NO_VALUE.fullmatch(as_text(cell)) for cell in cells
        )
        has_words = any(as_text(_cell(cells, at)).strip("-") for at in self._numeric)
        return (
            is_header
            and has_words
            and any(
                map(_is_amount, (cell for _, below in self._rows[index + 1 : index + 3] for cell in below))
            )
        )

    def _is_remark(self, cells: list[Cell]) -> bool:
        first, *others = _filled(cells)
        if not isinstance(first, str) or is_error(first):
            return False
        if any(map(_is_amount, others)):
            # A footnote with a comma in it.
            return (
                bool(_NOTE.match(first))
                and len(first.split()) > 3
                and all(math.isnan(_value(cell)) for cell in others)
            )
        if (
            _NOTE.match(first)
            and " " in first
            and (len(others) < self._width - 1 or self._width == 1 or self._numeric)
        ):
            return True
        is_sentence = len(first.split()) > 3
        if self._width == 1:
            return bool(self._numeric) and is_sentence
        return (
            self._has_properties
            and (is_sentence or not _is_amount(first))
            and (not others or (is_sentence and len(cells) != self._width))
        )

    def _checked(self, number: int, cells: list[Cell]) -> Row:
        if any(cells[self._width :]):
            raise InputError(
                f"row {number} has more cells than the header. "
                f"Put quotes around a cell that holds {self._header.separator or ' '!r}, such as a decimal comma."
            )
        if not self._header.separator and len(cells) < self._width:
            self._body.doubts.append(
                f"row {number} has fewer cells than the header, and the last ones are taken to be empty."
            )
        return number, cells


def _filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _cell(cells: list[Cell], at: int) -> Cell:
    return cells[at] if at < len(cells) else ""


def _value(cell: Cell) -> float:
    if not isinstance(cell, str):
        return cell
    return number.value if (number := read_quantity(cell.replace(",", "."))) else math.nan


def _is_amount(cell: Cell) -> bool:
    return (
        not isinstance(cell, str)
        or (starts_as_number(cell) and not is_error(cell))
        or _AMOUNT.match(cell) is not None
    )
