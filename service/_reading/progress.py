"""How the front improved over a run."""

import moocore
import numpy as np

from modco.algorithms._arrays import Floats, Ints
from modco.algorithms._pruning import thinned_front
from modco.service._models import Progress, ProgressPoint
from modco.service._reading.presenting import finite, signed_objectives
from modco.service._reading.stored import Stored

POINTS = 40
EARLY_DESIGNS = 100
EXACT_UP_TO = 6
"""Objectives; beyond, the hypervolume is estimated."""


def progress_of(stored: Stored) -> Progress:
    overview, marks = stored.overview, stored.reader.marks()
    if not overview.feasible.any() or not stored.plan.objectives:
        return Progress()
    ends = np.cumsum(marks[:, 0]).astype(np.int64)
    size = 200 if len(stored.plan.objectives) <= 3 else 60
    front, best = overview.objectives[:0], np.full(len(stored.plan.objectives), np.inf)
    steps, start = [], 0
    for row in _rows_to_show(len(marks)):
        news = overview.objectives[start : ends[row]][overview.feasible[start : ends[row]]]
        start = ends[row]
        if len(news):
            pool = np.concatenate([front, news])
            front, best = pool[thinned_front(pool, size)], np.minimum(best, news.min(axis=0))
        if len(front):
            steps.append((marks[row], front, best))
    # The box reaches the typical early design, so that the first improvements show too.
    early = overview.objectives[np.flatnonzero(overview.feasible)[:EARLY_DESIGNS]]
    span = np.maximum(front.max(axis=0), np.median(early, axis=0)) - best
    span[span <= 0] = 1
    # Thinning can cost a little volume, which the true front never loses.
    volumes = np.maximum.accumulate([_volume((points - best) / span) for _, points, _ in steps])
    names = [objective.name for objective in stored.plan.objectives]
    return Progress(
        points=[
            ProgressPoint(
                trials=int(mark[1]),
                simulations=int(mark[2]),
                seconds=mark[3],
                hypervolume=volume / (volumes[-1] or 1),
                best=finite(names, signed_objectives(stored.evaluator, best_then).tolist()),
            )
            for (mark, _, best_then), volume in zip(steps, volumes, strict=True)
        ]
    )


def _rows_to_show(rows: int) -> Ints:
    """Dense at the start, where most happens, and even after that."""
    spread = np.concatenate([np.geomspace(1, rows, POINTS // 2), np.linspace(1, rows, POINTS)])
    return np.unique(np.rint(spread - 1).astype(np.int64))


def _volume(points: Floats) -> float:
    reference = np.full(points.shape[1], 1.1)
    points = points[(points < reference).all(axis=1)]
    if not len(points):
        return 0
    if points.shape[1] == 1:
        return float(reference[0] - points.min())
    if points.shape[1] <= EXACT_UP_TO:
        return float(moocore.hypervolume(points, ref=reference))
    directions = np.abs(np.random.default_rng(0).normal(size=(500, points.shape[1])))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    # The volume is proportional to the mean reach of the dominated region, raised to the dimension.
    reach = ((reference - points)[:, None, :] / directions).min(axis=2).max(axis=0)
    return float((reach ** points.shape[1]).mean())
