"""What screening needs to know of a problem: all that is free to compute, and where the costly stages fit.

Designs are the rows of a table with a column for each variable, formula and stage output. Violations come
in the order: group 0, stage 0 failed, group 1, stage 1 failed, ..., the last group, objectives not finite.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from modco.algorithms._core import Bools, Floats, Ints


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
    noisy: bool = False
    outside: Floats | None = None
    """A table of simulations that lie outside the space but can be learnt from, the nearest first."""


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
        """End the processes that surrogates run in. It may come from another thread, and ends the planning."""


@dataclass(frozen=True, eq=False)
class CaseLayout:
    """How a design's results in its cases and builds make its outcome."""

    weights: Floats
    """By case."""
    nominal: Bools
    """By violation column: whether only the first case counts."""
    over: tuple[str, ...]
    """By objective: worst, mean or nominal."""
    probes: int
    """The steps that follow the cases. If there are any, the last violation but one is the yield's."""
    simulations: int
    """What all steps of a design cost."""
    as_built: Ints
    """The violation columns on which that yield rests."""
    allowed: float
    """The share of builds that may fail."""
    features: Ints
    """The table's columns that describe a design in any case."""
    choices: Ints

    @property
    def cases(self) -> int:
        return len(self.weights)


class CaseFormulas(Formulas, Protocol):
    """`decode` gives the nominal case."""

    @property
    def layout(self) -> CaseLayout: ...

    def compute(self, table: Floats, cases: Ints) -> None:
        """Put each row in its case, and fill in the formulas that need no stage."""

    def free_margins(self, table: Floats) -> Floats:
        """Those of group 0, in the worst case."""
