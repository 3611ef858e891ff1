"""What becomes of a gene that differential mutation takes out of the unit cube."""

from typing import Literal

import numpy as np

from modco.algorithms._core import Floats, Space

Bounds = Literal["reflect", "clip", "midpoint", "mixed"]

DEFAULT_BOUNDS: Bounds = "mixed"

_NEAR = 0.15
"""A parent this near to a bound suggests that the optimum lies on it."""


def within_bounds(space: Space, mutants: Floats, parents: Floats, bounds: Bounds) -> Floats:
    """Reflection never reaches a bound, and clipping draws a population there before anything speaks for it.

    So "mixed" clips where the parent is near that bound, and reflects elsewhere. The first and last of some
    unordered choices are no bounds, so it always reflects those.
    """
    if bounds == "reflect":
        return reflect(mutants)
    clipped = np.clip(mutants, 0, 1)
    if bounds == "clip":
        return clipped
    if bounds == "midpoint":
        return np.where(clipped == mutants, mutants, (parents + clipped) / 2)
    return np.where((np.abs(parents - clipped) < _NEAR) & ~space.unordered, clipped, reflect(mutants))


def reflect(genes: Floats) -> Floats:
    """Mirrors values from [-3, 3] at the bounds into [0, 1]."""
    above_zero = np.abs(genes)
    inside: Floats = np.abs(np.minimum(above_zero, 2 - above_zero))
    return inside
