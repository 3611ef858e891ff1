"""Gains in hypervolume, for any number of objectives, measured along rays from the reference point.

A set's hypervolume is proportional to the mean, over uniform directions, of the m-th power of how far the
region that it dominates reaches in that direction.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from modco.algorithms._core import Floats
from modco.algorithms._operators import nondominated

_TRADE = 1e-3
"""A design that gives up the whole range of one objective for less than this of another sets no scale."""


@dataclass(frozen=True, eq=False)
class Box:
    """The region of objective space in which hypervolume is counted."""

    reference: Floats
    span: Floats

    @classmethod
    def around(cls, objectives: Floats, margin: float) -> Self:
        """Spans the front of some feasible designs, and `margin` times as much again on the poor side."""
        spread = np.subtract(*np.quantile(objectives, [0.75, 0.25], axis=0))
        span = np.where(spread > 0, spread, np.maximum(np.ptp(objectives, axis=0), 1e-100))
        front = objectives[nondominated(objectives, duplicates=False)]
        for _ in range(2):
            scaled = (front - front.min(axis=0)) / span
            front = front[nondominated(scaled + _TRADE * scaled.sum(axis=1, keepdims=True))]
            span = np.where(np.ptp(front, axis=0) > 1e-6 * span, np.ptp(front, axis=0), span)
        return cls(front.max(axis=0) + margin * span, span)

    def heights(self, objectives: Floats) -> Floats:
        """How far below the reference point, in spans."""
        return np.clip((self.reference - objectives) / self.span, -1e9, 1e9)


def reaches(heights: Floats, rays: Floats) -> NDArray[np.float32]:
    """How far each point dominates along each ray, which makes a new last axis. Negative outside the box."""
    points, slopes = heights.astype(np.float32), np.ascontiguousarray(1 / rays.T, np.float32)
    reach: NDArray[np.float32] = points[..., :1] * slopes[0]
    for objective in range(1, len(slopes)):
        np.minimum(reach, points[..., objective, None] * slopes[objective], out=reach)
    return reach


def greatest_gains(
    reach: NDArray[np.float32], covered: NDArray[np.float32], power: int, count: int
) -> list[int]:
    """Up to `count` designs, each of which adds most to the expected hypervolume of those before it.

    `reach` is by outcome, design and ray; `covered` is by outcome and ray, and 0 or more.
    """
    outcomes, designs, rays = np.nonzero(reach > covered[:, None])
    unit = max(float(covered.max()), float(reach.max()), 1e-9)
    offered = (reach[outcomes, designs, rays].astype(np.float64) / unit) ** power
    cells, held = outcomes * reach.shape[2] + rays, (covered.ravel().astype(np.float64) / unit) ** power
    chosen: list[int] = []
    while len(chosen) < count and len(designs):
        chosen.append(int(np.bincount(designs, offered - held[cells]).argmax()))
        taken = designs == chosen[-1]
        held[cells[taken]] = offered[taken]
        ahead = offered > held[cells]
        designs, cells, offered = designs[ahead], cells[ahead], offered[ahead]
    return chosen
