"""An output that a regular expression finds."""

import re
from collections.abc import Iterator
from functools import partial

from modco.simulators._parsing.fields import Regex
from modco.simulators._parsing.numbers import ascii_minus, names_separator, read_captured_number
from modco.simulators._parsing.printed import Printed, require_whole, unit_in
from modco.simulators._parsing.sources.source import Output, OutputSource, Place, line_of

_PARTS = re.compile(r"\S+[eE][-+]\d+, +[-+.\d]+[eE][-+]\d+\s*")
"""A complex number, as SPICE prints it."""


class ByRegex(OutputSource):
    key = "regex"

    regex: Regex
    """A regular expression whose group is the number."""

    def find(self, text: str, output: Output) -> Iterator[Place]:
        """The group called `name`, else the first group that took part, else the whole match."""
        return (
            partial(self._read_group, match, output.name)
            for match in re.finditer(self.regex, text, re.MULTILINE)
        )

    def sought(self, name: str) -> str:
        return self.regex

    def describe(self, name: str) -> str:
        return f"the regex '{self.regex}'"

    def _read_group(self, match: re.Match[str], name: str) -> float:
        first = next((number for number, text in enumerate(match.groups(), 1) if text is not None), 0)
        try:
            return self._read_captured(match, name if name in match.re.groupindex else first)
        except ValueError as error:
            raise ValueError(f"{error}\n{line_of(match)}") from None

    def _read_captured(self, match: re.Match[str], group: int | str) -> float:
        value, figure = read_captured_number(match, group), match[group].rstrip()
        end = match.start(group) + len(figure)
        rest = ascii_minus(match.string[end : end + 200].partition("\n")[0])
        # A pattern that goes on past the number says what the rest is.
        if not match.string[end : match.end()].strip():
            is_list = rest.startswith(", ") and not _PARTS.fullmatch(figure.strip() + rest)
            require_whole(figure.strip(), rest, comma_separates=is_list or names_separator(self.regex, ","))
        return Printed(value, unit_in(rest))
