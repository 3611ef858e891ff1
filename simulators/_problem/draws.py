"""Random numbers that follow from their arguments alone.

They become inputs of simulations, by which a journal finds its results again. So the recipe is part of its
format, and cannot be left to a library that may change its generators.
"""

import numpy as np
from numpy.typing import NDArray

from modco.simulators._common import Floats

LARGEST_SEED = 2**31 - 1
_Words = NDArray[np.uint64]


def uniform(seed: int, stream: int, rows: range, columns: int) -> Floats:
    """Strictly between 0 and 1. A row is the same whichever others are asked for."""
    by_row = _mixed(_start(seed, stream) ^ np.arange(rows.start, rows.stop, dtype=np.uint64))
    words = _mixed(by_row[:, None] ^ np.arange(columns, dtype=np.uint64))
    return ((words >> np.uint64(12)).astype(np.float64) + 0.5) / 2.0**52


def seeds(seed: int, stream: int, inputs: Floats) -> Floats:
    """For each row, a whole number from 1 to `LARGEST_SEED`."""
    words = np.repeat(_start(seed, stream), len(inputs))
    for column in (inputs + 0.0).T:
        words = _mixed(words ^ np.ascontiguousarray(column).view(np.uint64))
    return (words % np.uint64(LARGEST_SEED)).astype(np.float64) + 1


def _start(seed: int, stream: int) -> _Words:
    return _mixed(_mixed(np.array([seed], np.uint64)) ^ np.uint64(stream))


def _mixed(words: _Words) -> _Words:
    """One step of SplitMix64."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ words >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ words >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return words ^ words >> np.uint64(31)
