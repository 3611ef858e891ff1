"""A model that is sure of its optimum asks for it again and again, and so never learns that it is wrong."""

import numpy as np

from modco.algorithms._core import Bools, Floats, Space

SAME, NEAR = 1e-7, 1e-3
"""In every variable, as a share of its range."""
CROWD = 3
KEPT = 0.3
"""Of the designs in a crowd. They still refine the optimum."""


def redundant(space: Space, genes: Floats, known: Floats, rng: np.random.Generator) -> Bools:
    """Which designs had better give way to others, given the known ones and those before them."""
    dropped = np.zeros(len(genes), np.bool_)
    if space.levels.all():
        return dropped
    others = space.positions(known)
    for row, position in enumerate(space.positions(genes)):
        gaps = np.abs(others - position).max(axis=1)
        dropped[row] = (gaps < SAME).any() or ((gaps < NEAR).sum() >= CROWD and rng.random() >= KEPT)
        if not dropped[row]:
            others = np.vstack([others, position])
    return dropped
