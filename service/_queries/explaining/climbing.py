"""Many small searches on the emulator at once, by differential evolution. Each has a goal and limits of its own."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Floats, Rows

MEMBERS = 12
_NUDGED = 0.3
"""The share of trials that nudge the best member, since so small a population soon collapses."""
_IN_ALL_GENES = 0.4
_BREACH = 1e9
"""Added to the violation of a design that has one, so that any other scores better."""


@dataclass(frozen=True, eq=False)
class Searches(Rows):
    """Each minimises the largest of `slopes * (objectives - reference)`. The ids are those of the goals."""

    slopes: Floats
    """0 for an objective that does not count."""
    allowances: Floats
    """By constraint, the margin that counts as met."""
    low: Floats
    """Of the genes, like `high`."""
    high: Floats


@dataclass(frozen=True, eq=False)
class Climber:
    evaluate: Callable[[Floats], Floats]
    """From genes to scaled objectives, and then scaled margins."""
    reference: float

    def scores(self, searches: Searches, measures: Floats) -> Floats:
        """Of measures by search and design. Lower is better."""
        objectives, margins = np.split(measures, [searches.slopes.shape[1]], axis=-1)
        slopes = searches.slopes[:, None]
        reaches = np.where(slopes > 0, slopes * (objectives - self.reference), -np.inf).max(axis=-1)
        violations = np.maximum(margins - searches.allowances[:, None], 0).sum(axis=-1)
        scores = np.where(violations > 0, _BREACH * (1 + violations), reaches)
        return np.where(np.isfinite(measures).all(axis=-1), scores, np.inf)

    def climb(
        self, searches: Searches, members: Floats, generations: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """From genes by search and member: the best genes of each search, and its best score in each generation."""
        each, record = np.arange(len(searches)), []
        members = np.clip(members, searches.low[:, None], searches.high[:, None])
        scores = self._scores(searches, members)
        for _ in range(generations):
            record.append(scores.min(axis=1))
            best = members[each, scores.argmin(axis=1)][:, None]
            first, second = (members[:, rng.permutation(MEMBERS)] for _ in range(2))
            trials = members + rng.uniform(0.4, 1, (*scores.shape, 1)) * (best - members + first - second)
            trials = np.where(rng.random((*scores.shape, 1)) < _NUDGED, nudged(best, rng), trials)
            trials = np.clip(trials, searches.low[:, None], searches.high[:, None])
            new = self._scores(searches, trials)
            members, scores = np.where((new < scores)[..., None], trials, members), np.minimum(new, scores)
        return members[each, scores.argmin(axis=1)], np.array([*record, scores.min(axis=1)])

    def _scores(self, searches: Searches, members: Floats) -> Floats:
        measures = self.evaluate(members.reshape(-1, members.shape[2]))
        return self.scores(searches, measures.reshape(*members.shape[:2], -1))


def nudged(best: Floats, rng: np.random.Generator) -> Floats:
    """For each search's one design, a population that differs from it by steps of all sizes.

    Most differ in a few genes, and some in all, since following a constraint takes several at once.
    """
    shape = len(best), MEMBERS, best.shape[2]
    draws = rng.random(shape)
    moved = (draws < 1.5 / shape[2]) | (draws == draws.min(axis=2, keepdims=True))
    moved |= rng.random((*shape[:2], 1)) < _IN_ALL_GENES
    return np.asarray(best + moved * rng.normal(size=shape) * 10 ** rng.uniform(-2.5, -0.3, (*shape[:2], 1)))
