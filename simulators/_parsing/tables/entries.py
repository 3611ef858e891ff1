"""Finds a catalogue or a list of designs: its header, and how the lines below it are split."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice, zip_longest
from typing import NamedTuple

from modco.simulators._common import InputError, limits
from modco.simulators._parsing.tables.cells import Row, as_text, tidy_cell
from modco.simulators._parsing.tables.entry_rows import SAMPLE_ROWS, Body, Header, RowSorter
from modco.simulators._parsing.tables.headings import identifier, splits, without_trailing_blanks
from modco.simulators._parsing.tables.layout import Layout, holds_several, holds_units, layouts
from modco.simulators._parsing.tables.lines import (
    DELIMITERS,
    delimited,
    has_open_quote,
    is_rule,
    lines_of,
    starts_as_number,
    unmarked,
)
from modco.simulators._parsing.tables.workbooks import TOO_LARGE

TITLE_ROWS = 100
_MOST_QUOTED_LINES = 100


class Entries(NamedTuple):
    headers: list[str]
    separator: str
    matches: int
    """How many of the wanted names are among the headers."""
    body: Callable[[], Body]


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
        header.cells, header.separator, header.matches, lambda: RowSorter(header, rows(), names).body()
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


def _scored(candidates: Iterator[tuple[int, str, list[str]]], names: set[str]) -> Iterator[Header]:
    """Each line alone, and then joined to the one above it where that brings out more names."""
    above: dict[tuple[int, str], Header] = {}
    for at, separator, cells in candidates:
        yield (header := Header(at, separator, cells, _count(names, cells)))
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
                yield Header(at, separator, joined, _count(names, joined))


def _count(names: set[str], cells: Sequence[str]) -> int:
    return len(names.intersection(map(identifier, cells)))


def _with_layout(
    header: Header, lines: list[str], names: set[str]
) -> tuple[Header, Callable[[str], list[str]]]:
    """How its rows are split, which may differ from how it is."""
    below = [
        line
        for line in lines[header.last + 1 : header.last + SAMPLE_ROWS]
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


def _text_rows(lines: list[str], header: Header, split: Callable[[str], list[str]]) -> Iterator[Row]:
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
