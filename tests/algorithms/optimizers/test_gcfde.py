import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from modco.algorithms import CFDE, GCFDE, Distinctness, Goals, SearchProblem, Space
from modco.algorithms._operators import Centroids, Scale
from tests.algorithms.toys import bowls, deb2dk, designs, evolve, zdt1

UNIT = Goals.plain(2, best=0, worst=1)


def leaders(optimizer):
    return optimizer.population[optimizer.population.rows_of(optimizer.leaders())]


def evolved(objectives, distinctness, *, goals=UNIT, **options):
    problem = SearchProblem(Space.continuous(4), goals, 0, distinctness)
    optimizer = GCFDE(problem, population=40, seed=0, **options)
    evolve(optimizer, objectives, 80)
    return optimizer


def cluster_means(optimizer, column):
    return np.array(
        [column[optimizer.clusters == cluster].mean(axis=0) for cluster in set(optimizer.clusters)]
    )


@pytest.mark.parametrize("runs", [2, pytest.param(20, marks=pytest.mark.slow)])
def test_cfde_finds_all_four_knees(runs):
    problem = SearchProblem(Space.continuous(30), Goals.plain(2), 0, Distinctness(4, 0.2))
    found = 0
    for seed in range(runs):
        optimizer = CFDE(problem, seed=seed)
        evolve(optimizer, deb2dk, 200)
        found += np.allclose(np.sort(leaders(optimizer).genes[:, 0]), [0.132, 0.381, 0.619, 0.868], atol=0.04)
    assert found >= 0.95 * runs


def test_subpopulations_keep_about_as_far_apart_as_k_pd_asks():
    for k_pd in (0, 0.4, 0.8):
        optimizer = evolved(zdt1, Distinctness(4, k_pd))
        closest = pdist(cluster_means(optimizer, optimizer.population.objectives)).min()
        assert closest == pytest.approx(k_pd / 4, abs=0.05)


def test_k_dd_gives_different_designs_of_one_performance():
    def twin_valleys(x):
        return np.column_stack([x[:, 0], 1 - np.sqrt(x[:, 0])])

    optimizer = evolved(twin_valleys, Distinctness(3, 0, 1), centroid="leader")
    candidates = optimizer.candidates()
    assert len(candidates) == 3
    assert pdist(candidates.genes).min() >= 1 / 3
    assert pdist(candidates.objectives).max() < 0.1


def test_a_coarse_simulator_pushes_subpopulations_further_apart():
    optimizer = evolved(zdt1, Distinctness(3, 0.3), goals=Goals.plain(2, best=0, worst=1, accuracy=0.85))
    assert pdist(cluster_means(optimizer, optimizer.population.objectives)).min() > 0.22


@pytest.mark.parametrize("preference", ["knee", "weighted", "marginal-utility", "epsilon", "average-rank"])
def test_every_preference_converges(preference):
    optimizer = evolved(bowls(2), Distinctness(3), preference=preference)
    assert leaders(optimizer).genes.std(axis=1).max() < 0.06


def test_shares_of_a_population_that_the_count_does_not_divide():
    assert np.bincount(evolved(zdt1, Distinctness(3)).clusters).tolist() == [14, 13, 13]


def test_a_subpopulation_holds_no_design_twice():
    space = Space.mixed([3, 3])
    optimizer = GCFDE(SearchProblem(space, UNIT, 0, Distinctness(2)), population=30, seed=0)
    evolve(optimizer, lambda genes: bowls(2)(space.positions(genes)), 10)
    members = np.column_stack([optimizer.clusters, space.positions(optimizer.population.genes)])
    assert 9 < len(members) == len(np.unique(members, axis=0))


@pytest.mark.parametrize(
    ("kind", "objectives", "positions"), [("mean", [2, 3], [0.3, 0]), ("leader", [1, 2], [0.2, 0])]
)
def test_centroids_use_feasible_members_only(kind, objectives, positions):
    genes = [[0.9, 0.9], [0.2, 0.1], [0.4, 0.9], [0.9, 0.9]]
    members = designs([[0, 0], [1, 2], [3, 4], [0, 0]], [[1], [0], [0], [1]], genes)
    space = Space.mixed([0, 3], unordered=[1])
    centroids = Centroids.of(members, np.array([0, 1, 1, 1]), kind, Scale(UNIT), space)
    assert centroids.clusters.tolist() == [1]
    np.testing.assert_allclose(centroids.objectives, [objectives])
    np.testing.assert_allclose(centroids.positions, [positions])


def test_too_many_candidates_for_the_population_draw_a_warning():
    [warning] = GCFDE(SearchProblem(Space.continuous(2), UNIT, 0, Distinctness(30))).advice()
    assert "raise it to 120" in warning


def test_the_manuals_example_runs():
    manual = (Path(__file__).parents[3] / "docs" / "algorithms.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", manual)[1], names)
    assert len(names["optimizer"].candidates()) == 3
