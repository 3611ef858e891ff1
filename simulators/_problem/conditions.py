"""When a variable counts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from modco.simulators._common import Bools, Floats, Ints
from modco.simulators._expressions import Term


@dataclass(frozen=True, eq=False)
class Condition:
    """The `when` of one entry of `[variables]`."""

    name: str
    text: str
    term: Term
    variables: Ints
    """The variable's place, or those of its elements."""
    columns: Ints
    """Those, and the other columns of their catalogue."""

    @np.errstate(all="ignore")
    def holds(self, values: Floats) -> Bools:
        """Not where it is undefined."""
        return np.broadcast_to(self.term.evaluate(values) == 1, len(values))


def governed(columns: Iterable[int], conditions: Sequence[Condition]) -> set[int]:
    """These columns, and all that they may make inactive. A condition comes after those that it rests on."""
    reached = set(columns)
    for condition in conditions:
        if not reached.isdisjoint(condition.term.columns):
            reached.update(condition.columns.tolist())
    return reached
