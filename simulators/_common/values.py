"""A design's values as users and stages see them, and a job's files."""

import math
from dataclasses import dataclass
from typing import Literal

Value = float | int | str | bool


@dataclass(frozen=True)
class File:
    content: bytes
    executable: bool = False
    folder: bool = False
    """An empty folder, which no file within would bring along."""


@dataclass(frozen=True)
class Input:
    """How one column of numbers is shown to the stage."""

    name: str
    integer: bool = False
    discrete: bool = False
    choices: tuple[Value, ...] | None = None
    """If given, the column holds positions in this tuple."""

    def present(self, number: float) -> Value:
        if not math.isfinite(number):  # A formula can give this.
            return float(number)
        if self.choices is not None:
            return self.choices[int(number)]
        # As built, even a whole number may be a little off.
        return int(number) if self.integer and number == int(number) else float(number)


SEED = "MODCO_SEED"
"""The name under which a noisy stage gets its seed: as an input, and in its environment."""

RESERVED = frozenset({"and", "or", "not", "if", "else"})


Reading = Literal[1, 2]
"""The rules by which tables, outputs and constraints are read. A run keeps those that it was made with."""
READING: Reading = 2
"""That of a new run."""
