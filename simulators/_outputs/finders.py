"""Finds an output by name, regex or JSON path. Each finder yields every place where it occurs, in order.

A place is only read as a number when its turn comes, so a diverged early iteration does not spoil `last`.
"""

import heapq
import json
import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any

from modco.simulators._failures import shortened
from modco.simulators._outputs.numbers import read_captured_number, read_leading_number, read_number

Place = Callable[[], float]
"""Reads the number there, or raises ValueError."""

_OBJECT_START = re.compile(r'^[ \t]*(?=\{\s*")', re.MULTILINE)
_DOCUMENT_START = re.compile(r'^[ \t]*(?=\{|\[\s*(?:[{\["]|[-+.\deE]+\s*(?:,|\]\s*$)))', re.MULTILINE)
_JSON_STEP = re.compile(r"""\[["'](.*?)["']\]|\[(.*?)\]|([^.\[]+)""")
_MOST_BROKEN_OBJECTS = 100
"""Each costs a pass over the text."""


class NotFoundError(Exception):
    """The message says what there is instead."""


def by_name(text: str, name: str, taken: Collection[str] = ()) -> Iterator[Place]:
    """`name = value`, `name: value`, or a key of a JSON object that starts a line.

    Failing these, the name counts in quotes, or in another letter case (SPICE and Fortran change it)
    unless that spelling is `taken` by something else.
    """
    assigned = _assignments(text, name, quote="")
    found = False
    for _, place in heapq.merge(_json_members(text, name), assigned, key=itemgetter(0)):
        found = True
        yield place
    if not found:
        others = _assignments(text, name, quote="[\"']?", flags=re.IGNORECASE)
        yield from (place for start, place in others if text[start : start + len(name)] not in taken)


def _assignments(text: str, name: str, quote: str, flags: int = 0) -> Iterator[tuple[int, Place]]:
    # The name comes first because the regex engine then scans for it quickly.
    word = re.escape(name)
    # Neither `max_stress` nor `allowed stress` nor `von-mises` is the quantity that it ends in.
    alone = rf"(?<![\w.]{word})(?<![^\W\d][-/ ]{word})"
    for match in re.finditer(rf"{word}{alone}{quote}[ \t]*(?::=|=>|[=:](?![=:]))", text, flags):
        yield match.start(), partial(_read_assigned, match)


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


def by_regex(text: str, regex: str, name: str) -> Iterator[Place]:
    """The group called `name`, else the first group that took part, else the whole match."""
    return (partial(_read_group, match, name) for match in re.finditer(regex, text, re.MULTILINE))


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


def by_json_path(text: str, path: str) -> Iterator[Place]:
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
    yield from _json_places(nodes)


def _json_documents(text: str) -> list[Any]:
    """One document, or several in a row with other lines between them."""
    documents, end = [], 0
    for start in _DOCUMENT_START.finditer(text):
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


def _json_places(node: Any) -> Iterator[Place]:
    if isinstance(node, list):
        for item in node:
            yield from _json_places(item)
    else:
        yield partial(_read_json_value, node)


def _read_json_value(node: Any) -> float:
    if isinstance(node, bool):
        return float(node)
    return read_number(node if isinstance(node, str) else json.dumps(node))
