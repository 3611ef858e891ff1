import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from modco.algorithms import Goals
from modco.algorithms._operators import Subproblems
from modco.algorithms._operators.decomposition import spread_weights
from tests.algorithms.toys import designs


@pytest.mark.parametrize(("count", "objectives"), [(4, 2), (200, 2), (200, 3), (100, 5), (50, 30)])
def test_weights_are_distinct_lie_on_the_simplex_and_include_its_corners(count, objectives):
    weights = spread_weights(count, objectives)
    assert weights.shape == (count, objectives)
    assert weights.min() == 1e-6
    assert pdist(weights).min() > 1e-3
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-4)
    np.testing.assert_array_equal(weights.max(axis=0), 1)


def test_thinning_the_lattice_leaves_no_large_hole():
    directions = np.random.default_rng(0).dirichlet(np.ones(3), 2000)
    lattice_step = np.sqrt(2) / 19
    assert cdist(directions, spread_weights(192, 3)).min(axis=1).max() < 1.2 * lattice_step


def test_costs_are_scaled_chebyshev_distances_from_the_best_values_seen():
    everyone = designs(np.random.default_rng(0).random((9, 2)) * [1, 1000])
    subproblems = Subproblems(Goals.plain(2, best=0, worst=[1, 1000]), 5, everyone[:0])
    assert subproblems.admit(everyone) == 5
    held, offered = subproblems.costs(everyone[5:])
    gaps = (everyone.objectives - everyone.objectives.min(axis=0)) / [1, 1000]
    expected = np.array([[max(gap * weight) for weight in subproblems.weights] for gap in gaps])
    np.testing.assert_allclose(held, expected[:5].diagonal())
    np.testing.assert_allclose(offered, expected[5:])


def test_infeasible_designs_cost_more_and_are_compared_by_dominance():
    everyone = designs([[0, 0], [1e9, 1e9], [0, 0], [0, 0], [0, 0]], [[0, 0], [0, 0], [1, 9], [2, 0], [3, 1]])
    subproblems = Subproblems(Goals.plain(2), 2, everyone[:0])
    subproblems.admit(everyone)
    best, awful, one, incomparable, dominated = subproblems.costs(everyone)[1][:, 0]
    assert best < awful < one == incomparable < dominated


def test_a_penalty_value_does_not_set_the_scale():
    everyone = designs([[0, 1e30], [1, 4], [2, 2], [4, 1], [1e30, 0]])
    subproblems = Subproblems(Goals.plain(2), 5, everyone[:0])
    subproblems.admit(everyone)
    assert subproblems.costs(everyone[2:3])[1][0, 2] == 0.25
