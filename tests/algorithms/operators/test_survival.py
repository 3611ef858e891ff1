"""Each selection against its paper's definition, written out naively."""

import math

import moocore
import numpy as np
import pytest

from modco.algorithms import Space
from modco.algorithms._operators import (
    constrained_ranks,
    crowded_order,
    crowding_distance,
    environmental_selection,
    indicator_selection,
    union,
)
from modco.algorithms._operators.crowding import normalized
from modco.algorithms._operators.dominance import pareto_ranks
from modco.algorithms._operators.survival import crowding_within_fronts, density, raw_fitness
from tests.algorithms.toys import designs, dominates

seeds = pytest.mark.parametrize("seed", range(5))


def partly_feasible(seed):
    rng = np.random.default_rng(seed)
    return designs(rng.random((30, 3)), np.maximum(rng.random((30, 2)) - 0.7, 0))


def beats(population, a, b):
    if population.feasible[a] and population.feasible[b]:
        return dominates(population.objectives[a], population.objectives[b])
    return dominates(population.violations[a], population.violations[b])


@seeds
def test_crowding_of_all_fronts_at_once_equals_that_of_each(seed):
    points = np.random.default_rng(seed).integers(8, size=(60, 3)).astype(float)
    ranks = pareto_ranks(points)
    together = crowding_within_fronts(points, ranks)
    for rank in set(ranks):
        np.testing.assert_allclose(together[ranks == rank], crowding_distance(points[ranks == rank]))


def test_crowded_order_goes_by_rank_then_room_then_broken_constraints():
    objectives = [[0, 0], [0, 0], [9, 9], [1, 3], [0, 4], [3, 1], [4, 0], [0.5, 3.5]]
    population = designs(objectives, [[1, 1], [2, 0], *[[0, 0]] * 6])
    assert crowded_order(population, constrained_ranks(population)).tolist() == [4, 6, 5, 3, 7, 2, 1, 0]


@seeds
def test_raw_fitness_sums_the_strengths_of_dominators(seed):
    population = partly_feasible(seed)
    rows = range(len(population))
    strengths = [sum(beats(population, a, b) for b in rows) for a in rows]
    expected = [sum(strengths[a] for a in rows if beats(population, a, b)) for b in rows]
    assert raw_fitness(population).tolist() == expected


@seeds
def test_density_comes_from_the_kth_nearest_feasible_design(seed):
    population = partly_feasible(seed)
    points = normalized(population.objectives[population.feasible])
    kth = [sorted(math.dist(point, other) for other in points)[math.isqrt(30)] for point in points]
    np.testing.assert_allclose(
        density(population, np.flatnonzero(population.feasible)), 1 / (np.array(kth) + 2)
    )


@seeds
def test_too_few_non_dominated_designs_are_joined_by_the_fittest(seed):
    population = partly_feasible(seed)
    fitness = raw_fitness(population) + density(population, population.ids)
    assert (
        environmental_selection(population, 24).ids.tolist()
        == np.argsort(fitness, kind="stable")[:24].tolist()
    )


@seeds
def test_too_many_non_dominated_designs_are_truncated_as_in_spea2(seed):
    x = np.concatenate([[0, 1], np.random.default_rng(seed).random(38)])
    points, left = np.column_stack([x, 1 - x**2]), list(range(40))
    while len(left) > 12:
        left.remove(min(left, key=lambda a: sorted(math.dist(points[a], points[b]) for b in left)))
    assert sorted(environmental_selection(designs(points), 12).ids) == left


@seeds
def test_indicator_selection_is_ibea_with_exact_hypervolumes(seed):
    points = normalized(np.random.default_rng(seed).random((16, 3)))

    def volume(*rows):
        return moocore.hypervolume(points[list(rows)], ref=2)

    def indicator(a, b):
        return (volume(b) if dominates(points[a], points[b]) else volume(a, b)) - volume(a)

    left = list(range(16))
    values = np.array([[indicator(a, b) for b in left] for a in left])
    losses = np.exp(-values / (0.05 * np.abs(values).max()))
    while len(left) > 6:
        left.remove(max(left, key=lambda b: sum(losses[a, b] for a in left if a != b)))
    assert indicator_selection(points, 6).tolist() == left


@pytest.mark.parametrize(("at_least", "ids"), [(2, [0, 2]), (3, [0, 1, 2]), (9, [0, 1, 2, 3])])
def test_a_union_repeats_a_design_only_if_it_must_and_a_trial_never(at_least, ids):
    population = designs(np.zeros((4, 1)), genes=[[0.1], [0.2], [0.7], [0.8]])
    assert union([population, population], Space.mixed([2]), at_least=at_least).ids.tolist() == ids
