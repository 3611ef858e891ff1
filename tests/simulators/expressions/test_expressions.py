import math
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modco.simulators._common import Input, InputError, limits
from modco.simulators._expressions import Term, parse_expression, parse_inequality
from modco.simulators._expressions.operations import FUNCTIONS
from tests.simulators.problem.making import UNIT, every_level, plan_of, refusal

NAMES = ("x", "y", "z")
PYTHON = vars(math) | {"abs": abs, "min": min, "max": max, "round": round, "ln": math.log}
PYTHON |= {"clip": lambda v, low, high: min(max(v, low), high), "sign": lambda v: (v > 0) - (v < 0)}


def lookup(name):
    if name not in NAMES:
        raise InputError(f"{name} is not defined")
    return Term.column(NAMES.index(name), Input(name))


def computed(source, *rows, parse=parse_expression):
    values = np.array(rows, float)
    with np.errstate(all="ignore"):
        return np.broadcast_to(parse(source, lookup).as_number().evaluate(values), len(rows))


PYTHON |= {"sum": lambda *values: math.fsum(values), "mean": lambda *values: math.fsum(values) / len(values)}


def by_python(source, row):
    """Python's own reading, or None where it has no finite, real answer."""
    try:
        value = float(eval(source, PYTHON | dict(zip(NAMES, row, strict=True))))
    except (ArithmeticError, ValueError, TypeError):
        return None
    return value if math.isfinite(value) else None


ATOMS = [*NAMES, *NAMES, "2", "0.5", "3.", ".25", "1e1", "1_0"]
FORMS = [
    *(f"{{}} {operator} {{}}" for operator in [*"+-*/+-*/%<>", "//", "<=", ">=", "==", "!="]),
    *("-{}", "+{}", "({})", "{} if ({}) else {}", "min({}, {})", "max({}, {}, {})", "abs({})", "floor({})"),
    "(not ({}) < x and ({}) > y or ({}) == z)",
]


def expression(random, depth):
    """Parts are joined without brackets, so that precedence decides what the text means."""
    if depth == 0 or random.random() < 0.2:
        return random.choice(ATOMS)
    form = random.choice(FORMS)
    return form.format(*(expression(random, depth - 1) for _ in range(form.count("{}"))))


def test_random_expressions_mean_what_they_do_in_python():
    random, compared = Random(0), 0
    for _ in range(1000):
        source = expression(random, 4)
        rows = [[random.randint(-12, 12) / 4 for _ in NAMES] for _ in range(3)]
        for row, ours in zip(rows, computed(source, *rows), strict=True):
            if (theirs := by_python(source, row)) is not None:
                assert ours == theirs, (source, row)
                compared += 1
    assert compared > 2000


@pytest.mark.parametrize(
    "source",
    ["-x**2", "x**-y", "x**y**2", "-x**-y*z", "2**-x**2/z", "x * -y ** 2", "x > 9 or y > 1 and not z > 9"],
)
def test_powers_and_logic_bind_as_in_python(source):
    assert computed(source, (1.5, 2, 3)) == pytest.approx([by_python(source, (1.5, 2, 3))])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_agrees_with_the_math_module(name):
    source = f"{name}({', '.join(NAMES[: FUNCTIONS[name].fewest])})"
    rows = [row for row in [(0.3, 0.5, 2), (2.5, -1, 2), (-0.7, 2, 3)] if by_python(source, row) is not None]
    assert rows
    assert computed(source, *rows) == pytest.approx([by_python(source, row) for row in rows])


def test_rounding_to_digits():
    assert list(computed("round(x, y)", (0.1234, 2, 0), (1234, -2, 0))) == [0.12, 1200]


@given(
    st.lists(st.sampled_from([*"xy12.e+-*/()<>=!,'^ \n", "min", " if ", " else ", "not ", "**"])) | st.text()
)
def test_any_text_is_computed_or_refused(pieces):
    for parse in (parse_expression, parse_inequality):
        try:
            assert computed("".join(pieces), (1, 2, 3), parse=parse).dtype == np.float64
        except InputError as error:
            assert str(error)


def test_a_design_gets_the_same_bits_alone_and_in_a_batch():
    rows = np.random.default_rng(0).uniform(0.1, 3, (67, 3))
    source = "exp(x) * log(y) + z**x + sin(x)**2 + tanh(y) / cbrt(z) + atan2(x, y) + x**0.5"
    assert list(computed(source, *rows)) == [computed(source, row)[0] for row in rows]


