"""How crowded each point of a set is, kept up to date as points are removed. Smaller is more crowded."""

import math
from typing import Protocol

import numpy as np

from modco.algorithms._core import Floats

Room = float | tuple[float, ...]


class Crowding(Protocol):
    def rooms(self) -> list[Room]:
        """Every point's room before any removal."""

    def room(self, point: int) -> Room:
        """It never shrinks when another point is removed."""

    def remove(self, point: int) -> None: ...


def normalized(points: Floats) -> Floats:
    """Scaled to the set's own range, without the columns in which all points agree."""
    halves = points / 2  # Their differences cannot overflow.
    low = halves.min(axis=0, initial=np.inf)
    span = halves.max(axis=0, initial=-np.inf) - low
    varies = span > 0
    scaled: Floats = (halves[:, varies] - low[varies]) / span[varies]
    return scaled


def crowding_distance(points: Floats) -> Floats:
    """NSGA-II's crowding distance, computed once; infinite at the ends of each objective."""
    return np.array(CrowdingDistance(normalized(points)).rooms(), np.float64)


class CrowdingDistance:
    """The sum over objectives of the gap between a point's two neighbours, held in linked lists."""

    def __init__(self, points: Floats) -> None:
        count = len(points)
        self._initial = np.zeros(count)
        self._axes: list[tuple[list[float], list[int], list[int]]] = []
        for column in points.T:
            values = np.concatenate([column, [-np.inf, np.inf]])
            order = np.argsort(values, kind="stable")
            below, above = np.zeros((2, count + 2), np.int64)
            below[order[1:]], above[order[:-1]] = order[:-1], order[1:]
            self._initial += values[above[:count]] - values[below[:count]]
            self._axes.append((values.tolist(), below.tolist(), above.tolist()))

    def rooms(self) -> list[Room]:
        return list(self._initial.tolist())

    def room(self, point: int) -> Room:
        total = 0.0
        for values, below, above in self._axes:
            total += values[above[point]] - values[below[point]]
        return total

    def remove(self, point: int) -> None:
        for _, below, above in self._axes:
            above[below[point]], below[above[point]] = above[point], below[point]


class NearestNeighbours:
    """Distances to the nearest neighbours, in order (2-NN) or multiplied (M-NN); the extremes are kept."""

    _SPARE_NEIGHBOURS = 6

    def __init__(self, points: Floats, *, neighbours: int, product: bool) -> None:
        self._points, self._neighbours, self._product = points, neighbours, product
        self._extremes = {*points.argmin(axis=0).tolist(), *points.argmax(axis=0).tolist()}
        self._alive = [True] * len(points)
        self._left = len(points)
        self._index()

    def rooms(self) -> list[Room]:
        return [self.room(point) for point in range(len(self._points))]

    def room(self, point: int) -> Room:
        if point in self._extremes:
            return (math.inf,)
        distances = self._nearest(point)
        return (math.prod(distances),) if self._product else tuple(distances)

    def remove(self, point: int) -> None:
        self._alive[point] = False
        self._left -= 1
        if self._left <= len(self._indexed) // 2:
            self._index()

    def _index(self) -> None:
        from scipy.spatial import KDTree

        self._indexed = np.flatnonzero(self._alive)
        self._tree = KDTree(self._points[self._indexed])
        self._known: dict[int, tuple[list[float], list[int]]] = {}
        self._look_up(self._indexed.tolist(), self._neighbours + self._SPARE_NEIGHBOURS)

    def _look_up(self, points: list[int], count: int) -> None:
        found = self._tree.query(self._points[points], min(count, len(self._indexed)))
        distances, rows = (np.reshape(part, (len(points), -1)) for part in found)
        lists = zip(distances.tolist(), self._indexed[rows].tolist(), strict=True)
        self._known.update(zip(points, lists, strict=True))

    def _nearest(self, point: int) -> list[float]:
        distances, others = self._known[point]
        nearest = []
        for distance, other in zip(distances, others, strict=True):
            if self._alive[other] and other != point:
                nearest.append(distance)
                if len(nearest) == self._neighbours:
                    return nearest
        self._look_up([point], 2 * len(others))
        return self._nearest(point)
