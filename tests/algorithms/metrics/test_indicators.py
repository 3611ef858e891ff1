"""Each indicator against its definition written as plain loops."""

from itertools import combinations, pairwise, product
from math import dist, isnan, sqrt
from statistics import mean, pstdev

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modco.algorithms._metrics import (
    epsilon_indicator,
    error_ratio,
    generational_distance,
    hypervolume,
    hypervolume_ratio,
    hypervolume_ratios,
    inverted_generational_distance,
    maximum_spread,
    set_coverage,
    spacing,
    spread,
)

quickly = settings(max_examples=40)


def sets(objectives):
    """Small whole numbers, so that ties and duplicates are common."""
    return st.lists(st.tuples(*[st.integers(0, 5)] * objectives), min_size=1, max_size=12)


pairs = st.integers(1, 4).flatmap(lambda objectives: st.tuples(sets(objectives), sets(objectives)))


def no_worse(a, b):
    return all(x <= y for x, y in zip(a, b, strict=True))


def gaps(points, targets):
    return [min(dist(point, target) for target in targets) for point in points]


def extents(points):
    return [max(column) - min(column) for column in zip(*points, strict=True)]


@quickly
@given(st.integers(1, 4).flatmap(sets))
def test_hypervolume_counts_the_dominated_cells(points):
    cells = product(range(4), repeat=len(points[0]))
    assert hypervolume(points, 4) == sum(any(no_worse(point, cell) for point in points) for cell in cells)


@quickly
@given(pairs)
def test_distances(pair):
    points, front = pair
    there = gaps(points, front)
    assert generational_distance(points, front) == pytest.approx(mean(there))
    assert generational_distance(points, front, p=2) == pytest.approx(
        sqrt(sum(d * d for d in there)) / len(there)
    )
    assert inverted_generational_distance(points, front) == pytest.approx(mean(gaps(front, points)))
    assert error_ratio(points, front, tolerance=1) == pytest.approx(mean(d > 1 for d in there))


@quickly
@given(pairs)
def test_coverage_and_epsilon(pair):
    a, b = pair
    assert set_coverage(a, b) == pytest.approx(mean(any(no_worse(p, q) and p != q for p in a) for q in b))
    enough = (e for e in range(-5, 6) if all(any(no_worse(np.subtract(p, e), q) for p in a) for q in b))
    assert epsilon_indicator(a, b) == next(enough)


@quickly
@given(pairs)
def test_spacing_and_maximum_spread(pair):
    points, front = pair
    shares = [ours / (whole or 1) for ours, whole in zip(extents(points), extents(front), strict=True)]
    assert maximum_spread(points, front) == pytest.approx(sqrt(mean(share**2 for share in shares)))
    if len(points) == 1:
        assert isnan(spacing(points))
        return
    unit = np.divide(points, [extent or 1 for extent in extents(points)])
    closest = [min(abs(p - q).sum() for j, q in enumerate(unit) if j != i) for i, p in enumerate(unit)]
    assert spacing(points) == pytest.approx(pstdev(closest), abs=1e-12)


def test_spread():
    front = [(x, 1 - x) for x in np.linspace(0, 1, 11)]
    assert spread(front, front) == pytest.approx(0, abs=1e-12)
    points = [(0.6, 0.5), (0.1, 1.0), (0.9, 0.1), (0.2, 0.8)]
    ends = dist((0.1, 1.0), (0, 1)) + dist((0.9, 0.1), (1, 0))
    steps = [dist(a, b) for a, b in pairwise(sorted(points))]
    expected = (ends + sum(abs(step - mean(steps)) for step in steps)) / (ends + 3 * mean(steps))
    assert spread(points, front) == pytest.approx(expected)
    assert spread([(0.5, 0.5)], front) == 1


def test_hypervolume_ratio_ignores_units():
    front, points = np.array([[0, 1], [0.5, 0.5], [1, 0]]), np.array([[0.5, 0.5], [3, -1]])
    assert hypervolume_ratio(points, front) == pytest.approx(0.36 / 0.46)
    assert hypervolume_ratio(points * [1e5, 2] - 7, front * [1e5, 2] - 7) == pytest.approx(0.36 / 0.46)
    assert hypervolume_ratio(points, front, margin=0) == 1
    assert hypervolume_ratios([[], [[1, 1]]], front, margin=0, box=[[0, 0], [2, 2]]) == pytest.approx(
        [0, 1 / 3.25]
    )


def test_a_large_many_objective_front_is_estimated_closely():
    corner = np.full((1, 8), 0.1)
    front = np.vstack([corner, np.random.default_rng(0).uniform(0.1, 1, (99, 8))])
    ratio = hypervolume_ratios([corner], front, box=[np.zeros(8), np.ones(8)])
    assert ratio == pytest.approx([1], rel=0.02)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([], "shape"),
        ([1, 2], "shape"),
        ([[1, np.nan]], "NaN"),
        ([[1, np.inf]], "infeasible"),
        ([[1, 2, 3]], "3 obj"),
    ],
)
def test_unusable_sets_are_refused(points, cause):
    with pytest.raises(ValueError, match=cause):
        generational_distance(points, [[0, 0]])


def test_with_over_31_objectives_the_ratio_is_near_that_by_inclusion_and_exclusion():
    front = np.random.default_rng(1).uniform(0, 0.1, (6, 40))
    box = np.array([np.zeros(40), np.ones(40)])

    def volume(points):
        subsets = (list(each) for size in range(1, 7) for each in combinations(range(len(points)), size))
        return sum(-((-1) ** len(rows)) * (1.1 - points[rows].max(axis=0)).prod() for rows in subsets)

    ratios = hypervolume_ratios([front, front[:2], front + 2], front, box=box)
    assert ratios == pytest.approx([1, volume(front[:2]) / volume(front), 0], rel=0.03)
