"""An output that is printed with its name."""

import json
import re
from collections.abc import Iterator
from enum import Enum, auto
from functools import partial
from operator import itemgetter

from modco.simulators._parsing.printed import Printed, read_value
from modco.simulators._parsing.sources.by_json import json_places
from modco.simulators._parsing.sources.ltspice import measured_value, stepped_values
from modco.simulators._parsing.sources.source import Output, OutputSource, Place, line_of
from modco.simulators._parsing.tables.lines import FAILURE
from modco.simulators._parsing.units import is_unit

_OBJECT_START = re.compile(r'^[ \t]*(?=\{\s*")', re.MULTILINE)
_MOST_BROKEN_OBJECTS = 100
"""Each costs a pass over the text."""
_STARTS_A_FIELD = re.compile(
    r"""(?: ^[\W_]* | [,;:|=(\[{<>\]"'\#!]\s* | \b\d(?:\w*\d)?\ *\t\s* | \s[-*]+\s+ | \S=\w+\s+ | \w\ ?[=:]\ ?\w+\t\s*
          | \b(?:DEBUG|INFO)(?:\t|\s\s)\s* | \b(?i:done|ok|converged|finished|completed?|solved)\.+\s+
          | [=:]\s*(?:\S*\d\S*|[-+]?(?i:nan|inf|infinity)) (?: \s+ (?:/\s+)? | \ \S+(?:\t|\s\s)\s* ) )$""",
    re.VERBOSE,
)
_AFTER_AN_AMOUNT = re.compile(r"[=:]\s*\S*\d\S*\s+(\S+)\s+$")
_COUNTER = re.compile(
    r"(?i)(?:^|[,;:|\]])(?:[\W\d]|\d[eET]|\b(?:at|it|iter|iteration|step|time|epoch|cycle|inc|increment|run|case)\b)*$"
)
_AFTER_A_WORD = re.compile(r"(?:[^\W\d]|%)\s+$")
_PART_OF_PHRASE = re.compile(
    r"""(?: [^\W\d][-/ ] | [\w)]\ ?[-+*/^]\ ? | [\w.]
          | \b(?i: max|min|avg|ave|av|abs|rel|tot|std|rms|nom|ref|init|prev|approx|est|eff|eq|eqv|equiv
                 | allow|adm|crit|lim|norm|res|resid|princ|no )\.\ )$""",
    re.VERBOSE,
)
_LOG_LEVEL = re.compile(r"\b(?:DEBUG|INFO)\W+$")
_WARNING = re.compile(r"(?i)\bwarn(?:ing)?(?:[:\]|]|\s[-\s]|\t)\W*$")
_PROSE = re.compile(r"(?i)(?!.*(?:\b(?:no|not|cannot|unable|nan|inf|infinity)\b|n't))\s*[^\W\d_]+ [^\W\d_]")


class _Role(Enum):
    """What the text around a name makes of it."""

    FIELD = auto()
    COUNTED = auto()
    """After a step's number, or a time."""
    LOGGED = auto()
    """Right after a log level."""
    UNSURE = auto()
    OTHER = auto()
    """Another quantity's, or a message's."""


