"""Finds columns of numbers in what a solver printed."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, takewhile

from modco.simulators._common import shortened
from modco.simulators._parsing.sections import OutputMissingError
from modco.simulators._parsing.tables.found_rows import TableRows
from modco.simulators._parsing.tables.headings import (
    Selector,
    bare,
    first_word,
    folded,
    matching,
    splits,
    unit_of,
)
from modco.simulators._parsing.tables.layout import Layout, holds_units, layouts, row_layouts, settle_commas
from modco.simulators._parsing.tables.lines import (
    FAILURE,
    ONLY_NUMBERS,
    is_comment,
    is_number,
    is_rule,
    starts_as_number,
    values,
    without_rows_commented_out,
)
from modco.simulators._parsing.tables.rows import RowReader
from modco.simulators._parsing.units import is_unit

MOST_HEADING_LINES = 60
"""From the line with a column's name to the first row, rules and comments included."""
_SAMPLE_ROWS = 12
_LONGEST_HEADING = 1_000_000
_TOKEN = re.compile(r"[^\s,;|()\[\]\"]+")
_LOCATION = re.compile(r"@\w+ \d+")
"""As in Abaqus's headings."""
_NO_RESULT = ("failed", "n/a", "none", "null", "diverged", "timeout", "crashed")
_CONTINUED = re.compile(r"(?i)\d+|\(?\bcont(?:inued|'d|\.)\)?")
_SCALE = re.compile(r"\s*(?:1(?:\.0*)?e[-+]\d+\s+\*|Common scale factor is.*)\s*")
"""As Octave and MATLAB print above a matrix."""


@dataclass
class Found:
    """All tables that have one heading, as one."""

    rows: TableRows
    line: int
    distance: int
    """How far its names are from the wanted ones."""
    units: list[str]
    """Those that the heading gives the wanted columns."""
    fault: str = ""
    """Why it cannot be used, if it is the best."""


def find_columns(
    lines: Sequence[str], wanted: Sequence[Selector], sections: Sequence[range] | None = None
) -> Found:
    """The cells of the wanted columns: of the first table in each section, or else of all tables that have them."""
    lines = without_rows_commented_out(lines)
    search = _Search(lines, wanted)
    try:
        return search.run(sections)
    except OutputMissingError:
        numbered = [
            int(name) if isinstance(name, str) and name.isdecimal() and int(name) else name for name in wanted
        ]
        if numbered == list(wanted):
            raise
        return _Search(lines, numbered).run(sections)


