"""Picks the designs with the greatest expected gain in hypervolume."""

import numpy as np
from numpy.typing import NDArray

from modco.algorithms._core import Floats, Ints
from modco.algorithms._screening.front import margin_units, shortfall
from modco.algorithms._screening.hypervolume import Box, greatest_gains, reaches
from modco.algorithms._screening.model import Forecast, Model
from modco.algorithms._screening.sampling import directions

OUTCOMES = 8
SINGLE_OUTCOMES = 32
"""With one objective there is but one ray, which leaves time for more."""
RAYS = (200, 1500)
RAYS_PER_DESIGN = 12
_CHOOSINESS = 10


class PoolChoice:
    """Weighs a pool of designs against the simulated front and the designs that are under way."""

    def __init__(
        self,
        model: Model,
        pool: Floats,
        rivals: Floats,
        achieved: Floats,
        count: int,
        margin: float,
        boldness: float,
        rng: np.random.Generator,
    ) -> None:
        """`pool` and `rivals` are genes; `achieved` has the objectives of the simulated front."""
        self._model, self._boldness, self._rng = model, boldness, rng
        self._goals = goals = achieved.shape[1]
        errors = model.errors(OUTCOMES if goals > 1 else SINGLE_OUTCOMES, rng)
        self._errors = np.vstack([np.zeros(model.unknowns), errors])
        forecast = model.imagine(np.concatenate([pool, rivals]), self._errors)
        known = np.concatenate([achieved, forecast.objectives[0][forecast.feasible[0]]])
        self.box = Box.around(known if len(known) else forecast.objectives[0], margin)
        rays = np.clip(RAYS_PER_DESIGN * (goals - 1) * (len(achieved) + 2 * count), *RAYS)
        self._rays = directions(rng, int(rays) if goals > 1 else 1, goals)
        reach = self._reach(forecast)
        covered = reaches(self.box.heights(achieved), self._rays).max(axis=0, initial=0)
        self._covered = np.maximum(covered, reach[:, len(pool) :].max(axis=1, initial=0))
        self._units = margin_units(forecast.margins[0])
        self.pool, self._reaches = pool, reach[:, : len(pool)]
        self._shortfalls = self._shortfall(forecast)[: len(pool)]

    def narrow(self, rows: Ints, newcomers: Floats) -> None:
        """The pool becomes these rows of it and the newcomers."""
        forecast = self._model.imagine(newcomers, self._errors)
        self.pool = np.concatenate([newcomers, self.pool[rows]])
        self._reaches = np.concatenate([self._reach(forecast), self._reaches[:, rows]], axis=1)
        self._shortfalls = np.concatenate([self._shortfall(forecast), self._shortfalls[rows]])

    def gainers(self, count: int) -> Ints:
        """The rows of up to `count` designs, each of which adds most to those before it."""
        return np.array(greatest_gains(self._reaches, self._covered, self._goals, count), np.int64)

    def runners_up(self, count: int) -> Ints:
        """Rows of designs that come near a gain: not simply the nearest, which would be all alike."""
        lead = (self._reaches - self._covered[:, None]).max(axis=(0, 2))
        order = np.lexsort((self._shortfalls, -lead))
        odds = np.exp(-_CHOOSINESS * np.linspace(0, 1, len(order)))
        drawn = np.argsort(self._rng.exponential(size=len(order)) / odds)
        return np.asarray(order[np.concatenate([[0], drawn[drawn > 0]])[:count]])

    def _reach(self, forecast: Forecast) -> NDArray[np.float32]:
        """By outcome, design and ray."""
        likeliest = forecast.objectives[0]
        heights = self.box.heights(likeliest + self._boldness * (forecast.objectives[1:] - likeliest))
        return reaches(np.where(forecast.feasible[1:, :, None], heights, -1e9), self._rays)

    def _shortfall(self, forecast: Forecast) -> Floats:
        return np.asarray(shortfall(forecast.margins, self._units).mean(axis=0))
