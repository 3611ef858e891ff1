"""How the optimisers keep trials within the bounds, and on the constraints that are free."""

import inspect

import numpy as np
import pytest

from modco.algorithms import GDE3, SearchProblem, Space
from modco.algorithms._operators import within_bounds
from modco.algorithms._optimizers import ALGORITHMS
from tests.algorithms.optimizers.test_contract import every_algorithm, every_async_algorithm, make
from tests.algorithms.toys import bowls, evolve, outcomes, saved

DIFFERENTIAL = [name for name, kind in ALGORITHMS.items() if "F" in inspect.signature(kind).parameters]


def whole(x):
    return np.abs(x.sum(axis=1, keepdims=True) - 1) - 1e-9


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("reflect", [0.3, 0.2, 0.2, 0.7, 0.7, 0.2]),
        ("clip", [0.3, 0, 0, 1, 1, 0]),
        ("midpoint", [0.3, 0.05, 0.45, 0.55, 0.95, 0.05]),
        ("mixed", [0.3, 0, 0.2, 0.7, 1, 0.2]),
    ],
)
def test_each_handling_of_bounds(bounds, expected):
    space = Space.mixed([0] * 5 + [8], unordered=[5])
    mutants, parents = np.array([[[0.3, -0.2, -0.2, 1.3, 1.3, -0.2]], [[0.1, 0.1, 0.9, 0.1, 0.9, 0.1]]])
    np.testing.assert_allclose(within_bounds(space, mutants, parents, bounds), [expected])


@pytest.mark.parametrize("name", DIFFERENTIAL)
def test_a_bound_is_reached_by_default_and_never_by_reflection(name):
    problem = SearchProblem.continuous(variables=4, objectives=1)
    for options, reached in (({}, True), ({"bounds": "reflect"}, False)):
        optimizer = ALGORITHMS[name](problem, population=22, seed=1, **options)
        assert (evolve(optimizer, lambda x: x.sum(axis=1), 5).genes == 0).any() == reached
    with pytest.raises(ValueError, match="bounds is 'wrap': use one of reflect, clip, midpoint, mixed"):
        ALGORITHMS[name](problem, bounds="wrap")


def test_a_state_from_before_the_option_goes_on_reflecting():
    problem = SearchProblem.continuous(variables=4, objectives=2)
    old, new = GDE3(problem, population=22, bounds="reflect", seed=1), GDE3(problem, population=22)
    evolve(old, bowls(2), 1)
    new.restore({key: value for key, value in saved(old).items() if key != "bounds"})
    np.testing.assert_array_equal(evolve(new, bowls(2), 2).genes, evolve(old, bowls(2), 2).genes)


@every_algorithm
def test_all_trials_but_start_designs_are_repaired(name):
    start = np.full((1, 4), 0.9)
    history = evolve(make(name, constraints=1, free_margins=whole, start=start), bowls(2), 2, whole)
    np.testing.assert_array_equal(history.genes[:1], start)
    assert history.feasible[1:].all()


@every_async_algorithm
def test_trials_without_a_barrier_are_repaired(name):
    optimizer = make(name, constraints=1, free_margins=whole)
    for count in (22, 0, 1, 3):
        trials = optimizer.ask(count)
        assert (whole(trials.genes) <= 0).all()
        optimizer.tell(outcomes(trials, bowls(2), whole))