class _Search:
    def __init__(self, lines: Sequence[str], wanted: Sequence[Selector]) -> None:
        self._lines, self._wanted = lines, wanted
        self._names = [name for name in wanted if isinstance(name, str)]
        self._least_width = max((number for number in wanted if isinstance(number, int)), default=1)
        self._found: dict[object, Found] = {}
        self._near_miss = ""
        self._no_rows_before = 0
        """How far the search for a first row has come, which only goes forward."""

    def run(self, sections: Sequence[range] | None) -> Found:
        for section in sections or [range(len(self._lines))]:
            search = self._by_name if self._names else self._by_number
            tables = search(section, below_mark=bool(sections))
            count = sum(1 for _ in islice(tables, 1 if sections else None))
            if sections and not count and len(sections) > 1:
                raise OutputMissingError(
                    f"There is no such table below line {section.start + 1}. {self._near_miss}".strip()
                )
        return self._best()

    def _best(self) -> Found:
        if not self._found:
            raise OutputMissingError(
                self._near_miss
                or ("No line has that heading." if self._names else "It has no rows of numbers.")
            )
        numeric = [
            found for found in self._found.values() if any(map(starts_as_number, found.rows.columns[0]))
        ]
        tables = numeric or list(self._found.values())
        best = min(tables, key=lambda found: found.distance)
        if best.fault:
            raise OutputMissingError(best.fault)
        for rival in tables:
            if rival.distance == best.distance and rival.rows.columns != best.rows.columns:
                raise OutputMissingError(
                    f"The tables at lines {best.line} and {rival.line} both have such a column, under different "
                    "headings. Pick one with after = 'text of a line above it alone'."
                )
        return best

    def _by_name(self, section: range, below_mark: bool) -> Iterator[None]:
        """Reads each table that has the names, and yields after each."""
        word, floor = first_word(self._names[0]), section.start
        tried, is_word = -1, not starts_as_number(word)
        at = section.start
        while at < section.stop:
            line = self._lines[at]
            at += 1
            if word not in folded(line) or (is_word and ONLY_NUMBERS.fullmatch(line)):
                continue
            if (row := self._first_row(at, section.stop)) == tried:
                continue
            if row is None:
                self._note_miss(at - 1, None)
                continue
            tried = row
            if (end := self._read_named(max(floor, _top(self._lines, at - 1)), row, section.stop)) is None:
                for above in range(at - 1, row):
                    self._note_miss(above, row)
            else:
                at = floor = end
                yield

    def _read_named(self, top: int, row: int, stop: int) -> int | None:
        heading, sample = self._lines[top:row], self._sample(row, stop)
        # The first row may be a step that failed, and lack some cells.
        later = layouts(heading, sample[1:]) if sample[1:] and FAILURE.search(sample[0]) else ()
        for layout in chain(layouts(heading, sample), later):
            matches = [_positions(layout, name) for name in self._wanted]
            if not all(positions for _, positions in matches):
                continue
            if matches[1:] and (beside := matches[0][1][0] - 1) in matches[1][1]:
                matches[1] = matches[1][0], [beside]  # Each column may have an x of its own.
            positions = [found[0] for _, found in matches]
            key = tuple(tuple(" ".join(name.casefold().split()) for name in tier) for tier in layout.names)
            distance = sum(distance for distance, _ in matches)
            found = self._table(key, row, distance, layout, positions)
            for name, (_, alike) in zip(self._wanted, matches, strict=True):
                if len(alike) > 1:
                    found.fault = (
                        f"{len(alike)} columns above line {row + 1} have the heading {name!r}. "
                        "Give a fuller heading, or a number."
                    )
            if not re.search(r"[^\W\d]", "".join(layout.names[0])) and not is_comment(self._lines[row - 1]):
                found.rows.doubt = (
                    "the first row of numbers is taken as the heading. If the table has none, "
                    "give the column's number without quotes."
                )
            return RowReader(self._lines, _own_lines(heading, layout), layout, positions, found.rows).read(
                row, stop
            )
        return None

    def _table(self, key: object, row: int, distance: int, layout: Layout, positions: list[int]) -> Found:
        units = [_unit([tier[position] for tier in layout.names]) for position in positions]
        return self._found.setdefault(
            key, Found(TableRows([[] for _ in self._wanted]), row + 1, distance, units)
        )

    def _first_row(self, start: int, stop: int) -> int | None:
        for at in range(max(start, self._no_rows_before), min(stop, start + MOST_HEADING_LINES)):
            if _may_be_row(self._lines[at]):
                return at
            self._no_rows_before = at + 1
        return None

    def _sample(self, row: int, stop: int) -> list[str]:
        following = takewhile(_may_be_row, self._lines[row + 1 : min(stop, row + _SAMPLE_ROWS)])
        return [self._lines[row], *following]

    def _note_miss(self, at: int, row: int | None) -> None:
        """Says what is wrong with a line that does have a wanted name."""
        line = self._lines[at]
        if (
            self._near_miss
            and "has no rows" not in self._near_miss
            and "whole heading" not in self._near_miss
        ):
            return
        shown = f"Line {at + 1}, {shortened(line.strip(), 100)!r},"
        holding = [
            names for _, names in splits(line[:_LONGEST_HEADING]) if matching(self._names[0], names)[1]
        ]
        fitting = next(layouts([line], [self._lines[row]]), None) if holding and row is not None else None
        if not holding or (fitting and fitting.names and not _positions(fitting, self._names[0])[1]):
            if self._names[0].casefold() in line.casefold() and not self._near_miss:
                self._near_miss = f"{shown} has that text, but not as a column's whole heading."
        elif lacking := [
            n
            for n in self._wanted[1:]
            if isinstance(n, str) and not any(matching(n, names)[1] for names in holding)
        ]:
            self._near_miss = f"{shown} has no column {lacking[0]!r}."
        elif row is None or not all(
            is_rule(below) or is_comment(below) or holds_units(below) for below in self._lines[at + 1 : row]
        ):
            self._near_miss = f"The table under {self._names[0]!r} in line {at + 1} has no rows."
        else:
            counts = (
                f"{len(holding[-1])} headings, and line {row + 1} has "
                f"{next(row_layouts([self._lines[row]])).width} cells"
            )
            self._near_miss = (
                f"{shown} has {counts}. Count the column from 1, as in column = 2, or use a regex."
            )

    def _by_number(self, section: range, below_mark: bool) -> Iterator[None]:
        """Reads each table that is wide enough, and yields after each."""
        at, floor = section.start + below_mark, section.start
        while at < section.stop:
            if not self._starts_table(at, section.stop):
                at += 1
                continue
            sample = self._sample(at, section.stop)
            heading = self._lines[max(floor, at - MOST_HEADING_LINES) : at]
            named = next((layout for layout in layouts(heading, sample) if layout.names), None)
            layout = named if named and (named.separator or named.lines > 1) else next(row_layouts(sample))
            settled = settle_commas(layout, sample, has_heading=bool(named))
            layout = settled or layout
            if layout.width < self._least_width:
                self._near_miss = (
                    self._near_miss or f"The rows from line {at + 1} have only {layout.width} cells."
                )
                at = self._end_of_like_rows(at, section.stop)
                continue
            if any(map(_SCALE.fullmatch, [self._lines[at], *heading])):
                raise OutputMissingError(
                    f"The rows from line {at + 1} stand below a common factor. Have the solver print each number whole."
                )
            if below_mark and not named:
                self._require_nothing_between(section.start, at)
            title = [line for line in heading if not is_rule(line)][-1:]
            key = layout.width, _CONTINUED.sub("", "".join("".join(title).split()))
            positions = [int(number) - 1 for number in self._wanted]
            found = self._table(key, at, 0, layout, positions)
            if not settled:
                found.fault = (
                    f"In the rows from line {at + 1}, a comma may part the cells or mark decimals. "
                    "Have the solver print a heading and name the column, or use a regex."
                )
            own = _own_lines(heading, named) if named else title
            at = floor = RowReader(self._lines, own, layout, positions, found.rows).read(at, section.stop)
            yield

    def _end_of_like_rows(self, at: int, stop: int) -> int:
        """Passes over a table at little cost."""
        width = len(_TOKEN.findall(self._lines[at]))
        unlike = (row for row in range(at + 1, stop) if len(_TOKEN.findall(self._lines[row])) != width)
        return next(unlike, stop)

    def _starts_table(self, at: int, stop: int) -> bool:
        """Mostly numbers; or with labels, the first of two lines of one shape."""
        line = self._lines[at]
        if "=" in line or not _may_be_row(line):
            return False
        shape = _shape(line)
        if 2 * sum(shape) > len(shape):
            return True
        return (
            at + 1 < stop
            and ":" not in line.split()[0]
            and _shape(self._lines[at + 1]) == shape
            and any(shape)
        )

    def _require_nothing_between(self, mark: int, row: int) -> None:
        """If the marked table is empty, the next one must not pass for it."""
        between = [
            at
            for at in range(mark + 1, row)
            if not (is_rule(line := self._lines[at]) or is_comment(line) or holds_units(line))
        ]
        if between:
            raise OutputMissingError(
                f"Line {between[-1] + 1}, {shortened(self._lines[between[-1]].strip(), 100)!r}, stands between line "
                f"{mark + 1} and the next rows, which may be another table's. If they are not, "
                "let `after` match that line."
            )


