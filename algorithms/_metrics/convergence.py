"""Whether more of the same search is likely to pay."""

from typing import Literal

import numpy as np

from modco.algorithms._core import Floats, Goals, State, pack, unpack
from modco.algorithms._metrics.indicators import hypervolume_ratio

Verdict = Literal["unknown", "improving", "slowing", "converged"]


class ConvergenceTracker:
    def __init__(self, goals: Goals, generation: int) -> None:
        """`generation` is the number of trials in one."""
        self._trials, self._mark = 0, 10 * generation
        self._old = self._front = np.empty((0, len(goals)))
        self._gain: float | None = None

    def inherit(self, objectives: Floats) -> None:
        """Take in designs that cost this search nothing."""
        if objectives.size:
            points = np.concatenate([self._front, objectives[np.isfinite(objectives).all(axis=1)]])
            self._front = points[np.unique(points.argsort(axis=0)[:10])]

    def observe(self, objectives: Floats) -> None:
        """One row for each trial told, minimised, and infinite unless it is feasible."""
        self.inherit(objectives)
        self._trials += len(objectives)
        if self._trials >= self._mark:
            if len(self._old):
                self._gain = max(0, 1 - hypervolume_ratio(self._old, self._front))
            self._old, self._mark = self._front, 2 * self._trials

    def verdict(self) -> tuple[Verdict, str]:
        if self._gain is None:
            return "unknown", "It is too early to tell."
        detail = f"The front grew by {self._gain:.1%} in the last half of the trials."
        return "improving" if self._gain > 0.02 else "slowing" if self._gain > 0.002 else "converged", detail

    def state(self) -> State:
        fronts = {"old": pack(self._old), "front": pack(self._front)}
        return {"trials": self._trials, "mark": self._mark, "gain": self._gain, **fronts}

    def restore(self, state: State) -> None:
        self._trials, self._mark, self._gain = state["trials"], state["mark"], state["gain"]
        self._old, self._front = unpack(state["old"]), unpack(state["front"])
