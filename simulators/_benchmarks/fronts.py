"""Sampling the shapes that reference fronts are made of."""

from collections.abc import Sequence
from itertools import combinations, count
from math import comb

import numpy as np

from modco.simulators._common import Floats

MAX_FRONT_OBJECTIVES = 10
OVERSAMPLING = 20


def default_points(objectives: int) -> int:
    """A surface needs more points than a curve; beyond three objectives hypervolume makes them dear."""
    return 20_000 if objectives == 3 else 2000


def tidy(candidates: Floats, points: int) -> Floats:
    """The distinct non-dominated rows, sorted and read-only. A curve is thinned to `points`."""
    from moocore import filter_dominated

    front: Floats = np.unique(candidates, axis=0)
    front = front[:1] if front.shape[1] == 1 else filter_dominated(front)
    if front.shape[1] == 2 and len(front) > points:
        front = _evenly_spaced(front, points)
    front.flags.writeable = False
    return front


def _evenly_spaced(curve: Floats, points: int) -> Floats:
    strides = np.linalg.norm(np.diff(curve, axis=0) / np.ptp(curve, axis=0), axis=1)
    # A gap between two pieces counts as two strides, so that it wastes no points.
    along = np.concatenate([[0], np.minimum(strides, 2 / points).cumsum()])
    return curve[np.unique(np.searchsorted(along, np.linspace(0, along[-1], points)))]


def sweep(points: int, low: float = 0, high: float = 1) -> Floats:
    """A curve's parameter, fine enough to leave `points` after thinning."""
    return np.linspace(low, high, OVERSAMPLING * points + 1)


def grid(axes: Sequence[Floats]) -> Floats:
    """Every combination of one value from each axis."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def cube(points: int, dimensions: int, values: Floats | None = None) -> Floats:
    """A grid of about `points` on the unit cube, or on the given `values` along each side."""
    values = sweep(points) if values is None else values
    if dimensions == 1:
        return values[:, None]
    side = max(2, int(points ** (1 / dimensions)))
    return grid([values[np.linspace(0, len(values) - 1, side).astype(int)]] * dimensions)


def simplex(points: int, objectives: int) -> Floats:
    """The finest regular lattice on the unit simplex with at most `points`, or its corners."""
    if objectives == 2:
        return np.column_stack([sweep(points), 1 - sweep(points)])
    parts = next(h for h in count(1) if comb(h + objectives, objectives - 1) > points)
    slots = parts + objectives - 1
    dividers = np.array(list(combinations(range(slots), objectives - 1)))
    lattice: Floats = (np.diff(dividers, axis=1, prepend=-1, append=slots) - 1) / parts
    return lattice


def sphere(points: int, objectives: int) -> Floats:
    """The unit sphere's positive part."""
    directions = simplex(points, objectives)
    lengths: Floats = np.linalg.norm(directions, axis=1, keepdims=True)
    return directions / lengths
