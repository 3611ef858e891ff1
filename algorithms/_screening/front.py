"""Searches the model for designs that may improve the front."""

from collections.abc import Callable

import numpy as np

from modco.algorithms._core import Floats
from modco.algorithms._screening.hypervolume import Box
from modco.algorithms._screening.outlook import Outlook, Outlooks
from modco.algorithms._screening.sampling import directions

SEATS = 80
OPTIMISM, CAUTION = np.array([(0, 0.1), (0, 0.7), (0.25, 0.3), (0.6, 0.3), (1, -0.2)]).T
"""Seats take turns in how much they hope of the objectives, and how much room they keep in the constraints."""
_INFEASIBLE = -1e15


class FrontSearch:
    """Each seat holds the best design for one direction in objective space, and one attitude to doubt."""

    def __init__(
        self, outlooks: Outlooks, breed: Callable[[Floats], Floats], boldness: float, rng: np.random.Generator
    ) -> None:
        self._outlooks, self._breed, self._rng = outlooks, breed, rng
        self._optimism = boldness * OPTIMISM

    def search(self, seeds: Floats, achieved: Floats, margin: float, generations: int) -> Floats:
        """Genes of promising designs, found from these. `achieved` are the simulated front's objectives."""
        rng, seats = self._rng, np.arange(SEATS)
        outlook = self._outlooks(seeds)
        known = np.concatenate([achieved, outlook.objectives[(outlook.margins <= 0).all(axis=1)]])
        self._box = Box.around(known if len(known) else outlook.objectives, margin)
        self._rays = directions(rng, SEATS, len(self._box.span))
        self._units = margin_units(outlook.margins)
        # Half of the seats take the best that anyone finds. The others keep to themselves, and stay varied.
        greedy = seats % 2 == 0
        scores = self._scores(outlook)
        scores[~greedy & (rng.random(scores.shape) > 4 / len(seeds))] = -np.inf
        genes: Floats = seeds[scores.argmax(axis=0)]
        held = scores.max(axis=0)
        for _ in range(generations):
            children = self._breed(genes)
            scores = self._scores(self._outlooks(children))
            winners = np.where(greedy, scores.argmax(axis=0), seats)
            better = scores[winners, seats] >= held
            genes[better], held[better] = children[winners[better]], scores[winners, seats][better]
        return genes

    def _scores(self, outlook: Outlook) -> Floats:
        """By design and seat; higher is better."""
        attitudes = np.arange(SEATS) % len(OPTIMISM)
        heights = self._box.heights(outlook.hoped_objectives(self._optimism))
        totals = heights.sum(axis=2)[:, attitudes]
        scores = np.full(totals.shape, np.inf)
        for objective, slopes in enumerate(self._rays.T):
            np.minimum(scores, heights[:, attitudes, objective] / slopes, out=scores)
        # The ends of the front may lie outside the box.
        ends = np.arange(min(4 * heights.shape[2], SEATS // 4))
        scores[:, ends] = heights[:, attitudes[ends], ends // 4] + 1e-3 * totals[:, ends]
        shortfalls = shortfall(outlook.guarded_margins(CAUTION), self._units)[:, attitudes]
        return np.where(shortfalls > 0, _INFEASIBLE * (1 + shortfalls), scores + 1e-3 * totals)


def margin_units(margins: Floats) -> Floats:
    """For each constraint, how large its margin tends to be among these designs."""
    sizes = np.sort(np.abs(margins), axis=0)
    middles = sizes[np.isfinite(sizes).sum(axis=0) // 2, np.arange(sizes.shape[1])]
    return np.where(np.isfinite(middles) & (middles > 0), middles, 1)


def shortfall(margins: Floats, units: Floats) -> Floats:
    total: Floats = np.log1p(np.clip(margins / units, 0, 1e30)).sum(axis=-1)
    return total
