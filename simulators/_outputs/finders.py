"""The four ways to find an output in a text. Each gives every place where it occurs, in order.

A place is only read as a number when its turn comes, so a diverged early iteration does not spoil `last`.
"""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from modco.simulators._failures import shortened
from modco.simulators._outputs.numbers import read_captured_number, read_leading_number, read_number

Place = Callable[[], float]
"""Reads the number there, or raises ValueError."""

_OBJECT_START = re.compile(r'^[ \t]*(?=\{\s*")', re.MULTILINE)
_ENDS_IN_WORD = re.compile(r"(?<![\w.+-])[^\W\d]\w*[ \t]+\Z")
_JSON_STEP = re.compile(r"""\[["'](.*?)["']\]|\[(.*?)\]|([^.\[]+)""")
_MOST_BROKEN_OBJECTS = 100
_MOST_TITLE_ROWS = 1000
_DELIMITERS = (";", "\t", ",", "|", " ")


class NotFoundError(Exception):
    """The message says what there is instead."""


def by_name(text: str, name: str, others: Sequence[str] = ()) -> list[Place]:
    """`name = value`, `name: value`, or a key of a JSON object that starts a line.

    Mentions after another word (`allowed stress = 5`), in quotes or in another letter case count only
    if there is nothing better, and never if they spell one of the `others`.
    """
    plain = [(position, place) for position, place in _json_members(text, name)]
    loose: list[Place] = []
    for match in _mentions(text, name, re.NOFLAG):
        place = partial(_read_assigned, match)
        if match["quote"] or _ENDS_IN_WORD.search(text, max(0, match.start() - 100), match.start()):
            loose.append(place)
        else:
            plain.append((match.start(), place))
    if plain or loose:
        return [place for _, place in sorted(plain, key=lambda found: found[0])] or loose
    spellings = {match["name"] for match in _mentions(text, name, re.IGNORECASE)} - {name, *others}
    return by_name(text, min(spellings)) if spellings else []


def _mentions(text: str, name: str, flags: re.RegexFlag) -> Iterator[re.Match[str]]:
    # The name comes first because the regex engine then scans for it quickly.
    word = re.escape(name)
    boundary = rf"(?<![\w.]{word})(?<![^\W\d][-/]{word})"
    return re.finditer(rf"""(?P<name>{word}){boundary}(?P<quote>["']?)[ \t]*(?::=|=>?|:)""", text, flags)


def _read_assigned(match: re.Match[str]) -> float:
    rest = match.string[match.end() : match.end() + 1000].partition("\n")[0]
    try:
        return read_leading_number(rest)
    except ValueError as error:
        raise ValueError(f"{error}\n{_line_of(match)}") from None


def _json_members(text: str, name: str) -> Iterator[tuple[int, Place]]:
    end = broken = 0
    for start in _OBJECT_START.finditer(text) if "{" in text else ():
        if start.end() < end or broken > _MOST_BROKEN_OBJECTS:
            continue
        try:
            members, end = json.JSONDecoder().raw_decode(text, start.end())
        except (ValueError, RecursionError):
            broken += 1
            continue
        if name in members:
            yield from ((start.end(), place) for place in _json_places(members[name]))


def by_regex(text: str, regex: str, name: str) -> list[Place]:
    """The group called `name`, else the first group that took part, else the whole match."""
    return [partial(_read_group, match, name) for match in re.finditer(regex, text, re.MULTILINE)]


def _read_group(match: re.Match[str], name: str) -> float:
    first = next((number for number, text in enumerate(match.groups(), 1) if text is not None), 0)
    try:
        return read_captured_number(match, name if name in match.re.groupindex else first)
    except ValueError as error:
        raise ValueError(f"{error}\n{_line_of(match)}") from None


def _line_of(match: re.Match[str]) -> str:
    before = match.string[max(0, match.start() - 60) : match.start()].rpartition("\n")[2]
    after = match.string[match.start() : match.start() + 300].lstrip("\n").partition("\n")[0]
    return f"The line is: {shortened((before + after).strip())}"


def by_json_path(text: str, path: str) -> list[Place]:
    """`a.b`, `a[0].b` or `a.0.b`. A list that the path does not index gives all its items."""
    nodes = _json_documents(text)
    if any(isinstance(node, dict) and path in node for node in nodes):
        steps = [path]
    else:
        steps = ["".join(step) for step in _JSON_STEP.findall(path.removeprefix("$"))]
    for step in steps:
        children = [child for node in nodes for child in _json_children(node, step)]
        if not children:
            raise NotFoundError(f"There is no {step!r} in {shortened(_json_outline(nodes[-1]))}.")
        nodes = children
    return [place for node in nodes for place in _json_places(node)]


