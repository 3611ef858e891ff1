"""Variation for searches on the model, where trials are cheap and the landscape unknown."""

import numpy as np

from modco.algorithms._core import Floats, Space

_MUTATED = 0.3
"""The share of children that take a random step rather than a differential one."""


def vary(rng: np.random.Generator, space: Space, parents: Floats, mates: Floats) -> Floats:
    """A child of each parent. Each draws its own kind of step, step size and crossover rate.

    Genes are cut off at the bounds, not reflected, because good designs often lie exactly there.
    """
    count, variables = parents.shape
    first, second, third = mates[rng.integers(len(mates), size=(3, count))]
    kind, size, rate = rng.random((3, count, 1))
    differential = np.where(kind > 0.8, third, parents) + (0.1 + 0.9 * size) * (first - second)
    # A step within a bin would change nothing.
    least = np.where(space.levels > 0, 1 / np.maximum(space.levels, 1), 0)
    mutated = parents + rng.normal(size=parents.shape) * np.maximum(0.6 * 0.003**size, least)
    if space.unordered.any():
        mutated = np.where(space.unordered, rng.random(parents.shape), mutated)
        differential = np.where(space.unordered, third, differential)
    crossed = rng.random(parents.shape) < np.where(kind < _MUTATED, rate**3, 1.5 * rate - 0.2)
    crossed[np.arange(count), rng.integers(variables, size=count)] = True
    return np.clip(np.where(crossed, np.where(kind < _MUTATED, mutated, differential), parents), 0, 1)
