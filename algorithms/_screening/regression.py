"""Gaussian process regression of one output, on the scale that suits it best."""

from dataclasses import dataclass, replace

import numpy as np

from modco.algorithms._core import Floats
from modco.algorithms._screening.kernel import Kernel
from modco.algorithms._screening.warp import Warp, robust_warp, warps

_HUGE = 1e150
_PILE = 5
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
        self._sites = features
        """The examples, and the designs that are expected."""
        self._lower = kernel.factor(features)
        self._whitening: Floats | None = None
        values = np.clip(values, -_HUGE, _HUGE)
        self._warp = _best_warp(self._lower, values)[0] if varies(values) else Warp(float(values[0]), 1.0)
        warped = self._warp.forward(values)
        self._level = warped.mean()
        self._weights = cho_solve((self._lower, True), warped - self._level, check_finite=False)
        self._variance = max((warped - self._level) @ self._weights / len(values), 0)
        self._offset = self._weights.sum() + self._level
        self._slopes = kernel.trend**2 * (self._weights @ features)
        low, high = _bounds(warped)
        self._bounds = (
            warped.min() if _is_floor(values) else low,
            warped.max() if _is_floor(-values) else high,
        )

    def expect(self, features: Floats) -> None:
        """Take the doubt from these designs, as if they had given what is predicted."""
        self._sites, self._whitening = np.vstack([self._features, features]), None

    def predict(self, features: Floats, *, uncertain: bool) -> Belief:
        """Without `uncertain`, which takes several times as long, the deviations are 0."""
        kernel, sites = self._kernel, self._sites if uncertain else self._features
        near = kernel.matern(kernel.distances(features, sites))
        means = near[:, : len(self._weights)] @ self._weights + features @ self._slopes + self._offset
        if not uncertain:
            return Belief(self._warp, self._bounds, means, 0.0)
        if self._whitening is None:
            self._whitening = _inverse(kernel.factor(sites) if len(sites) > len(self._lower) else self._lower)
        near += kernel.linear(features, sites)
        explained = near @ self._whitening.T
        left = kernel.variances(features) - np.einsum("ij,ij->i", explained, explained)
        deviations = np.sqrt(self._variance * np.maximum(left, 0))
        return Belief(self._warp, self._bounds, means, deviations)


def tune(kernel: Kernel, features: Floats, values: Floats) -> Kernel:
    """A kernel that suits the data: from the given one, or afresh if that favours another warp."""
    values = np.clip(values, -_HUGE, _HUGE)
    if not varies(values):
        return kernel
    afresh = replace(kernel, parameters=kernel.prior)
    starts = {_best_warp(start.factor(features), values)[0]: start for start in (afresh, kernel)}
    tuned = [start.tuned(features, _centred(warp.forward(values))) for warp, start in starts.items()]
    return min(tuned, key=lambda kernel: _best_warp(kernel.factor(features), values)[1])


def varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max() + 1 / _HUGE)


def _best_warp(lower: Floats, values: Floats) -> tuple[Warp, float]:
    """The warp under which each value is best predicted from the others, and the mean error.

    Likelihood would be the usual judge, but it favours any warp that magnifies a heap of equal values.
    """
    options = warps(values)
    warped = np.array([warp.forward(values) for warp in options])
    inverse = _inverse(lower)
    left_out = warped - (_centred(warped) @ inverse.T) @ inverse / (inverse**2).sum(axis=0)
    common = robust_warp(values)
    errors = [
        float(
            np.abs(
                common.forward(warp.backward(np.clip(guess, *_bounds(real)))) - common.forward(values)
            ).mean()
        )
        for warp, guess, real in zip(options, left_out, warped, strict=True)
    ]
    return options[int(np.argmin(errors))], min(errors)


def _centred(warped: Floats) -> Floats:
    centred: Floats = warped - warped.mean(axis=-1, keepdims=True)
    return centred


def _bounds(warped: Floats) -> tuple[float, float]:
    margin = _OVERSHOOT * np.ptp(warped)
    return warped.min() - margin, warped.max() + margin


def _is_floor(values: Floats) -> bool:
    """Whether values that otherwise vary freely pile up at their least, as a gap or a force does at 0."""
    piled = values <= values.min() + 1e-9 * (np.median(values) - values.min())
    return bool(piled.sum() >= _PILE and len(np.unique(values)) >= 4 * _PILE)


def _inverse(lower: Floats) -> Floats:
    from scipy.linalg import lapack

    return np.asarray(lapack.dtrtri(lower, lower=True)[0], np.float64)
