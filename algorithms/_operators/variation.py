"""Differential evolution's mutation and crossover in the unit cube."""

import numpy as np

from modco.algorithms._core import Floats, Ints, Space
from modco.algorithms._operators.bounds import Bounds, within_bounds


def rand_1_bin(
    rng: np.random.Generator,
    genes: Floats,
    targets: Ints,
    *,
    F: float,
    CR: float,
    bounds: Bounds = "reflect",
    space: Space | None = None,
) -> Floats:
    """DE/rand/1/bin: one trial for each of the rows `targets` of `genes`, which has four rows or more.

    Without a `space`, all variables are continuous.
    """
    r1, r2, r3 = three_others(rng, targets, len(genes))
    space = Space.continuous(genes.shape[1]) if space is None else space
    parents = genes[targets]
    mutants = within_bounds(space, genes[r3] + F * (genes[r1] - genes[r2]), parents, bounds)
    return binomial_crossover(rng, parents, mutants, CR=CR)


def three_others(rng: np.random.Generator, targets: Ints, size: int) -> Ints:
    """For each target, a column of three rows below `size` that differ from it and from each other."""
    steps = 1 + (rng.random((3, len(targets))) * [[size - 1], [size - 2], [size - 3]]).astype(np.int64)
    first, second, third = steps
    second += second >= first
    third += third >= np.minimum(first, second)
    third += third >= np.maximum(first, second)
    return (targets + steps) % size


def binomial_crossover(rng: np.random.Generator, parents: Floats, mutants: Floats, *, CR: float) -> Floats:
    """Takes each gene from the mutant with probability CR, and one gene for certain."""
    count, variables = parents.shape
    crossed = rng.random((count, variables)) < CR
    crossed[np.arange(count), rng.integers(variables, size=count)] = True
    return np.where(crossed, mutants, parents)
