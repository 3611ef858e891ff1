"""Finds the trials that promise most for the front: a search on the model, a polish, and a choice."""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Floats, Space
from modco.algorithms._screening.choice import PoolChoice
from modco.algorithms._screening.front import FrontSearch
from modco.algorithms._screening.hypervolume import Box
from modco.algorithms._screening.model import Model
from modco.algorithms._screening.novelty import Novelty
from modco.algorithms._screening.outlook import Outlooks
from modco.algorithms._screening.polish import Polish
from modco.algorithms._screening.variation import vary

MARGINS = (0.1, 0.1, 0.3, 1.5)
"""Each pass draws one. A wide margin rewards stretching the front, a narrow one filling it."""
STRANGERS = 60
MOST_EXPECTED = 100
"""Of the trials under way, the latest so many take away the model's doubt around them."""
MOST_POLISHED = 2
POLISH_OPTIMISM, POLISH_CAUTION = (0.1, 0.4), (0.2, 0.6)
GENERATIONS = (9, 20)
"""Of the first pass, for one trial and for many. The search goes on from where the last one ended."""
LATER_GENERATIONS = 4
_MANY = 7


@dataclass(frozen=True, eq=False)
class Region:
    """Where to search, and how."""

    model: Model
    elite: Floats
    """Genes of its best simulated designs."""
    low: Floats
    high: Floats
    boldness: tuple[float, ...]
    """Each pass draws one, by which it multiplies the model's doubt about the objectives."""

    def within(self, genes: Floats) -> Floats:
        return genes[((genes >= self.low) & (genes <= self.high)).all(axis=1)]


class FrontFilling:
    """For one round."""

    def __init__(
        self, region: Region, space: Space, achieved: Floats, novelty: Novelty, rng: np.random.Generator
    ) -> None:
        """`achieved` has the objectives of the simulated front."""
        self._region, self._space, self._achieved = region, space, achieved
        self._novelty, self._rng = novelty, rng

    def take(self, count: int, hopefuls: Floats, pending: Floats, latest: Floats) -> tuple[Floats, Floats]:
        """Genes of up to `count` trials, the best first; and where the search from `hopefuls` ended."""
        region, chosen = self._region, pending[:0]
        generations = int(np.interp(count, (1, _MANY), GENERATIONS))
        # Where the model is too hopeful, it is so of the simulated designs too, and their like gains nothing.
        simulated = np.concatenate([region.elite[: max(len(self._achieved), 5)], latest])
        while len(chosen) < count:
            under_way = np.concatenate([pending, chosen])
            region.model.expect(under_way[-MOST_EXPECTED:])
            rivals = np.concatenate([under_way, simulated])
            more, hopefuls = self._pass(count - len(chosen), hopefuls, rivals, generations)
            if not len(more):
                break
            chosen, generations = np.concatenate([chosen, more]), LATER_GENERATIONS
        return chosen, hopefuls

    def _pass(self, count: int, hopefuls: Floats, rivals: Floats, generations: int) -> tuple[Floats, Floats]:
        rng, region = self._rng, self._region
        margin, boldness = float(rng.choice(MARGINS)), float(rng.choice(region.boldness))
        outlooks = Outlooks(region.model, rng)
        strangers = self._confined(rng.uniform(region.low, region.high, (STRANGERS, len(self._space))))
        seeds = np.concatenate([region.elite, hopefuls, strangers])
        search = FrontSearch(outlooks, self._children, boldness, rng)
        found = search.search(seeds, self._achieved, margin, generations)
        neighbours = self._children(np.concatenate([found, region.elite[: 10 * count]]))
        pool = self._novelty.new(np.concatenate([found, neighbours, strangers[:10]]))
        if not len(pool):
            return pool, found
        choice = PoolChoice(region.model, pool, rivals, self._achieved, count, margin, boldness, rng)
        # With one objective the best designs of a pool are all alike, so a pass takes few.
        most = count if self._achieved.shape[1] > 1 else 1 + count // 5
        rows = choice.gainers(most)
        starts = pool[rows[:MOST_POLISHED] if len(rows) else choice.runners_up(1)]
        polished = np.array([self._polished(start, outlooks, choice.box, boldness) for start in starts])
        if len(polished := self._novelty.new(self._confined(polished))):
            found[: len(polished)] = polished
            choice.narrow(np.union1d(rows, choice.runners_up(count)), polished)
            rows = choice.gainers(most)
        if 2 * len(rows) < most:
            rows = np.concatenate([rows, choice.runners_up(most)])
        return self._novelty.take(choice.pool[rows], most), found

    def _polished(self, start: Floats, outlooks: Outlooks, box: Box, boldness: float) -> Floats:
        rng, region = self._rng, self._region
        optimism, caution = boldness * rng.choice(POLISH_OPTIMISM), rng.choice(POLISH_CAUTION)
        polish = Polish(outlooks, self._space, box, (region.low, region.high), optimism, caution)
        return polish.stepped(start, rng) if rng.random() < 0.5 else polish.continuous(start)

    def _children(self, parents: Floats) -> Floats:
        return self._confined(vary(self._rng, self._space, parents, parents))

    def _confined(self, genes: Floats) -> Floats:
        return self._region.model.repaired(np.clip(genes, self._region.low, self._region.high))
