"""Whether more of the same search is likely to pay."""

import math
from typing import Literal, NamedTuple

import numpy as np

from modco.algorithms._core import Floats, Goals, State, pack, unpack
from modco.algorithms._metrics.sketch import count_near, growth, leaders, sketch

Verdict = Literal["unknown", "improving", "slowing", "converged"]

RECENT = 0.4
"""The share of the trials that a verdict rests on."""
IMPROVING, CONVERGED = 0.02, 0.006
"""Growth of the front in those."""
FEWEST_GENERATIONS = 5
PATIENCE = 15
"""`converged` rests on at least this many generations."""
NEAR, FEWEST_NEAR = 0.02, 0.02
"""It also takes this share of them to come so near the front. Else the front is luck, and more luck will come."""
MARK_SPACING = 0.05
"""The front is measured whenever the trials have grown by this share."""
CORE, FENCE = 0.7, 3
"""The closer view of the front ends this many times as far out as this share of its points."""
_DRIFT = 0.15
"""A view is kept until the front has moved by this share of it: a new one makes old ground look new."""
_FINEST = 1e-4
"""Of an objective's scale, the least extent that a front is taken to have."""
_SMALLEST = 1e-7
"""Of the way that an objective's best value has come, the least that counts as its scale."""
_BATCH = 256
_HUGE = 1e300


class _Mark(NamedTuple):
    trials: int
    growth: float
    """Since the mark before, like `near`."""
    near: int
    """How many trials came near the front."""


