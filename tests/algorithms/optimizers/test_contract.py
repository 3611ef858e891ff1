"""What every algorithm in the registry must do."""

import dataclasses
import inspect
import re
import textwrap

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import modco.algorithms
from modco.algorithms import Desirable, Distinctness, Goals, Outcomes, SearchProblem, Space
from modco.algorithms._core import NO_PARENT
from modco.algorithms._optimizers import ALGORITHMS
from tests.algorithms.toys import bowls, evolve, outcomes, saved

pytestmark = pytest.mark.filterwarnings("error")

SIZE = 22
every_algorithm = pytest.mark.parametrize("name", ALGORITHMS)
every_async_algorithm = pytest.mark.parametrize(
    "name", [name for name, algorithm in ALGORITHMS.items() if algorithm.supports_async]
)


def make(name, *, objectives=2, constraints=2, space=None, seed=1, population=SIZE, **problem):
    if name.startswith("pds"):
        problem["desirable"] = Desirable(np.array([0]), np.array([0.4]), distance=0.1)
    space = space or Space.continuous(4)
    searched = SearchProblem(space, Goals.plain(objectives), constraints, **problem)
    return ALGORITHMS[name](searched, population=population, seed=seed)


def limits(x):
    return np.column_stack([0.3 - x[:, 0], x[:, 1] + x[:, -1] - 1.4])


def lazily(trials):
    """Stops at the first constraint that a trial breaks by more than its parent."""
    told = outcomes(trials, bowls(2), limits)
    lost = np.cumsum(told.violations > trials.limits, axis=1)
    told.violations[:, 1:][lost[:, :-1] > 0] = np.inf
    return told


def stream(optimizer, results, *, slots, seed=0, evaluate=lazily):
    """Keeps `slots` trials in flight, which return one at a time in random order."""
    rng = np.random.default_rng(seed)
    for _ in range(results):
        optimizer.ask(slots - len(optimizer.pending))
        optimizer.tell(evaluate(optimizer.pending[rng.integers(slots, size=1)]))


@every_algorithm
def test_one_seed_gives_one_result(name):
    runs = [make(name, seed=seed) for seed in (1, 1, 2)]
    for optimizer in runs:
        evolve(optimizer, bowls(2), 4, limits)
    assert saved(runs[0]) == saved(runs[1])
    assert not np.array_equal(runs[0].population.genes, runs[2].population.genes)


@every_algorithm
def test_restoring_between_any_two_calls_changes_nothing(name):
    def restored(optimizer):
        fresh = make(name, seed=99)
        fresh.restore(saved(optimizer))
        return fresh

    unbroken, broken = make(name), restored(make(name))
    evolve(unbroken, bowls(2), 6, limits)
    for _ in range(7):
        told = outcomes(broken.ask(), bowls(2), limits)
        for part in (told[:3], told[3:]):
            broken = restored(broken)
            broken.tell(part)
        broken = restored(broken)
    assert saved(broken) == saved(unbroken)
    assert broken.generation == 6


@every_algorithm
def test_results_may_be_told_in_any_order(name):
    rng = np.random.default_rng(0)
    in_order, shuffled = make(name), make(name)
    evolve(in_order, bowls(2), 4, limits)
    for _ in range(5):
        told = outcomes(shuffled.ask(), bowls(2), limits)
        for rows in np.array_split(rng.permutation(len(told)), 3):
            assert len(rows) == 0 or len(shuffled.ask()) == 0
            shuffled.tell(told[rows])
    assert saved(shuffled) == saved(in_order)


@every_algorithm
def test_looking_at_a_run_does_not_change_it(name):
    optimizer = make(name)
    assert len(optimizer.leaders()) == len(optimizer.candidates()) == 0
    evolve(optimizer, bowls(2), 2, limits)
    before = saved(optimizer)
    assert set(optimizer.leaders()) <= set(optimizer.population.ids)
    assert len(optimizer.candidates())
    assert saved(optimizer) == before


@every_algorithm
def test_stopping_a_lost_trial_early_changes_nothing(name):
    def harsh(x):
        return limits(x) + 0.5

    eager, lazy = make(name), make(name)
    evolve(eager, bowls(2), 8, harsh)
    for _ in range(9):
        trials = lazy.ask()
        told = outcomes(trials, bowls(2), harsh)
        told.violations[told.violations[:, 0] > trials.limits[:, 0], 1] = np.inf
        lazy.tell(told)
    np.testing.assert_array_equal(lazy.population.ids, eager.population.ids)


