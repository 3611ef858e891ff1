"""A constraint that exact arithmetic meets is met, and one that it misses is missed."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modco
from tests.simulators.problem.making import plan_of, refusal


def is_met(constraint, formulas=None, **values):
    variables = {name: {"values": [float(value)]} for name, value in values.items()}
    stages = [{"formulas": formulas}] if formulas else []
    plan = plan_of(variables=variables, stages=stages, objectives={"f": "a"}, constraints={"c": constraint})
    rows = plan.decode(np.full((1, len(values)), 0.5))
    plan.compute(0, rows)
    return plan.groups[0][0].margin(rows)[0] <= 0


def test_the_design_at_the_limit_is_found():
    tenths = {"min": 0.1, "max": 0.5, "step": 0.1}
    job = {
        "seed": 1,
        "variables": {"a": tenths, "b": tenths},
        "objectives": {"stiffness": {"maximize": "a + 2 * b"}},
        "constraints": {"height": "a + b <= 0.3"},
        "budget": {"generations": 5},
    }
    assert modco.run(job, workers=0).candidates[0].variables == {"a": 0.1, "b": 0.2}


@pytest.mark.parametrize(
    ("constraint", "met"),
    [
        ("a + b <= 0.3", True),
        ("0.3 >= a + b", True),
        ("0.3 <= a + b <= 0.3", True),
        ("a + b - 0.3 <= 0", True),
        ("abs(a + b - 0.3) <= 0", True),
        ("rest >= 0", True),
        ("(a + b) * 1e12 <= 0.3e12", True),
        ("a + b <= 0.3 - 1e-14", False),
        ("a * 1e-20 <= 0", False),
        ("(a + b) * 1e-20 <= 0.29e-20", False),
        ("a <= 1e20 * (1 - on)", False),
        ("a <= 1e20 - 1e20 * on", False),
        ("a <= (1e20 if on == 0 else 0)", False),
        ("a <= 1e20 * (1 - (a + b > 0.2))", False),
        ("a <= 1e20 * max(0, b - 0.2)", False),
        ("abs(b - 2 * a) >= 1e-20", False),
        ("5 / ((5 - 49 * a) / 2) <= 100", True),
        ("((10 + 3 * a) - (10 + b)) ** 2 <= 0.01", True),
        ("hypot((10.6 + a) - 10.4, (20.2 + b) - 20) >= 0.5", True),
        ("log10(a * 3 / 0.3) <= 0", True),
        ("1000 + a + b <= 1000.3", True),
        ("on / 10 + on / 5 <= 0.3", True),
    ],
)
def test_only_rounding_is_forgiven(constraint, met):
    assert is_met(constraint, {"rest": "0.3 - a - b"}, a=0.1, b=0.2, on=1) == met


thousandths = st.integers(-99_999, 99_999).map(lambda count: Fraction(count, 1000))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(thousandths, thousandths, thousandths, st.sampled_from(["a + b + c", "a * b - c", "(a - b) * c"]))
def test_decimals_are_judged_as_in_exact_arithmetic(a, b, c, expression):
    exact = eval(expression, {"a": a, "b": b, "c": c})
    for sign in ("<=", ">="):
        assert is_met(f"{expression} {sign} {float(exact)!r}", a=a, b=b, c=c)
    assert not is_met(f"{expression} <= {float(exact - Fraction(1, 10**8))!r}", a=a, b=b, c=c)


@pytest.mark.parametrize(("text", "value"), [("1k", 1e3), ("4.7n", 4.7e-9), ("2meg", 2e6), ("4k7", 4700)])
def test_expressions_take_prefixes(text, value):
    assert is_met(f"{text} <= a <= {text}", a=value)
    assert not is_met(f"a <= {text}", a=value * 1.001)


def test_a_prefix_that_is_also_a_name_of_the_job_is_refused():
    assert "2 * k" in refusal(constants={"k": 3}, objectives={"f": "2k * x"})
    assert "2 * m2" in refusal(constants={"m2": 3}, objectives={"f": "2m2 * x"})


def test_a_fortran_exponent_is_refused():
    assert "1.0d0" in refusal(objectives={"f": "x * 1.0d0"})


@pytest.mark.parametrize("equation", ["x = 1", "x == 1"])
def test_an_equation_gets_both_ways_out_at_once(equation):
    message = refusal(objectives={"f": "x"}, constraints={"c": equation})
    assert "abs(a - b) <= 0.01" in message and "by a formula" in message


def test_metres_do_not_pass_as_milli_in_silence():
    assert "5 m" in refusal(variables={"x": {"min": 1, "max": "5 m"}}, objectives={"f": "x"})
    plan = plan_of(variables={"x": {"min": "1m", "max": "5m"}}, objectives={"f": "x"})
    assert "milli" in plan.warnings[0]
    assert not plan_of(variables={"x": {"min": "10u", "max": "5m"}}, objectives={"f": "x"}).warnings
