"""How the front improved over a run."""

import moocore
import numpy as np

from modco.algorithms._core import Floats, Goals, Ints
from modco.algorithms._operators import EARLIEST, Scale, thinned_front
from modco.service._common import Progress, ProgressPoint
from modco.service._queries.presenting import finite, signed_objectives
from modco.service._queries.stored import Stored
from modco.service._search import search_problem

POINTS = 40
FRONT_SIZE = 300
RECENT_DESIGNS = 5_000
REFERENCE = 1.1
EXACT_UP_TO = 5
"""Objectives; beyond, the hypervolume is estimated."""


def progress_of(stored: Stored) -> Progress:
    overview, marks = stored.overview, stored.reader.marks()
    if not overview.feasible.any() or not stored.plan.objectives:
        return Progress()
    rows = _rows_to_show(len(marks))
    found = overview.feasible.astype(np.int64).cumsum()[np.cumsum(marks[:, 0]).astype(np.int64)[rows] - 1]
    rows, found = rows[found > 0], found[found > 0]
    objectives = overview.objectives[overview.feasible]
    volumes = _volumes(_scaled(objectives, search_problem(stored.job, stored.plan).goals), found)
    bests = signed_objectives(stored.evaluator, np.minimum.accumulate(objectives)[found - 1])
    names = [objective.name for objective in stored.plan.objectives]
    return Progress(
        points=[
            ProgressPoint(
                trials=int(trials),
                simulations=int(simulations),
                seconds=seconds,
                hypervolume=volume / (volumes[-1] or 1),
                best=finite(names, best.tolist()),
            )
            for (_, trials, simulations, seconds), volume, best in zip(
                marks[rows], volumes, bests, strict=True
            )
        ]
    )


def _scaled(objectives: Floats, goals: Goals) -> Floats:
    """From 0 for the best found to 1 for the job's `worst`, or for the front's end if it gives none."""
    recent = objectives[-RECENT_DESIGNS:]
    front = recent[thinned_front(recent, FRONT_SIZE)]
    scale = Scale.of(goals, objectives, front)
    # Reaching the typical early design lets the first improvements show too.
    estimate = np.maximum(
        scale.low + scale.span, np.quantile(objectives[:EARLIEST], 0.5, axis=0, method="lower")
    )
    high = np.where(np.isnan(goals.worst), estimate, goals.worst)
    # However poor the designs are, one must lie inside the box.
    high = np.maximum(high, front[scale(front).max(axis=1).argmin()])
    low = objectives.min(axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray((objectives - low) / np.where(high > low, high - low, 1))


def _volumes(points: Floats, counts: Ints) -> Floats:
    """The hypervolume of the first so many points, for each count."""
    front, volumes = points[:0], [0.0]
    for news in np.split(points, counts)[:-1]:
        front = np.concatenate([front, news[(news < REFERENCE).all(axis=1)]])
        front = front[thinned_front(front, FRONT_SIZE)]
        # Thinning can cost a little volume, which the true front never loses.
        volumes.append(max(volumes[-1], _volume(front)))
    return np.array(volumes[1:])


def _rows_to_show(rows: int) -> Ints:
    """Dense at the start, where most happens, and even after that."""
    spread = np.concatenate([np.geomspace(1, rows, POINTS // 2), np.linspace(1, rows, POINTS)])
    return np.unique(np.rint(spread - 1).astype(np.int64))


def _volume(points: Floats) -> float:
    reference = np.full(points.shape[1], REFERENCE)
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
