"""What DECMO2, DECMO, PDS and the baselines do beyond the contract."""

import numpy as np
import pytest

from modco.algorithms import (
    DECMO,
    DECMO2,
    DEMO,
    MOEAD,
    NSGA2,
    PDS,
    SPEA2,
    Desirable,
    Goals,
    PDSSingle,
    SearchProblem,
    Space,
)
from modco.algorithms._core import NO_PARENT
from modco.algorithms._metrics import hypervolume, hypervolume_ratio
from tests.algorithms.toys import bowls, evolve, outcomes, saved, zdt1

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PLAIN = SearchProblem.continuous(variables=6, objectives=2)
BOWLS_FRONT = bowls(2)(np.linspace([0.2] * 6, [0.8] * 6, 500))
both_pds = pytest.mark.parametrize("algorithm", [PDS, PDSSingle])


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [(algorithm, {}) for algorithm in (NSGA2, SPEA2, MOEAD, DECMO, DECMO2)]
    + [(DEMO, {"selection": selection}) for selection in ("nsga2", "spea2", "indicator")],
)
def test_the_front_is_found_whatever_the_units(algorithm, options):
    units = np.array([1e-4, 1e6])
    optimizer = algorithm(PLAIN, population=50, seed=1, **options)
    evolve(optimizer, lambda x: bowls(2)(x) * units, 70)
    assert hypervolume_ratio(optimizer.population.objectives / units, BOWLS_FRONT) > 0.96


def test_nsga2_converges_as_fast_as_pymoos():
    peer = pytest.importorskip("pymoo.algorithms.moo.nsga2")
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    ours, theirs = [], []
    for seed in range(3):
        optimizer = NSGA2(SearchProblem.continuous(variables=10, objectives=2), population=40, seed=seed)
        evolve(optimizer, zdt1, 49)
        ours.append(hypervolume(optimizer.population.objectives, 2))
        found = minimize(get_problem("zdt1", n_var=10), peer.NSGA2(40), ("n_gen", 50), seed=seed)
        theirs.append(hypervolume(found.F, 2))
    assert np.mean(ours) == pytest.approx(np.mean(theirs), rel=0.05)


@pytest.mark.parametrize("selection", ["spea2", "indicator"])
@pytest.mark.parametrize("objectives", [0, 1, 5])
def test_demos_other_selections_take_constraints_and_any_number_of_objectives(selection, objectives):
    problem = SearchProblem.continuous(variables=4, objectives=objectives, constraints=2)
    optimizer = DEMO(problem, population=20, selection=selection, seed=1)
    evolve(optimizer, bowls(objectives), 30, lambda x: 0.8 - x[:, :2])
    assert len(optimizer.population) == optimizer.population.feasible.sum() == 20


@pytest.mark.parametrize("selection", ["nsga2", "spea2"])
def test_a_preference_gathers_demo_at_the_best_weighted_sum(selection):
    problem = SearchProblem(Space.continuous(3), Goals.plain(2, best=0, worst=1, weights=[3, 1]))
    optimizer = DEMO(problem, population=30, selection=selection, preference="weighted", seed=1)
    evolve(optimizer, bowls(2), 60)
    np.testing.assert_allclose(optimizer.population.genes, (3 * 0.2 + 0.8) / 4, atol=0.02)


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        (DEMO, {"selection": "indicator", "preference": "knee"}, "^preference .* leave out"),
        (DECMO2, {"population": 9}, "^population .* at least 10"),
        *((algorithm, {"population": 2501}, "^population .* 2500") for algorithm in (SPEA2, MOEAD, DECMO)),
        (DEMO, {"population": 2501, "selection": "spea2"}, "^population .* 2500"),
        (PDS, {}, r"^desirable .* \[desirable\]"),
    ],
)
def test_settings_that_cannot_work_are_refused(algorithm, options, message):
    with pytest.raises(ValueError, match=message):
        algorithm(PLAIN, **options)


@pytest.mark.parametrize("population", [10, 11, 25])
@pytest.mark.parametrize("algorithm", [DECMO, DECMO2, MOEAD])
def test_every_generation_has_the_populations_size(algorithm, population):
    assert len(evolve(algorithm(PLAIN, population=population, seed=1), bowls(2), 11)) == 12 * population


def test_moead_keeps_all_of_a_front_that_few_designs_reach():
    def biased(x):
        angle = x[:, 0] ** 100 * np.pi / 2
        return np.column_stack([np.cos(angle), np.sin(angle)]) * (1 + bowls(1)(x[:, 1:]))

    optimizers = [MOEAD(PLAIN, seed=seed) for seed in range(5)]
    for optimizer in optimizers:
        evolve(optimizer, biased, 60)
    assert sum(optimizer.population.objectives.min(axis=0).max() < 0.1 for optimizer in optimizers) >= 4


