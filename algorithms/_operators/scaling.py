"""Puts objectives on a common scale, on which 0 is `best` and 1 is `worst`."""

import numpy as np

from modco.algorithms._core import Floats, Goals, State, pack, unpack
from modco.algorithms._operators.dominance import nondominated
from modco.algorithms._operators.pruning import prune

EARLIEST = 100
"""Where the front has no extent, the scale is the range of this many of the first feasible designs."""

_FAR = 1e100
_REMEMBERED = 100
_BULK = 0.8
_OUTLIER_LEAP = 5
_OUTLIER_REACH = 20


class Scale:
    """The user's `best` and `worst` where given, else the range of the front of everything observed.

    That front outlives the population, so the scale does not shrink as clusters converge.
    """

    def __init__(self, goals: Goals) -> None:
        self._goals = goals
        self._estimated = bool(np.isnan(goals.best).any() or np.isnan(goals.worst).any())
        self._front = np.empty((0, len(goals)))
        self.low, self.span = np.zeros(len(goals)), np.ones(len(goals))
        self._stretch(self.low, self.span)

    @classmethod
    def of(cls, goals: Goals, objectives: Floats, front: Floats) -> "Scale":
        """The scale of feasible designs in the order found, whose distinct non-dominated points are known."""
        scale = cls(goals)
        if scale._estimated and len(front):
            scale._stretch(*_range(objectives[:EARLIEST]))
            scale._stretch(*_range(front))
        return scale

    def __call__(self, objectives: Floats) -> Floats:
        # Simulators return the largest float as a penalty; distances must stay finite.
        with np.errstate(over="ignore"):
            return np.minimum((objectives - self.low) / self.span, _FAR)

    def observe(self, objectives: Floats) -> None:
        """Take in the objectives of newly evaluated designs; those of infeasible ones are ignored."""
        if not self._estimated:
            return
        objectives = objectives[np.isfinite(objectives[:, 0])]
        if not len(objectives):
            return
        seen = np.concatenate([self._front, objectives])
        if not len(self._front):
            self._stretch(*_range(seen))
        self._front = seen[nondominated(seen, duplicates=False)]
        self._stretch(*_range(self._front))
        if len(self._front) > 2 * _REMEMBERED:
            # Clipped, outliers look crowded and do not pile up.
            kept = prune(np.minimum(self(self._front), 1), _REMEMBERED, method="crowding")
            self._front = self._front[np.union1d(kept, self._front.argmin(axis=0))]

    def state(self) -> State:
        return {"front": pack(self._front), "low": pack(self.low), "span": pack(self.span)}

    def restore(self, state: State) -> None:
        self._front, self.low, self.span = (unpack(state[name]) for name in ("front", "low", "span"))

    def _stretch(self, low: Floats, high: Floats) -> None:
        """Where the range is empty, as it is for a single objective's front, the span stays as it was."""
        best, worst = self._goals.best, self._goals.worst
        self.low = np.where(np.isnan(best), low, best)
        span = np.where(np.isnan(worst), high, worst) - self.low
        self.span = np.where(span > 0, span, self.span)


def _range(points: Floats) -> tuple[Floats, Floats]:
    """Each column's least value, and its greatest that is no outlier.

    Measured from the least value, an outlier lies many times as far out as the value before it,
    or as the bulk of the values.
    """
    values = np.sort(points, axis=0)
    if len(values) < 5:
        return values[0], values[-1]
    tail = values[int(_BULK * (len(values) - 1)) :]
    reach = tail - values[0]
    outlying = (reach[1:] / _OUTLIER_LEAP > reach[:-1]) | (reach[1:] / _OUTLIER_REACH > reach[0])
    inliers = np.logical_and.accumulate(~outlying | (reach[0] == 0), axis=0).sum(axis=0)
    return values[0], tail[inliers, np.arange(values.shape[1])]
