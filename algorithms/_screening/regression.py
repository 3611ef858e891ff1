"""Gaussian process regression of one output, on the scale that suits it best."""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._arrays import Floats
from modco.algorithms._screening.kernel import Kernel, matern
from modco.algorithms._screening.warp import Warp, warps

_HUGE = 1e150
_OVERSHOOT = 0.5
"""How far a prediction may leave the values seen, in units of their range."""


@dataclass(frozen=True, eq=False)
class Belief:
    """Normal distributions on a warped scale, one for each design."""

    warp: Warp
    bounds: tuple[float, float]
    means: Floats
    deviations: Floats | float

    def values(self, shifts: Floats) -> Floats:
        """One row for each shift, which counts standard deviations from the mean."""
        return self.warp.backward(np.clip(self.means + shifts[:, None] * self.deviations, *self.bounds))


class Regression:
    def __init__(self, kernel: Kernel, features: Floats, values: Floats) -> None:
        from scipy.linalg import cho_solve

        self._kernel, self._features = kernel, features
        self._lower = kernel.factor(features)
        values = np.clip(values, -_HUGE, _HUGE)
        self._warp = _likeliest_warp(self._lower, values) if varies(values) else Warp(float(values[0]), 1.0)
        warped = self._warp.forward(values)
        self._level = warped.mean()
        self._weights = cho_solve((self._lower, True), warped - self._level, check_finite=False)
        self._variance = max((warped - self._level) @ self._weights / len(values), 0)
        self._slopes = kernel.trend**2 * (self._weights @ features)
        margin = _OVERSHOOT * np.ptp(warped)
        self._bounds = warped.min() - margin, warped.max() + margin

    def predict(self, features: Floats, *, uncertain: bool) -> Belief:
        """Without `uncertain`, which takes several times as long, the deviations are 0."""
        from scipy.linalg import solve_triangular

        near = matern(self._kernel.distances(features, self._features))
        means = near @ self._weights + features @ self._slopes + self._weights.sum() + self._level
        if not uncertain:
            return Belief(self._warp, self._bounds, means, 0.0)
        covariances = near + self._kernel.linear(features, self._features)
        explained = solve_triangular(self._lower, covariances.T, lower=True, check_finite=False)
        left = self._kernel.variances(features) - np.einsum("ij,ij->j", explained, explained)
        deviations = np.sqrt(self._variance * (np.maximum(left, 0) + self._kernel.noise))
        return Belief(self._warp, self._bounds, means, deviations)


def tune(kernel: Kernel, features: Floats, values: Floats) -> Kernel:
    """A kernel that suits the data: from the given one, or afresh if that favours another warp."""
    values = np.clip(values, -_HUGE, _HUGE)
    if not varies(values):
        return kernel
    afresh = Kernel(kernel.prior, kernel.prior)
    starts = {_likeliest_warp(start.factor(features), values): start for start in (afresh, kernel)}
    results = []
    for warp, start in starts.items():
        warped = warp.forward(values)
        tuned, misfit = start.tuned(features, warped - warped.mean())
        results.append((misfit - warp.log_slope(values), tuned))
    return min(results, key=lambda result: result[0])[1]


def varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max() + 1 / _HUGE)


def _likeliest_warp(lower: Floats, values: Floats) -> Warp:
    from scipy.linalg import solve_triangular

    options = warps(values)
    warped = np.array([warp.forward(values) for warp in options]).T
    whitened = solve_triangular(lower, warped - warped.mean(axis=0), lower=True, check_finite=False)
    misfits = 0.5 * len(values) * np.log((whitened**2).sum(axis=0))
    return options[int(np.argmin(misfits - [warp.log_slope(values) for warp in options]))]
