"""The conditions under which a design must work."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from modco.simulators._common import Floats, Input, Ints, Value


@dataclass(frozen=True, eq=False)
class Cases:
    """The first is nominal. A job without any has one, which sets nothing."""

    names: tuple[str, ...]
    weights: Floats
    """They add up to 1."""
    kinds: tuple[Input, ...]
    columns: Ints
    table: Floats
    """For each case, what those columns hold."""

    @classmethod
    def none(cls) -> Self:
        return cls(("nominal",), np.ones(1), (), np.empty(0, np.int64), np.empty((1, 0)))

    def __len__(self) -> int:
        return len(self.names)

    def apply(self, values: Floats, cases: Ints | int) -> None:
        values[:, self.columns] = self.table[cases]

    def across(self, values: Floats) -> Floats:
        """A new table that has each design in each case, design by design."""
        rows = np.repeat(values, len(self), axis=0)
        self.apply(rows, np.tile(np.arange(len(self)), len(values)))
        return rows

    def values(self, case: int) -> dict[str, Value]:
        numbers = zip(self.kinds, self.table[case].tolist(), strict=True)
        return {kind.name: kind.present(number) for kind, number in numbers}
