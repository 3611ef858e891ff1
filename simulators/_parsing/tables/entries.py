"""Finds a catalogue or a list of designs: its header, and which rows below it are entries."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, zip_longest
from typing import NamedTuple

from modco.simulators._common import InputError, limits, shown
from modco.simulators._parsing.quantities import read_quantity
from modco.simulators._parsing.tables.cells import Cell, Row, as_text, is_error, tidy_cell
from modco.simulators._parsing.tables.headings import identifier, splits, unit_of, without_trailing_blanks
from modco.simulators._parsing.tables.layout import Layout, holds_several, holds_units, layouts
from modco.simulators._parsing.tables.lines import (
    DELIMITERS,
    delimited,
    has_open_quote,
    is_number,
    is_rule,
    is_summary,
    lines_of,
    starts_as_number,
    unmarked,
)
from modco.simulators._parsing.tables.summaries import summarises
from modco.simulators._parsing.tables.workbooks import TOO_LARGE
from modco.simulators._parsing.units import is_unit, may_label_a_column

TITLE_ROWS = 100
_MOST_QUOTED_LINES = 100
_SAMPLE_ROWS = 200
_MOST_SUMMARIES = 8
_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum:?|summe:?|gesamt:?", re.IGNORECASE)
_NOTE = re.compile(
    r"(?i)[*\u2020\u2021\u00b9\u00b2\u00b3]+\s*\S|(?:notes?|sources?|remarks?)\b\s*\d*[:.]|[(\[]?\w{1,2}[)\]]\s+\w+ \w"
)
_PAGE = re.compile(r"(?i)page \d+(?: of \d+)?")
_INDEX = re.compile(r"[(\[](\d{1,3})[)\]]")
_AMOUNT = re.compile(r"(?:[$€£¥±~]|\+/?-|EUR|USD|GBP|CHF)\s?\d")
_NO_VALUE = re.compile(r"(?i)n/?a|n\.a\.|none|tbd|tba|\?+|on request|call|unknown")


@dataclass
class Body:
    rows: list[Row]
    units: dict[int, str] = field(default_factory=dict)
    """By column, from a row of units."""
    doubts: list[str] = field(default_factory=list)


class Entries(NamedTuple):
    headers: list[str]
    separator: str
    matches: int
    """How many of the wanted names are among the headers."""
    body: Callable[[], Body]


class _Header(NamedTuple):
    last: int
    """The index of its lowest line."""
    separator: str
    cells: list[str]
    matches: int

    @property
    def merit(self) -> tuple[int, int]:
        # Spaces part cells only if that brings out more of the wanted names.
        return self.matches, sum(map(bool, self.cells)) if self.separator else 0


def find_entries(content: str | list[Row], wanted: Sequence[str]) -> Entries | None:
    """In a text, or in a workbook's sheet. The header is the line with most of the wanted names."""
    names = set(map(identifier, wanted))
    lines = lines_of(content) if isinstance(content, str) else []
    candidates = _text_headers(lines) if isinstance(content, str) else _sheet_headers(content)
    header = max(_scored(candidates, names), key=lambda header: header.merit, default=None)
    if header is None:
        return None
    if isinstance(content, str):
        header, split = _with_layout(header, lines, names)
        rows = partial(_text_rows, lines, header, split)
    else:
        rows = partial(islice, content, header.last + 1, None)
    return Entries(
        header.cells, header.separator, header.matches, lambda: _Sorter(header, rows(), names).body()
    )


