"""What optimisers hand out and take back: parallel arrays with one row per design."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from modco.algorithms._arrays import Bools, Floats, Ints, State, pack, unpack

NO_PARENT = -1


@dataclass(frozen=True, eq=False)
class Rows:
    ids: Ints

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def state(self) -> State:
        return {name: pack(column) for name, column in vars(self).items()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**{name: unpack(column) for name, column in state.items()})


@dataclass(frozen=True, eq=False)
class Trials(Rows):
    """Designs to evaluate. Ids count up from 0 and are never used twice."""

    genes: Floats
    """Points of the unit cube."""
    parents: Ints
    """The id of the design that each trial duels, or NO_PARENT."""
    limits: Floats
    """The parent's violations, infinite without a parent. A trial that exceeds one has lost."""


@dataclass(frozen=True, eq=False)
class Outcomes(Rows):
    """What became of some trials."""

    objectives: Floats
    """To be minimised. Infinite for an infeasible design."""
    violations: Floats
    """0 where a constraint is met; infinite where it was not checked or a simulation failed."""
    outputs: Floats
    """What the costly stages returned, NaN where they gave nothing. Only screening reads it."""


@dataclass(frozen=True, eq=False)
class Population(Rows):
    """Evaluated designs, with the conventions of `Trials` and `Outcomes`."""

    genes: Floats
    objectives: Floats
    violations: Floats

    @property
    def feasible(self) -> Bools:
        return np.logical_not(self.violations.any(axis=1))
