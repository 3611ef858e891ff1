"""Repair against the constraints themselves, and against projections that are known or that SciPy finds."""

import numpy as np
import pytest
from scipy.optimize import minimize

from modco.algorithms import Space
from modco.algorithms._operators import repaired

pytestmark = pytest.mark.filterwarnings("error")

WEIGHTS = np.random.default_rng(0).normal(size=(6, 12))


def designs(variables, count=40):
    return np.random.default_rng(1).random((count, variables))


def columns(*margins):
    def table(x):
        assert len(x)
        assert ((x >= 0) & (x <= 1)).all()
        return np.column_stack([margin(x) for margin in margins])

    return table


def whole(tolerance):
    return lambda x: np.abs(x.sum(axis=1) - 1) - tolerance


def sphere(x):
    return np.abs(((4 * x - 2) ** 2).sum(axis=1) - 1) - 1e-9


EQUALITIES = {
    "within 1e-6": (5, columns(whole(1e-6))),
    "within 1e-9": (5, columns(whole(1e-9))),
    "within 1e-13": (5, columns(whole(1e-13))),
    "sixty shares": (60, columns(whole(1e-9))),
    "two of many": (400, columns(lambda x: np.abs(x[:, 200] - x[:, 201]) - 1e-9)),
    "two inequalities": (5, columns(lambda x: x.sum(axis=1) - 1 - 1e-9, lambda x: 1 - 1e-9 - x.sum(axis=1))),
    "squared": (5, columns(lambda x: (x.sum(axis=1) - 1) ** 2 - 1e-12)),
    "six at once": (12, columns(lambda x: np.abs((x - 0.4) @ WEIGHTS.T) - 1e-9)),
    "a sphere": (5, columns(sphere)),
    "a sphere and a plane": (5, columns(sphere, lambda x: np.abs((4 * x - 2).sum(axis=1) - 1) - 1e-9)),
    "twelve decades": (4, columns(lambda x: whole(1e-9)(10 ** (12 * x - 6)))),
    "beside one that does not count": (5, columns(whole(1e-9), lambda x: np.full(len(x), -np.inf))),
}


@pytest.mark.parametrize("name", EQUALITIES)
def test_random_designs_are_brought_onto_equalities(name):
    variables, margins = EQUALITIES[name]
    genes = designs(variables)
    assert (margins(genes) > 0).any(axis=1).all()
    assert (margins(repaired(genes, Space.continuous(variables), margins)) <= 0).all()
    np.testing.assert_array_equal(genes, designs(variables))


@pytest.mark.parametrize("miss", [1e-7, -1e-8, 2e-9, -1.1e-9])
def test_designs_that_barely_miss_an_equality_are_mended(miss):
    genes, margins = designs(5), columns(whole(1e-9))
    genes[:, 0] += 2
    genes *= (1 + miss) / genes.sum(axis=1, keepdims=True)
    assert (margins(repaired(genes, Space.continuous(5), margins)) <= 0).all()


def test_a_design_goes_to_the_nearest_point_of_a_polytope():
    def margins(x):
        return (x - 0.1) @ WEIGHTS[:3].T + [0.5, 0.2, -0.1]

    genes = designs(12, 8)
    for before, after in zip(genes, repaired(genes, Space.continuous(12), margins), strict=True):
        nearest = minimize(
            lambda x, before=before: ((x - before) ** 2).sum(),
            before,
            bounds=[(0, 1)] * 12,
            constraints={"type": "ineq", "fun": lambda x: -margins(x)},
            tol=1e-12,
        )
        np.testing.assert_allclose(after, nearest.x, atol=1e-3)


def test_a_design_goes_straight_to_a_sphere():
    rays = designs(5) - 0.5
    expected = 0.5 + rays / np.linalg.norm(rays, axis=1, keepdims=True) / 4
    np.testing.assert_allclose(
        repaired(designs(5), Space.continuous(5), columns(sphere)), expected, atol=1e-2
    )


@pytest.mark.parametrize(
    "margin",
    [
        lambda x: x[:, 0] - 2,
        lambda x: x.sum(axis=1) + 1,
        lambda x: 1.0 * (x[:, 0] > 0.5),
        lambda x: np.where(x[:, 0] > 0.5, np.inf, -1),
        lambda x: np.where(x[:, 0] > 0.5, np.nan, -1),
        lambda x: np.where(x[:, 0] > 0.5, x[:, 0], np.inf),
        lambda x: 1e300 * (x[:, 0] + 1),
    ],
    ids=["met", "impossible", "flat", "infinite", "undefined", "beyond a cliff", "huge"],
)
@pytest.mark.parametrize("levels", [[0, 0, 0], [0, 7, 1]])
def test_what_needs_no_repair_or_has_none_is_left_alone(margin, levels):
    np.testing.assert_array_equal(repaired(designs(3), Space.mixed(levels), columns(margin)), designs(3))


def test_a_step_into_where_a_margin_is_undefined_is_shortened():
    margins = columns(lambda x: np.fmin(np.sqrt(x[:, 0] - 0.3) - 0.1, np.inf))
    mended = repaired(np.array([[0.9], [0.6], [0.1]]), Space.continuous(1), margins)[:, 0]
    assert ((mended[:2] >= 0.3) & (mended[:2] <= 0.31)).all()
    assert mended[2] == 0.1


def test_shares_in_steps_add_up_and_none_is_favoured():
    space = Space.mixed([21] * 5)
    genes = np.concatenate([designs(5, 400), np.ones((1, 5)), np.zeros((1, 5))])
    steps = space.decode(repaired(genes, space, columns(lambda x: whole(1e-6)(0.05 * space.decode(x)))))
    assert (steps.sum(axis=1) == 20).all()
    np.testing.assert_allclose(steps.mean(axis=0), 4, atol=0.5)


def test_discrete_variables_move_only_if_they_must_and_choices_never():
    space = Space.mixed([0, 5, 5], unordered=[2])
    margins = columns(lambda x: np.abs(space.decode(x).sum(axis=1) - 4.5) - 1e-9)
    before, after = space.decode(designs(3)), space.decode(repaired(designs(3), space, margins))
    np.testing.assert_allclose(after.sum(axis=1), 4.5, atol=1e-9)
    np.testing.assert_array_equal(after[:, 2], before[:, 2])
    np.testing.assert_array_equal(after[:, 1] == before[:, 1], before[:, 1:].sum(axis=1) == 4)