@every_algorithm
@pytest.mark.parametrize("objectives", [1, 2, 5])
def test_the_search_improves_on_its_first_sample(name, objectives):
    optimizer = make(name, objectives=objectives, space=Space.continuous(8))
    if (name, objectives) == ("gde2", 5):
        # It gains only about a fifth here, however it handles bounds, so this holds it to the thesis's run.
        optimizer.bounds = "reflect"
    history = evolve(optimizer, bowls(objectives), 25, limits)
    first, last = history[:SIZE], optimizer.population
    # Every optimal design of the bowls lies on the cube's diagonal.
    off_diagonal = [np.median(part.genes[part.feasible].std(axis=1)) for part in (first, last)]
    assert off_diagonal[1] < 0.8 * off_diagonal[0]
    np.testing.assert_array_equal(history.ids, np.arange(len(history)))
    assert ((history.genes >= 0) & (history.genes <= 1)).all()
    np.testing.assert_array_equal(last.genes, history.genes[last.ids])


@every_algorithm
def test_without_objectives_it_finds_feasible_designs(name):
    optimizer = make(name, objectives=0)
    evolve(optimizer, bowls(0), 25, lambda x: limits(x) + 0.6)
    assert len(optimizer.candidates()) == 5


@every_algorithm
def test_failed_trials_do_not_reach_the_candidates(name):
    def fails_on_a_third(x):
        return np.where(x[:, :1] < 1 / 3, np.nan, bowls(2)(x))

    optimizer = make(name, constraints=1)
    evolve(optimizer, fails_on_a_third, 10, lambda x: np.zeros(len(x)))
    assert not np.isnan(optimizer.population.objectives).any()
    assert optimizer.population.feasible.mean() > 0.8
    assert optimizer.candidates().genes[:, 0].min() >= 1 / 3


@every_algorithm
def test_the_largest_float_is_an_ordinary_objective(name):
    optimizer = make(name)
    penalised = lambda x: np.where(x[:, :2] > 0.8, np.finfo(float).max, bowls(2)(x))  # noqa: E731
    evolve(optimizer, penalised, 8, limits)
    assert optimizer.candidates().objectives[0].max() < 2


@every_algorithm
@pytest.mark.parametrize("everything_fails", [False, True])
def test_with_nothing_feasible_it_carries_on(name, everything_fails):
    def impossible(x):
        return np.full((len(x), 2), np.inf) if everything_fails else 0.1 + np.abs(x[:, :2] - 0.5)

    optimizer = make(name)
    history = evolve(optimizer, bowls(2), 10, impossible)
    assert optimizer.generation == 10
    assert len(optimizer.candidates()) == len(optimizer.leaders()) == 0
    assert everything_fails or optimizer.population.violations.mean() < history[:SIZE].violations.mean()


@every_algorithm
def test_mixed_variables_give_distinct_candidates(name):
    space = Space.mixed([0, 7, 3, 1], unordered=[2])
    optimizer = make(name, space=space, constraints=0, distinctness=Distinctness(3, 0.3, 0.3))
    evolve(optimizer, lambda genes: bowls(2)(space.positions(genes)), 8)
    positions = space.positions(optimizer.candidates().genes)
    assert len(positions) == 3
    assert space.distances(positions, positions)[np.triu_indices(3, 1)].min() >= 0.1


@every_algorithm
@pytest.mark.parametrize("count", [1, 5, 50])
def test_a_space_of_two_designs(name, count):
    space = Space.mixed([2])
    optimizer = make(name, space=space, constraints=0, distinctness=Distinctness(count))
    evolve(optimizer, lambda genes: bowls(2)(space.positions(genes)), 4)
    positions = space.positions(optimizer.candidates().genes)
    assert len(positions) == min(count, 2)
    assert (pdist(positions) == 1).all()


@every_algorithm
@pytest.mark.parametrize("known", [3, 2 * SIZE])
def test_known_designs_are_tried_first(name, known):
    start = np.random.default_rng(5).random((known, 4))
    optimizer = make(name, start=start)
    history = evolve(optimizer, bowls(2), 2, limits)
    np.testing.assert_array_equal(history.genes[:known], start)
    assert optimizer.generation == 2


