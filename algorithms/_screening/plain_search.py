"""Trials that need no model, for outputs that none can predict."""

import numpy as np

from modco.algorithms._core import Floats
from modco.algorithms._operators import rand_1_bin
from modco.algorithms._screening.history import Records, best, tempered

BREEDERS = 20
"""So many of the best designs are varied: with few simulations, a small population does best."""


def plain_trials(rng: np.random.Generator, records: Records, count: int, *, F: float, CR: float) -> Floats:
    """Half are differential evolution's among the best designs. The others change one variable of one.

    The model's choices draw the best designs together, and their differences then lead nowhere new. So that
    variable moves by a difference among the best of some earlier time.
    """
    breeders = records.genes[best(tempered(records), BREEDERS)]
    targets = rng.integers(len(breeders), size=count)
    trials = rand_1_bin(rng, breeders, targets, F=F, CR=CR)
    earlier = records[: max(int(len(records) * rng.uniform(0.05, 1)), BREEDERS)]
    donors = np.concatenate([earlier.genes[best(tempered(earlier), BREEDERS)], breeders[: BREEDERS // 4]])
    rows, columns = np.arange(0, count, 2), rng.integers(breeders.shape[1], size=(count + 1) // 2)
    first, second = donors[rng.integers(len(donors), size=(2, len(rows))), columns]
    trials[rows] = breeders[targets[rows]]
    trials[rows, columns] += rng.choice([0.5, 1.0], len(rows)) * (first - second)
    return rng.permutation(np.clip(trials, 0, 1))
