"""An output that is printed with its name."""

import heapq
import json
import re
from collections.abc import Collection, Iterator
from functools import partial
from operator import itemgetter

from modco.simulators._parsing.numbers import read_leading_number
from modco.simulators._parsing.sources.by_json import json_places
from modco.simulators._parsing.sources.source import OutputSource, Place, line_of

_OBJECT_START = re.compile(r'^[ \t]*(?=\{\s*")', re.MULTILINE)
_MOST_BROKEN_OBJECTS = 100
"""Each costs a pass over the text."""


class ByName(OutputSource):
    """The source of an output that names no other."""

    key = "a name alone"

    def find(self, text: str, name: str, taken: Collection[str]) -> Iterator[Place]:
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

    def sought(self, name: str) -> str:
        return name

    def describe(self, name: str) -> str:
        return f"`{name} = value`, `{name}: value` or a JSON object with that key"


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
        raise ValueError(f"{error}\n{line_of(match)}") from None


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
            yield from ((start.end(), place) for place in json_places(members[name]))
