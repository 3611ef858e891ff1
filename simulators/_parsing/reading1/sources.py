"""The sources of outputs where they differ from today's."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from modco.simulators._parsing.numbers import leading_figure, read_captured_number, read_number
from modco.simulators._parsing.reading1.columns import by_column
from modco.simulators._parsing.sources.by_column import ByColumn
from modco.simulators._parsing.sources.by_name import ByName
from modco.simulators._parsing.sources.by_regex import ByRegex
from modco.simulators._parsing.sources.measurement import Measurement
from modco.simulators._parsing.sources.source import Output, OutputSource, Place, line_of


class _ByName(ByName):
    def _otherwise(self, text: str, name: str, matches: list[re.Match[str]]) -> Iterator[Place]:
        return (place for _, place in self._assigned(matches))

    def _assigned(self, matches: list[re.Match[str]]) -> Iterator[tuple[int, Place]]:
        return ((match.start(), partial(_leading_number, match)) for match in matches)


class _ByRegex(ByRegex):
    def _read_captured(self, match: re.Match[str], group: int | str) -> float:
        return read_captured_number(match, group)


class _ByColumn(ByColumn):
    def find(self, text: str, output: Output) -> Iterator[Place]:
        return by_column(text, str(self.column))

    def read(self, parts: Sequence[str], output: Output) -> Measurement:
        return OutputSource.read(self, parts, output)


def as_in_reading_1(source: OutputSource) -> OutputSource:
    earlier = {kind.key: kind for kind in (_ByName, _ByRegex, _ByColumn)}.get(source.key)
    return earlier.model_construct(source.model_fields_set, **dict(source)) if earlier else source


def _leading_number(match: re.Match[str]) -> float:
    try:
        return read_number(
            leading_figure(match.string[match.end() : match.end() + 1000].partition("\n")[0])[0]
        )
    except ValueError as error:
        raise ValueError(f"{error}\n{line_of(match)}") from None
