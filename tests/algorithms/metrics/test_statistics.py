from math import comb

import numpy as np
import pytest

from modco.algorithms._metrics import compare, non_dominated_share, pooled_front
from modco.algorithms._metrics.statistics import cohens_d, distances_to_front, mann_whitney

FRONT = np.array([[0, 100], [0.5, 50], [1, 0]])
CANDIDATES = [np.array([[0.1, 100], [0.5, 70]]), np.array([[1, 0]])]
RIVAL = [np.array([[0.5, 60], [1, 0]]), np.array([[1.3, 40], [0, 100]])]


def test_distances_start_from_the_front_point_nearest_to_each_candidate():
    ours, theirs = distances_to_front(CANDIDATES, RIVAL, FRONT)
    assert ours == pytest.approx([0.1, 0.2, 0])
    assert theirs == pytest.approx([np.hypot(0.5, 0.4), 0.1, 0.5])


def test_comparison():
    comparison = compare(CANDIDATES, RIVAL, FRONT)
    assert comparison.distance == pytest.approx(0.1)
    assert compare(CANDIDATES, RIVAL, FRONT, box=2 * FRONT).distance == pytest.approx(0.05)
    assert comparison.rank_sum_difference < 0 < comparison.effect
    assert comparison.dominated == pytest.approx(2 / 3)


def test_dominance_is_judged_against_all_runs_of_all_rivals():
    assert non_dominated_share(CANDIDATES, [RIVAL[:1]]) == pytest.approx(2 / 3)
    assert non_dominated_share(CANDIDATES, [RIVAL[:1], RIVAL[1:]]) == pytest.approx(1 / 3)
    assert sorted(pooled_front(CANDIDATES + RIVAL).tolist()) == [[0, 100], [0.5, 60], [1, 0]]


def test_mann_whitney_on_samples_that_do_not_overlap():
    assert mann_whitney(np.arange(5.0), np.arange(5.0, 10)) == pytest.approx((2 / comb(10, 5), -25))
    # The paper's largest difference of rank sums for 100 against 100.
    assert mann_whitney(np.ones(100), np.zeros(100))[1] == 10000
    assert mann_whitney(np.zeros(20), np.zeros(20)) == (1, 0)


def test_cohens_d():
    assert cohens_d(np.array([2.0, 4, 6]), np.array([1.0, 3])) == pytest.approx(2 / np.sqrt((8 + 2) / 3))
    assert cohens_d(np.ones(3), np.ones(3)) == 0
    assert cohens_d(np.zeros(3), np.ones(3)) == -np.inf


def test_runs_must_pair_up():
    with pytest.raises(ValueError, match="paired"):
        compare(CANDIDATES, RIVAL[:1], FRONT)
