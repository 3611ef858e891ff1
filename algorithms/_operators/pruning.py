"""Cutting a set down to size: by rank, then by crowding (Kukkonen and Deb 2006)."""

import heapq
from collections.abc import Callable
from typing import Literal

import numpy as np

from modco.algorithms._core import Floats, Ints, Population
from modco.algorithms._operators.crowding import Crowding, CrowdingDistance, NearestNeighbours, normalized
from modco.algorithms._operators.dominance import constrained_ranks, nondominated

Pruning = Literal["crowding", "2nn", "mnn"]

_SIEVE_FROM = 20_000
_SIEVE_WITNESSES = 16


def default_pruning(objectives: int) -> Pruning:
    """The crowding distance misjudges crowding beyond two objectives."""
    return "crowding" if objectives <= 2 else "2nn"


def survivors(designs: Population, size: int, choose: Callable[[Floats, int], Ints]) -> Ints:
    """The rows, in order, of the best `size` designs by constraint-domination rank.

    `choose(objectives, count)` picks the rows to keep of a feasible front that does not fit whole.
    Of an infeasible one, those that meet the most constraints are kept.
    """
    if len(designs) <= size:
        return np.arange(len(designs))
    ranks = constrained_ranks(designs)
    last = np.partition(ranks, size - 1)[size - 1]
    kept, front = ranks < last, np.flatnonzero(ranks == last)
    room = size - int(np.count_nonzero(kept))
    if len(front) == room:
        kept[front] = True
    elif designs.violations[front[0]].any():
        broken = np.count_nonzero(designs.violations[front], axis=1)
        kept[front[np.argsort(broken, kind="stable")[:room]]] = True
    else:
        kept[front[choose(designs.objectives[front], room)]] = True
    return np.flatnonzero(kept)


def prune(objectives: Floats, size: int, *, method: Pruning) -> Ints:
    """The rows, in order, left after removing the most crowded point until `size` remain. About N log N."""
    points = normalized(objectives)
    if len(points) <= size or not points.shape[1] or not size:
        return np.arange(min(size, len(points)))
    crowding = _crowding(points, size, method)
    heap = list(zip(crowding.rooms(), range(len(points)), strict=True))
    heapq.heapify(heap)
    while len(heap) > size:
        # Rooms only grow, so an entry needs refreshing only once it reaches the top.
        recorded, point = heap[0]
        room = crowding.room(point)
        if room == recorded:
            heapq.heappop(heap)
            crowding.remove(point)
        else:
            heapq.heapreplace(heap, (room, point))
    return np.sort([point for _, point in heap])


def thinned_front(objectives: Floats, size: int) -> Ints:
    """The rows, in order, of at most `size` evenly spread non-dominated points, no two of them equal."""
    rows = _sieve(objectives) if len(objectives) >= _SIEVE_FROM else np.arange(len(objectives))
    rows = rows[nondominated(objectives[rows], duplicates=False)]
    if len(rows) > 3 * size:
        rows = rows[_one_per_cell(normalized(objectives[rows]), size)]
    return rows[prune(objectives[rows], size, method=default_pruning(objectives.shape[1]))]


def _crowding(points: Floats, size: int, method: Pruning) -> Crowding:
    if method == "crowding":
        return CrowdingDistance(points)
    neighbours = 2 if method == "2nn" else points.shape[1]
    return NearestNeighbours(points, neighbours=min(neighbours, size), product=method == "mnn")


def _sieve(objectives: Floats) -> Ints:
    """Drops the rows that a few good points dominate, which is far cheaper than sorting them."""
    sample = objectives[:: len(objectives) // 2000]
    witnesses = sample[thinned_front(sample, _SIEVE_WITNESSES)]
    rows, columns = np.arange(len(objectives)), np.ascontiguousarray(objectives.T)
    for witness in witnesses[:, :, None]:
        kept = (columns < witness).any(axis=0) | (columns == witness).all(axis=0)
        if kept.mean() < 0.9:
            rows, columns = rows[kept], columns.compress(kept, axis=1)
    return rows


def _one_per_cell(points: Floats, size: int) -> Ints:
    """The extremes, and a point from each cell of a grid just fine enough to leave more than `size`."""
    mixers = np.random.default_rng(0).integers(1 << 62, size=points.shape[1])
    sample = np.arange(0, len(points), max(1, len(points) // (20 * size + 1)))
    cells = 1.0
    while cells < 1e9:
        cells *= 2 ** (1 / points.shape[1])
        occupied = np.unique((points[sample] * cells).astype(np.int64) @ mixers)
        if len(occupied) > 1.5 * size:
            break
    _, rows = np.unique((points * cells).astype(np.int64) @ mixers, return_index=True)
    return np.unique(np.concatenate([rows, points.argmin(axis=0), points.argmax(axis=0)]))
