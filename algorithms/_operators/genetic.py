"""A genetic algorithm's variation in the unit cube: tournaments, SBX and polynomial mutation."""

import numpy as np

from modco.algorithms._core import Floats, Ints, Space

_ETA_M = 20
_SAME_GENE = 1e-14


def breed(
    rng: np.random.Generator, space: Space, genes: Floats, count: int, *, p_c: float, eta_c: float
) -> Floats:
    """`count` children, one for each mating, of parents whose `genes` are sorted best first."""
    mothers, fathers = (genes[tournament(rng, len(genes), count)] for _ in range(2))
    return polynomial_mutation(rng, space, sbx(rng, mothers, fathers, p_c=p_c, eta_c=eta_c))


def tournament(rng: np.random.Generator, size: int, count: int) -> Ints:
    """The winners of `count` binary tournaments among `size` rows sorted best first."""
    winners: Ints = rng.integers(size, size=(2, count)).min(axis=0)
    return winners


def sbx(rng: np.random.Generator, mothers: Floats, fathers: Floats, *, p_c: float, eta_c: float) -> Floats:
    """Simulated binary crossover (Deb and Agrawal 1995) of half the genes, in a share `p_c` of the pairs.

    A child lies to either side of its parents' middle, and its distribution ends at the bound on that side.
    """
    differ = np.abs(mothers - fathers) > _SAME_GENE
    crossed = differ & (rng.random(mothers.shape) < 0.5) & (rng.random((len(mothers), 1)) < p_c)
    a, b = mothers[crossed], fathers[crossed]
    middle, half_gap, upwards = (a + b) / 2, np.abs(a - b) / 2, rng.random(len(a)) < 0.5
    widest = np.where(upwards, 1 - middle, middle) / half_gap
    u = rng.random(len(a)) * (2 - widest ** -(eta_c + 1))
    beta = np.where(u <= 1, u, 1 / (2 - u)) ** (1 / (eta_c + 1))
    children = mothers.copy()
    children[crossed] = np.clip(middle + np.where(upwards, beta, -beta) * half_gap, 0, 1)
    return children


def polynomial_mutation(rng: np.random.Generator, space: Space, genes: Floats) -> Floats:
    """Moves one gene of each row on average, at most to the bound (Deb and Goyal 1996).

    An unordered choice is drawn anew.
    """
    rows, columns = np.nonzero(rng.random(genes.shape) < 1 / len(space))
    x, u, upwards = genes[rows, columns], rng.random(len(rows)), rng.random(len(rows)) < 0.5
    behind = np.where(upwards, x, 1 - x)
    delta = 1 - (u + (1 - u) * behind ** (_ETA_M + 1)) ** (1 / (_ETA_M + 1))
    moved = np.clip(x + np.where(upwards, delta, -delta), 0, 1)
    mutants = genes.copy()
    mutants[rows, columns] = np.where(space.unordered[columns], u, moved)
    return mutants
