"""What every source of an output has and does."""

import re
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, PlainValidator

from modco.simulators._common import InputError, shortened, shown
from modco.simulators._parsing.curves import Curve
from modco.simulators._parsing.fields import Count, FileName, Regex, Text
from modco.simulators._parsing.sections import OutputMissingError, sections_after
from modco.simulators._parsing.sources.measurement import (
    NEEDS_X,
    Measurement,
    Reduce,
    TooLongError,
    reduced,
    require_count,
)
from modco.simulators._parsing.units import is_unit
from modco.simulators._parsing.variants import Variant

Place = Callable[[], float]
"""Reads the number there, or raises ValueError."""


class Output(NamedTuple):
    name: str
    taken: Collection[str] = ()
    """The stage's other names."""
    measured: Curve | None = None
    """What its `minus` names."""


def _unit(text: str) -> str:
    if not is_unit(text):
        raise InputError(
            f"{shown(text)} is not a unit that modco knows. Read the number with a regex that names it."
        )
    return text


def _count(value: Any) -> int | Literal["any"]:
    if value != "any" and not (type(value) in (int, float) and value >= 1 and value == int(value)):
        raise InputError(f'should be a whole number from 1, or "any", not {shown(value)}.')
    return "any" if value == "any" else int(value)


class OutputSource(Variant):
    file: FileName | None = None
    """A file that the command writes. Without it, standard output is read."""
    reduce: Reduce = "last"
    """What to take when several numbers are found."""
    after: Regex | None = None
    """Read only the first value, or table, below each line that this regular expression matches."""
    count: (
        Annotated[int | Literal["any"], PlainValidator(_count, json_schema_input_type=Count | Literal["any"])]
        | None
    ) = None
    """How many numbers there must be. With "any", no warning is given when that varies."""
    unit: Annotated[Text, AfterValidator(_unit)] | None = None
    """The unit to read in. A number printed with another prefix is converted, and any other fails."""

    @abstractmethod
    def find(self, text: str, output: Output) -> Iterator[Place]:
        """Every place where the output occurs, in order.

        A place is only read when its turn comes, so a diverged early iteration does not spoil `last`.
        """

    @abstractmethod
    def sought(self, name: str) -> str:
        """The text to look for. It tells the encoding, and which lines to show if nothing is found."""

    @abstractmethod
    def describe(self, name: str) -> str:
        """Completes "Searched FILE for"."""

    @property
    def needs_whole_text(self) -> bool:
        """Whether a text whose middle was dropped is of no use."""
        return bool(self.after)

    def check(self) -> None:
        if self.reduce in NEEDS_X:
            raise InputError(
                f"reduce = {self.reduce!r} needs a column, and the column to take as x. Add both."
            )

    def read(self, parts: Sequence[str], output: Output) -> Measurement:
        """From the whole text, or from both ends of one. Raises ValueError for what is not a number."""
        places = self._places(parts[0], output) if len(parts) == 1 else self._around_gap(parts, output)
        numbered = enumerate(places, start=1)
        ends = [
            *islice(numbered, 1),
            *(deque(numbered, maxlen=1) if self.reduce in ("first", "last") else numbered),
        ]
        if not ends:
            raise OutputMissingError
        count = ends[-1][0]
        require_count(self.count, count)
        chosen = {"first": ends[:1], "last": ends[-1:]}.get(self.reduce, ends)
        measurement = reduced([place() for _, place in chosen], self.reduce, self.unit)
        return measurement._replace(extent=self.extent(count) if len(parts) == 1 else "")

    def occurrences(self, parts: Sequence[str], output: Output) -> int:
        """How many values there are, whether or not they can be read."""
        count = 0
        for part in parts:
            with suppress(OutputMissingError, ValueError):
                count += sum(1 for _ in self._places(part, output))
        return count

    def extent(self, count: int) -> str:
        return "" if self.count else f"{count:,} value{'s' * (count != 1)}"

    def _places(self, text: str, output: Output) -> Iterator[Place]:
        if not self.after:
            yield from self.find(text, output)
            return
        lines = text.split("\n")
        for section in sections_after(lines, self.after):
            first = next(self.find("\n".join(lines[section.start : section.stop]), output), None)
            if first is None:
                raise OutputMissingError(f"There is none below line {section.start + 1}.")
            yield first

    def _around_gap(self, parts: Sequence[str], output: Output) -> Iterator[Place]:
        """A value printed once is taken to be the only one; a series may go on where nothing was kept."""
        found = []
        for part in parts:
            try:
                found.append(list(self.find(part, output)))
            except OutputMissingError:
                found.append([])
        certain = {"first": found[0], "last": found[1]}.get(self.reduce) and not isinstance(self.count, int)
        if not certain and sum(map(len, found)) > 1:
            raise TooLongError
        return chain(*found)


def line_of(match: re.Match[str]) -> str:
    before = match.string[max(0, match.start() - 60) : match.start()].rpartition("\n")[2]
    after = match.string[match.start() : match.start() + 300].lstrip("\n").partition("\n")[0]
    return f"The line is: {shortened((before + after).strip())}"
