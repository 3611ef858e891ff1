"""Scattered designs for the first sample, and for when the model has nothing to offer."""

import numpy as np

from modco.algorithms._core import Floats, Space
from modco.algorithms._screening.model import Model
from modco.algorithms._screening.novelty import Novelty
from modco.algorithms._screening.sampling import latin_hypercube
from modco.algorithms._screening.variation import vary

SCOUTS = 100
GENERATIONS = 100


class Scouting:
    def __init__(self, space: Space, model: Model, novelty: Novelty, rng: np.random.Generator) -> None:
        self._space, self._model, self._novelty, self._rng = space, model, novelty, rng
        self.nearest = np.empty((0, len(space)))
        """The best of the last search, if it found too few."""

    def take(self, count: int) -> Floats:
        """New designs that are expected to meet the constraints, as far as such can be found."""
        rng, variables = self._rng, len(self._space)
        fresh = latin_hypercube(rng, count, variables), rng.random((SCOUTS, variables))
        scouts = np.concatenate([*fresh, self.nearest])
        misses = self._misses(scouts)
        if (misses == 0).sum() < count:
            scouts = self._model.repaired(scouts)
            misses = self._misses(scouts)
        for _ in range(GENERATIONS):
            if (misses == 0).sum() >= count:
                break
            # Those that have arrived stay where they are, or they would all gather in one place.
            children = vary(rng, self._space, scouts, scouts)
            theirs = self._misses(children)
            better = (theirs <= misses) & (misses > 0)
            scouts[better], misses[better] = children[better], theirs[better]
        scouts = scouts[np.argsort(misses, kind="stable")]
        self.nearest = scouts[:SCOUTS] if (misses == 0).sum() < count else scouts[:0]
        return self._novelty.take(scouts, count)

    def _misses(self, genes: Floats) -> Floats:
        margins = self._model.predict(genes).margins
        total: Floats = np.log1p(np.clip(margins, 0, 1e300)).sum(axis=1) + self._novelty.was_seen(genes)
        return total
