"""Monotone changes of scale that make an output easier to model.

Engineering outputs are often powers of the variables, less a limit: smooth in logarithms, wild without.
"""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._arrays import Floats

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

    def log_slope(self, values: Floats) -> float:
        """The sum of the logarithms of the slopes, which makes likelihoods under two warps comparable."""
        return -float(np.log(np.hypot(values - self.centre, self.width)).sum())


def warps(values: Floats) -> list[Warp]:
    """The warps worth trying on values that are not all equal. The first is as good as none."""
    low, median, high = (float(value) for value in np.quantile(values, [0, 0.5, 1]))
    found = [Warp(median, 1e3 * (high - low)), Warp(median, typical_deviation(values))]
    if low > 0 or high < 0:
        found.append(Warp(0.0, 1e-3 * min(abs(low), abs(high))))
    for edge in (low, high):
        reach = edge - median
        if abs(reach) > 1e-9 * (high - low):
            found += [Warp(edge + far * reach, 1e-2 * far * abs(reach)) for far in POLE_DISTANCES]
    return found


def typical_deviation(values: Floats) -> float:
    """The median distance from the median, among values that differ from it; 1 if none does."""
    deviations = np.abs(values - np.median(values))
    return float(np.median(deviations[deviations > 0])) if deviations.any() else 1.0
