"""What screening needs to know of a problem: all that is free to compute, and where the costly stages fit.

Designs are the rows of a table with a column for each variable, formula and stage output. Violations come
in the order: group 0, stage 0 failed, group 1, stage 1 failed, ..., the last group, objectives not finite.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from modco.algorithms._core import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stage:
    """A costly stage. Its arrays hold column numbers, but for `choices`."""

    inputs: Ints
    """A design fails the stage if one of these is not finite."""
    features: Ints
    """Its inputs, and formulas of those."""
    choices: Ints
    """For each feature, the number of its unordered values, which count from 0; 0 for a quantity."""
    outputs: Ints
    needed: Ints
    """The outputs that an objective, a constraint or a later stage depends on."""
    surrogate: Callable[[Floats], Floats] | None = None
    """From a table to an estimate of the `needed` columns; NaN where it has none."""


class Formulas(Protocol):
    @property
    def stages(self) -> Sequence[Stage]: ...

    def decode(self, genes: Floats) -> Floats:
        """A table of these designs with the variables filled in, and NaN elsewhere."""

    def check(self, group: int, table: Floats) -> Floats:
        """Fill in the formulas that need the first `group` stages, and return their constraints' margins.

        A margin above 0 is a violation. It is never NaN.
        """

    def objectives(self, table: Floats) -> Floats:
        """To be minimised."""

    def advice(self) -> list[str]:
        """What went wrong with the surrogates."""

    def close(self) -> None:
        """End the processes that surrogates run in. They start again when needed."""
