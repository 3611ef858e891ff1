"""Pareto dominance and constraint-domination (Kukkonen's thesis, section 2.2.3)."""

import moocore
import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Population

_MOOCORE_COLUMNS = 255
_HUGE = 1e300


def weakly_dominates(a: Population, b: Population) -> Bools:
    """Row by row, whether `a` weakly constraint-dominates `b`.

    An infeasible design's objectives are infinite, so one comparison covers the relation's three cases.
    """
    no_worse = (a.violations <= b.violations).all(axis=1) & (a.objectives <= b.objectives).all(axis=1)
    return np.asarray(no_worse)


def constrained_ranks(designs: Population) -> Ints:
    """Front numbers from 0: the feasible by their objectives, then the rest by their violations."""
    feasible = designs.feasible
    if feasible.all():
        return pareto_ranks(designs.objectives)
    ranks = np.empty(len(designs), np.int64)
    ranks[feasible] = pareto_ranks(designs.objectives[feasible])
    behind = ranks[feasible].max(initial=-1) + 1
    ranks[~feasible] = behind + _violation_ranks(designs.violations[~feasible])
    return ranks


def pareto_ranks(points: Floats) -> Ints:
    """Non-dominated sorting of finite points: front numbers from 0, equal for equal points."""
    if not points.size:
        return np.zeros(len(points), np.int64)
    if points.shape[1] > _MOOCORE_COLUMNS:
        return _ranks_by_comparison(points)
    return np.asarray(moocore.pareto_rank(points), np.int64)


def nondominated(points: Floats, *, duplicates: bool = True) -> Bools:
    """Which finite points no other dominates. Without `duplicates`, only one of several equal points."""
    if not points.size:
        return np.ones(len(points), np.bool_) if duplicates else np.arange(len(points)) == 0
    return np.asarray(moocore.is_nondominated(points, keep_weakly=duplicates), np.bool_)


def distance_to_front(points: Floats, front: Floats) -> Floats:
    """Euclidean distance from each point to the nearest one of `front`."""
    from scipy.spatial import KDTree

    if not points.size:
        return np.zeros(len(points))
    return np.asarray(KDTree(front).query(points)[0], np.float64)


def _violation_ranks(violations: Floats) -> Ints:
    telling = (violations != violations[0]).any(axis=0)
    # moocore marks the ends of its lists with infinities.
    return pareto_ranks(np.minimum(violations[:, telling], _HUGE))


def _ranks_by_comparison(points: Floats) -> Ints:
    ranks = np.zeros(len(points), np.int64)
    # In lexical order every point comes after all that dominate it.
    for row in np.lexsort(points.T):
        better = (points <= points[row]).all(axis=1) & (points < points[row]).any(axis=1)
        ranks[row] = ranks[better].max(initial=-1) + 1
    return ranks