def _text_headers(lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    filled = list(islice((at for at, line in enumerate(lines) if not is_rule(line)), TITLE_ROWS + 1))
    for at, below in zip_longest(filled[:TITLE_ROWS], filled[1:]):
        line, row = lines[at], "" if below is None else lines[below]
        is_delimited = any(
            d in line.strip()
            and d in row.strip()
            and (d != "," or line.count(d) == row.count(d))
            and not holds_several(delimited(row, d))
            for d in DELIMITERS
        )
        for separator, cells in splits(line):
            if separator:
                record, following = _record(lines, at, separator)
                whole = delimited(unmarked(record), separator)
                cells = (
                    whole
                    if following > at + 1
                    else cells + [""] * (len(whole) - len(without_trailing_blanks(whole)))
                )
                yield following - 1, separator, [tidy_cell(cell) for cell in cells]
            elif not is_delimited:
                yield at, separator, [tidy_cell(cell) for cell in cells]
        yield at, ";", [tidy_cell(cell) for cell in delimited(line, ";")][:1]


def _sheet_headers(rows: list[Row]) -> Iterator[tuple[int, str, list[str]]]:
    filled = islice((at for at, (_, cells) in enumerate(rows) if any(cells)), TITLE_ROWS)
    return ((at, "\0", [as_text(cell) for cell in rows[at][1]]) for at in filled)


def _scored(candidates: Iterator[tuple[int, str, list[str]]], names: set[str]) -> Iterator[_Header]:
    """Each line alone, and then joined to the one above it where that brings out more names."""
    above: dict[tuple[int, str], _Header] = {}
    for at, separator, cells in candidates:
        yield (header := _Header(at, separator, cells, _count(names, cells)))
        above.setdefault((at, separator), header)
        if (
            separator
            and (upper := above.get((at - 1, separator)))
            and abs(len(upper.cells) - len(cells)) < len(cells) > 1
        ):
            width = max(len(cells), len(upper.cells))
            tiers = zip(*([*tier, *[""] * (width - len(tier))] for tier in (upper.cells, cells)), strict=True)
            joined = [" ".join(filter(None, pair)) for pair in tiers]
            if _count(names, joined) > max(header.matches, upper.matches):
                yield _Header(at, separator, joined, _count(names, joined))


def _count(names: set[str], cells: Sequence[str]) -> int:
    return len(names.intersection(map(identifier, cells)))


def _with_layout(
    header: _Header, lines: list[str], names: set[str]
) -> tuple[_Header, Callable[[str], list[str]]]:
    """How its rows are split, which may differ from how it is."""
    below = [
        line
        for line in lines[header.last + 1 : header.last + _SAMPLE_ROWS]
        if not is_rule(line) and not holds_units(line)
    ]
    alone = len(header.cells) == 1 and (header.separator or not header.matches)
    if alone or (header.separator and (not below or any(header.separator in line for line in below))):
        return header, partial(delimited, separator=header.separator or ";")
    for start in range(min(len(below), 5)):
        for layout in layouts([lines[header.last]], below[start : start + 12]):
            if layout.names and _count(names, layout.names[0]) >= header.matches and layout.width > 1:
                cells = [tidy_cell(cell) for cell in layout.names[0]]
                return header._replace(separator=layout.separator, cells=cells), layout.split
    return header, Layout(header.separator, len(header.cells)).split


def _text_rows(lines: list[str], header: _Header, split: Callable[[str], list[str]]) -> Iterator[Row]:
    at, total = header.last + 1, 0
    number = header.last + 1
    while at < len(lines):
        line, following = _record(lines, at, header.separator) if header.separator else (lines[at], at + 1)
        cells = [] if is_rule(line) else split(line)
        if (total := total + len(cells)) > limits.TABLE_CELLS:
            raise InputError(TOO_LARGE)
        number += 1
        if any(
            cell.partition("\n")[2].count(header.separator) >= max(len(cells) - 1, 1)
            for cell in cells
            if "\n" in cell
        ):
            raise InputError(f"row {number} opens a quote that swallows the rows below. Close it.")
        if (
            not header.separator
            and 0 < len(cells) != len(header.cells)
            and not any(map(starts_as_number, cells[1:]))
        ):
            cells = [line]  # A sentence.
        yield number, [tidy_cell(cell) for cell in cells]
        at = following


def _record(lines: list[str], at: int, separator: str) -> tuple[str, int]:
    """The text of one row, whose quoted cells may hold line ends, and the index after it."""
    line, following = lines[at], at + 1
    while has_open_quote(line, separator) and following < min(len(lines), at + _MOST_QUOTED_LINES):
        line, following = f"{line}\n{lines[following]}", following + 1
    return line, following


class _Sorter:
    """Tells entries from the other rows below a header, by the columns that hold numbers in most of them."""

    def __init__(self, header: _Header, rows: Iterator[Row], names: set[str]) -> None:
        self._header = header
        self._width = len(header.cells)
        self._rows = [row for row in rows if not self._is_filler(row[1])]
        self._body = Body([])
        self._naming = {0, *(at for at, cell in enumerate(header.cells) if identifier(cell) in names)}
        full = [cells for _, cells in self._rows if len(_filled(cells)) > 1 or self._width == 1][
            :_SAMPLE_ROWS
        ]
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
