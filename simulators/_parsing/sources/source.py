"""What every source of an output has and does."""

import re
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator
from typing import Literal

from modco.simulators._common import shortened
from modco.simulators._parsing.fields import FileName
from modco.simulators._parsing.variants import Variant

Place = Callable[[], float]
"""Reads the number there, or raises ValueError."""


class OutputMissingError(Exception):
    """The message says what there is instead."""


class OutputSource(Variant):
    file: FileName | None = None
    """A file that the command writes. Without it, standard output is read."""
    reduce: Literal["last", "first", "min", "max", "mean"] = "last"
    """What to take when several numbers are found."""

    @abstractmethod
    def find(self, text: str, name: str, taken: Collection[str]) -> Iterator[Place]:
        """Every place where the output occurs, in order. `taken` are the stage's other names.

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
        return False


def line_of(match: re.Match[str]) -> str:
    before = match.string[max(0, match.start() - 60) : match.start()].rpartition("\n")[2]
    after = match.string[match.start() : match.start() + 300].lstrip("\n").partition("\n")[0]
    return f"The line is: {shortened((before + after).strip())}"
