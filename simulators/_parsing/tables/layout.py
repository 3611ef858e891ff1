"""Matches the lines of a heading to the first rows below them: how a row is split, and what its cells are called."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, pairwise

from modco.simulators._parsing.tables.headings import splits, with_units, without_trailing_blanks
from modco.simulators._parsing.tables.lines import (
    BLANKS,
    DELIMITERS,
    FAILURE,
    Word,
    delimited,
    is_comment,
    is_number,
    is_rule,
    phrases,
    starts_as_number,
    unmarked,
    values,
    words,
)
from modco.simulators._parsing.units import may_label_a_column

_LONGEST_LABEL = 3
"""In words, after its first."""
_WITH_COMMA = re.compile(r"[-+]?\d[\d.]*,\d+(?:[eE][-+]?\d+)?|[-+]?\d{1,3}(?:,\d{3})+(?:\.\d+)?")


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    names: list[list[str]] = field(default_factory=list)
    """For each line of the heading, the lowest first."""
    places: Sequence[Word] = ()
    """Where the cells stand, if the table is aligned with spaces."""
    vectors: bool = False
    """Whether all within brackets is one cell."""
    lines: int = 1
    """How many each row takes."""

    def split(self, line: str) -> list[str]:
        """The row's cells. They are `width` many if it belongs to the table."""
        if self.separator:
            cells = delimited(line, self.separator)
            cells = cells[: self.width] + without_trailing_blanks(cells[self.width :])
            if self.separator == "|" and len(cells) < self.width and holds_several(cells):
                # SCS has bars between all names, but only one in a row.
                parted = line.replace("|", " ").split()
                return parted if len(parted) == self.width and all(map(is_number, parted)) else cells
            if self.separator != "\t" or (len(cells) == self.width and not holds_several(cells)):
                return cells
        found = values(line, vectors=self.vectors)
        if len(found) != self.width or not all(starts_as_number(word.text) for word in found):
            wide = [phrase.text for phrase in phrases(line)]
            if len(wide) == self.width > 1 and not holds_several(wide):
                return wide
        if len(found) == self.width or "\t" in line:
            return [word.text for word in found]
        return (
            _by_place(found, self.places)
            or _with_remark(found, self.places)
            or _with_long_label(found, self.width)
        )


def layouts(heading: Sequence[str], rows: Sequence[str]) -> Iterator[Layout]:
    """The ways in which the last lines of `heading` fit the rows, the likeliest first.

    Both hold consecutive lines, rules and empty ones included.
    """
    lines = [line for line in heading if not is_rule(line)]
    yield from _wrapped_rows(lines, rows)
    for layout in _by_own_delimiter(lines, rows[0]):
        yield _named(layout, heading)
    for layout in row_layouts(rows):
        if (named := _named(layout, heading)).names:
            yield named
        yield from _wrapped_heading(layout, lines)
    yield from _by_alignment(heading, rows)


def row_layouts(rows: Sequence[str]) -> Iterator[Layout]:
    """The ways in which the first row may be split, the likeliest first."""
    row = rows[0]
    for separator in DELIMITERS:
        if separator in row.strip() and not (separator == "," and _has_commas_within_numbers(row)):
            cells = without_trailing_blanks(delimited(row, separator))
            if not holds_several(cells) and not any(cell.endswith(",") for cell in cells):
                yield Layout(separator, len(cells))
    places = _places(rows)
    yield Layout(BLANKS, len(places or values(row)), places=places)
    wide = phrases(row)
    if not holds_several([phrase.text for phrase in wide]):
        yield Layout(BLANKS, len(wide), places=wide if "\t" not in row else ())
    if len(grouped := values(row, vectors=True)) < len(values(row)):
        yield Layout(BLANKS, len(grouped), vectors=True)


def _has_commas_within_numbers(row: str) -> bool:
    """As in `wing 12,5`, which spaces part."""
    parts = row.split()
    return len(parts) > 1 and all(_WITH_COMMA.fullmatch(part) for part in parts if "," in part)


