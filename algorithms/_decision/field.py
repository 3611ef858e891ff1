"""The designs that a shortlist is chosen from: their scores, and which are too alike to stand together."""

import copy

import numpy as np

from modco.algorithms._core import Bools, Floats, Goals, Ints, Population, SearchProblem
from modco.algorithms._decision.distinctness import Separation
from modco.algorithms._decision.preferences import weighted_sum
from modco.algorithms._operators import Scale, nondominated

_COMPARISONS = 5_000_000


def score_weights(goals: Goals, preference: str | None) -> Floats:
    """Equal weights are the limit of the knee measure, and stand in for criteria that judge a whole set."""
    return goals.weights if preference in (None, "weighted") else np.ones(len(goals))


class DesignField:
    """The designs to choose from, by row."""

    def __init__(self, problem: SearchProblem, designs: Population, preference: str | None) -> None:
        self.problem, self.objectives = problem, designs.objectives
        self.count = problem.distinctness.count
        self.separation = Separation(problem)
        self.positions = problem.space.positions(designs.genes)
        self.sound = nondominated(self.objectives)
        """Known not to be outclassed."""
        self.front = np.unique(self.objectives[self.sound], axis=0)
        self._scale = Scale.of(problem.goals, self.objectives, self.front)
        self.scaled = self._scale(self.objectives)
        self.weights = score_weights(problem.goals, preference)
        self.scores = weighted_sum(self.scaled, self.weights)
        self.by_score = np.argsort(self.scores, kind="stable")
        self._clashes: dict[int, Bools] = {}
        if self.separation.resolution.any():
            doubtful = self.by_score[~self.sound[self.by_score]][: _COMPARISONS // len(self.front)]
            self.sound[doubtful] = ~self.outclassed(doubtful)

    def views(self) -> list["DesignField"]:
        """Where the scale leaves out outliers, first a field that measures on the front's whole range.

        Designs that are distinct there are distinct on either scale.
        """
        reach = self._scale(self.front).max(axis=0)
        shrink = np.where(np.isnan(self.problem.goals.worst), np.maximum(reach, 1), 1)
        if not self.separation.performance or (shrink == 1).all():
            return [self]
        strict = copy.copy(self)
        strict.scaled, strict._clashes = self.scaled / shrink, {}
        return [strict, self]

    def merit(self, chosen: list[int]) -> tuple[int, int]:
        return len(chosen), int(self.sound[chosen].sum())

    def outclassed(self, rows: Ints) -> Bools:
        """Dominated by a design that leads somewhere by more than the simulator resolves."""
        no_worse = np.ones((len(rows), len(self.front)), np.bool_)
        leads = np.zeros_like(no_worse)
        margins = self.separation.resolution * self._scale.span
        for own, front, margin in zip(self.objectives[rows].T, self.front.T, margins, strict=True):
            no_worse &= front <= own[:, None]
            leads |= front < own[:, None] - margin
        return np.asarray((no_worse & leads).any(axis=1))

    def first(self, order: Ints, allowed: Bools) -> int:
        """The first allowed row in `order`, or a later one if that avoids a dominated design."""
        sound = allowed & self.sound
        return int(order[(sound if sound.any() else allowed)[order].argmax()])

    def performs_like(self, row: int) -> Bools:
        return self.separation.distances(self.scaled, self.scaled[[row]])[:, 0] < self.separation.performance

    def distinct_from(self, chosen: list[int]) -> Bools:
        free = np.ones(len(self.scores), np.bool_)
        for row in chosen:
            free &= ~self._clashes_with(row)
        return free

    def _clashes_with(self, row: int) -> Bools:
        if row not in self._clashes:
            clashes = self.performs_like(row)
            if self.separation.design:
                distances = self.problem.space.distances(self.positions, self.positions[[row]])[:, 0]
                clashes |= distances < self.separation.design
            else:
                clashes |= (self.positions == self.positions[row]).all(axis=1)
            self._clashes[row] = clashes
        return self._clashes[row]
