"""Monotone changes of scale that make an output easier to model.

Engineering outputs are often powers of the variables, less a limit: smooth in logarithms, wild without.
"""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Floats

POLE_DISTANCES = (0.01, 0.04, 0.15, 0.6, 2.5)
"""From the data's edge, in units of the distance between that edge and the median."""


@dataclass(frozen=True)
class Warp:
    """asinh((y - centre) / width): a logarithm far from the centre, a straight line within the width."""

    centre: float
    width: float

    def forward(self, values: Floats) -> Floats:
        return np.arcsinh((values - self.centre) / self.width)

    def backward(self, warped: Floats) -> Floats:
        return self.centre + self.width * np.sinh(warped)


def warps(values: Floats) -> list[Warp]:
    """The warps worth trying on values that are not all equal. The first is as good as none."""
    low, median, high = (float(value) for value in np.quantile(values, [0, 0.5, 1]))
    found = [Warp(median, 1e3 * (high - low)), robust_warp(values)]
    if low > 0 or high < 0:
        found.append(Warp(0.0, 1e-3 * max(min(abs(low), abs(high)), 1e-6 * abs(median))))
    for edge in (low, high):
        reach = edge - median
        if abs(reach) > 1e-9 * (high - low):
            found += [Warp(edge + far * reach, 1e-2 * far * abs(reach)) for far in POLE_DISTANCES]
    return found


def robust_warp(values: Floats) -> Warp:
    """Keeps the bulk of the values as they are, and pulls in both tails."""
    median = float(np.median(values))
    deviations = np.abs(values - median)
    return Warp(median, float(np.median(deviations[deviations > 1e-12 * deviations.max()])))
