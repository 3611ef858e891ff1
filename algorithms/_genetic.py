"""A genetic algorithm's variation in the unit cube: tournaments, SBX and polynomial mutation."""

import numpy as np

from modco.algorithms._arrays import Floats, Ints
from modco.algorithms._problem import Space
from modco.algorithms._variation import reflect

_MUTATION_INDEX = 20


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
    """Simulated binary crossover (Deb and Agrawal 1995) of half the genes, in a share `p_c` of the pairs."""
    crossed = (rng.random(mothers.shape) < 0.5) & (rng.random((len(mothers), 1)) < p_c)
    a, b = mothers[crossed], fathers[crossed]
    u, side = rng.random((2, len(a)))
    beta = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / (eta_c + 1))
    children = mothers.copy()
    children[crossed] = reflect(np.clip((a + b) / 2 + np.copysign(beta, side - 0.5) * (a - b) / 2, -1, 2))
    return children


def polynomial_mutation(rng: np.random.Generator, space: Space, genes: Floats) -> Floats:
    """Moves one gene of each row on average (Deb and Goyal 1996). An unordered choice is drawn anew."""
    rows, columns = np.nonzero(rng.random(genes.shape) < 1 / len(space))
    u = rng.random(len(rows))
    delta = np.copysign(1 - (2 * np.minimum(u, 1 - u)) ** (1 / (_MUTATION_INDEX + 1)), u - 0.5)
    mutants = genes.copy()
    mutants[rows, columns] = np.where(space.unordered[columns], u, reflect(genes[rows, columns] + delta))
    return mutants