def settle_commas(layout: Layout, rows: Sequence[str], *, has_heading: bool) -> Layout | None:
    """`Mode 1,12` is split at its comma, and `wing 12,5` at its space. None if nothing shows which it is."""
    split = [delimited(row, ",") for row in rows]
    if layout.separator or not _has_commas_within_numbers(rows[0]):
        return layout
    if any(len(cells) == 1 or holds_several(cells) for cells in split):
        return layout
    labels = [cells[0].rpartition(" ") for cells in split]
    are_numbered = len(rows) > 1 and all(
        word and word == next_word and one.isdecimal() and other == str(int(one[:18]) + 1)
        for (word, _, one), (next_word, _, other) in pairwise(labels)
    )
    if has_heading or any(len(phrases(row)) > 1 for row in rows):
        return None if are_numbered else layout
    is_csv = are_numbered or not all(map(_has_commas_within_numbers, rows))
    return Layout(",", len(split[0])) if is_csv else None


def holds_units(line: str) -> bool:
    """Whether the line is a row of units. A few of them may be unknown."""
    cells = [cell for cell in next(splits(line))[1] if cell]
    if any(cell != "1" and is_number(cell) for cell in cells):
        return False
    spaced = [word.text for word in with_units(words(unmarked(line)))]
    forms = [cells, spaced] if len(spaced) >= len(cells) else [cells]
    return any(
        3 * sum(map(may_label_a_column, form)) >= 2 * len(form)
        and all(cell == "1" or not is_number(cell) for cell in form)
        for form in forms
    )


def _by_own_delimiter(lines: Sequence[str], row: str) -> Iterator[Layout]:
    """With one delimiter in both, the heading says how many cells a row should have."""
    for line in reversed(lines):
        for separator, names in splits(line):
            if separator and separator in row and len(names) > 1:
                cells = delimited(row, separator)
                if separator != "\t" or (
                    len(cells) >= len(names) and not holds_several(cells) and not any(cells[len(names) :])
                ):
                    yield Layout(separator, len(names))


def _named(layout: Layout, heading: Sequence[str]) -> Layout:
    """With the names from the lowest line of the heading, and from those above that plainly belong to it."""
    names: list[list[str]] = []
    is_named = False
    for line in reversed(heading):
        if is_rule(line):
            if is_named:
                break
            continue
        found = _names_above(layout, line) if is_named else _names_in(layout, line)
        names += [found] if found else []
        if not holds_units(line):
            if not found and (is_named or not is_comment(line)):
                break
            is_named |= bool(found)
    return replace(layout, names=names)


def _names_in(layout: Layout, line: str) -> list[str] | None:
    for separator, names in splits(line):
        if len(names) == layout.width:
            return names if separator or not _contradicts(names, line, layout.places) else None
        if (
            separator == layout.separator != BLANKS
            and len(names) < layout.width
            and (holds_units(line) or line.count(separator) >= layout.width - 1)
        ):
            return names + [""] * (layout.width - len(names))
    return None


def _names_above(layout: Layout, line: str) -> list[str] | None:
    """A title may happen to have as many words as the table has columns, so blanks must also be aligned."""
    if layout.separator:
        return _names_in(layout, line) if layout.separator in line or is_comment(line) else None
    if len(phrases(unmarked(line))) < 2 and not is_comment(line):
        return None
    aligned = _aligned(line, layout.places)
    return (
        [name.text for name in aligned]
        if len(aligned) == layout.width
        else _names_in(layout, line)
        if is_comment(line)
        else None
    )


def _contradicts(names: list[str], line: str, places: Sequence[Word]) -> bool:
    """Whether the names stand over other cells than those that counting gives them."""
    own = words(unmarked(line))
    # Dakota's names stand one space beside their cells.
    if len(own) == len(places) and all(_gap(*pair)[0] <= 0 for pair in zip(places, own, strict=True)):
        return False
    aligned = [name.text for name in _aligned(line, places)] if len(phrases(unmarked(line))) > 1 else []
    return bool(aligned) and aligned != names


