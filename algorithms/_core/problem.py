"""A search problem as an optimiser sees it: a unit cube, objectives to minimise and wishes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from modco.algorithms._core.arrays import Bools, Floats, Ints
from modco.algorithms._core.options import check_count


@dataclass(frozen=True, eq=False)
class Space:
    """The variables, each searched as a gene in [0, 1]."""

    levels: Ints
    """For each variable, its number of values, which take equal bins; 0 if it is continuous."""
    unordered: Bools
    active: Callable[[Floats], Bools] | None = None
    """From rows of genes, which variables count in each. The others are at their first value. None: all count."""

    @classmethod
    def continuous(cls, variables: int) -> "Space":
        return cls(np.zeros(variables, np.int64), np.zeros(variables, np.bool_))

    @classmethod
    def mixed(cls, levels: Sequence[int], *, unordered: Sequence[int] = ()) -> "Space":
        """`unordered` lists the variables, by index, whose values are choices with no order."""
        for count in levels:
            check_count("levels", count, 0)
        choices = np.zeros(len(levels), np.bool_)
        choices[list(unordered)] = True
        return cls(np.array(levels, np.int64), choices)

    def __len__(self) -> int:
        return len(self.levels)

    def masked(self, genes: Floats) -> Floats:
        """The genes, with 0 for those of inactive variables."""
        return genes if self.active is None else np.where(self.active(genes), genes, 0.0)

    def decode(self, genes: Floats) -> Floats:
        """For a discrete variable the index of its value, from 0; for a continuous one the gene."""
        genes = self.masked(genes)
        return np.where(self.levels > 0, np.minimum(np.floor(genes * self.levels), self.levels - 1), genes)

    def positions(self, genes: Floats) -> Floats:
        """Decoded values scaled to [0, 1]: two designs are the same if their positions are."""
        if not self.levels.any():
            return self.masked(genes)
        return self.decode(genes) / np.maximum(self.levels - 1, 1)

    def distances(self, a: Floats, b: Floats) -> Floats:
        """Design distance from each row of positions `a` to each of `b`."""
        gaps = np.abs(a[:, None, :] - b[None, :, :])
        gaps[..., self.unordered] = gaps[..., self.unordered] > 0
        squares: Floats = np.einsum("ijk,ijk->ij", gaps, gaps)
        return np.sqrt(squares)


@dataclass(frozen=True, eq=False)
class Goals:
    """One entry per objective, in the minimised sign."""

    best: Floats
    """NaN where the scale is to be estimated; likewise `worst`."""
    worst: Floats
    weights: Floats
    accuracy: Floats
    """K_SA."""

    @classmethod
    def plain(
        cls,
        objectives: int,
        *,
        best: ArrayLike = np.nan,
        worst: ArrayLike = np.nan,
        weights: ArrayLike = 1,
        accuracy: ArrayLike = 1,
    ) -> "Goals":
        """Each setting is one number for all objectives, or one for each."""
        goals = cls(*(np.full(objectives, given, np.float64) for given in (best, worst, weights, accuracy)))
        if (goals.best >= goals.worst).any():
            raise ValueError(
                "best must be below worst: objectives are minimised, so negate one to maximise it"
            )
        if not ((goals.weights >= 0) & (goals.accuracy >= 0) & (goals.accuracy <= 1)).all():
            raise ValueError("weights must be 0 or more, and accuracy from 0 to 1")
        return goals

    def __len__(self) -> int:
        return len(self.weights)


@dataclass(frozen=True, eq=False)
class Distinctness:
    """How many candidates are wanted, and how different they must be."""

    count: int = 5
    """K_NC."""
    performance: float | Floats = 0.5
    """K_PD, for all objectives or for each."""
    design: float = 0.0
    """K_DD."""

    def __post_init__(self) -> None:
        check_count("count", self.count, 1)
        if not (np.all(np.greater_equal(self.performance, 0)) and self.design >= 0):
            raise ValueError("performance and design distinctness must be 0 or more")


@dataclass(frozen=True, eq=False)
class Desirable:
    """Preferred values of variables (Sagawa et al.), one entry per value."""

    variables: Ints
    positions: Floats
    distance: float
    reference_share: float = 0.1


@dataclass(frozen=True, eq=False)
class SearchProblem:
    """All that an optimiser knows of a problem; evaluating trials is left to its caller."""

    space: Space
    goals: Goals
    constraints: int = 0
    distinctness: Distinctness = field(default_factory=Distinctness)
    start: Floats | None = None
    """Genes of known designs, which are tried first."""
    desirable: Desirable | None = None
    free_margins: Callable[[Floats], Floats] | None = None
    """From rows of genes, a row each of the margins that need no simulation. Above 0 is a violation."""

    def __post_init__(self) -> None:
        check_count("variables", len(self.space), 1)
        check_count("constraints", self.constraints, 0)
        if np.shape(self.distinctness.performance) not in ((), (len(self.goals),)):
            raise ValueError("performance distinctness must be one number, or one for each objective")
        if self.start is not None:
            genes = np.asarray(self.start)
            if genes.shape[1:] != (len(self.space),) or not ((genes >= 0) & (genes <= 1)).all():
                raise ValueError(f"start must hold rows of {len(self.space)} genes from 0 to 1")

    @classmethod
    def continuous(cls, *, variables: int, objectives: int, constraints: int = 0) -> "SearchProblem":
        return cls(Space.continuous(variables), Goals.plain(objectives), constraints)
