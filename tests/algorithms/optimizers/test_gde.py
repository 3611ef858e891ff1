import numpy as np
import pytest
from scipy.spatial.distance import cdist

from modco.algorithms import GDE1, GDE2, GDE3, Distinctness, Goals, SearchProblem, Space
from modco.algorithms._optimizers.gde import crowding_in_place_of
from tests.algorithms.toys import bowls, evolve, outcomes, zdt1

ZDT1 = SearchProblem.continuous(variables=30, objectives=2)


def spacing(points):
    points = points / np.ptp(points, axis=0)
    return np.sort(cdist(points, points, "cityblock"))[:, 1].std()


@pytest.mark.parametrize("algorithm", [GDE1, GDE2, GDE3])
def test_with_one_objective_it_is_plain_differential_evolution(algorithm):
    optimizer = algorithm(SearchProblem.continuous(variables=3, objectives=1), population=10, seed=0)
    evolve(optimizer, bowls(1), 0)
    for _ in range(10):
        parents, trials = optimizer.population, optimizer.ask()
        told = outcomes(trials, bowls(1))
        optimizer.tell(told)
        expected = np.where((told.objectives <= parents.objectives)[:, 0], trials.ids, parents.ids)
        np.testing.assert_array_equal(optimizer.population.ids, expected)


def test_each_version_spreads_the_front_better_than_the_last():
    spacings = []
    for algorithm, options in [(GDE1, {}), (GDE2, {}), (GDE3, {"pruning": "2nn"})]:
        optimizer = algorithm(ZDT1, F=0.2, CR=0.2, seed=0, **options)
        evolve(optimizer, zdt1, 250)
        spacings.append(spacing(optimizer.population.objectives))
    assert spacings == sorted(spacings, reverse=True)
    assert spacings[-1] == pytest.approx(0.0028, rel=0.2)  # Table 3.1 of the thesis


def test_gde2s_crowding_is_that_of_the_point_in_its_parents_seat():
    rng = np.random.default_rng(0)
    members, points, seats = rng.random((12, 3)), rng.random((60, 3)), rng.integers(12, size=60)
    points[:20] = members[seats[:20]]
    expected = []
    for seat, point in zip(seats, points, strict=True):
        others = np.delete(members, seat, axis=0)
        above = np.where(others >= point, others, np.inf).min(axis=0)
        below = np.where(others <= point, others, -np.inf).max(axis=0)
        expected.append(((above - below) / np.ptp(members, axis=0)).sum())
    np.testing.assert_allclose(crowding_in_place_of(members, seats, points), expected)


def test_a_copy_of_an_extreme_is_crowded():
    members = np.array([[0.0], [0.3], [0.6], [1.0]])
    assert crowding_in_place_of(members, np.array([1, 1]), members[[0, 3]]).tolist() == [0, 0]


@pytest.mark.parametrize(("weights", "optimum"), [([1, 1], 0.5), ([3, 1], 0.35)])
def test_a_preference_gathers_the_population_at_its_optimum(weights, optimum):
    problem = SearchProblem(Space.continuous(2), Goals.plain(2, best=0, worst=1, weights=weights))
    optimizer = GDE3(problem, population=20, preference="weighted", seed=0)
    evolve(optimizer, bowls(2), 60)
    np.testing.assert_allclose(optimizer.population.genes, optimum, atol=0.02)


def test_pruning_beside_a_preference_is_refused():
    with pytest.raises(ValueError, match=r"^pruning has no effect"):
        GDE3(ZDT1, pruning="2nn", preference="knee")


@pytest.mark.parametrize(
    ("F", "CR", "advice"), [(0.05, 0.5, "raise F"), (1, 0.9, "lower F"), (0.2, 0.2, ""), (0.5, 0.9, "")]
)
def test_advice_on_f_and_cr(F, CR, advice):
    warnings = GDE3(ZDT1, F=F, CR=CR).advice()
    assert [advice in warning for warning in warnings] == ([True] if advice else [])


def test_outcomes_take_signed_constraints_and_failures():
    optimizer = GDE3(SearchProblem.continuous(variables=1, objectives=1, constraints=2), population=4)
    told = optimizer.ask().outcomes([1, 2, np.nan, np.nan], [[-1, 0], [np.nan, 3], [0, -2], [4, 0]])
    assert told.violations.tolist() == [[0, 0], [np.inf, 3], [0, np.inf], [4, 0]]
    with pytest.raises(ValueError, match="one row for each of 4 trials"):
        optimizer.pending.outcomes(np.ones((1, 4)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SearchProblem.continuous(variables=0, objectives=1), "^variables"),
        (lambda: Goals.plain(2, best=1, worst=0), "^best"),
        (lambda: Goals.plain(2, accuracy=95), "accuracy"),
        (lambda: Space.mixed([2.5]), "^levels"),
        (lambda: Distinctness(count=0), "^count"),
        (lambda: Distinctness(design=-1), "0 or more"),
        (lambda: SearchProblem(ZDT1.space, ZDT1.goals, 0, Distinctness(2, np.ones(3))), "each objective"),
        (lambda: SearchProblem(ZDT1.space, ZDT1.goals, start=np.full((1, 30), 2.0)), "^start"),
        (lambda: GDE3(ZDT1).ask(-1), "^count"),
    ],
)
def test_a_wrong_problem_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