def _by_alignment(heading: Sequence[str], rows: Sequence[str]) -> Iterator[Layout]:
    """Names with spaces in them, columns with no name, and names with nothing below them yet."""
    places = _places(rows)
    lines = [at for at, line in enumerate(heading) if not is_rule(line) and not holds_units(line)]
    for at in reversed(lines[-3:]):
        text = unmarked(heading[at])
        names = _aligned(text, places) if len(phrases(text)) > 1 or len(words(text)) > len(places) > 1 else []
        columns = [_widened(name, places) for name in names]
        below = [heading[lower] for lower in range(at + 1, lines[-1] + 1)]
        if names and all(not is_rule(line) and _aligned(line, columns, sparse=True) for line in below):
            tiers = [_aligned(line, columns, sparse=True) for line in reversed(_block_around(heading, at))]
            yield Layout(
                BLANKS, len(columns), [[name.text for name in tier] for tier in tiers if tier], columns
            )


def _widened(name: Word, places: Sequence[Word]) -> Word:
    under = [name, *(place for place in places if place.overlaps(name))]
    return Word("", min(word.start for word in under), max(word.end for word in under))


def _block_around(heading: Sequence[str], at: int) -> list[str]:
    """That line, those below it, and those right above that are parted into columns."""
    start = at
    while start and not is_rule(heading[start - 1]) and len(phrases(heading[start - 1])) > 1:
        start -= 1
    return [line for line in heading[start:] if not is_rule(line)]


def _aligned(line: str, places: Sequence[Word], *, sparse: bool = False) -> list[Word]:
    """The name over each place, and between them those over none. Empty if the line is not aligned with them.

    A `sparse` line may leave out any names, but has none of its own.
    """
    names, unplaced = _placed(unmarked(line), places) if places and "\t" not in line else ({}, [])
    unnamed = [at for at in range(len(places)) if at not in names]
    # A name over nothing, right beside a cell under nothing, is aligned to the other side of its column.
    for name in unplaced.copy():
        beside = [at for at in unnamed if _are_neighbours(name, places[at], [*places, *unplaced])]
        if len(beside) == 1:
            place = places[beside[0]]
            names[beside[0]] = Word(name.text, min(name.start, place.start), max(name.end, place.end))
            unnamed.remove(beside[0])
            unplaced.remove(name)
    is_shifted = bool(unplaced and unnamed) and (unnamed != [0] or len(names) < 3)
    if not names or is_shifted or (sparse and unplaced) or (not sparse and 2 * len(names) < len(places)):
        return []
    ordered = [(place.start, names.get(at, place._replace(text=""))) for at, place in enumerate(places)]
    return [name for _, name in sorted([*ordered, *((name.start, name) for name in unplaced)])]


def _placed(text: str, places: Sequence[Word]) -> tuple[dict[int, Word], list[Word]]:
    """The names by the place that each stands over, and those over none. Nothing if two share a place."""
    names: dict[int, Word] = {}
    unplaced, all_words = [], with_units(words(text))
    for phrase in phrases(text):
        under = [at for at, place in enumerate(places) if place.overlaps(phrase)]
        if not names.keys().isdisjoint(under):
            return {}, []
        if not under:
            unplaced.append(phrase)
            continue
        for part in [phrase] if len(under) == 1 else filter(phrase.overlaps, all_words):
            own = [at for at in under if places[at].overlaps(part)] or [
                min(under, key=lambda at: _gap(places[at], part))
            ]
            if len(own) == 1:
                names[own[0]] = names[own[0]].through(part) if own[0] in names else part
            elif len(all_words) < 4:
                return {}, []
    return names, unplaced


def _are_neighbours(one: Word, other: Word, all_words: Sequence[Word]) -> bool:
    low, high = sorted((one.start, other.start))
    return not any(low < word.start < high for word in all_words)


def _gap(place: Word, word: Word) -> tuple[int, bool]:
    """Of two places as near, the one to the right: numbers are mostly aligned there."""
    return max(place.start - word.end, word.start - place.end), place.start < word.start


