"""Gaussian process classification by Laplace's approximation (Rasmussen and Williams 2006, algorithm 3.1)."""

import numpy as np

from modco.algorithms._core import Bools, Floats
from modco.algorithms._screening.kernel import Kernel

AMPLITUDES = (0.3, 10.0, 300.0, 10_000.0)
"""The least suits a simulator that fails at random, the greatest one that fails beyond a sharp edge."""
_CURVATURE = 0.3
"""The weight of the Matérn term beside the trend."""
_STEPS = 10


class Classification:
    def __init__(self, kernel: Kernel, features: Floats, labels: Bools) -> None:
        self._kernel, self._features = kernel, features
        covariance = self._covariance(features)
        odds, best = np.zeros(len(labels)), -np.inf
        self._weights = np.zeros(len(labels))
        for amplitude in AMPLITUDES:
            odds, weights, evidence = _mode(amplitude * covariance, labels, odds)
            if not evidence > best:
                break
            self._weights, best = amplitude * weights, evidence

    def log_odds(self, features: Floats) -> Floats:
        """Of the label being true."""
        return self._covariance(features) @ self._weights

    def _covariance(self, features: Floats) -> Floats:
        kernel = self._kernel
        near = kernel.matern(kernel.distances(features, self._features))
        return _CURVATURE * near + kernel.linear(features, self._features)


def _mode(covariance: Floats, labels: Bools, odds: Floats) -> tuple[Floats, Floats, float]:
    """Newton's method from `odds`: the likeliest log odds, their weights, and the log evidence."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.special import expit

    for _ in range(_STEPS):
        chances = expit(odds)
        roots = np.sqrt(chances * (1 - chances))
        factor = cho_factor(np.eye(len(odds)) + roots[:, None] * covariance * roots, check_finite=False)
        pull = roots**2 * odds + labels - chances
        weights = pull - roots * cho_solve(factor, roots * (covariance @ pull), check_finite=False)
        odds, before = covariance @ weights, odds
        if np.abs(expit(odds) - expit(before)).max() < 1e-3:
            break
    surprise = np.logaddexp(0, np.where(labels, -odds, odds)).sum()
    return odds, weights, float(-0.5 * weights @ odds - surprise - np.log(factor[0].diagonal()).sum())
