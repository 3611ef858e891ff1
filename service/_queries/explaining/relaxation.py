"""What moving a limit would gain: the emulator's front is sought with the limit as it is, and with it moved.

Both fronts are the emulator's, so that neither its bias nor what the run has yet to find counts as a gain.
"""

from dataclasses import dataclass, field

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.service._queries.explaining.climbing import MEMBERS, Climber, Searches, nudged
from modco.service._queries.explaining.emulator import Emulator
from modco.service._queries.explaining.limits import AT_LIMIT, Bound, decode_widened
from modco.service._queries.explaining.output_model import Fit

MOST_CONSTRAINTS, MOST_BOUNDS, MOST_OBJECTIVES = 10, 8, 10
DIRECTIONS = 12
REFERENCE = 1.1
NEGLIGIBLE = 1e-3
"""Of the front's extent, of an objective's own size if that is less, and of the hypervolume."""
_ASTRAY = 5
"""An error of this part of the front's extent leaves no trust in where the best designs lie."""
_WORK = 8e5
_GENERATIONS = 15, 120
_RESTARTS = 20

Limit = int | Bound
"""A constraint's place, or a bound."""


@dataclass(frozen=True)
class Change:
    now: float
    relaxed: float
    error: float
    """As a share of the difference."""


@dataclass(frozen=True)
class Estimate:
    """Changes that are not negligible. With none, `error` is that of the verdict that there are none."""

    objectives: dict[int, Change] = field(default_factory=dict)
    """In the minimised sign."""
    front: Change | None = None
    error: float = 0


