"""Random numbers that are spread more evenly than chance would."""

import numpy as np

from modco.algorithms._core import Floats


def latin_hypercube(rng: np.random.Generator, count: int, dimensions: int) -> Floats:
    from scipy.stats import qmc

    # Given our generator, SciPy would spawn a child of it, which a checkpoint does not capture.
    return qmc.LatinHypercube(dimensions, rng=int(rng.integers(2**63))).random(count)


def directions(rng: np.random.Generator, count: int, dimensions: int) -> Floats:
    """Rows of positive numbers that add up to 1, uniform over all such."""
    cuts = np.sort(latin_hypercube(rng, count, dimensions - 1), axis=1)
    return np.maximum(np.diff(cuts, axis=1, prepend=0, append=1), 1e-6)


def normal_scores(rng: np.random.Generator, count: int) -> Floats:
    """Evenly spaced quantiles of the normal distribution, shuffled."""
    from scipy.special import ndtri

    return np.asarray(ndtri((rng.permutation(count) + 0.5) / count), np.float64)