@pytest.mark.parametrize(
    "source", ["1 if sqrt(x) > 0 else 2", "max(1, sqrt(x))", "not sqrt(x)", "sqrt(x) or 1"]
)
def test_what_rests_on_an_undefined_value_is_undefined(source):
    assert np.isnan(computed(source, (-1, 0, 0))).all()


@pytest.mark.parametrize("source", ["sqrt(x) if x > 0 else 0", "x > 0 and sqrt(x) > 1", "0 < x < sqrt(x)"])
def test_a_guard_hides_an_undefined_value(source):
    assert computed(source, (-1, 0, 0)) == [0]


@pytest.mark.parametrize(
    ("source", "margin"), [("x <= 5", -3), ("x >= 5", 3), ("3 <= x <= 9", 1), ("9 >= x >= 0", -2)]
)
def test_a_margin_is_the_amount_by_which_the_worst_link_is_missed(source, margin):
    assert computed(source, (2, 0, 0), parse=parse_inequality) == [margin]


def test_python_keywords_and_function_names_can_name_values():
    plan = plan_of(
        variables={"lambda": {"values": [2]}, "min": {"values": [3]}, "e": {"values": [5]}},
        constants={"yield": 7, "größe": 1},
        stages=[{"formulas": {"class": "min(lambda, min) * yield * e * größe"}}],
    )
    assert every_level(plan)[0]["class"] == 70


def test_choices_compare_with_text_and_formulas_may_give_text():
    formulas = {
        "density": "7850 if material == 'steel' else 2700 if material != light else 1",
        "card": "'ELASTIC' if material == \"steel\" else material",
        "same": "card == material",
    }
    plan = plan_of(
        variables={"material": {"choices": ["steel", "al", "foam"]}},
        constants={"light": "foam"},
        stages=[{"formulas": formulas}],
    )
    designs = [(design["density"], design["card"], design["same"]) for design in every_level(plan)]
    assert designs == [(7850, "ELASTIC", 0), (2700, "al", 1), (1, "foam", 1)]


def test_numeric_choices_count_as_their_numbers_and_whole_results_stay_whole():
    plan = plan_of(
        variables={"poles": {"choices": [8, 2]}},
        stages=[{"formulas": {"slots": "3 * poles + 1", "half": "poles / 2", "up": "ceil(poles / 3)"}}],
    )
    assert repr(every_level(plan)[0]) == "{'poles': 8, 'slots': 25, 'half': 4.0, 'up': 3}"


def test_a_long_sum_is_not_a_deep_one():
    assert computed("+".join("x" * 3000), (1, 0, 0)) == [3000]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x^2", "Write ** for a power"),
        ("2x", "Write * for a product"),
        ("x * 100nF", "a prefix without its unit"),
        ("x y", "character 3"),
        ("x * 1,5", "decimals with a point"),
        ("(x + 1", "Add ')'"),
        ("", "ends too early"),
        ("x > 0 ? 1 : 2", "a if condition else b"),
        ("sqr(x)", "Did you mean 'sqrt'?"),
        ("np.sqrt(x)", "Did you mean 'sqrt'?"),
        ("min(x)", "takes 2 or more arguments, not 1"),
        ("__import__('os')", "no function '__import__'"),
        ("x.real", "Remove the dot"),
        ("xx", "Did you mean 'x'?"),
        ("metal * 2", "'steel' is text"),
        ("metal < 'steel'", "is text"),
        ("metal == 'stel'", "Did you mean 'steel'?"),
        ("metal == x", "text is mixed with a number"),
        ("1e999", "too large"),
        ("-" * 101 + "x", f"nested more than {limits.EXPRESSION_DEPTH} deep"),
    ],
)
def test_a_wrong_expression_gets_its_fix(source, message):
    variables = {"x": UNIT, "metal": {"choices": ["steel", "brass"]}}
    assert message in refusal(variables=variables, objectives={"f": source})


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x - 1", "not an inequality"),
        ("x < 1", "needs <=, not <"),
        ("x == 1", "Give a tolerance"),
        ("x =< 1", "Write <= instead"),
        ("x >= 0 and x <= 1", "Write several constraints"),
    ],
)
def test_a_wrong_constraint_gets_its_fix(source, message):
    assert message in refusal(constraints={"g": source})