def _unit(names: list[str]) -> str:
    in_row_of_units = [name.strip("()[]") for name in names[:1] if names[1:]]
    return next(filter(is_unit, [*map(unit_of, names), *in_row_of_units]), "")


def _positions(layout: Layout, wanted: Selector) -> tuple[int, list[int]]:
    if isinstance(wanted, int):
        return 0, [wanted - 1] * (wanted <= layout.width)
    joined = [" ".join(filter(None, reversed(names))) for names in zip(*layout.names, strict=True)]
    below = [" ".join(filter(None, names[1::-1])) for names in zip(*layout.names, strict=True)]
    unitless = [" ".join(filter(None, reversed(names[1:]))) for names in zip(*layout.names, strict=True)]
    matches = (matching(wanted, names) for names in (*layout.names, joined, below, unitless))
    return min((match for match in matches if match[1]), key=lambda match: match[0], default=(0, []))


def _own_lines(heading: Sequence[str], layout: Layout) -> list[str]:
    """The lines that its names come from, and those below them."""
    names = [bare(name) for name in layout.names[-1] if name]
    lines = [line for line in heading if not is_rule(line)]
    top = max((at for at, line in enumerate(lines) if names and names[0] in line), default=len(lines) - 1)
    return lines[min(top, max(len(lines) - len(layout.names), 0)) :]


def _top(lines: Sequence[str], at: int) -> int:
    """Where a heading that includes this line may begin."""
    top = at
    while (
        top > max(0, at - MOST_HEADING_LINES)
        and not is_rule(lines[top - 1])
        and not _may_be_row(lines[top - 1])
    ):
        top -= 1
    return top


def _may_be_row(line: str) -> bool:
    """It has a number or a word for a missing one, and is not part of a heading."""
    if is_rule(line) or is_comment(line):
        return False
    tokens = _TOKEN.findall(_LOCATION.sub("", line))
    if any(map(is_number, tokens)):
        return not holds_units(line)
    has_amount = any(token[0].isdigit() and "." in token for token in tokens)
    return has_amount or any(token.lower() in _NO_RESULT for token in tokens[1:])


def _shape(line: str) -> list[bool]:
    layout = next(row_layouts([line]))
    return [
        starts_as_number(cell)
        for cell in (layout.split(line) if layout.separator else (word.text for word in values(line)))
        if cell
    ]
