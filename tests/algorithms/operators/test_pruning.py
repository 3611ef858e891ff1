import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import find_non_dominated
from scipy.spatial.distance import cdist

from modco.algorithms._operators import crowding_distance, prune, survivors, thinned_front
from tests.algorithms.toys import designs


def sphere(count, objectives, seed=0):
    points = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True) * np.arange(1, objectives + 1)


def naive_crowding(points):
    total = np.zeros(len(points))
    for column in points.T:
        order = np.argsort(column, kind="stable")
        line = np.concatenate([[-np.inf], column[order], [np.inf]])
        total[order] += line[2:] - line[:-2]
    return total.tolist()


def naive_prune(points, size, method):
    """Works out every point's crowding afresh before each removal."""
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    extremes = {*points.argmin(axis=0), *points.argmax(axis=0)}
    neighbours = min(size, 2 if method == "2nn" else points.shape[1])
    left = list(range(len(points)))
    while len(left) > size:
        if method == "crowding":
            rooms = naive_crowding(points[left])
        else:
            nearest = np.sort(cdist(points[left], points[left]))[:, 1 : neighbours + 1]
            nearest = nearest.prod(axis=1, keepdims=True) if method == "mnn" else nearest
            rooms = [[np.inf] if row in extremes else list(d) for row, d in zip(left, nearest, strict=True)]
        del left[rooms.index(min(rooms))]
    return left


@pytest.mark.parametrize("method", ["crowding", "2nn", "mnn"])
@pytest.mark.parametrize("objectives", [2, 3, 5])
@pytest.mark.parametrize("size", [1, 3, 12, 79])
@pytest.mark.parametrize("copies", [0, 30])
def test_pruning_matches_its_naive_definition(method, objectives, size, copies):
    points = sphere(80, objectives, seed=size)
    points[:copies] = points[-2:].repeat(copies // 2, axis=0)
    assert prune(points, size, method=method).tolist() == naive_prune(points, size, method)


@pytest.mark.parametrize("method", ["crowding", "2nn", "mnn"])
def test_a_constant_objective_is_ignored(method):
    points = sphere(40, 2)
    padded = np.column_stack([points, np.full(40, 7.0)])
    np.testing.assert_array_equal(prune(padded, 10, method=method), prune(points, 10, method=method))
    assert len(prune(np.ones((40, 2)), 10, method=method)) == 10


def test_crowding_distance_is_pymoos_times_the_objectives():
    points = sphere(50, 3)
    np.testing.assert_allclose(crowding_distance(points), 3 * calc_crowding_distance(points))


@pytest.mark.parametrize(("size", "kept"), [(1, [2]), (2, [1, 2]), (3, [0, 1, 2]), (4, [0, 1, 2, 4])])
def test_survivors_go_by_rank_then_by_choice_or_constraints_met(size, kept):
    population = designs([[2, 2], [0, 1], [1, 0], [0, 0], [0, 0]], [[0, 0], [0, 0], [0, 0], [1, 1], [0, 9]])
    assert survivors(population, size, lambda front, count: np.argsort(front[:, 1])[:count]).tolist() == kept


@pytest.mark.parametrize("objectives", [1, 2, 4])
def test_a_small_front_is_returned_whole_and_without_duplicates(objectives):
    points = np.random.default_rng(0).random((300, objectives))
    many = np.vstack([np.tile(points + 0.01, (70, 1)), points, points])
    assert sorted(thinned_front(many, 1000) % 300) == sorted(find_non_dominated(points))
    assert len(thinned_front(points[:0], 10)) == 0


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_large_front_is_thinned_evenly_and_keeps_its_range(objectives):
    front = sphere(15_000, objectives)
    points = np.vstack([front, front * 1.001])
    rows = thinned_front(points, 100)
    assert len(rows) == 100
    assert rows.max() < len(front)
    np.testing.assert_array_equal(np.ptp(points[rows], axis=0), np.ptp(front, axis=0))
    worst_gap, random_gap = (cdist(front, chosen).min(axis=1).max() for chosen in (points[rows], front[:100]))
    assert worst_gap < 0.75 * random_gap
