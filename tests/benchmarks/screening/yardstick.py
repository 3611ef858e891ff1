"""Measures runs against pymoo's NSGA-II. The scale comes from NSGA-II's runs alone."""

import bisect
from typing import NamedTuple

import moocore
import numpy as np

from tests.benchmarks.screening.runs import Run

SIMULATIONS = 500
PEER_SIMULATIONS = 10_000
PEER_SEEDS = 3
PEERS = ("nsga2 40", "nsga2 100")


class Times(NamedTuple):
    ratio: float
    reached: bool

    def __str__(self):
        return f"{self.ratio:.1f}" if self.reached else f"> {int(self.ratio)}"


def peer_runs(problem):
    seeds = range(1, PEER_SEEDS + 1)
    return [Run(method, problem, seed, PEER_SIMULATIONS) for method in PEERS for seed in seeds]


def front(objectives):
    feasible = objectives[np.isfinite(objectives).all(axis=1)]
    return moocore.filter_dominated(feasible) if len(feasible) else feasible


class Yardstick:
    """Objectives are scaled to the pooled front of NSGA-II's runs. The reference point is 1.1 on that scale,
    or as far beyond as it takes for each of those runs to have some hypervolume after 500 simulations."""

    def __init__(self, problem):
        self._runs = {method: [] for method in PEERS}
        for run in peer_runs(problem):
            self._runs[run.method].append(run.load()[0])
        everything = [objectives for runs in self._runs.values() for objectives in runs]
        pooled = front(np.concatenate(everything))
        self._low, self._span = pooled.min(axis=0), np.ptp(pooled, axis=0)
        starts = [self._scaled(front(objectives[:SIMULATIONS])) for objectives in everything]
        self._reference = 1.1 * max([1, *(points.max(axis=1).min() for points in starts if len(points))])
        self._whole = moocore.hypervolume(self._scaled(pooled), ref=self._reference)

    def hypervolume(self, objectives):
        """Of all these simulations, as a share of the pooled front's."""
        points = self._scaled(front(objectives))
        return moocore.hypervolume(points, ref=self._reference) / self._whole if len(points) else 0.0

    def peer_hypervolume(self, simulations):
        """The median over the seeds, for the better population size."""
        return max(
            np.median([self.hypervolume(objectives[:simulations]) for objectives in runs])
            for runs in self._runs.values()
        )

    def times(self, hypervolume):
        """The simulations that NSGA-II needs to reach this, over ours."""
        counts = range(0, PEER_SIMULATIONS + 1, 10)
        place = bisect.bisect_left(counts, hypervolume - 1e-12, key=self.peer_hypervolume)
        if place < len(counts):
            return Times(counts[place] / SIMULATIONS, reached=True)
        # On a discrete problem it may run out of new designs early.
        shortest = min(len(objectives) for runs in self._runs.values() for objectives in runs)
        return Times(shortest / SIMULATIONS, reached=False)

    def _scaled(self, objectives):
        return (objectives - self._low) / self._span
