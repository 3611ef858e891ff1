"""A front in a few points: the one that reaches furthest in each of some fixed directions.

The hypervolume is proportional to the mean of those reaches, raised to the number of objectives.
So a sketch measures growth at a cost that is linear in the designs and in the objectives.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from modco.algorithms._core import Floats, Ints

DIRECTIONS = 128
REFERENCE = 1.1
"""On the scale of a box: a row of best and a row of worst values."""
_FAR = 1e6
_ROWS_AT_ONCE = 512


def sketch(points: Floats, boxes: Floats) -> Floats:
    """The points that lead in any box or any objective. Their order and grouping make no difference."""
    kept = points[:0]
    for start in range(0, len(points), _ROWS_AT_ONCE):
        # Of points that tie, the first in lexical order is one that none of the others dominates.
        pool = np.concatenate([kept, points[start : start + _ROWS_AT_ONCE]])
        pool = pool[np.lexsort(pool.T)]
        kept = pool[np.unique(np.concatenate([pool.argmin(axis=0), *(leaders(pool, box) for box in boxes)]))]
    return kept


def leaders(points: Floats, box: Floats) -> Ints:
    """For each direction, the row that reaches furthest."""
    return np.asarray(_reaches(points, box).argmax(axis=1), np.int64)


def growth(before: Floats, after: Floats, box: Floats) -> float:
    """The share of the hypervolume of both sets together that `before` lacks."""
    old, new = (_reaches(points, box).max(axis=1, initial=0).astype(np.float64) for points in (before, after))
    new = np.maximum(old, new)
    if not new.any():
        return 0.0
    power = box.shape[1]
    return float(1 - ((old / new.max()) ** power).sum() / ((new / new.max()) ** power).sum())


def count_near(points: Floats, front: Floats, box: Floats, gap: float) -> int:
    """How many points fall short of the front by at most this share of its reach, in some direction."""
    enough = (1 - gap) * _reaches(front, box).max(axis=1, keepdims=True, initial=0)
    parts = np.split(points, range(_ROWS_AT_ONCE, len(points), _ROWS_AT_ONCE))
    return sum(int((_reaches(part, box) >= enough).any(axis=0).sum()) for part in parts)


def _reaches(points: Floats, box: Floats) -> NDArray[np.float32]:
    """By direction and point: how far from the reference point the point dominates."""
    # Simulators return the largest float as a penalty.
    with np.errstate(over="ignore"):
        room = np.clip(REFERENCE - (points - box[0]) / (box[1] - box[0]), -_FAR, _FAR)
    rooms, slopes = np.ascontiguousarray(room.T, np.float32), _slopes(box.shape[1])
    reaches: NDArray[np.float32] = slopes[0] * rooms[0]
    for slope, column in zip(slopes[1:], rooms[1:], strict=True):
        np.minimum(reaches, slope * column, out=reaches)
    return reaches


@cache
def _slopes(objectives: int) -> NDArray[np.float32]:
    """By objective and direction, the inverse of a unit vector's component."""
    if objectives == 1:
        directions = np.ones((1, 1))
    elif objectives == 2:
        angles = (np.arange(DIRECTIONS) + 0.5) * np.pi / (2 * DIRECTIONS)
        directions = np.array([np.cos(angles), np.sin(angles)])
    else:
        directions = np.abs(np.random.default_rng(0).normal(size=(objectives, DIRECTIONS)))
    return np.asarray(np.linalg.norm(directions, axis=0) / directions, np.float32)[:, :, None]
