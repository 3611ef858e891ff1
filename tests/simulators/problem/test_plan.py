import numpy as np
import pytest

from modco.simulators._stages.keys import as_text
from tests.simulators.problem.making import UNIT, as_dict, plan_of, refusal

QUICK = {"name": "quick", "python": "model.py:estimate", "outputs": ["sag"]}
FEM = {
    "name": "fem",
    "command": ["solver", "part.inp"],
    "templates": ["part.inp"],
    "outputs": ["stress", "life"],
}
BRACKET = {
    "variables": {"x": UNIT, "n": {"min": 1, "max": 4, "step": 1}},
    "constants": {"density": 2},
    "stages": [
        {"name": "geometry", "formulas": {"area": "x * n"}},
        QUICK,
        FEM,
        {"name": "last", "formulas": {"mass": "density * area", "slope": "sag / x"}},
    ],
    "objectives": {"mass": "mass", "life": {"maximize": "life"}},
    "constraints": {"yield": "stress <= 5", "flat": "slope <= 1", "light": "mass <= 3", "always": "1 <= 2"},
    "attachments": {"model.py": "import helper", "helper.py": "", "other.py": "", "part.inp": "{{ sag }}"},
}


def with_fem(**keys):
    return BRACKET | {"stages": [*BRACKET["stages"][:2], FEM | keys, BRACKET["stages"][3]]}


def test_constraints_are_grouped_by_the_last_costly_stage_they_need():
    plan = plan_of(**BRACKET)
    assert [[c.name for c in group] for group in plan.groups] == [["light", "always"], ["flat"], ["yield"]]
    assert plan.violation_columns == 4 + 2 + 1


def test_a_design_fills_up_group_by_group():
    plan = plan_of(**BRACKET)
    values = plan.decode(np.array([[0.5, 1.0]]))
    plan.compute(0, values)
    assert plan.present(values[0]) == ({"x": 0.5, "n": 4}, {"area": 2, "mass": 4})
    assert [list(c.margin(values)) for group in plan.groups for c in group] == [[1], [-1], [np.inf], [np.inf]]
    values[:, plan.stages[0].outputs] = 0.25
    plan.compute(1, values)
    values[:, plan.stages[1].outputs] = 4, 100
    assert as_dict(plan, values[0])["slope"] == 0.5
    assert plan.objective_values(values).tolist() == [[4, -100]]


@pytest.mark.filterwarnings("error")
def test_undefined_values_raise_no_warning_and_are_not_shown():
    plan = plan_of(stages=[{"formulas": {"a": "1 / x", "b": "log(-1)"}}], constraints={"g": "a - a <= 0"})
    values = plan.decode(np.zeros((1, 1)))
    plan.compute(0, values)
    assert plan.present(values[0]) == ({"x": 0}, {})
    assert plan.groups[0][0].margin(values) == [np.inf]


def test_a_stage_sees_what_comes_before_it_and_takes_only_its_own_files():
    quick, fem = (stage.simulator for stage in plan_of(**BRACKET).stages)
    assert [kind.name for kind in quick.inputs] == ["x", "n", "area"]
    assert [kind.name for kind in fem.inputs] == ["x", "n", "area", "sag"]
    assert (set(quick.files), set(fem.files), set(fem.templates)) == (
        {"model.py", "helper.py"},
        set(),
        {"part.inp"},
    )


def test_inputs_narrow_a_stage_but_leave_it_the_constants():
    plan = plan_of(**with_fem(inputs=["sag"]))
    assert [plan.columns[column] for column in plan.stages[1].inputs] == ["sag"]
    assert plan.stages[1].simulator.constants == {"density": 2}
    assert "{{ sag }}: it is not among the stage's inputs" in refusal(**with_fem(inputs=["x"]))


def test_how_a_stage_runs_reaches_its_simulator():
    keys = {"timeout": "1h30m", "memory": "2GiB", "cpus": 4, "env": {"N": 4}, "busy_exit_codes": 75}
    fem = plan_of(**with_fem(**keys, licenses={"solver": 2}, keep="all")).stages[1].simulator
    assert (fem.spec.timeout, fem.requirements.memory, fem.requirements.cpus) == (5400, 2**31, 4)
    assert (as_text(fem.spec.env), fem.spec.busy_exit_codes, fem.spec.licenses, fem.spec.keep) == (
        {"N": "4"},
        [75],
        {"solver": 2},
        "all",
    )


def test_the_fingerprint_follows_what_decides_the_outputs():
    def fingerprint(keys):
        return plan_of(**keys).stages[1].simulator.fingerprint

    same = [with_fem(name="other", timeout=5, retries=3, cpus=2), BRACKET | {"objectives": {}}]
    different = [
        BRACKET,
        with_fem(command=["solver", "-v"]),
        with_fem(env={"A": "1"}),
        with_fem(files=["other.py"]),
        with_fem(outputs={"stress": {"reduce": "max"}, "life": {}}),
        BRACKET | {"constants": {"density": 3}},
        BRACKET | {"attachments": BRACKET["attachments"] | {"part.inp": "{{ sag }} "}},
    ]
    assert {fingerprint(keys) for keys in same} == {fingerprint(BRACKET)}
    assert len({fingerprint(keys) for keys in different}) == len(different)


def test_a_surrogate_of_formulas_predicts_the_outputs_from_the_inputs():
    formulas = {"life": "density * sag", "helper": "life + n", "stress": "10 * helper"}
    surrogate = plan_of(**with_fem(inputs=["n", "sag"], surrogate={"formulas": formulas})).stages[1].surrogate
    assert surrogate.predict(np.array([[3.0, 0.5]])).tolist() == [[40, 1]]
    assert "none for the output 'stress'" in refusal(**with_fem(surrogate={"formulas": {"life": "1"}}))


def test_a_python_surrogate_is_a_simulator_like_its_stage():
    stage = plan_of(**with_fem(surrogate="other.py:guess")).stages[1]
    assert (stage.surrogate.inputs, list(stage.surrogate.files)) == (stage.simulator.inputs, ["other.py"])


def test_start_designs_may_bring_a_stages_outputs():
    start = [{"x": "250m", "n": 2, "sag": 0.5, "mass": 99}, {"x": 1, "n": 1}]
    plan = plan_of(**BRACKET, run={"start": start})
    assert [as_dict(plan, row) for row in plan.start_values] == [
        {"x": 0.25, "n": 2, "sag": 0.5},
        {"x": 1, "n": 1},
    ]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"x": 2, "n": 1}, "run.start.0.x: 2 is not allowed: x takes 0 to 1"),
        ({"x": 1, "n": 2.4}, "The nearest is 2"),
        ({"x": 1}, "n is missing"),
        ({"x": 1, "n": 1, "sagg": 1}, "Did you mean 'sag'?"),
        ({"x": 1, "n": 1, "life": 1}, "Give all outputs of fem, or none"),
    ],
)
def test_a_wrong_start_design_gets_its_fix(design, message):
    assert message in refusal(**BRACKET, run={"start": [design]})
