"""Finds an output in a column of a solver's table."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice

from modco.simulators._common import shortened
from modco.simulators._parsing.numbers import read_number
from modco.simulators._parsing.sections import OutputMissingError
from modco.simulators._parsing.sources.source import Place

_MOST_TITLE_ROWS = 1000
_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT = "#% "
_COMMENT_START = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?]|##)")
"""Not a spreadsheet's error value, which is a result that failed."""
_LINE = re.compile(r".*\n|.+")
_STARTS_AS_NUMBER = re.compile(r"[-+.\s]*(\d(?!/)|nan\b|inf\b|infinity|\*\*)", re.IGNORECASE)
_SURELY_DECIMAL_COMMA = re.compile(
    r"^(?![#%]).*?(?<![^\s;|\"+-])(0,\d+|\d{4,},\d+|\d+,(\d\d?|\d{4,})|\d,\d+[eE][-+]?\d+)(?![\d,.])",
    re.MULTILINE,
)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")


def by_column(text: str, column: str) -> Iterator[Place]:
    """The cells below a heading. Titles, comments, empty rows and a row of units are passed over."""
    try:
        start, delimiter = _find_heading(text, column)
        has_commas = delimiter != "," and "," in text and _SURELY_DECIMAL_COMMA.search(text, start)
        read = _read_with_comma if has_commas else read_number
        yield from _cells(_rows(_lines(text, start), delimiter), column, read)
    except csv.Error as error:
        raise OutputMissingError(f"It is not a table: {error}.") from None


def _find_heading(text: str, column: str) -> tuple[int, str]:
    """Where the heading starts, and the delimiter that sets `column` apart in it."""
    heading = None
    for line in islice(_LINE.finditer(text), _MOST_TITLE_ROWS):
        if delimiter := _delimiter(line, column):
            heading = line.start(), delimiter  # A title may name the column too; the last such line counts.
        elif heading and _STARTS_AS_NUMBER.match(line[0]):
            break
    if heading is None:
        raise OutputMissingError("No row has that heading.")
    return heading


def _delimiter(line: re.Match[str], column: str) -> str | None:
    if _key(column) not in _key(line[0]):
        return None
    for delimiter in [*(delimiter for delimiter in _DELIMITERS if delimiter in line[0]), ";"]:
        cells = _heading(next(_rows(iter([line[0]]), delimiter)))
        if _positions(cells, column) and (delimiter != " " or _has_numbers_below(line, len(cells))):
            return delimiter
    return None


def _has_numbers_below(line: re.Match[str], width: int) -> bool:
    """Tells headings that are set apart by spaces from a sentence."""
    rows = map(str.split, islice(_lines(line.string, line.end()), 5))
    return any(len(row) == width and any(map(_STARTS_AS_NUMBER.match, row)) for row in rows)


def _cells(rows: Iterator[list[str]], column: str, read: Callable[[str], float]) -> Iterator[Place]:
    heading = _heading(next(rows))
    positions = _positions(heading, column)
    if len(positions) > 1:
        raise OutputMissingError(f"{len(positions)} columns have that heading.")
    body = (row for row in rows if not _is_filler(row) and row != heading)
    first = [row for row in islice(body, 1) if any(map(_STARTS_AS_NUMBER.match, row))]
    for row in chain(first, body):
        if len(row) < len(heading) or any(map(str.strip, row[len(heading) :])):
            yield partial(_refuse_row, row, len(heading))
        else:
            yield partial(read, row[positions[0]])


def _lines(text: str, start: int) -> Iterator[str]:
    return (line[0] for line in _LINE.finditer(text, start))


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    trimmed = (line.strip(" \n") + "\n" for line in lines)
    return csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)


def _heading(row: list[str]) -> list[str]:
    """Without a comment mark before it and empty cells after it."""
    cells = row[1:] if row[0] in ("#", "%") else [row[0].lstrip(_COMMENT), *row[1:]]
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _positions(heading: list[str], column: str) -> list[int]:
    exact = [position for position, cell in enumerate(heading) if cell.strip() == column]
    return exact or [position for position, cell in enumerate(heading) if _key(cell) == _key(column)]


def _key(cell: str) -> str:
    return " ".join(cell.split()).casefold().lstrip(_COMMENT)


def _is_filler(row: list[str]) -> bool:
    """Empty, a ruled line or a comment."""
    return not any(cell.strip(" \t-=") for cell in row) or _COMMENT_START.match(row[0]) is not None


def _read_with_comma(cell: str) -> float:
    if _MAYBE_THOUSANDS.fullmatch(cell.strip()):
        raise ValueError(f"The table has decimal commas, so the point in {cell!r} could mark thousands.")
    return read_number(cell if "." in cell or cell.count(",") > 1 else cell.replace(",", "."))


def _refuse_row(row: list[str], width: int) -> float:
    raise ValueError(
        f"The row {shortened(str(row))} has {len(row)} cells and the heading has {width}. "
        "The file may be cut short, or have decimal commas."
    )
