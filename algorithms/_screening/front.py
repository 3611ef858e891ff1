"""Searches the model for designs that would improve the front, and picks those to simulate."""

import numpy as np

from modco.algorithms._core import Floats, Ints, Space
from modco.algorithms._operators import nondominated
from modco.algorithms._screening.hypervolume import Box, greatest_gains, reaches
from modco.algorithms._screening.model import Forecast, Model
from modco.algorithms._screening.sampling import directions
from modco.algorithms._screening.variation import vary

SEATS = 80
GENERATIONS = 20
OUTCOMES = 8
RAYS = 1500
MARGINS = (0.1, 0.1, 0.3, 1.5)
"""Each round draws one. A wide margin rewards stretching the front, a narrow one filling it."""
CAUTION = np.array([0.2, 1.0, 2.0])
"""Seats take turns to keep this many standard deviations inside the predicted constraints."""
_CHOOSINESS = 10
_INFEASIBLE = -1e15


class FrontSearch:
    """One round's search. Each seat holds the best design for one direction in objective space."""

    def __init__(self, model: Model, space: Space, achieved: Floats, rng: np.random.Generator) -> None:
        """`achieved` holds the objectives of the feasible designs simulated so far."""
        self._model, self._space, self._achieved, self._rng = model, space, achieved, rng
        self._margin = float(rng.choice(MARGINS))

    def search(self, seeds: Floats) -> Floats:
        """Genes of promising designs, found from these."""
        rng, seats = self._rng, np.arange(SEATS)
        forecast = self._model.predict(seeds)
        self._aim(seeds, forecast)
        # Half of the seats take the best that anyone finds. The others keep to themselves, and stay varied.
        greedy = seats % 2 == 0
        scores = self._scores(forecast)
        scores[~greedy & (rng.random(scores.shape) > 4 / len(seeds))] = -np.inf
        genes: Floats = seeds[scores.argmax(axis=0)]
        held = scores.max(axis=0)
        for _ in range(GENERATIONS):
            children = vary(rng, self._space, genes, genes)
            scores = self._scores(self._model.predict(children))
            winners = np.where(greedy, scores.argmax(axis=0), seats)
            better = scores[winners, seats] >= held
            genes[better], held[better] = children[winners[better]], scores[winners, seats][better]
        return genes

    def pick(self, genes: Floats, pending: Floats, count: int) -> Ints:
        """The rows of up to `count` designs that add most to the front and to what is being simulated."""
        forecast = self._model.imagine(np.concatenate([genes, pending]), OUTCOMES, self._rng)
        likely = forecast.feasible.mean(axis=0) >= 0.5
        box = self._box(np.median(forecast.objectives, axis=0)[likely], forecast.objectives[0])
        objectives = len(box.span)
        rays = directions(self._rng, RAYS if objectives > 1 else 1, objectives)
        heights = box.heights(forecast.objectives)
        reach = reaches(np.where(forecast.feasible[..., None], heights, -1e9), rays)
        front = self._achieved[nondominated(self._achieved, duplicates=False)]
        covered = reaches(box.heights(front), rays).max(axis=0, initial=0)
        covered = np.maximum(covered, reach[:, len(genes) :].max(axis=1, initial=0))
        chosen = greatest_gains(reach[:, : len(genes)], covered, objectives, count)
        if len(chosen) < count:
            lead = (reach[:, : len(genes)] - covered[:, None]).max(axis=(0, 2))
            order = np.lexsort((self._shortfall(forecast.margins[:, : len(genes)]).mean(axis=0), -lead))
            chosen += self._runners_up(order[~np.isin(order, chosen)], count - len(chosen))
        return np.array(chosen, np.int64)

    def _runners_up(self, order: Ints, count: int) -> list[int]:
        """Good designs, but not simply the best, which would be all alike."""
        odds = np.exp(-_CHOOSINESS * np.linspace(0, 1, len(order)))
        drawn = np.argsort(self._rng.exponential(size=len(order)) / odds)
        return [int(row) for row in order[drawn[:count]]]

    def _box(self, hoped: Floats, fallback: Floats) -> Box:
        known = np.concatenate([self._achieved, hoped])
        return Box.around(known if len(known) else fallback, self._margin)

    def _aim(self, seeds: Floats, forecast: Forecast) -> None:
        self._region = self._box(forecast.objectives[forecast.feasible], forecast.objectives)
        self._rays = directions(self._rng, SEATS, len(self._region.span))
        some = self._rng.permutation(seeds)[:40]
        margins = self._model.imagine(vary(self._rng, self._space, some, seeds), OUTCOMES, self._rng).margins
        # For each constraint: how unsure its margin is, and how large it tends to be.
        self._doubt = np.array([_typical(column.std(axis=0)) for column in _finite_designs(margins)])
        self._units = np.array([_typical(np.abs(column)) or 1.0 for column in _finite_designs(margins)])

    def _shortfall(self, margins: Floats) -> Floats:
        total: Floats = np.log1p(np.clip(margins / self._units, 0, 1e30)).sum(axis=-1)
        return total

    def _scores(self, forecast: Forecast) -> Floats:
        """By design and seat; higher is better."""
        heights = self._region.heights(forecast.objectives)
        total = heights.sum(axis=1, keepdims=True)
        scores = reaches(heights, self._rays) + 1e-3 * total
        # The ends of the front may lie outside the box.
        ends = min(heights.shape[1], SEATS // 8)
        scores[:, : 2 * ends] = np.repeat(heights[:, :ends], 2, axis=1) + 2e-3 * total
        shortfalls = self._shortfall(forecast.margins[:, None] + CAUTION[:, None] * self._doubt)
        shortfalls = shortfalls[:, np.arange(SEATS) % len(CAUTION)]
        return np.where(shortfalls > 0, _INFEASIBLE * (1 + shortfalls), scores)


def _finite_designs(margins: Floats) -> list[Floats]:
    """For each constraint, its margins by outcome and design, of the designs for which all are finite."""
    return [column[:, np.isfinite(column).all(axis=0)] for column in np.moveaxis(margins, 2, 0)]


def _typical(values: Floats) -> float:
    return float(np.median(values)) if values.size else 0.0
