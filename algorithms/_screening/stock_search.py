"""Searches the model for the combinations of stock values with the best weighted sum.

Such combinations are isolated, so a population that breeds from its best settles on one of the first.
"""

import numpy as np

from modco.algorithms._core import Floats, Space, State, pack, unpack
from modco.algorithms._operators import Scale
from modco.algorithms._screening.model import Model
from modco.algorithms._screening.variation import vary

MEMBERS = 100
GENERATIONS = 200
"""In each search."""
LIFETIME = 6
"""After so many searches the members are drawn anew."""
VARIANTS = 1500
_INFEASIBLE = 1e100


class StockSearch:
    """A member gives way only to its own child, which keeps the members apart for long."""

    def __init__(self, space: Space, weights: Floats, model: Model, rng: np.random.Generator) -> None:
        self._space, self._weights, self._model, self._rng = space, weights, model, rng
        self._members, self._searches = np.empty((0, len(space))), 0

    def search(self, scale: Scale, known: Floats) -> Floats:
        """Genes of the best designs found, and of others as good as the best of those and the `known`."""
        if self._searches % LIFETIME == 0:
            self._members = self._rng.random((MEMBERS, len(self._space)))
        self._searches += 1
        members, scores = self._members, self._scores(self._members, scale)
        for _ in range(GENERATIONS):
            children = self._children(members)
            theirs = self._scores(children, scale)
            better = theirs <= scores
            members[better], scores[better] = children[better], theirs[better]
        found = np.concatenate([members, known])
        for parents in (3, 10, 30):
            found = self._best(found, scale)
            found = np.concatenate([found, self._variants(found[:parents])])
        return self._best(found, scale)

    def state(self) -> State:
        return {"members": pack(self._members), "searches": self._searches}

    def restore(self, state: State) -> None:
        self._members, self._searches = unpack(state["members"]), state["searches"]

    def _scores(self, genes: Floats, scale: Scale) -> Floats:
        forecast = self._model.predict(genes)
        # A design that the free constraints reject has infinite margins beyond those.
        misses = np.log1p(np.clip(forecast.margins, 0, _INFEASIBLE)).sum(axis=1)
        sums = (scale(forecast.objectives) * self._weights).sum(axis=1)
        return np.asarray(np.where(forecast.feasible, sums, _INFEASIBLE * (1 + misses)))

    def _best(self, genes: Floats, scale: Scale) -> Floats:
        genes = genes[np.unique(self._space.positions(genes), axis=0, return_index=True)[1]]
        return np.asarray(genes[np.argsort(self._scores(genes, scale), kind="stable")[: 2 * MEMBERS]])

    def _children(self, members: Floats) -> Floats:
        """The whole difference of two good designs keeps the ratios that both have; steps try other roundings."""
        rng, levels = self._rng, self._space.levels
        first, second = members[rng.integers(len(members), size=(2, len(members)))]
        steps = rng.integers(-1, 2, members.shape) * (rng.random(members.shape) < 0.5) * (levels > 0)
        kind = rng.random((len(members), 1))
        moves = np.where(kind < 0.3, first - second, steps / np.maximum(levels, 1))
        return np.where(kind < 0.6, np.clip(members + moves, 0, 1), vary(rng, self._space, members, members))

    def _variants(self, parents: Floats) -> Floats:
        """With about two variables drawn anew, to find the designs that differ and perform alike."""
        genes = np.resize(parents, (VARIANTS, parents.shape[1]))
        drawn = self._rng.random(genes.shape) < 2 / genes.shape[1]
        return np.where(drawn, self._rng.random(genes.shape), genes)