class ConvergenceTracker:
    """Follows the hypervolume of all feasible designs, with no knowledge of the true front.

    Each step's growth is the largest in three views: the whole front; its core, since a few far-flung
    designs can dwarf the rest; and the goals' `best` to `worst`, where they are given.
    """

    def __init__(self, goals: Goals, generation: int) -> None:
        """`generation` is the number of trials in one. The verdict changes only at its multiples."""
        self._goals, self._generation = goals, generation
        self._trials, self._next_mark = 0, generation
        self._waiting: list[Floats] = []
        self._waiting_since = 0
        self._front = self._marked_front = np.empty((0, len(goals)))
        self._views = np.empty((0, 2, len(goals)))
        self._first = np.zeros((2, len(goals)))
        """The best and the typical values of the first feasible designs."""
        self._near = 0
        self._marks: list[_Mark] = []
        """The first is where the evidence starts."""

    def inherit(self, objectives: Floats) -> None:
        """Take in designs that were known before the first trial; infinite rows are left out."""
        if objectives.size:
            self._waiting.append(objectives)
            self._marks, self._views = [], self._views[:0]
            self._mark()

    def observe(self, objectives: Floats) -> None:
        """One row for each trial told: minimised, and infinite unless it is feasible."""
        if not objectives.size:
            return
        while self._trials + len(objectives) >= self._next_mark:
            due = self._next_mark - self._trials
            self._waiting.append(objectives[:due])
            self._trials, objectives = self._next_mark, objectives[due:]
            self._mark()
        self._waiting.append(objectives.copy())
        self._trials += len(objectives)
        if self._trials - self._waiting_since >= _BATCH:
            self._absorb()

    def verdict(self) -> tuple[Verdict, str]:
        """With a sentence on what it rests on."""
        if not len(self._goals):
            return "unknown", "The job has no objective to improve."
        if not self._marks:
            return "unknown", "There is no feasible design to judge by yet."
        start, now = self._marks[0].trials, self._marks[-1].trials
        if now - start < FEWEST_GENERATIONS * self._generation:
            return "unknown", "It is too early to tell."
        gain = 1 - math.prod(1 - mark.growth for mark in self._marks[1:])
        when = f"in the last {now - start:,} of {now:,} trials"
        # Each step counts in its most sensitive view, so the sum is a bound, and a loose one where it is large.
        if gain >= IMPROVING:
            return (
                "improving",
                f"The {'best value' if len(self._goals) == 1 else 'front'} still advanced {when}.",
            )
        amount = f"at most {math.ceil(1000 * gain + 1e-9) / 1000:.1%}"
        detail = f"The front gained {amount} of its hypervolume {when}"
        if len(self._goals) == 1:
            detail = f"The best value improved by {amount} of its scale {when}"
        if gain >= CONVERGED:
            return "slowing", f"{detail}."
        if start > self._window_start(now):
            return "slowing", f"{detail}, which are too few to call it converged."
        if sum(mark.near for mark in self._marks[1:]) < FEWEST_NEAR * (now - start):
            return "slowing", f"{detail}, but few of them came near the best: the search has not settled."
        return "converged", f"{detail}."

    def state(self) -> State:
        self._absorb()
        arrays: dict[str, Floats] = {"front": self._front, "marked_front": self._marked_front}
        arrays |= {"views": self._views, "first": self._first}
        counts: State = {"trials": self._trials, "next_mark": self._next_mark, "near": self._near}
        return (
            counts
            | {"marks": [*map(list, self._marks)]}
            | {name: pack(array) for name, array in arrays.items()}
        )

    def restore(self, state: State) -> None:
        self._trials = self._waiting_since = state["trials"]
        self._next_mark, self._near, self._waiting = state["next_mark"], state["near"], []
        self._marks = [_Mark(*mark) for mark in state["marks"]]
        self._front, self._marked_front, self._views, self._first = (
            unpack(state[name]) for name in ("front", "marked_front", "views", "first")
        )

    def _absorb(self) -> None:
        """The views stand still between marks, so it makes no difference when this is done."""
        news = np.concatenate([self._front[:0], *self._waiting])
        self._waiting, self._waiting_since = [], self._trials
        if len(news := news[np.isfinite(news).all(axis=1)]):
            pool = np.concatenate([self._front, np.clip(news, -_HUGE, _HUGE)])
            self._front = sketch(pool, self._views) if len(self._views) else pool
            if len(self._views):
                self._near += count_near(news, self._marked_front, self._views[0], NEAR)

    def _mark(self) -> None:
        self._absorb()
        generations = self._trials // self._generation
        wait = max(1, int(MARK_SPACING * generations)) if len(self._front) else 1
        self._next_mark = (generations + wait) * self._generation
        if not len(self._front):
            return
        if not len(self._views):
            self._first = np.quantile(self._front, [0, 0.5], axis=0, method="higher")
            self._front = self._front[np.lexsort(self._front.T)]
        self._aim_views()
        step = max(growth(self._marked_front, self._front, view) for view in self._views)
        self._front = self._marked_front = sketch(self._front, self._views)
        self._marks.append(_Mark(self._trials, step, self._near))
        self._near = 0
        while len(self._marks) > 1 and self._marks[1].trials <= self._window_start(self._trials):
            del self._marks[0]

    def _window_start(self, trials: int) -> int:
        return min(int((1 - RECENT) * trials), trials - PATIENCE * self._generation)

    def _aim_views(self) -> None:
        front, goals = self._front, self._goals
        low = front.min(axis=0)
        whole = self._box(low, front.max(axis=0))
        whole = self._box(low, front[leaders(front, whole)].max(axis=0))
        shown = front[np.unique(leaders(front, whole))]
        fence = low + FENCE * (np.quantile(shown, CORE, axis=0, method="higher") - low)
        views = [whole, self._box(low, np.minimum(fence, whole[1]))]
        if np.isfinite([goals.best, goals.worst]).any():
            views.append(
                self._box(*np.where(np.isnan([goals.best, goals.worst]), whole, [goals.best, goals.worst]))
            )
        aimed = np.array(views)
        if len(self._views):
            near = np.abs(aimed - self._views) <= _DRIFT * np.diff(aimed, axis=1)
            aimed = np.where(near.all(axis=(1, 2), keepdims=True), self._views, aimed)
        self._views = aimed

    def _box(self, low: Floats, high: Floats) -> Floats:
        """Where the front has no extent, the scale is the value's size, but no more than the way it has come."""
        # Wide bounds can make the typical design worse by any factor, so the least scale is not taken from it.
        gained, way = self._first - low
        size = np.where(way > 0, np.clip(np.abs(low), _SMALLEST * gained, way), np.where(low, np.abs(low), 1))
        size = np.maximum(size, 1e-9 * np.abs(low) + 1 / _HUGE)
        return np.array([low, np.where(high - low > _FINEST * size, high, low + size)])
