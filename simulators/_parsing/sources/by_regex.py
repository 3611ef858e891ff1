"""An output that a regular expression finds."""

import re
import warnings
from collections.abc import Collection, Iterator
from functools import partial
from typing import Annotated

from pydantic import AfterValidator, Field

from modco.simulators._common import InputError
from modco.simulators._parsing.fields import Text
from modco.simulators._parsing.numbers import read_captured_number
from modco.simulators._parsing.sources.source import OutputSource, Place, line_of


def _valid(pattern: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            re.compile(pattern)
    except (re.error, OverflowError, RecursionError, ValueError) as error:
        raise InputError(f"is not a regular expression: {error}. Put \\ before a literal symbol.") from None
    return pattern


Regex = Annotated[Text, Field(min_length=1, max_length=1000), AfterValidator(_valid)]


class ByRegex(OutputSource):
    key = "regex"

    regex: Regex
    """A regular expression whose group is the number."""

    def find(self, text: str, name: str, taken: Collection[str]) -> Iterator[Place]:
        """The group called `name`, else the first group that took part, else the whole match."""
        return (partial(_read_group, match, name) for match in re.finditer(self.regex, text, re.MULTILINE))

    def sought(self, name: str) -> str:
        return self.regex

    def describe(self, name: str) -> str:
        return f"the regex '{self.regex}'"


def _read_group(match: re.Match[str], name: str) -> float:
    first = next((number for number, text in enumerate(match.groups(), 1) if text is not None), 0)
    try:
        return read_captured_number(match, name if name in match.re.groupindex else first)
    except ValueError as error:
        raise ValueError(f"{error}\n{line_of(match)}") from None
