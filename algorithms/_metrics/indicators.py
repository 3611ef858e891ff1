"""Quality indicators for sets of objective vectors: one row per point, every objective minimised.

Distances are in the objectives' own units unless a function says otherwise; `scaled` makes them comparable.
The forms are those of Kukkonen's thesis on Generalized Differential Evolution, which follows Deb (2001).
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from modco.algorithms._core import Bools, Floats, Ints

# Exact hypervolume takes up to n^(M-2) steps; past this many, ratios are estimated.
_EXACT_STEPS = 1e10
_ESTIMATE_SAMPLES = 2**15
_COMPARISONS_AT_ONCE = 2**22
_MOST_OBJECTIVES = 31
"""That moocore takes."""
_BOX_SAMPLES = 2**12


def hypervolume(points: ArrayLike, reference: ArrayLike) -> float:
    """The exact volume that the points dominate up to `reference`, by moocore, in up to 31 objectives."""
    import moocore

    if not np.size(points):
        return 0.0
    return float(moocore.hypervolume(_table(points), ref=reference))


def hypervolume_ratio(points: ArrayLike, front: ArrayLike, *, margin: float = 0.1) -> float:
    """The share of the front's hypervolume that the points reach.

    The reference point lies `margin` times the front's extent beyond its nadir.
    """
    return float(hypervolume_ratios([points], front, margin=margin)[0])


def hypervolume_ratios(
    sets: Iterable[ArrayLike], front: ArrayLike, *, margin: float = 0.1, box: ArrayLike | None = None
) -> Floats:
    """`hypervolume_ratio` of each set. The extent of `box`, if given, takes the place of the front's.

    Large sets with five or more objectives, and all with over 31, are estimated by sampling.
    """
    box = front if box is None else box
    whole = _unit_volume(scaled(front, box), 1 + margin)
    volumes = np.array([_unit_volume(scaled(s, box), 1 + margin) if np.size(s) else 0.0 for s in sets])
    return volumes / whole if whole else np.zeros_like(volumes)


def generational_distance(points: ArrayLike, front: ArrayLike, *, p: float = 1) -> float:
    """GD = (sum of d^p)^(1/p) / n, over each point's distance d to the front.

    p = 1 is the mean distance. The thesis has p = 2, which also falls as n grows.
    """
    distances, _ = nearest(points, front)
    return float(np.linalg.norm(distances, ord=p) / len(distances))


def inverted_generational_distance(points: ArrayLike, front: ArrayLike, *, p: float = 1) -> float:
    """IGD: the generational distance from the front to the points."""
    return generational_distance(front, points, p=p)


def error_ratio(points: ArrayLike, front: ArrayLike, *, tolerance: float = 0.01) -> float:
    """The share of points further than `tolerance` from the front."""
    return float((nearest(points, front)[0] > tolerance).mean())


def spacing(points: ArrayLike) -> float:
    """The standard deviation of L1 distances to the nearest neighbour, scaled to the set's own range.

    0 is perfectly even. A single point has none, and gives NaN.
    """
    from scipy.spatial import KDTree

    unit = scaled(points, points)
    if len(unit) < 2:
        return float("nan")
    return float(np.asarray(KDTree(unit).query(unit, k=2, p=1)[0])[:, 1].std())


def spread(points: ArrayLike, front: ArrayLike) -> float:
    """Deb's Delta for two objectives: 0 for even gaps and both ends of the front reached."""
    points, front = _tables(points, front)
    if points.shape[1] != 2:
        raise ValueError("spread needs two objectives: use spacing and maximum_spread for other numbers")
    ends = np.linalg.norm(points[points.argmin(axis=0)] - front[front.argmin(axis=0)], axis=1).sum()
    gaps = np.linalg.norm(np.diff(points[np.lexsort(points.T[::-1])], axis=0), axis=1)
    unevenness = np.abs(gaps - gaps.mean()).sum() if len(gaps) else 0
    return float((ends + unevenness) / (ends + gaps.sum())) if ends or unevenness else 0.0


def maximum_spread(points: ArrayLike, front: ArrayLike) -> float:
    """The root mean square of the points' extent over the front's: 1 when they span as much."""
    return float(np.sqrt((np.ptp(scaled(points, front), axis=0) ** 2).mean()))


def set_coverage(a: ArrayLike, b: ArrayLike) -> float:
    """C(A, B): the share of `b` that some point of `a` dominates. An equal point does not."""
    a, b = _tables(a, b)
    parts = np.array_split(b, min(len(b), 1 + len(a) * len(b) // _COMPARISONS_AT_ONCE))
    return float(np.concatenate([_dominated(part, a) for part in parts]).mean())


def epsilon_indicator(points: ArrayLike, front: ArrayLike) -> float:
    """The least amount to take off every objective so that the points weakly dominate the whole front."""
    points, front = _tables(points, front)
    if points.shape[1] == 1:
        return float(points.min() - front.min())
    import moocore

    return float(moocore.epsilon_additive(points, ref=front))


def scaled(points: ArrayLike, box: ArrayLike) -> Floats:
    """Moves each column of `box` onto [0, 1], and the points with it. A constant column is only shifted."""
    points, box = _tables(points, box)
    extent = np.ptp(box, axis=0)
    unit: Floats = (points - box.min(axis=0)) / np.where(extent > 0, extent, 1)
    return unit


def nearest(points: ArrayLike, targets: ArrayLike) -> tuple[Floats, Ints]:
    """For each point, the Euclidean distance to the nearest target, and that target's row."""
    from scipy.spatial import KDTree

    points, targets = _tables(points, targets)
    distances, rows = KDTree(targets).query(points)
    return np.asarray(distances), np.asarray(rows, dtype=np.int64)


def _unit_volume(points: Floats, reference: float) -> float:
    import moocore

    count, objectives = points.shape
    if objectives > _MOST_OBJECTIVES:
        return _sampled_volume(points[(points < reference).all(axis=1)], reference)
    if objectives < 5 or count ** (objectives - 2) <= _EXACT_STEPS:
        return hypervolume(points, reference)
    return float(moocore.hv_approx(points, ref=reference, nsamples=_ESTIMATE_SAMPLES))


def _sampled_volume(points: Floats, reference: float) -> float:
    """Karp and Luby's estimate for a union of boxes. Unlike sampling the whole cube, it never misses them."""
    volumes = (reference - points).prod(axis=1)
    if not volumes.any():
        return 0.0
    rng, evenly = np.random.default_rng(0), (np.arange(_BOX_SAMPLES) + 0.5) / _BOX_SAMPLES
    boxes = np.searchsorted(volumes.cumsum(), evenly * volumes.sum())
    holders = [(points <= sample).all(axis=1).sum() for sample in rng.uniform(points[boxes], reference)]
    return float(volumes.sum() * np.mean(1 / np.array(holders)))


def _dominated(points: Floats, by: Floats) -> Bools:
    no_worse = np.all(by <= points[:, None], axis=2)
    return np.asarray(np.any(no_worse & np.any(by < points[:, None], axis=2), axis=1))


def _table(points: ArrayLike) -> Floats:
    table = np.asarray(points, dtype=np.float64)
    if table.ndim != 2 or not table.size:
        raise ValueError(
            f"a set needs one row of objectives for each of its points, not the shape {table.shape}"
        )
    if not np.isfinite(table).all():
        raise ValueError("a set holds NaN or infinity: leave out failed and infeasible designs")
    return table


def _tables(a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    a, b = _table(a), _table(b)
    if a.shape[1] != b.shape[1]:
        raise ValueError(f"one set has {a.shape[1]} objectives and the other {b.shape[1]}")
    return a, b
