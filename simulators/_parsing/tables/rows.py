"""The rows of a solver's table: which lines belong to it, and where it ends.

A table goes on across rules, comments, page breaks and its own heading. Where rows of its shape follow other
text, they may be its own or another table's. If nothing shows which, the table ends in a fault.
"""

from collections import deque
from collections.abc import Sequence
from enum import Enum, auto

from modco.simulators._parsing.tables.doubtful_rows import DoubtfulRows
from modco.simulators._parsing.tables.found_rows import TableRows
from modco.simulators._parsing.tables.gaps import PAGE, Gap, single_spaced
from modco.simulators._parsing.tables.layout import Layout, holds_units, layouts
from modco.simulators._parsing.tables.lines import (
    FAILURE,
    ONLY_NUMBERS,
    has_open_quote,
    is_assignment,
    is_blank,
    is_comment,
    is_elision,
    is_message,
    is_number,
    is_rule,
    is_summary,
    is_total,
    starts_as_number,
    values,
)
from modco.simulators._parsing.tables.trend import KeyTrend, key_of, trend_of

MOST_INTERRUPTING_LINES = 200
_MOST_QUOTED_LINES = 100

_CARRIAGE_CONTROL = ("0", "1")
"""Fortran listings start a line with one of these to leave a gap, or to turn the page."""


class _Line(Enum):
    ROW = auto()
    BROKEN_ROW = auto()
    SUMMARY = auto()
    TEXT = auto()


