"""The covariance of a Gaussian process, and its tuning by marginal likelihood.

Rasmussen and Williams (2006), chapter 5. The overall variance has a closed form and is not a parameter.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from modco.algorithms._core import Floats
from modco.algorithms._screening.prior import WeightPrior

LOG_NOISE = (-20.0, 3.0)
LOG_WEIGHT = (-9.0, 5.0)
STEPS = 25
_TERM = (-30.0, 30.0)
_TOLERANCE = 1e-4 / float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class Kernel:
    """A Matérn term with a length per feature, a linear trend with a weight per feature, and noise."""

    parameters: Floats
    """Logarithms: the inverse lengths, the trend's weights, the roughness, the noise variance."""
    prior: Floats
    """The parameters expected before seeing data."""
    quantities: int = 0
    """The features are so many quantities, their logarithms, their squares, and then choices."""

    @classmethod
    def initial(cls, stretch: Floats, trend: Floats, *, noisy: bool = False, quantities: int = 0) -> Self:
        prior = np.concatenate([np.log(stretch), np.log(trend), [-9.0, -2.0] if noisy else [-4.0, -9.0]])
        return cls(prior, prior, quantities)

    @cached_property
    def stretch(self) -> Floats:
        return np.exp(np.split(self.parameters[:-2], 2)[0])

    @cached_property
    def trend(self) -> Floats:
        return np.exp(np.split(self.parameters[:-2], 2)[1])

    @cached_property
    def roughness(self) -> float:
        return float(np.exp(self.parameters[-2]))

    @cached_property
    def noise(self) -> float:
        return float(np.exp(self.parameters[-1]))

    def distances(self, a: Floats, b: Floats) -> Floats:
        a, b = a * self.stretch, b * self.stretch
        squares: Floats = (-2 * a) @ b.T
        squares += (a * a).sum(axis=1)[:, None]
        squares += (b * b).sum(axis=1)
        return np.sqrt(np.abs(squares, out=squares), out=squares)

    def matern(self, distances: Floats) -> Floats:
        """Order 5/2 for smooth outputs, plus some of order 1/2 for those with kinks or ripples."""
        values = distances / 3
        values += 1
        values *= distances
        values += 1 + self.roughness
        values *= np.exp(-distances)
        return values

    def linear(self, a: Floats, b: Floats) -> Floats:
        return 1 + (a * self.trend**2) @ b.T

    def variances(self, a: Floats) -> Floats:
        return 2 + self.roughness + a**2 @ self.trend**2

    def factor(self, features: Floats, distances: Floats | None = None) -> Floats:
        """The lower Cholesky factor of the covariance, with as much more noise as it takes to exist."""
        from scipy.linalg import lapack

        distances = self.distances(features, features) if distances is None else distances
        covariance = self.matern(distances) + self.linear(features, features)
        diagonal, noise = covariance.diagonal().copy(), self.noise
        while np.isfinite(noise):
            np.fill_diagonal(covariance, diagonal + noise)
            lower, singular = lapack.dpotrf(covariance.T, lower=True, clean=True)
            if not singular:
                return np.asarray(lower, np.float64)
            noise *= 30
        raise np.linalg.LinAlgError("the covariance is not finite")

    def tuned(self, features: Floats, targets: Floats) -> "Kernel":
        """A kernel near this one that is likelier, given the targets."""
        from scipy.optimize import fmin_l_bfgs_b

        prior = WeightPrior(features.shape[1], self.quantities)

        # A point has the prior's terms, and then the roughness and the noise, of which nothing is expected.
        def kernel_at(point: Floats) -> Kernel:
            weights = np.clip(self.prior[:-2] + prior.departures(point[:-2]), *LOG_WEIGHT)
            return replace(self, parameters=np.concatenate([weights, point[-2:]]))

        def loss(point: Floats) -> tuple[float, Floats]:
            kernel = kernel_at(point)
            (misfit, slopes), (surprise, pull) = kernel.misfit(features, targets), prior.surprise(point[:-2])
            is_free = ~np.isin(kernel.parameters[:-2], LOG_WEIGHT)
            return misfit + surprise, np.concatenate(
                [prior.slopes(slopes[:-2] * is_free) + pull, slopes[-2:]]
            )

        start = np.concatenate([prior.terms((self.parameters - self.prior)[:-2]), self.parameters[-2:]])
        bounds = [_TERM] * (len(start) - 2) + [LOG_NOISE] * 2
        found = fmin_l_bfgs_b(loss, start, bounds=bounds, maxfun=STEPS, factr=_TOLERANCE)[0]
        return kernel_at(found) if np.isfinite(found).all() else self

    def misfit(self, features: Floats, targets: Floats) -> tuple[float, Floats]:
        """The negative logarithm of the likelihood, but for a constant, and its gradient."""
        from scipy.linalg import cho_solve, lapack

        distances = self.distances(features, features)
        lower = self.factor(features, distances)
        weights = cho_solve((lower, True), targets, check_finite=False)
        variance = targets @ weights / len(targets)
        value = 0.5 * len(targets) * np.log(variance) + np.log(lower.diagonal()).sum()

        half = lapack.dpotri(lower, lower=True)[0]
        pull = half + half.T - np.outer(weights / variance, weights)
        pull[np.diag_indices_from(pull)] -= half.diagonal()
        decayed = pull * np.exp(-distances)
        slopes = decayed * ((1 + distances) / 3 + self.roughness / np.maximum(distances, 1e-5))
        spread = slopes.sum(axis=1) @ features**2 - (features * (slopes @ features)).sum(axis=0)
        by_stretch = -spread * self.stretch**2
        by_trend = (features * (pull @ features)).sum(axis=0) * self.trend**2
        gradient = np.concatenate(
            [by_stretch, by_trend, [0.5 * self.roughness * decayed.sum(), 0.5 * self.noise * np.trace(pull)]]
        )
        return float(value), gradient