def _json_documents(text: str) -> list[Any]:
    """One document, or several in a row with other lines between them."""
    documents, end = [], 0
    for start in re.finditer(r'^[ \t]*(?=\{|\[\s*(?:[{\["]|[-+.\deE]+\s*(?:,|\]\s*$)))', text, re.MULTILINE):
        if start.end() >= end:
            try:
                document, end = json.JSONDecoder().raw_decode(text, start.end())
            except (ValueError, RecursionError) as error:
                raise NotFoundError(f"It is not valid JSON: {error}.") from None
            documents.append(document)
    if not documents:
        raise NotFoundError("It holds no JSON object or list.")
    return documents


def _json_children(node: Any, step: str) -> list[Any]:
    if isinstance(node, dict):
        return [node[step]] if step in node else []
    if not isinstance(node, list):
        return []
    if step == "*":
        return node
    if re.fullmatch(r"-?[0-9]+", step):
        return [node[int(step)]] if -len(node) <= int(step) < len(node) else []
    return [child for item in node for child in _json_children(item, step)]


def _json_outline(node: Any) -> str:
    if isinstance(node, dict):
        return f"the object with the keys {', '.join(islice(node, 30))}"
    return f"the list of {len(node)} items" if isinstance(node, list) else f"the value {json.dumps(node)}"


def _json_places(node: Any) -> list[Place]:
    if isinstance(node, list):
        return [place for item in node for place in _json_places(item)]
    if isinstance(node, bool):
        return [partial(float, node)]
    return [partial(read_number, node if isinstance(node, str) else json.dumps(node))]


def by_column(text: str, column: str) -> list[Place]:
    """The cells below a heading. Title rows, comments, empty rows and a row of units are passed over."""
    try:
        heading, rows = _table(text, column)
        names = [_column_key(cell) for cell in heading]
        exact = [index for index, cell in enumerate(heading) if cell.strip() == column]
        indices = exact or [index for index, key in enumerate(names) if key == _column_key(column)]
        if len(indices) > 1:
            raise NotFoundError(f"{len(indices)} columns have that heading.")
        body = (row for row in rows if any(map(str.strip, row)) and not row[0].lstrip().startswith("#"))
        return [
            _cell(row, indices[0], len(heading))
            for number, row in enumerate(body)
            if row != heading and (number or not _is_units(row))
        ]
    except csv.Error as error:
        raise NotFoundError(f"It is not a table: {error}.") from None


def _table(text: str, column: str) -> tuple[list[str], Iterator[list[str]]]:
    """The heading row, split by the delimiter that sets `column` apart, and the rows after it."""
    lines = io.StringIO(text)
    for line in islice(lines, _MOST_TITLE_ROWS):
        line = line.lstrip("#% ")
        for delimiter in [delimiter for delimiter in _DELIMITERS if delimiter in line] + [";"]:
            heading = next(_rows(iter([line]), delimiter), [])
            is_prose = delimiter == " " and not _starts_with_numbers(text, lines.tell(), len(heading))
            if _column_key(column) in map(_column_key, heading) and not is_prose:
                return heading, _rows(lines, delimiter)
    raise NotFoundError("No row has that heading.")


def _starts_with_numbers(text: str, position: int, count: int) -> bool:
    """Whether one of the next few lines is a row of `count` cells set apart by spaces."""
    rows = (line.split() for line in text[position : position + 100_000].split("\n", 5)[:5])
    return any(len(row) == count and re.match(r"[-+]?\.?\d", row[-1]) for row in rows)


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    trimmed = (line.strip(" \n") + "\n" for line in lines)
    return csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)


def _column_key(cell: str) -> str:
    return " ".join(cell.split()).casefold()


def _is_units(row: list[str]) -> bool:
    return not any(re.match(r"[-+.\s]*(\d(?!/)|nan|inf|\*\*)", cell, re.IGNORECASE) for cell in row)


def _cell(row: list[str], index: int, width: int) -> Place:
    if len(row) >= width and not any(map(str.strip, row[width:])):
        return partial(read_number, row[index])
    return partial(_refuse_row, row, width)


def _refuse_row(row: list[str], width: int) -> float:
    raise ValueError(
        f"The row {shortened(str(row))} has {len(row)} cells and the heading has {width}. "
        "The file may be cut short, or have decimal commas."
    )
