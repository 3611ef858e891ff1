"""Rows that can be judged only once their table has been read to its end."""

import math
from collections import Counter
from collections.abc import Sequence

from modco.simulators._common import shortened
from modco.simulators._parsing.numbers import read_number
from modco.simulators._parsing.tables.found_rows import TableRows
from modco.simulators._parsing.tables.summaries import is_sum, summarises


class DoubtfulRows:
    """Of the table that is added to `rows` next."""

    def __init__(self, lines: Sequence[str], width: int, rows: TableRows) -> None:
        self._lines, self._width, self._rows = lines, width, rows
        self._first_row = len(rows.lines)
        self.short: dict[int, int] = {}
        """By row, how many cells it has."""
        self.maybe_rows: dict[int, str] = {}
        """By row, the labels of summaries that adjoin rows with labels: `max` may be a corner."""

    def shown(self, at: int) -> str:
        return f"Line {at + 1}, {shortened(self._lines[at].strip(), 80)!r},"

    def misfit(self, at: int, count: int) -> str:
        shown = self.shown(at)
        if count == self._width:
            return f"{shown} starts with a word where the rows above have a number, so it may be a row or a summary."
        return (
            f"{shown} has {count} cells, and the table has {self._width}. It may be cut short, "
            "or have decimal commas."
        )

    def judge_short_rows(self, has_full_row: bool) -> None:
        """They count if that is the writer's habit: there are several of a length, and also full ones."""
        lengths = Counter(self.short.values())
        for row, length in self.short.items():
            at = self._rows.lines[row] - 1
            is_habit = has_full_row and (lengths[length] > 1 or row == self._first_row)
            if not is_habit or at + 1 == len(self._lines):
                self._rows.spoil(row, self.misfit(at, length))

    def judge_summaries(self) -> None:
        """They are rows after all if others follow, or if a `min` or `max` is not that of the others."""
        if not self.maybe_rows:
            return
        rows, cells = self._rows, self._rows.columns[0]
        entries = [row for row in range(self._first_row, len(cells)) if row not in rows.summaries]
        numbers = [number for row in entries if not math.isnan(number := _number(cells[row]))]
        extremes = {"min": min(numbers, default=math.nan), "max": max(numbers, default=math.nan)}
        fits = [
            _number(cells[row]) == extremes[kind]
            for row, label in self.maybe_rows.items()
            if (kind := label.lower()[:3]) in extremes
        ]
        last = max(entries, default=0)
        rows.summaries -= {row for row in self.maybe_rows if row < last or not all(fits)}
        if not fits and (left_out := [label for row, label in self.maybe_rows.items() if row > last]):
            rows.left_out = (
                f"the row {left_out[0]!r} is taken as a summary, and left out. `x` with `at` reads it."
            )

    def refuse_first_row(self) -> None:
        at = self._rows.lines[self._first_row] - 1
        self._rows.spoil(self._first_row, f"{self.shown(at)} may be a row or the heading.")

    def judge_last_row(self, at: int, label: str) -> None:
        """For one with no key, or with `all`, which also names a load case. It is a total only if it adds up."""
        rows, cells = self._rows, self._rows.columns[0]
        last = rows.lines.index(at + 1, self._first_row)
        if not rows.summaries.issuperset(range(last + 1, len(cells))):
            return
        entries = (row for row in range(self._first_row, last) if cells[row] and row not in rows.summaries)
        value, above = _number(cells[last]), [_number(cells[row]) for row in entries]
        row = f"the row {label!r}" if label else "a last row with no first cell"
        if not cells[last] and not label:
            rows.summaries.add(last)
        elif is_sum(value, above):
            rows.summaries.add(last)
            rows.left_out = f"{row} is taken as a summary, and left out, as it is the sum of the others."
        elif summarises(value, above):
            rows.doubt = f"{row} is read as a row, although it is the mean of the others."


def _number(cell: str) -> float:
    try:
        return read_number(cell.partition(" ")[0].replace(",", "."))
    except ValueError:
        return math.nan
