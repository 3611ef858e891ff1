from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modco.algorithms._core import Space
from modco.simulators._parsing import read_quantity
from modco.simulators._problem.series import series_values
from tests.simulators.problem.making import as_dict, every_level, plan_of, refusal

E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
EVERY_KIND = {
    "plain": {"min": -100, "max": 0.3},
    "log": {"min": 1, "max": 1e6, "log": True},
    "whole": {"min": 2, "max": 9, "step": 2},
    "fine": {"min": -0.3, "max": 0.3, "step": 0.1},
    "listed": {"values": [0.5, "1k", 0.25]},
    "size": {"values": ["S", "M", "L"]},
    "part": {"series": "E6", "min": "1n", "max": "1u"},
    "metal": {"choices": ["steel", "a_very_long_name_of_an_alloy", "no"]},
}


def values_of(spec):
    return [design["x"] for design in every_level(plan_of(variables={"x": spec}))]


def test_series_have_the_values_of_the_standard():
    assert series_values("E24", 10, 99) == [int(value) for value in E24.split()]
    assert series_values("E3", 1, 10) == [1, 2.2, 4.7, 10]
    assert series_values("E96", 100, 125) == [100, 102, 105, 107, 110, 113, 115, 118, 121, 124]
    assert series_values("E192", 900, 999) == [909, 920, 931, 942, 953, 965, 976, 988]
    assert [len(series_values(f"E{size}", 1, 9.99)) for size in (6, 12, 48)] == [6, 12, 48]


def test_100n_is_the_literal_and_passes_a_limit_of_that_size():
    plan = plan_of(
        variables={"C6": {"series": "E6", "min": "100n", "max": "150n"}}, constraints={"g": "C6 <= 100e-9"}
    )
    values = plan.decode(np.array([[0.0], [1.0]]))
    assert list(values[:, 0]) == [100e-9, 150e-9]
    assert list(plan.groups[0][0].margin(values) > 0) == [False, True]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("4k7", 4700),
        ("4K7", 4700),
        ("2R2", 2.2),
        ("100 nF", 100e-9),
        ("4.7\N{MICRO SIGN}F", 4.7e-6),
        ("4\N{GREEK SMALL LETTER MU}7", 4.7e-6),
        ("2.2 M\N{OHM SIGN}", 2.2e6),
        ("1meg", 1e6),
        ("1m", 1e-3),
        ("1F", 1),
        ("1.5D+03", 1500),
        ("5 %", 0.05),
        ("2 kg", 2),
        ("\N{MINUS SIGN}3", -3),
    ],
)
def test_quantities(text, value):
    assert read_quantity(text).value == value


@pytest.mark.parametrize(
    "text", ["", "k", "1,5", "1 2", "3 in", "100 NF", "10²", "1e999", "nan", "1n4148", "4k7k"]
)
def test_what_is_no_quantity_is_not_read_in_part(text):
    assert read_quantity(text) is None


@given(st.integers(-9999, 9999), st.integers(1, 999), st.integers(-9, 3), st.integers(1, 30))
def test_steps_are_the_decimal_literals(first, stride, exponent, steps):
    exact = [float(Decimal(first + stride * step).scaleb(exponent)) for step in range(steps + 1)]
    assert values_of({"min": exact[0], "max": exact[-1], "step": float(f"{stride}e{exponent}")}) == exact


def test_whole_steps_give_integers_and_stop_at_max():
    assert repr(values_of({"min": 2.0, "max": 9, "step": 2})) == "[2, 4, 6, 8]"
    assert values_of({"min": 0, "max": 2, "step": 2 / 3})[-1] == 2


def test_the_corners_of_the_cube_are_the_bounds():
    plan = plan_of(variables=EVERY_KIND)
    low, high = (list(as_dict(plan, row).values()) for row in plan.decode(np.array([[0.0] * 8, [1.0] * 8])))
    assert low == [-100, 1, 2, -0.3, 0.25, "S", 1e-9, "steel"]
    assert high == [0.3, 1e6, 8, 0.3, 1000, "L", 1e-6, "no"]
    assert plan.decode(np.full((1, 8), 0.5))[0, 1] == pytest.approx(1000)
    assert [variable.name for variable in plan.variables if variable.unordered] == ["metal"]


def test_positions_are_those_of_the_search_space():
    plan = plan_of(variables=EVERY_KIND)
    genes = np.random.default_rng(0).random((50, 8))
    space = Space(np.array([variable.levels for variable in plan.variables]), np.zeros(8, bool))
    designs = [as_dict(plan, row) for row in plan.decode(genes)]
    positions = [
        [variable.position(design[variable.name]) for variable in plan.variables] for design in designs
    ]
    assert np.allclose(positions, space.positions(genes), rtol=0, atol=1e-12)


@given(st.lists(st.tuples(st.floats(-100, 0.3), st.floats(1, 1e6)), min_size=1, max_size=5))
def test_start_designs_decode_to_the_very_values_given(pairs):
    apart = {round(plain, 9): log for plain, log in pairs}
    rest = {"whole": 6, "fine": 0.1, "listed": 1000, "size": "M", "part": 4.7e-8, "metal": "no"}
    start = [{"plain": plain, "log": float(f"{log:.12g}")} | rest for plain, log in apart.items()]
    plan = plan_of(variables=EVERY_KIND, run={"start": start})
    assert [as_dict(plan, row) for row in plan.decode(plan.start)] == start


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"min": 2, "max": 1}, "min (2) is above max (1). Swap them"),
        ({"min": 1, "max": 1}, "make it a constant"),
        ({"min": 0}, "needs both min and max"),
        ({"min": True, "max": 2}, "x.min: should be a number, not true"),
        ({"min": "1,5", "max": 2}, "x.min: '1,5' is not a number"),
        ({"min": 0, "max": 1, "log": True}, "need a min above 0"),
        ({"min": 1, "max": 9, "log": True, "step": 1}, "log does not go with step"),
        ({"min": 0, "max": 1, "step": 0}, "should be above 0"),
        ({"min": 0, "max": 1, "step": 1e-300}, "Use a larger step"),
        ({"min": 0, "max": 1, "stp": 1}, "x.stp: unknown key. Did you mean 'step'?"),
        ({"values": []}, "is empty"),
        ({"values": [1, 2, 1]}, "1 is listed 2 times"),
        ({"values": [1000, "1k"]}, "two spellings"),
        ({"values": [1, 2, "tree"]}, "'tree' is not a number"),
        ({"values": [1], "choices": [2]}, "does not go with"),
        ({"series": "E25", "min": 1, "max": 2}, "Did you mean 'E24'?"),
        ({"series": "E3", "min": 1.1, "max": 2}, "no value from 1.1 to 2"),
        ([0, 1], "should be a table such as"),
    ],
)
def test_a_wrong_variable_gets_its_fix(spec, message):
    assert message in refusal(variables={"x": spec})