def test_moead_recovers_from_a_first_sample_of_huge_values():
    optimizer = MOEAD(PLAIN, seed=1)
    evolve(optimizer, lambda x: bowls(2)(x) * np.exp(np.outer(x.var(axis=1), [0, 60])), 60)
    assert hypervolume_ratio(optimizer.population.objectives, BOWLS_FRONT) > 0.96


def test_decmo2_gives_the_bonus_of_odd_generations_to_the_strategy_that_filled_the_archive():
    optimizer, duels = DECMO2(PLAIN, population=200, seed=1), []
    for generation in range(6):
        trials = optimizer.ask()
        by_de = trials.parents != NO_PARENT
        duels.append(by_de.sum())
        optimizer.tell(trials.outcomes(trials.genes[:, :2] + 10 * np.where(by_de, -generation, 1)[:, None]))
    assert duels == [0, 90, 90, 110, 90, 110]


@pytest.mark.parametrize(("algorithm", "generations"), [(DECMO2, 1), (DECMO, 10)])
def test_a_design_found_by_one_subpopulation_becomes_a_parent_in_the_other(algorithm, generations):
    optimizer = algorithm(PLAIN, population=40, seed=1)
    evolve(optimizer, bowls(2), generations - 1)
    trials = optimizer.ask()
    told = outcomes(trials, bowls(2))
    bred = np.flatnonzero(trials.parents == NO_PARENT)[0]
    told.objectives[bred] = -1
    optimizer.tell(told)
    assert trials.ids[bred] in optimizer.ask().parents


def test_decmo2_takes_in_adopted_trials_as_its_own():
    asker, adopter = DECMO2(PLAIN, population=20, seed=1), DECMO2(PLAIN, population=20)
    for _ in range(9):
        asker.tell(outcomes(asker.ask(7), bowls(2)))
    adopter.restore(saved(asker))
    trials = asker.ask(30)
    adopter.adopt(trials)
    for optimizer in (asker, adopter):
        optimizer.tell(outcomes(trials, bowls(2)))
    assert saved(adopter) | {"rng": None} == saved(asker) | {"rng": None}


def desiring(algorithm, positions, distance, *, space=None, constraints=0, population=100):
    desirable = Desirable(np.full(len(positions), 2), np.array(positions), distance)
    problem = SearchProblem(space or Space.continuous(3), Goals.plain(2), constraints, desirable=desirable)
    return algorithm(problem, population=population, seed=1)


def dtlz2(x):
    angle = x[:, 0] * np.pi / 2
    return (
        np.column_stack([np.cos(angle), np.sin(angle)]) * (1 + ((x[:, 1:] - 0.5) ** 2).sum(axis=1))[:, None]
    )


@both_pds
@pytest.mark.parametrize(("distance", "reached"), [(0.25, [0.3, 0.4]), (0.025, [0.4])])
def test_the_distance_decides_which_preferred_values_are_reached(algorithm, distance, reached):
    """Section 4.4 of the paper: 0.3 lies 0.04 from the front, and 0.4 lies 0.01 from it."""
    optimizer = desiring(algorithm, [0.3, 0.4], distance, population=300)
    evolve(optimizer, dtlz2, 60)
    x = optimizer.population.genes[optimizer.population.rows_of(optimizer.leaders()), 2]
    assert [value for value in (0.3, 0.4) if np.abs(x - value).min() < 0.006] == reached


@both_pds
def test_annotations_give_each_members_distance_to_the_front(algorithm):
    optimizer = desiring(algorithm, [0.3], 0.05, constraints=1)
    evolve(optimizer, dtlz2, 0, lambda x: x[:, 1] - 0.7)
    notes, population = optimizer.annotations(), optimizer.population
    points = population.objectives[population.feasible]
    front = np.array([p for p in points if not ((points <= p).all(axis=1) & (points < p).any(axis=1)).any()])
    expected = np.linalg.norm(population.objectives[:, None] - front, axis=2).min(axis=1)
    np.testing.assert_allclose(notes["distance_to_front"], expected)
    np.testing.assert_array_equal(notes["desirable"], expected < 0.05)
    assert 0 < notes["desirable"].sum() < population.feasible.sum() < len(population)


@both_pds
def test_a_preferred_choice_is_met_exactly(algorithm):
    space = Space.mixed([0, 0, 5], unordered=[2])
    optimizer = desiring(algorithm, [1.0], 0.5, space=space, population=20)
    evolve(optimizer, lambda genes: dtlz2(space.positions(genes)), 20)
    leader = optimizer.population[optimizer.population.rows_of(optimizer.leaders())]
    assert space.decode(leader.genes)[:, 2].tolist() == [4]