@every_algorithm
def test_a_wrong_outcome_is_refused_and_loses_nothing(name):
    optimizer = make(name)
    told = outcomes(optimizer.ask(), bowls(2), limits)
    optimizer.tell(told[:1])
    before = saved(optimizer)
    rest = told[1:]
    for wrong, message in [
        (told, "told twice"),
        (Outcomes.join([rest, rest]), "told twice"),
        (dataclasses.replace(rest, ids=rest.ids + 1), "never asked"),
        (dataclasses.replace(rest, objectives=rest.objectives[:, :1]), "shapes"),
        (dataclasses.replace(rest, objectives=rest.objectives * np.nan), "finite"),
        (dataclasses.replace(rest, violations=rest.violations - 1), "0 or more"),
    ]:
        with pytest.raises(ValueError, match=message):
            optimizer.tell(wrong)
    assert saved(optimizer) == before


@every_algorithm
def test_a_wrong_option_is_refused_by_name(name):
    optimizer = make(name)
    options = set(inspect.signature(type(optimizer)).parameters) - {"problem", "seed"}
    for option in options:
        for wrong in (-1, "nonsense"):
            with pytest.raises(ValueError, match=f"^{option}"):
                type(optimizer)(optimizer.problem, **{option: wrong})


@every_algorithm
def test_the_defaults_draw_no_warning(name):
    assert ALGORITHMS[name](make(name).problem).advice() == []


@every_algorithm
def test_it_is_public_and_its_example_runs(name, capsys):
    algorithm = ALGORITHMS[name]
    assert algorithm.__name__ in modco.algorithms.__all__
    example = re.search(r"(?ms)^ *import .*?print\(.*?$", algorithm.__doc__)[0]
    exec(textwrap.dedent(example), {})
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.parametrize("name", [name for name, known in ALGORITHMS.items() if not known.supports_async])
def test_a_count_is_refused_where_there_is_a_barrier(name):
    with pytest.raises(ValueError, match="without a count"):
        make(name).ask(3)


@every_async_algorithm
@pytest.mark.parametrize("slots", [1, 60])
def test_async_converges(name, slots):
    optimizer = make(name)
    stream(optimizer, 25 * SIZE, slots=slots)
    assert optimizer.generation == 24
    assert optimizer.population.feasible.mean() > 0.8
    assert np.median(optimizer.population.genes.std(axis=1)) < 0.13  # A random sample has 0.24.


@every_async_algorithm
def test_async_can_be_restored_at_any_point(name):
    unbroken, broken = make(name), make(name)
    for step in range(12):
        stream(unbroken, 5, slots=7, seed=step)
        stream(broken, 5, slots=7, seed=step)
        state, broken = saved(broken), make(name, seed=99)
        broken.restore(state)
    assert saved(broken) == saved(unbroken)


@every_async_algorithm
def test_async_hands_out_far_more_than_the_population(name):
    optimizer = make(name)
    for _ in range(3):
        trials = optimizer.ask(1000)
        assert len(np.unique(trials.genes, axis=0)) > 900
        optimizer.tell(lazily(trials))
    assert len(optimizer.pending) == 0
    assert len(np.unique(optimizer.population.ids)) <= SIZE
    assert optimizer.population.feasible.all()


@every_async_algorithm
def test_async_drops_a_trial_that_lost_early_though_its_parent_is_gone(name):
    def violating(trials, first, second):
        return trials.outcomes(np.zeros((len(trials), 2)), np.tile([first, second], (len(trials), 1)))

    optimizer = make(name)
    optimizer.tell(violating(optimizer.ask(SIZE), 1, 1))
    late = optimizer.ask(SIZE)
    for _ in range(3):
        optimizer.tell(violating(optimizer.ask(SIZE), 1, 0.5))
    optimizer.tell(violating(late, 0, 2))
    duelled = set(late.ids[late.parents != NO_PARENT])
    assert duelled
    assert not duelled & set(optimizer.population.ids)


@every_async_algorithm
@pytest.mark.parametrize("objectives", [0, 1, 5])
def test_async_takes_any_number_of_objectives(name, objectives):
    optimizer = make(name, objectives=objectives)
    stream(optimizer, 4 * SIZE, slots=5, evaluate=lambda trials: outcomes(trials, bowls(objectives), limits))
    assert len(optimizer.candidates())
