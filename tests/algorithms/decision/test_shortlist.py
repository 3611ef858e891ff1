import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from modco.algorithms import Desirable, Distinctness, Goals, SearchProblem, Space
from modco.algorithms._decision import contenders, shortlist
from tests.algorithms.toys import designs, dominates

UNIT = Goals.plain(2, best=0, worst=1)


def choose(population, distinctness, *, goals=UNIT, leaders=(), preference="knee", desirable=None):
    space = Space.continuous(population.genes.shape[1])
    problem = SearchProblem(space, goals, 0, distinctness, desirable=desirable)
    return shortlist(problem, population, leaders=np.array(leaders, int), preference=preference)


def curve(count=101):
    share = np.linspace(0, 1, count)
    return np.column_stack([share**2, (1 - share) ** 2])


@given(
    seed=st.integers(0, 10**6),
    objectives=st.integers(1, 4),
    count=st.integers(1, 6),
    by_objective=st.booleans(),
    k_pd=st.sampled_from([0, 0.25, 1]),
    k_dd=st.sampled_from([0, 0.5, 1]),
    accuracy=st.sampled_from([1, 0.93]),
)
def test_the_guarantee(seed, objectives, count, by_objective, k_pd, k_dd, accuracy):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 40)
    population = designs(
        rng.integers(8, size=(size, objectives)) / 8, genes=rng.integers(5, size=(size, 2)) / 4
    )
    k = k_pd * (rng.random(objectives) if by_objective else np.ones(objectives))
    goals = Goals.plain(objectives, best=0, worst=1, accuracy=accuracy)
    wishes = Distinctness(count, k if by_objective else k_pd, k_dd)
    chosen = choose(population, wishes, goals=goals, leaders=rng.integers(size + 3, size=count))
    f, x = population.objectives, population.genes

    def distinct(a, b):
        gaps = np.maximum(np.abs(f[a] - f[b]) - (1 - accuracy), 0)
        performs = not k_pd or np.linalg.norm(gaps * (k / k.max())) >= k.max() / count
        return performs and np.linalg.norm(x[a] - x[b]) >= max(k_dd / count, 1e-9)

    assert all(distinct(a, b) for a, b in itertools.combinations(chosen.ids, 2))
    assert chosen.dominated.tolist() == [
        any(dominates(other, f[row]) and (f[row] - other).max() > 1 - accuracy for other in f)
        for row in chosen.ids
    ]
    assert 1 <= len(chosen.ids) <= count
    assert bool(chosen.shortfall) == (len(chosen.ids) < count)
    if chosen.shortfall:
        assert not any(all(distinct(row, other) for other in chosen.ids) for row in range(size))


def test_without_best_and_worst_distances_are_on_the_fronts_range():
    front = curve() * [1e-3, 1e5] + [7, -3]
    population = designs(np.vstack([front, front + 50 * np.ptp(front, axis=0)]))
    plain = choose(population, Distinctness(5, 1), goals=Goals.plain(2))
    gaps = np.linalg.norm(np.diff(curve()[np.sort(plain.ids)], axis=0), axis=1)
    assert len(gaps) == 4
    assert 0.2 <= gaps.min() <= gaps.max() < 0.23


def test_outliers_set_the_range_only_where_that_costs_no_candidate():
    for outliers, span in [([[-0.01, 9]], [1.01, 9]), ([[-0.01, 1e6], [1e6, -0.01]], [1.01, 1.01])]:
        population = designs(np.vstack([curve(), outliers]))
        chosen = choose(population, Distinctness(), goals=Goals.plain(2))
        assert len(chosen.ids) == 5
        assert pdist(population.objectives[chosen.ids] / span).min() >= 0.1


def test_leaders_keep_their_regions_but_one_gives_way_to_the_best_design():
    chosen = choose(designs(curve()), Distinctness(3, 0.15), leaders=[5, 35, 95])
    np.testing.assert_allclose(np.sort(chosen.ids), [5, 50, 95], atol=3)
    assert chosen.ids[0] == 50


def test_a_dominated_leader_gives_way_to_what_dominates_it():
    population = designs([[0.3, 0.3], [0.35, 0.25], [0, 0.8], [0.1, 0.95]])
    assert choose(population, Distinctness(2, 0.02), leaders=[0, 3]).ids.tolist() == [0, 2]


def test_a_tight_fit_is_found_where_the_greedy_choice_misses_it():
    population = designs([[0, 0.5], [0.2, 0.2], [0.5, 0]])
    assert choose(population, Distinctness(2, 1)).ids.tolist() == [0, 2]


def test_weights_choose_the_first_candidate():
    goals = Goals.plain(2, best=0, worst=1, weights=[3, 1])
    firsts = [
        choose(designs(curve()), Distinctness(), goals=goals, preference=p) for p in ("weighted", "knee")
    ]
    assert [chosen.ids[0] for chosen in firsts] == [25, 50]


@pytest.mark.parametrize(("accuracy", "ids"), [(1, [0, 2]), (0.95, [0, 1])])
def test_a_lead_within_the_simulators_accuracy_is_no_lead(accuracy, ids):
    population = designs([[0.2, 0.2], [0.22, 0.22], [0, 0.9]])
    chosen = choose(
        population, Distinctness(2, 0, 0.5), goals=Goals.plain(2, best=0, worst=1, accuracy=accuracy)
    )
    assert chosen.ids.tolist() == ids
    assert not chosen.dominated.any()


@pytest.mark.parametrize(
    ("population", "reason"),
    [
        (designs(np.empty((0, 2))), "no feasible design"),
        (designs([[0, 1], [1, 0]]), "found 2 of the 5 candidates asked for: there is no other feasible"),
        (designs([[0, 0], [0, 0.01]]), "within 0.1 in performance of one of them; lower performance_dist"),
    ],
)
def test_a_shortfall_says_why(population, reason):
    assert reason in choose(population, Distinctness()).shortfall


def test_each_preferred_value_gets_its_best_desirable_design():
    near_front = [[0.05, 0.9], [0.06, 0.91], [0.9, 0.05]]
    objectives = np.vstack([near_front, [[2, 2]], curve()])
    genes = np.vstack([[[0.3], [0.3], [0.41], [0.4]], np.linspace(0.6, 1, 101)[:, None]])
    desirable = Desirable(np.array([0, 0]), np.array([0.3, 0.4]), distance=0.2)
    chosen = choose(designs(objectives, genes=genes), Distinctness(3), desirable=desirable)
    assert set(chosen.ids) == {0, 2, 54}
    assert chosen.dominated.tolist() == [False, True, True]


def test_contenders_give_the_same_shortlist_as_everything():
    rng = np.random.default_rng(0)
    population = designs(curve(60_000)[rng.permutation(60_000)] + rng.random((60_000, 1)) / 2)
    goals = Goals.plain(2)
    rows = contenders(goals, population.objectives, preference="knee")
    assert len(rows) <= 25_000
    few, everything = (choose(part, Distinctness(), goals=goals) for part in (population[rows], population))
    np.testing.assert_array_equal(few.ids, everything.ids)
