"""`when` on a variable."""

from itertools import product

import numpy as np
import pytest

from tests.simulators.problem.making import UNIT, as_dict, plan_of, refusal

SHAPE = {"choices": ["solid", "tube"]}
WALL = {"min": 1, "max": 5, "when": "shape == 'tube'"}
TUBE = {"shape": SHAPE, "wall": WALL}
PAINTS = {"paints.csv": "name,price\nnone,0\nzinc,3\ngold,90\n"}


def designs(plan, *genes):
    values = plan.decode(np.array(genes, float))
    plan.compute(0, values)
    return [as_dict(plan, row) for row in values], plan.inactive(values)


def test_conditions_on_conditions_hold_in_whatever_order_they_are_written():
    variables = {
        "coats": {"values": [3, 1, 2], "when": "paint.price > limit"},
        "paint": {"catalog": "paints.csv", "column": "name", "when": "wall[1] >= 3"},
        "wall": WALL | {"step": 2, "size": 2},
        "shape": SHAPE,
    }
    plan = plan_of(variables=variables, constants={"limit": 5}, attachments=PAINTS)
    prices = {"none": 0, "zinc": 3, "gold": 90}
    for levels in product(range(3), range(3), range(3), range(3), range(2)):
        genes = (np.array(levels) + 0.5) / [3, 3, 3, 3, 2]
        walls = [1 + 2 * level * levels[4] for level in levels[2:4]]
        paint = [*prices][levels[1]] if walls[1] >= 3 else "none"
        counts = [paint == "gold", walls[1] >= 3, levels[4], levels[4], True]
        [design], [inactive] = designs(plan, genes)
        assert [*design.values()] == [
            *(1 + levels[0] * counts[0], paint, *walls, SHAPE["choices"][levels[4]], prices[paint])
        ]
        assert plan.active(genes[None])[0].tolist() == counts
        assert inactive == [name for name, on in zip(variables, counts[:3], strict=False) if not on]


def test_formulas_see_the_first_value_and_a_switch_may_be_a_constant():
    variables = {"on": {"choices": [False, True]}, "x": {"min": 2, "max": 4, "when": "on and allowed"}}
    for allowed, doubles in ((True, [4, 8]), (False, [4, 4])):
        plan = plan_of(
            variables=variables, constants={"allowed": allowed}, stages=[{"formulas": {"y": "2 * x"}}]
        )
        assert [design["y"] for design in designs(plan, [0, 1], [1, 1])[0]] == doubles


def test_a_part_that_is_not_there_has_no_tolerance():
    variables = {"x": {"min": -1, "max": 1}, "wall": WALL | {"when": "sqrt(x) > 0.5", "tolerance": "10%"}}
    plan = plan_of(variables=variables, constraints={"thin": "wall <= 1"})
    values = plan.decode(np.array([[1, 1], [0.5, 1], [0, 1.0]]))
    assert plan.production.tolerances.of(values).tolist() == [[0.5], [0], [0]]


@pytest.mark.parametrize(
    ("when", "words"),
    [
        ("sag > 1", "'sag' comes from a stage"),
        ("temp > 1", "'temp' belongs to the cases"),
        ("wall > 2", "whether wall is active depends on wall."),
        ("rib > 0.5", "which depends on"),
        ("shape == 'pipe'", "'pipe' is not among the choices"),
        ("shape", "is not a comparison"),
        ("shap == 'tube'", "Did you mean 'shape'"),
    ],
)
def test_a_wrong_condition_is_refused(when, words):
    message = refusal(
        variables={"shape": SHAPE, "wall": WALL | {"when": when}, "rib": UNIT | {"when": "wall > 2"}},
        cases={"temp": [0, 9]},
        stages=[{"formulas": {"sag": "wall"}}],
    )
    assert words in message
    assert message.count(".when") == 1


def test_a_start_design_needs_no_value_for_what_is_inactive():
    rows = "shape,wall,id\nsolid,,1\nsolid,0,2\nsolid,-,3\nsolid,4,4\ntube,2.3,5\ntube,0,6\n"
    plan = plan_of(variables=TUBE, run={"start": "start.csv"}, attachments={"start.csv": rows})
    assert plan.decode(plan.start).tolist() == plan.start_values.tolist() == [[0, 1]] * 4 + [[1, 2.3]]
    assert "skipped 1 of 6 rows" in plan.warnings[0]
    assert "cell B2 (wall): it is empty" in refusal(
        variables=TUBE, run={"start": "s.csv"}, attachments={"s.csv": "shape,wall,id\ntube,,1\n"}
    )
    assert "wall is missing" in refusal(variables=TUBE, run={"start": [{"shape": "tube"}]})


def test_a_start_design_at_the_very_threshold_is_active():
    variables = {"x": {"min": 0.1, "max": 7, "log": True}, "y": UNIT | {"when": "x == 0.3"}}
    plan = plan_of(variables=variables, run={"start": [{"x": 0.3, "y": 0.7}, {"x": 0.4}]})
    assert plan.decode(plan.start).tolist() == [[0.3, 0.7], [0.4, 0]]
