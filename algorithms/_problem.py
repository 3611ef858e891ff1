"""A search problem as an optimiser sees it: a unit cube, objectives to minimise and wishes."""

from dataclasses import dataclass, field

import numpy as np

from modco.algorithms._arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Space:
    levels: Ints
    """For each variable, its number of values, which take equal bins; 0 if it is continuous."""
    unordered: Bools

    @classmethod
    def continuous(cls, variables: int) -> "Space":
        return cls(np.zeros(variables, np.int64), np.zeros(variables, np.bool_))

    def __len__(self) -> int:
        return len(self.levels)

    def positions(self, genes: Floats) -> Floats:
        """Decoded values scaled to [0, 1]: two designs are the same if their positions are."""
        if not self.levels.any():
            return genes
        bins = np.minimum(np.floor(genes * self.levels), self.levels - 1)
        return np.where(self.levels > 0, bins / np.maximum(self.levels - 1, 1), genes)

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
    def plain(cls, objectives: int) -> "Goals":
        unknown, ones = np.full(objectives, np.nan), np.ones(objectives)
        return cls(unknown, unknown, ones, ones)

    def __len__(self) -> int:
        return len(self.weights)


@dataclass(frozen=True, eq=False)
class Distinctness:
    count: int = 5
    """K_NC."""
    performance: float | Floats = 0.5
    """K_PD, for all objectives or for each."""
    design: float = 0.0
    """K_DD."""


@dataclass(frozen=True, eq=False)
class Desirable:
    """Preferred values of variables (Sagawa et al.), one entry per value."""

    variables: Ints
    positions: Floats
    distance: float
    reference_share: float = 0.1


@dataclass(frozen=True, eq=False)
class SearchProblem:
    space: Space
    goals: Goals
    constraints: int = 0
    distinctness: Distinctness = field(default_factory=Distinctness)
    start: Floats | None = None
    """Genes of known designs, which are tried first."""
    desirable: Desirable | None = None