def _places(rows: Sequence[str]) -> list[Word]:
    """Where the cells of the fullest row stand, widened by the others. Empty unless wide gaps show an alignment."""
    found = [values(row) for row in rows]
    if any("\t" in row for row in rows) or not any("  " in row for row in rows):
        return []
    numbers = [sum(starts_as_number(word.text) for word in row) for row in found]
    places = found[numbers.index(max(numbers))]
    if not _by_place(found[0], places):
        places = found[0]
    for row in found:
        if len(row) == len(places) and _by_place(row, places):
            places = [
                Word("", min(p.start, w.start), max(p.end, w.end)) for p, w in zip(places, row, strict=True)
            ]
    return places


def _by_place(found: Sequence[Word], places: Sequence[Word]) -> list[str]:
    """Each word in the cell where it stands. Empty if any stands elsewhere."""
    cells, at = [""] * len(places), 0
    for word in found:
        while at < len(places) and places[at].end <= word.start:
            at += 1
        if (
            at == len(places)
            or not places[at].overlaps(word)
            or any(map(word.overlaps, places[at + 1 : at + 2]))
        ):
            return []
        if cells[at] and is_number(cells[at]) and is_number(word.text):
            return []
        cells[at] = f"{cells[at]} {word.text}".lstrip()
    return cells


def _with_remark(found: Sequence[Word], places: Sequence[Word]) -> list[str]:
    """A row with words after its last cell. Unless they go on with a text or are a unit, they are left out."""
    cells, extra = _by_place(found[: len(places)], places), [word.text for word in found[len(places) :]]
    if not all(cells) or not cells or not extra or FAILURE.search(remark := " ".join(extra)):
        return []
    if not starts_as_number(cells[-1]) or may_label_a_column(remark):
        return [*cells[:-1], f"{cells[-1]} {remark}"]
    return [] if starts_as_number(remark) else cells


def _with_long_label(found: Sequence[Word], width: int) -> list[str]:
    cells = [word.text for word in found]
    label = cells[: len(cells) - width + 1] if 1 < width < len(cells) <= width + _LONGEST_LABEL else cells[:1]
    return cells if any(map(starts_as_number, label)) else [" ".join(label), *cells[len(label) :]]


def _wrapped_heading(layout: Layout, lines: Sequence[str]) -> Iterator[Layout]:
    """Names that go on in the next line, above rows that do not. Quoted ones may each have a line."""
    names: list[str] = []
    for line in reversed(lines):
        found = [word.text.strip('",') for word in words(unmarked(line).replace('","', '" "'))]
        if holds_units(line) or (names and '"' not in line and len(found) < max(3, len(names) / 2)):
            return
        names[:0] = filter(None, found)
        if len(names) == layout.width > len(found):
            yield replace(layout, names=[names.copy()])


def _wrapped_rows(lines: Sequence[str], rows: Sequence[str]) -> Iterator[Layout]:
    """Heading and rows broken at the same cells, as in HSPICE's files of measurements."""
    lengths = [len(row.split()) for row in rows]
    for count in range(min(len(lines), len(rows)), 1, -1):
        names = [unmarked(line).split() for line in lines[-count:]]
        # With lines of one length, only its last name tells this from a heading on two lines.
        is_plain = len(names[-1]) < len(names[0]) or names[-1][-1:] == ["alter#"]
        if is_plain and all(len(part) == length for part, length in zip(cycle(names), lengths, strict=False)):
            joined = [name for part in names for name in part]
            yield Layout(BLANKS, len(joined), [joined], lines=count)


def holds_several(cells: Sequence[str]) -> bool:
    """Whether a cell has several numbers, so that the row must be split further."""
    parts = (
        [word.text for word in values(cell)]
        for cell in cells
        if " " in cell or "\t" in cell or "-" in cell[1:]
    )
    return any(
        sum(map(starts_as_number, found)) > max(1, len(found) / 2) and any(map(is_number, found))
        for found in parts
    )