class ByName(OutputSource):
    """The source of an output that names no other."""

    key = "a name alone"

    def find(self, text: str, output: Output) -> Iterator[Place]:
        """`name = value`, `name: value`, or a key of a JSON object that starts a line.

        Failing these, the name counts in quotes, or in another letter case (SPICE and Fortran change it)
        unless that spelling is taken by something else.
        """
        name = output.name
        assigned = self._assigned(_assignments(text, name, quote=""))
        places = [*_json_members(text, name), *assigned]
        if not places:
            others = _assignments(text, name, quote="[\"']?", flags=re.IGNORECASE)
            places = [*self._assigned([m for m in others if m[0][: len(name)] not in output.taken])]
        places += _failed_measurements(text, name)
        return map(itemgetter(1), sorted(places, key=itemgetter(0))) if places else stepped_values(text, name)

    def sought(self, name: str) -> str:
        return name

    def describe(self, name: str) -> str:
        return f"`{name} = value`, `{name}: value` or a JSON object with that key"

    def _assigned(self, matches: list[re.Match[str]]) -> Iterator[tuple[int, Place]]:
        """A name that ends a longer phrase, as in `max. stress`, is another quantity's."""
        roles = [_role(match) for match in matches]
        some_are_plain = _Role.FIELD in roles
        for match, role in zip(matches, roles, strict=True):
            if role in (_Role.FIELD, _Role.COUNTED) or (role == _Role.LOGGED and not some_are_plain):
                yield match.start(), partial(self._read_assigned, match)
            elif role == _Role.OTHER:
                continue
            elif some_are_plain:
                yield match.start(), partial(_refuse_phrase, match)
            else:
                yield match.start(), partial(self._read_assigned, match, _phrase(match))

    def _read_assigned(self, match: re.Match[str], phrase: str = "") -> float:
        rest = _after(match)
        try:
            value = read_value(
                measured_value(rest) if match[0].endswith(":") else rest, unit_may_touch=bool(self.unit)
            )
        except ValueError as error:
            raise ValueError(f"{error}\n{line_of(match)}") from None
        doubt = f"it is read from the end of {phrase!r}. If that is meant, say so with a regex."
        return Printed(value, value.unit, doubt) if phrase else value


def _assignments(text: str, name: str, quote: str, flags: int = 0) -> list[re.Match[str]]:
    # The name comes first because the regex engine then scans for it quickly.
    word = re.escape(name)
    # Neither `max_stress` nor `von-mises` is the quantity that it ends in.
    alone = rf"(?<![\w.]{word})(?<![^\W\d][-/]{word})"
    return list(re.finditer(rf"{word}{alone}{quote}[ \t]*(?::=|=>|[=:](?![=:]))", text, flags))


def _before(match: re.Match[str]) -> str:
    return match.string[max(0, match.start() - 100) : match.start()].rpartition("\n")[2]


def _after(match: re.Match[str]) -> str:
    return match.string[match.end() : match.end() + 1000].partition("\n")[0]


def _role(match: re.Match[str]) -> _Role:
    before = _before(match)
    if not before:
        return _Role.FIELD
    is_logged = _LOG_LEVEL.search(before)
    if (
        is_logged
        and match[0].endswith(":")
        and _PROSE.match(rest := _after(match))
        and not FAILURE.search(rest)
    ):
        return _Role.OTHER
    if _WARNING.search(before):
        return _Role.UNSURE
    if _starts_a_field(before):
        return _Role.FIELD
    if is_logged:
        return _Role.LOGGED
    if _COUNTER.search(before) and not _AFTER_A_WORD.search(before):
        return _Role.COUNTED
    return _Role.OTHER if _PART_OF_PHRASE.search(before) else _Role.UNSURE


def _starts_a_field(before: str) -> bool:
    if _STARTS_A_FIELD.search(before):
        return True
    amount = _AFTER_AN_AMOUNT.search(before)
    return amount is not None and is_unit(amount[1].strip("[]()"))


def _phrase(match: re.Match[str]) -> str:
    return re.sub(r"[\d.]*\d", "N", " ".join((_before(match)[-40:] + match[0]).split()))


def _refuse_phrase(match: re.Match[str]) -> float:
    raise ValueError(
        f"The name stands alone, and also at the end of a longer phrase. Use a regex.\n{line_of(match)}"
    )


def _failed_measurements(text: str, name: str) -> Iterator[tuple[int, Place]]:
    """SPICE prints these in place of a value, and an earlier one must not pass for it."""
    word = re.escape(name)
    pattern = rf"""(?im)^[ \t]*(?:\.?meas\w* \w+ {word} .*failed!|Measurement "{word}" FAIL)"""
    for match in re.finditer(pattern, text) if "failed!" in text or "FAIL'ed" in text else ():
        yield match.start(), partial(_refuse_failed, match)


def _refuse_failed(match: re.Match[str]) -> float:
    raise ValueError(f"The solver could not measure it.\n{line_of(match)}")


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
