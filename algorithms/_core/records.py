"""What optimisers hand out and take back: parallel arrays with one row per design."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from modco.algorithms._core.arrays import Bools, Floats, Ints, State, pack, unpack

NO_PARENT = -1


@dataclass(frozen=True, eq=False)
class Rows:
    ids: Ints

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def rows_of(self, ids: Ints) -> Ints:
        """Where each id is, or -1."""
        if not len(self):
            return np.full(len(ids), -1)
        order = np.argsort(self.ids)
        rows = order[np.minimum(np.searchsorted(self.ids[order], ids), len(self) - 1)]
        return np.where(self.ids[rows] == ids, rows, -1)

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

    def plain(self) -> "Trials":
        """Without what a subclass adds."""
        return Trials(self.ids, self.genes, self.parents, self.limits)

    def outcomes(self, objectives: ArrayLike, constraints: ArrayLike | None = None) -> "Outcomes":
        """What to tell about these trials, from one row of values for each.

        A constraint is met at 0 or less. NaN, or an objective that is not finite, marks a failed
        evaluation; a problem needs at least one constraint to record that in.
        """
        values = self._table("objectives", objectives)
        margins = values[:, :0] if constraints is None else self._table("constraints", constraints)
        violations = np.where(np.isnan(margins), np.inf, np.maximum(margins, 0))
        failed = ~np.isfinite(values).all(axis=1) & ~violations.any(axis=1)
        violations[failed, -1:] = np.inf
        return Outcomes(self.ids, values, violations, values[:, :0])

    def _table(self, name: str, values: ArrayLike) -> Floats:
        table = np.array(values, np.float64, ndmin=1)
        if len(table) != len(self) or table.ndim > 2:
            raise ValueError(
                f"{name} has the shape {table.shape}: give one row for each of {len(self)} trials"
            )
        return table[:, None] if table.ndim == 1 else table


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


NO_STEP = -1


@dataclass(frozen=True, eq=False)
class CaseTrials(Trials):
    """Trials that take several simulations of a stage each, with what it takes to stop them early."""

    steps: Ints
    """What to simulate, in order, and then NO_STEP. The cases count from 0, and the probes of tolerances follow."""
    rivals: Floats
    """Some rows of objectives, infinite for none. A trial that one of them is sure to dominate has lost."""


@dataclass(frozen=True, eq=False)
class CaseOutcomes(Outcomes):
    """Violations are the worst so far. A trial that is not finished is never feasible."""

    finished: Bools
    """Whether no further simulation could change the outcome."""
    deciding: Bools
    """By case: the one at which the trial lost, or else those that were its worst."""
    simulations: Ints
    """How many it cost."""
    simulated: Bools
    """By case. This and the rest are only for screening, and have no cases without it."""
    case_outputs: Floats
    spreads: Floats
    """By constraint, like a standard deviation over builds; NaN unless the tolerances were probed."""
