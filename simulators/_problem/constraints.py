"""Compiled formulas, and the constraints that rest on them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modco.simulators._common import Floats, Ints
from modco.simulators._expressions import Term, inexact_size

_quietly = np.errstate(all="ignore")
_ROUNDING = 4 * np.finfo(np.float64).eps
"""Of the size of a constraint's terms: a smaller miss is none."""
_LARGEST_ROUNDING = 1e-9
"""Of the largest value that it uses or computes. Else `x <= 1e20 * (t - 0.1)` would forgive nearly anything."""


@dataclass(frozen=True, eq=False)
class Formula:
    name: str
    column: int
    term: Term


@dataclass(frozen=True, eq=False)
class Constraint:
    name: str
    text: str
    term: Term
    formulas: Sequence[Formula] | None = None
    """Those of the job, to judge rounding errors by. With None, as in reading 1, the least miss counts."""
    nominal: bool = False
    """It counts in the first case only, and not as built."""

    @_quietly
    def margin(self, values: Floats) -> Floats:
        """Above 0: the violation, infinite if it cannot be computed. Below 0: the slack."""
        margins: Floats = np.fmin(self.term.evaluate(values), np.inf, out=np.empty(len(values)))
        if self.formulas is not None and len(missed := (margins > 0).nonzero()[0]):
            self._forgive_rounding(margins, values, missed)
        return margins

    def _forgive_rounding(self, margins: Floats, values: Floats, missed: Ints) -> None:
        formulas, columns, constant = self._ingredients
        largest = np.abs(values[missed[:, None], columns]).max(axis=1, initial=0)
        near = margins[missed] <= _LARGEST_ROUNDING * np.maximum(largest, constant)
        if not near.any():
            return
        rows, misses = values[missed := missed[near]], margins[missed]
        sizes = inexact_size(rows)
        for formula in formulas:
            sizes[:, formula.column] = formula.term.rounding(rows, sizes).size
        rounding = self.term.rounding(rows, sizes)
        allowance = np.minimum(
            _ROUNDING * rounding.size, _LARGEST_ROUNDING * np.maximum(largest[near], rounding.largest)
        )
        # `a - b >= 1e-15` asks for a difference, however small.
        is_asked_for = np.isin(misses, np.abs(self.term.constants))
        margins[missed[(misses <= allowance) & np.isfinite(allowance) & ~is_asked_for]] = 0

    @cached_property
    def _ingredients(self) -> tuple[list[Formula], Ints, float]:
        """The formulas, the columns and the largest constant that it rests on, directly or not."""
        used, columns = ingredients([self.term], self.formulas or ())
        terms = (self.term, *(formula.term for formula in used))
        constant = max((abs(number) for term in terms for number in term.constants), default=0)
        return used, np.array(sorted(columns), np.int64), constant


def ingredients(terms: Iterable[Term], formulas: Sequence[Formula]) -> tuple[list[Formula], set[int]]:
    """The formulas, in order, and the columns that the terms rest on, directly or not."""
    columns, used = {column for term in terms for column in term.columns}, []
    for formula in reversed(formulas):
        if formula.column in columns:
            columns |= formula.term.columns
            used.append(formula)
    return used[::-1], columns