class RowReader:
    """Reads one table, and adds the cells at `positions` to `rows`."""

    def __init__(
        self,
        lines: Sequence[str],
        heading: Sequence[str],
        layout: Layout,
        positions: Sequence[int],
        rows: TableRows,
    ) -> None:
        self._lines, self._layout, self._positions, self._rows = lines, layout, positions, rows
        self._heading = {single_spaced(line) for line in heading if not is_rule(line)}
        self._heading_is_comment = any(map(is_comment, heading[-1:]))
        self._numeric: list[int] = []
        """The columns that hold numbers in the first row."""
        self._recent: deque[list[str]] = deque(maxlen=4)
        self._first: list[str] = []
        self._last = 0
        self._ruled = False
        """Whether rules have stood between its rows."""
        self._has_full_row = False
        self._doubtful = DoubtfulRows(lines, layout.width, rows)

    def read(self, first: int, stop: int) -> int:
        """From the first row up to `stop` at most. Returns the index after the last row."""
        at = end = first
        others = 0
        while at < stop and others <= MOST_INTERRUPTING_LINES:
            if at == end and self._recent:
                at = end = self._read_plain_rows(at, stop)
            elif others == MOST_INTERRUPTING_LINES:
                at = self._next_plain_line(at, stop)
            if at == stop:
                break
            line, following = self._record(at, stop)
            if at == end and is_elision(line):
                self._rows.add_fault(
                    at + 1, f"{self._doubtful.shown(at)} stands for rows that were not printed."
                )
                end = following
            elif not (is_rule(line) or is_comment(line) or single_spaced(line) in self._heading):
                cells = self._layout.split(line)
                kind = self._kind(cells, line, self._lines[end:at])
                if kind != _Line.TEXT and (at == end or self._goes_on(kind, cells, end, at)):
                    self._add(kind, cells, at)
                    end, others = following, 0
                elif kind == _Line.ROW:
                    break
                else:
                    others += 1
            at = following
        self._judge_doubtful_rows()
        return max(end, first + 1)

    def _judge_doubtful_rows(self) -> None:
        self._doubtful.judge_short_rows(self._has_full_row)
        # With no heading found, one that has numbers for names may have passed for a row.
        later = [row[0].strip() for row in self._recent if row is not self._first]
        if later and all(map(is_number, later)) and not self._is_keyed and not self._layout.names:
            self._doubtful.refuse_first_row()
        *others, last = [row[0].strip() for row in self._recent] or [""]
        may_be_total = last.lower() == "all" or (not last and all(others))
        if others and may_be_total:
            self._doubtful.judge_last_row(self._last, last)
        self._doubtful.judge_summaries()

    def _next_plain_line(self, at: int, stop: int) -> int:
        """After much other text, only a line of numbers is looked at. It may be the table's next row."""
        return next((later for later in range(at, stop) if ONLY_NUMBERS.fullmatch(self._lines[later])), stop)

    def _read_plain_rows(self, at: int, stop: int) -> int:
        """The usual case, at a tenth of the cost: nothing but the right count of numbers."""
        layout, lines, rows = self._layout, self._lines, self._rows
        separator = layout.separator if layout.separator in (",", ";") else None
        wanted = list(zip(rows.columns, self._positions, strict=True))
        while at < stop and layout.lines == 1 and ONLY_NUMBERS.fullmatch(lines[at]):
            cells = lines[at].split(separator)
            if len(cells) != layout.width or not _is_plain(lines[at], separator):
                break
            for column, position in wanted:
                column.append(cells[position].strip())
            self._recent.append(cells)
            self._last, self._has_full_row = at, True
            at += 1
            rows.lines.append(at)
        return at

    def _record(self, at: int, stop: int) -> tuple[str, int]:
        """The text of one row, and the index after it."""
        line, following = self._lines[at], at + 1
        if self._layout.lines > 1 and starts_as_number(line.replace("failed", "0")):
            following = min(at + self._layout.lines, stop)
            return " ".join(self._lines[at:following]), following
        while self._layout.separator and has_open_quote(line, self._layout.separator):
            if following == min(stop, at + _MOST_QUOTED_LINES):
                return self._lines[at], at + 1
            line, following = f"{line}\n{self._lines[following]}", following + 1
        return line, following

    def _kind(self, cells: list[str], line: str, gap: Sequence[str]) -> _Line:
        if gap and is_assignment(line) and not any("=" in cell for cell in self._first):
            return _Line.TEXT
        if not self._recent:
            return (
                _Line.ROW if len(cells) == self._layout.width or self._is_short(cells) else _Line.BROKEN_ROW
            )
        is_delimited = self._layout.separator in (",", ";") and len(cells) == self._layout.width > 1
        if (PAGE.search(line.strip("\f")) and not is_delimited and not PAGE.search(self._recent[-1][0])) or (
            line.rstrip() in _CARRIAGE_CONTROL and line[1:2] == " " and self._layout.width > 1
        ):
            return _Line.TEXT
        label = next(filter(None, cells), "")
        if not starts_as_number(label) and is_summary(label) and not self._is_like_last(label):
            fits = (
                len(cells) == self._layout.width
                and any(map(is_number, cells))
                and not any("=" in cell for cell in cells)
            )
            return _Line.SUMMARY if fits else _Line.TEXT
        if label.endswith((":", "=")) and not self._recent[-1][0].endswith(label[-1]):
            return _Line.TEXT
        if len(cells) != self._layout.width and not self._is_short(cells):
            is_too_long = len(cells) > self._layout.width and self._layout.separator and not gap
            return (
                _Line.BROKEN_ROW
                if (is_too_long and all(is_number(cells[at]) for at in self._numeric))
                or self._looks_like_row([word.text for word in values(line)], line)
                else _Line.TEXT
            )
        filled = [cells[at] for at in self._numeric if at < len(cells) and cells[at].strip("-")]
        words = [cell for cell in filled if not starts_as_number(cell)]
        if (
            not cells[0]
            and self._recent[-1][0]
            and any(not is_blank(above) and is_rule(above) for above in gap)
            and not self._ruled
        ):
            return _Line.SUMMARY
        if cells[0].lower() == "all" and not gap and all(map(is_number, filled[self._is_keyed :])):
            return _Line.ROW
        if self._is_keyed and cells[0] and not starts_as_number(cells[0]):
            # Another label where a number should be: a summary of some kind, or a row after all.
            is_row = len(words) == 1 < len(filled) or (len(line.split()) == 1 and FAILURE.match(label))
            is_row = is_row or (is_delimited and any(map(is_number, cells)))
            return _Line.BROKEN_ROW if is_row and not gap else _Line.TEXT
        if (
            not words
            or (self._is_keyed and 2 * len(words) < len(filled))
            or self._looks_like_row(cells, line)
            or (not gap and self._has_words_for_results(cells, line))
        ):
            return _Line.ROW if filled or not gap else _Line.TEXT
        return _Line.TEXT

    def _has_words_for_results(self, cells: list[str], line: str) -> bool:
        """No list of words for a failure is complete, so a row's key or delimiters must do."""
        if self._is_keyed:
            return is_number(cells[0]) and not is_message(line)
        return bool(self._layout.separator) and line.count(self._layout.separator) >= self._layout.width - 1

    def _is_like_last(self, label: str) -> bool:
        """Rows may all have labels such as `Net 1` or `Total drag`."""
        last = self._recent[-1][0]
        return is_summary(last) and (is_total(last) or not is_total(label))

    def _looks_like_row(self, cells: list[str], line: str) -> bool:
        """For a line that lacks the table's shape: whether it is a row that went wrong, and not a sentence."""
        numbers = sum(map(starts_as_number, cells))
        if self._is_keyed and not starts_as_number(cells[0] if cells else ""):
            # A mark such as `*` may flag a row.
            return len(cells) - 1 == numbers == self._layout.width and len(cells[0]) < 3
        if len(self._numeric) > 1 and all(at < len(cells) and is_number(cells[at]) for at in self._numeric):
            return True
        if "=" in line or is_message(line):
            return False
        is_labelled_failure = len(cells) <= self._layout.width + 1 and FAILURE.search(" ".join(cells[1:]))
        if 2 * numbers > len(cells) or is_labelled_failure or (self._is_keyed and FAILURE.search(line)):
            return True
        return self._trend(cells) == KeyTrend.NEXT_STEP or (
            not self._is_keyed and numbers >= len(self._numeric) > 1
        )

    def _is_short(self, cells: list[str]) -> bool:
        """Some writers leave out the delimiters of empty cells at a row's end."""
        return self._layout.separator in (",", ";") and 1 < len(cells) < self._layout.width

    def _goes_on(self, kind: _Line, cells: list[str], end: int, at: int) -> bool:
        """Whether a line of the table's shape, after the lines from `end`, still belongs to it."""
        gap, trend = Gap.of(self._lines[end:at], self._heading), self._trend(cells)
        if gap.ends_in_own_heading:
            is_titled_anew = gap.has_title and self._starts_anew(cells, trend)
            return not is_titled_anew and (gap.turns_page or all(map(is_message, gap.texts)))
        if kind != _Line.ROW:
            is_apart = gap.is_spaced and kind == _Line.BROKEN_ROW and trend != KeyTrend.NEXT_STEP
            return not (gap.texts or is_apart or (gap.foreign and self._is_heading(gap.foreign, at)))
        if gap.has_title and not (trend == KeyTrend.NEXT_STEP and self._are_remarks(gap)):
            parts = gap.texts or gap.is_spaced or self._heading_is_comment or trend == KeyTrend.BACK
            if parts and self._is_heading(gap.foreign, at):
                return self._may_be_no_heading(gap, trend) and self._interrupted(gap.foreign[0], end)
            if gap.texts and not (gap.turns_page and trend.is_forward):
                return self._may_be_own_row(gap, trend) and self._interrupted(gap.texts[0], end)
            if gap.is_spaced and not self._layout.names and self._starts_anew(cells, trend):
                return False
        elif gap.texts and trend == KeyTrend.BACK:
            return self._interrupted(gap.texts[0], end)
        return self._goes_on_after_filler(cells, gap.lines, trend, at)

    def _are_remarks(self, gap: Gap) -> bool:
        """Within a CSV, lines without its delimiter are neither rows nor a heading."""
        separator = self._layout.separator
        return (
            separator in (",", ";")
            and self._is_keyed
            and bool(self._layout.names)
            and not gap.is_spaced
            and not any(separator in line or FAILURE.search(line) for line in gap.foreign)
        )

    def _may_be_no_heading(self, gap: Gap, trend: KeyTrend) -> bool:
        """A message, or a row with words for its results, may have as many words as the table has columns."""
        if not self._is_keyed and len(gap.lines) == len(gap.texts) == 1:
            return True
        if gap.is_spaced:
            return self._keys_go_on(trend) and bool(gap.texts) and is_blank(gap.lines[-1])
        return self._keys_go_on(trend) or trend == KeyTrend.NEXT_STEP or (not gap.texts and trend.is_forward)

    def _may_be_own_row(self, gap: Gap, trend: KeyTrend) -> bool:
        """Below other text. The further off it stands, the more its key must show."""
        if gap.is_spaced or (trend == KeyTrend.UNKNOWN and len(gap.texts) > 3):
            return self._keys_go_on(trend) or (trend == KeyTrend.NEXT_STEP and bool(self._layout.names))
        return trend != KeyTrend.BACK

    def _keys_go_on(self, trend: KeyTrend) -> bool:
        return trend.continues and self._is_keyed and bool(self._layout.names)

    @property
    def _is_keyed(self) -> bool:
        """Whether rows start with a number, and not with a label."""
        return self._numeric[:1] == [0]

    def _goes_on_after_filler(self, cells: list[str], gap: Sequence[str], trend: KeyTrend, at: int) -> bool:
        if trend == KeyTrend.NEXT_STEP:
            return True
        is_labelled = not self._is_keyed
        if not any(map(is_blank, gap)):
            is_new_rule = not self._ruled and all(map(is_rule, gap))
            self._ruled |= is_new_rule
            is_last = at + 1 == len(self._lines) or is_rule(self._lines[at + 1])
            if is_new_rule and is_last and (is_labelled or len(self._recent) > 1):
                return self._unsure(at, "stands alone below a rule, so it may be a row or a summary.")
            return True
        if not self._layout.separator:
            now, before = values(self._lines[at]), values(self._lines[self._last])
            if len(now) != len(before) and (is_labelled or "" in cells) and now[-1].end != before[-1].end:
                return False
            if is_labelled and now[-1].end != before[-1].end and now[-1].start != before[-1].start:
                return self._unsure(
                    at,
                    "follows an empty line, and is out of line with the rows above, so it may not be one of them.",
                )
        if trend == KeyTrend.BACK or (trend.is_forward and not is_labelled and len(self._recent) > 1):
            self._rows.doubt = (
                "rows that start anew, or at another step, "
                "below an empty line are taken as part of the table above them. "
                "If they are not, have the solver print a heading over them."
            )
        return True

    def _unsure(self, at: int, why: str) -> bool:
        """Ends the table in a fault."""
        self._rows.add_fault(at + 1, f"{self._doubtful.shown(at)} {why}")
        return False

    def _is_heading(self, lines: Sequence[str], row: int) -> bool:
        named = [line for line in lines[-3:] if not holds_units(line)][-1:] or lines[-1:]
        return any(layout.names for layout in layouts(named, [self._lines[row]]))

    def _interrupted(self, line: str, end: int) -> bool:
        return self._unsure(
            self._lines.index(line, end),
            "interrupts the table, and the rows below it may be its own or another's. "
            "Have the solver write the table to a file of its own, or read it with a regex.",
        )

    def _trend(self, cells: list[str]) -> KeyTrend:
        try:
            return trend_of([key_of(row[self._numeric[0]]) for row in (*self._recent, cells)])
        except (ValueError, IndexError):
            return KeyTrend.UNKNOWN

    def _starts_anew(self, cells: list[str], trend: KeyTrend) -> bool:
        """Whether the row has the key of the table's first."""
        return cells[:1] == self._first[:1] != [""] and (trend == KeyTrend.BACK or not self._is_keyed)

    def _add(self, kind: _Line, cells: list[str], at: int) -> None:
        rows, width = self._rows, self._layout.width
        cut_short = at + 1 == len(self._lines) and not cells[-1] and not self._layout.separator
        if kind == _Line.BROKEN_ROW or cut_short:
            rows.add_fault(
                at + 1, self._doubtful.misfit(at, sum(map(bool, cells)) if cut_short else len(cells))
            )
            return
        if len(cells) < width:
            self._doubtful.short[len(rows.lines)] = len(cells)
        if kind == _Line.SUMMARY:
            row = len(rows.lines)
            rows.summaries.add(row)
            adjoins = rows.lines[-1] == at and (self._last == at - 1 or row - 1 in self._doubtful.maybe_rows)
            if adjoins and not self._is_keyed and cells[0] and not is_total(cells[0]):
                self._doubtful.maybe_rows[row] = cells[0]
        else:
            self._numeric = self._numeric or [at for at, cell in enumerate(cells) if starts_as_number(cell)]
            self._first = self._first or cells
            if cells[0][:1] == "#" and cells[0][1:].isdecimal():
                rows.doubt = (
                    "a line such as `#8 10` is read as a row. If it is a comment, put a space after the #."
                )
            self._has_full_row |= len(cells) == width
            self._recent.append(cells)
            self._last = at
            rows.samples.update(cell for cell in cells if "," in cell and len(rows.samples) < 1000)
        rows.add(at + 1, [cells[position] if position < len(cells) else "" for position in self._positions])


def _is_plain(line: str, separator: str | None) -> bool:
    """No decimal comma, complex number, or exponent that stands apart."""
    return (separator == "," or "," not in line) and " e" not in line and " E" not in line
