"""The shared operators, each against its definition."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import chisquare, rankdata

from modco.algorithms import Goals, Space, Trials
from modco.algorithms._decision import average_rank, preference_scores
from modco.algorithms._decision.preferences import epsilon_margin, marginal_utility
from modco.algorithms._operators import (
    Scale,
    binomial_crossover,
    constrained_ranks,
    reflect,
    weakly_dominates,
)
from modco.algorithms._operators.dominance import pareto_ranks
from modco.algorithms._operators.variation import three_others
from modco.algorithms._optimizers.differential import duel, replace
from tests.algorithms.toys import designs, dominates

INF = np.inf


@st.composite
def populations(draw):
    count, objectives, constraints = (draw(st.integers(*ends)) for ends in [(1, 14), (0, 5), (0, 4)])
    values, violations = st.sampled_from([0, 1, 2]), st.sampled_from([0, 0, 0, 1, 2, INF])
    return designs(
        draw(arrays(float, (count, objectives), elements=values, fill=st.nothing())),
        draw(arrays(float, (count, constraints), elements=violations, fill=st.nothing())),
    )


def constraint_dominates(population, i, j):
    feasible = population.feasible
    if feasible[i] != feasible[j]:
        return bool(feasible[i])
    values = population.objectives if feasible[i] else population.violations
    return dominates(values[i], values[j])


@given(populations())
def test_ranks_are_those_of_peeling_fronts(population):
    expected, left = np.zeros(len(population)), set(range(len(population)))
    while left:
        left = {j for j in left if any(constraint_dominates(population, i, j) for i in left)}
        expected[list(left)] += 1
    np.testing.assert_array_equal(constrained_ranks(population), expected)


@given(populations())
def test_weak_domination_is_domination_or_equality(population):
    others = population[::-1]
    table = np.hstack([population.objectives, population.violations])
    expected = [
        constraint_dominates(population, i, j) or (table[i] == table[j]).all()
        for i, j in zip(population.ids, others.ids, strict=True)
    ]
    assert weakly_dominates(population, others).tolist() == expected


def test_ranking_takes_hundreds_of_columns():
    points = np.random.default_rng(0).integers(4, size=(40, 3)).astype(float)
    np.testing.assert_array_equal(pareto_ranks(np.tile(points, 100)), pareto_ranks(points))


def test_duels():
    population = designs([[1, 1], [1, 1], [1, 1], [0, 0]], [[0], [0], [0], [2]])
    parents, limits, objectives, violations, verdicts = zip(
        (0, 0, [1, 1], 0, "replaces"),
        (0, 0, [0, 0], 0, "joins"),  # Its parent's seat has just been taken.
        (1, 0, [1, 2], 0, "loses"),
        (1, 0, [0, 2], 0, "joins"),
        (2, 0, [0, 0], 1, "loses"),
        (3, 2, [9, 9], 1, "replaces"),
        (77, 0, [9, 9], 0, "joins"),
        (77, 0, [0, 0], 1, "loses"),
        (-1, INF, [0, 0], 5, "joins"),
        strict=True,
    )
    offspring = designs(objectives, np.c_[list(violations)])
    offspring.ids[:] += 100
    trials = Trials(offspring.ids, offspring.genes, np.array(parents), np.c_[list(limits)])
    duels = duel(population, trials, offspring)
    assert duels.replaces.tolist() == [verdict == "replaces" for verdict in verdicts]
    assert duels.joins.tolist() == [verdict == "joins" for verdict in verdicts]
    assert replace(population, offspring, duels.seats, duels.replaces).ids.tolist() == [100, 1, 2, 105]


def test_every_ordered_triple_of_other_members_is_equally_likely():
    triples = Counter(map(tuple, three_others(np.random.default_rng(0), np.full(12_000, 2), 5).T.tolist()))
    assert set(triples) == set(itertools.permutations([0, 1, 3, 4], 3))
    assert chisquare(list(triples.values())).pvalue > 0.001


@pytest.mark.parametrize("CR", [0, 0.3, 1])
def test_crossover_takes_one_gene_and_a_share_of_the_rest(CR):
    crossed = binomial_crossover(np.random.default_rng(0), np.zeros((4000, 6)), np.ones((4000, 6)), CR=CR)
    assert crossed.sum(axis=1).min() >= 1
    np.testing.assert_allclose(crossed.mean(axis=0), (1 + 5 * CR) / 6, atol=0.03)


def test_reflection():
    genes = np.array([-2, -1.25, -0.25, 0, 1e-30, 1, 1.25, 2.25, 3])
    assert reflect(genes).tolist() == [0, 0.75, 0.25, 0, 1e-30, 1, 0.75, 0.25, 1]


def test_design_distance_counts_catalogues_by_position_and_choices_as_unequal():
    space = Space.mixed([0, 5, 4], unordered=[2])
    positions = space.positions(np.array([[0.1, 0.0, 0.0], [0.4, 0.45, 0.3], [0.1, 0.19, 0.24], [1, 1, 1]]))
    expected = np.sqrt([0, 0.3**2 + 0.5**2 + 1, 0, 0.9**2 + 1 + 1])
    np.testing.assert_allclose(space.distances(positions[:1], positions)[0], expected)


FOUR_POINTS = np.array([[0, 1], [0.2, 0.3], [0.6, 0.2], [1, 0]])


def test_marginal_utility_matches_the_integral():
    share = (np.arange(20_000) + 0.5) / 20_000
    utility = marginal_utility(FOUR_POINTS, np.column_stack([share, 1 - share]))
    np.testing.assert_allclose(utility, [0.0222222, 0.0512266, 0, 0.0309091], atol=1e-6)


@pytest.mark.parametrize(
    ("preference", "expected"), [("knee", [0.5, 0.25, 0.4, 0.5]), ("weighted", [1, 0.9, 2, 3])]
)
def test_linear_preferences(preference, expected):
    scores = preference_scores(
        preference, FOUR_POINTS, weights=np.array([3, 1]), rng=np.random.default_rng(0)
    )
    np.testing.assert_allclose(scores, expected, atol=0.07)


@pytest.mark.parametrize("preference", ["knee", "weighted", "marginal-utility", "epsilon", "average-rank"])
def test_every_preference_puts_a_dominating_point_first(preference):
    points = np.vstack([FOUR_POINTS, [-0.1, -0.1]])
    assert (
        preference_scores(preference, points, weights=np.ones(2), rng=np.random.default_rng(0)).argmin() == 4
    )


def test_epsilon_margin_and_average_rank_match_their_definitions():
    points = np.random.default_rng(0).integers(20, size=(300, 4)).astype(float)
    margins = [(np.delete(points, row, axis=0) - points[row]).max(axis=1).min() for row in range(300)]
    np.testing.assert_array_equal(epsilon_margin(points), margins)
    np.testing.assert_allclose(average_rank(points), rankdata(points, axis=0).mean(axis=1))


def line(start, stop, count):
    share = np.linspace(start, stop, count)
    return np.column_stack([10 * share, 100 * (1 - share)])


def test_the_scale_does_not_shrink_as_the_search_converges():
    scale = Scale(Goals.plain(2))
    scale.observe(line(0, 1, 20))
    for width in np.geomspace(0.1, 1e-4, 30):
        scale.observe(line(0.1 - width, 0.1 + width, 100))
    np.testing.assert_allclose(scale.span, [10, 100])


def test_the_scale_ignores_outliers_and_dominated_and_infeasible_designs():
    scale = Scale(Goals.plain(2))
    scale.observe(np.vstack([line(0, 1, 20), [[-1e-9, 1e6], [50, 500], [INF, INF]]]))
    np.testing.assert_allclose(scale.span, [10, 100])


def test_given_ends_of_the_scale_are_used_and_the_others_estimated():
    scale = Scale(Goals.plain(2, best=[-10, np.nan], worst=[np.nan, 50]))
    scale.observe(line(0, 1, 20))
    np.testing.assert_allclose(scale(np.array([[10.0, 100.0]])), [[1, 2]])


def test_a_single_objective_is_scaled_by_the_first_designs():
    values = np.concatenate([np.linspace(10, 4, 100), np.geomspace(1e-3, 1e-9, 2000) + 3])[:, None]
    np.testing.assert_allclose(Scale.of(Goals.plain(1), values, values[-1:]).span, 6)