class Relaxer:
    def __init__(self, emulator: Emulator, steps: Floats, bounds: list[Bound]) -> None:
        """`steps` has the amount by which each constraint is relaxed."""
        self._emulator, self._bounds, self._rng = emulator, bounds, np.random.default_rng(0)
        self._count = len(emulator.plan.objectives)
        is_discrete = any(variable.levels > 1 for variable in emulator.plan.variables)
        self._scouted = range(min(len(steps), MOST_CONSTRAINTS) if is_discrete else 0)
        sample = emulator.sample
        recorded = emulator.measures(sample.tables)
        low, span = _box(recorded[sample.front, : self._count], recorded[:, : self._count])
        self._zero, self._unit = np.concatenate([low, 0 * steps]), np.concatenate([span, steps])
        self._climber = Climber(self._measures, REFERENCE)
        self._least_errors = _ASTRAY * self._test_errors(recorded)
        """By objective: no estimate is better than the model is near the front."""
        slopes = _goals(self._count)
        self._ends = min(self._count, MOST_OBJECTIVES)
        """The first goals are the objectives alone."""
        cube = np.zeros((len(slopes), sample.genes.shape[1]))
        self._goals = Searches(
            np.arange(len(slopes)), slopes, np.zeros((len(slopes), len(steps))), cube, cube + 1
        )
        scores = self._climber.scores(self._goals, ((recorded - self._zero) / self._unit)[None])
        starts = sample.genes[
            np.argsort(scores, axis=1, kind="stable")[:, np.arange(MEMBERS) % len(recorded)]
        ]
        starts[:, MEMBERS // 2 :] = nudged(starts[:, :1], self._rng)[:, MEMBERS // 2 :]
        self._best = self._climber.climb(self._goals, starts, self._generations(3 * len(slopes)), self._rng)[
            0
        ]

    def estimates(self) -> dict[Limit, Estimate | None]:
        """For all constraints and the bounds that matter. None for those that there are too many of."""
        constraints, bounds = self._pressed_constraints(), self._pressed_bounds()
        chosen = dict([*constraints.items()][:MOST_CONSTRAINTS] + [*bounds.items()][:MOST_BOUNDS])
        searches = Searches.join(
            [self._goals, *(self._moved(limit)[goals] for limit, goals in chosen.items())]
        )
        generations = self._generations(len(searches))
        # A gain may take several variables moving together, so some searches are held at the moved bound.
        held = [self._held_at(limit)[goals] for limit, goals in chosen.items() if isinstance(limit, Bound)]
        searches = Searches.join([searches, *held])
        starts = nudged(self._best[searches.ids, None], self._rng)
        starts[:, 0] = self._best[searches.ids]
        # One member starts at the moved bound.
        starts[:, 1] = np.where(
            searches.low < 0, searches.low, np.where(searches.high > 1, searches.high, starts[:, 0])
        )
        found, record = self._climber.climb(searches, starts, generations, self._rng)
        found = np.vstack([found, self._scout()])
        # Whatever any search found within the present limits is no gain.
        pool = np.vstack(
            [found, np.clip(found, 0, 1), self._emulator.sample.genes[self._emulator.sample.front]]
        )
        measures = np.array([self._measures(pool, fit) for fit in Fit])
        now = self._choose(self._goals, pool, measures[0])
        progress = record[len(record) // 2, : len(now)] - record[-1, : len(now)]
        estimates: dict[Limit, Estimate | None] = dict.fromkeys([*constraints, *bounds])
        for limit in dict.fromkeys([*chosen, *self._scouted]):
            relaxed = self._choose(self._moved(limit), pool, measures[0])
            estimate = self._estimate(limit, measures[:, now], measures[:, relaxed], progress)
            if limit in chosen or estimate.objectives or estimate.front:
                estimates[limit] = estimate
        # Where the model is unsure of its best designs, they may lie anywhere: at any limit too.
        objectives = measures[:, now, : self._count]
        astray = _ASTRAY * np.median(np.abs(objectives - objectives[0]).max(axis=(0, 2)))
        astray = np.maximum(astray, self._least_errors.max())
        for place in range(self._goals.allowances.shape[1]):
            margins = measures[:, now, self._count + place]
            doubt = np.abs(margins - margins[0]).max(axis=0) / np.maximum(-margins[0], 1)
            estimates.setdefault(
                place, Estimate(error=float(np.nan_to_num(doubt + astray, nan=np.inf).max()))
            )
        return estimates

    def _measures(self, genes: Floats, fit: Fit = Fit.BEST) -> Floats:
        outside = np.asarray(((genes < 0) | (genes > 1)).any(axis=0))
        designs = decode_widened(self._emulator.plan, [b for b in self._bounds if outside[b.variable]], genes)
        return np.asarray((self._emulator(designs, fit) - self._zero) / self._unit)

    def _scout(self) -> Floats:
        """Each objective's best genes from fresh starts: with discrete variables, a gain may lie far away."""
        if not self._scouted:
            return self._best[:0]
        searches = Searches.join(
            [each[: self._ends] for each in (self._goals, *map(self._moved, self._scouted))]
        )
        restarts = int(
            np.clip(_WORK / (len(searches) * MEMBERS * _GENERATIONS[1] * self._emulator.cost()), 1, _RESTARTS)
        )
        searches, genes = Searches.join([searches] * restarts), self._emulator.sample.genes
        starts = genes[self._rng.integers(len(genes), size=(len(searches), MEMBERS))]
        return self._climber.climb(searches, starts, self._generations(len(searches)), self._rng)[0]

    def _test_errors(self, recorded: Floats) -> Floats:
        """By scaled objective, the median error on the held-out designs that are nearest to the front."""
        sample = self._emulator.sample
        tests = np.flatnonzero(sample.held_out & np.isfinite(recorded[:, : self._count]).all(axis=1))
        if not self._emulator.models or not len(tests):
            return np.full(self._count, np.inf if self._emulator.models else 0)
        tests = tests[np.argsort(~sample.near_front[tests], kind="stable")[: len(tests) // 3 + 1]]
        errors = self._measures(sample.genes[tests], Fit.BLIND) - (recorded[tests] - self._zero) / self._unit
        return np.asarray(np.median(np.nan_to_num(np.abs(errors[:, : self._count]), nan=np.inf), axis=0))

    def _generations(self, searches: int) -> int:
        return int(np.clip(_WORK / (searches * MEMBERS * self._emulator.cost()), *_GENERATIONS))

    def _moved(self, limit: Limit) -> Searches:
        searches = self._goals[self._goals.ids]
        if isinstance(limit, Bound):
            (searches.high if limit.side == "max" else searches.low)[:, limit.variable] = limit.outer_gene
        else:
            searches.allowances[:, limit] = 1
        return searches

    def _held_at(self, bound: Bound) -> Searches:
        searches = self._moved(bound)
        searches.low[:, bound.variable] = searches.high[:, bound.variable] = bound.outer_gene
        return searches

    def _choose(self, searches: Searches, pool: Floats, measures: Floats) -> Ints:
        allowed = ((pool >= searches.low[0]) & (pool <= searches.high[0])).all(axis=1)
        return np.asarray(
            np.where(allowed, self._climber.scores(searches, measures[None]), np.inf).argmin(axis=1)
        )

    def _pressed_constraints(self) -> dict[Limit, Bools]:
        """For which goals each is near, or alone bars a better design; the most pressed first."""
        tries = np.clip(np.hstack([nudged(self._best[:, None], self._rng) for _ in range(4)]), 0, 1)
        measures = self._measures(tries.reshape(-1, tries.shape[2])).reshape(*tries.shape[:2], -1)
        best = self._measures(self._best)
        scores = self._climber.scores(self._goals, best[:, None])
        scores = np.minimum(scores, self._climber.scores(self._goals, measures).min(axis=1, keepdims=True))
        pressed: dict[Limit, Bools] = {}
        for place, margins in enumerate(best[:, self._count :].T):
            barred = (self._climber.scores(self._moved(place), measures) < scores).any(axis=1)
            if (goals := barred | (margins > -1)).any():
                pressed[place] = goals
        return dict(sorted(pressed.items(), key=lambda item: -item[1].sum()))

    def _pressed_bounds(self) -> dict[Limit, Bools]:
        """For which goals the best design lies at each, and crossing it improves something; the most first."""
        best, ranked = self._measures(self._best), []
        for bound in self._bounds:
            if bound.widened is not None and (goals := bound.room(self._best) <= AT_LIMIT).any():
                genes = self._best[goals]
                genes[:, bound.variable] = bound.outer_gene
                # Where this one step fails, a search may still find a way.
                gains = np.nan_to_num(best[goals] - self._measures(genes), nan=NEGLIGIBLE)
                gains[:, self._count :] *= 0.1 * (best[goals, self._count :] > -1)
                gains[:, : self._count] *= self._goals.slopes[goals] > 0
                if gains.max() > NEGLIGIBLE / 10:
                    ranked.append((gains.max(axis=1).sum(), bound, goals))
        return {bound: goals for _, bound, goals in sorted(ranked, key=lambda item: -item[0])}

    def _estimate(self, limit: Limit, now: Floats, relaxed: Floats, progress: Floats) -> Estimate:
        """`now` and `relaxed` are measures by fit and goal. `progress` is what the searches were still making."""
        count, slopes = self._count, self._goals.slopes
        reaches = [
            np.where(slopes > 0, slopes * (REFERENCE - m[..., :count]), np.inf).min(axis=2)
            for m in (now, relaxed)
        ]
        gains = reaches[1] - reaches[0]
        doubts = np.maximum(np.abs(gains[1] - gains[0]), np.abs(reaches[1][2] - reaches[1][0])) + progress
        # An error in a margin moves the limit by that share of its step.
        before, after = now[..., count:], relaxed[..., count:]
        slips = np.maximum(np.abs((after - before)[1] - (after - before)[0]), np.abs(after[2] - after[0]))
        room = np.maximum(self._moved(limit).allowances - after[0], 0)
        slip = np.maximum(slips - room, 0).max(axis=1, initial=0)
        doubts = np.nan_to_num(doubts + slip * gains[0], nan=np.inf)
        objectives = {}
        for goal in range(self._ends):
            old, new = (m[0, goal, goal] * self._unit[goal] + self._zero[goal] for m in (now, relaxed))
            if gains[0, goal] > NEGLIGIBLE * np.clip(abs(old) / self._unit[goal], 0.1, 1):
                error = max(doubts[goal] / gains[0, goal], self._least_errors[goal])
                objectives[goal] = Change(float(old), float(new), float(error))
        front, rest = None, slice(self._ends, None)
        old, new, high = (
            float((np.maximum(reach[rest], 0) ** count).sum())
            for reach in (reaches[0][0], reaches[1][0], reaches[1][0] + doubts * (gains[0] > 0))
        )
        if new > (1 + NEGLIGIBLE) * old > 0:
            front = Change(old, new, max((high - new) / (new - old), self._least_errors.max()))
        unsure = np.nan_to_num(np.maximum(slip, doubts / (10 * NEGLIGIBLE)), nan=np.inf)
        return Estimate(objectives, front, float(max(np.median(unsure), self._least_errors.max())))


def _box(front: Floats, recorded: Floats) -> tuple[Floats, Floats]:
    """The front's best values and its extent; where it has none, the way from the typical design."""
    low, span = np.nanmin(front, axis=0), np.nanmax(front, axis=0) - np.nanmin(front, axis=0)
    way = np.abs(np.nanquantile(recorded, 0.75, axis=0) - low)
    fallback = np.where(way > 1e-2 * np.abs(low), way, np.where(low, 1e-2 * np.abs(low), 1))
    return low, np.where(span > 1e-3 * fallback, span, fallback) if len(low) > 1 else fallback


def _goals(objectives: int) -> Floats:
    """Slopes for each objective alone, and for the directions whose reaches give the hypervolume."""
    alone = np.eye(objectives)[:MOST_OBJECTIVES]
    if objectives == 1:
        return alone
    angles = (np.arange(DIRECTIONS) + 0.5) * np.pi / (2 * DIRECTIONS)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    if objectives > 2:
        directions = np.abs(np.random.default_rng(0).normal(size=(DIRECTIONS, objectives)))
    return np.vstack([alone, np.linalg.norm(directions, axis=1, keepdims=True) / directions])
