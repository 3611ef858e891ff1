"""Cases, tolerances and noise as a job states them."""

import numpy as np
import pytest
from scipy import stats

from modco.service._job import Job, load_job
from modco.simulators._problem import draws
from tests.simulators.problem.making import UNIT, attached, job_data, plan_of, refusal

DUTIES = [
    {"name": "idle", "flow": 2.5, "fluid": "oil", "weight": 1},
    {"name": "duty", "flow": 9.0, "fluid": "water", "weight": 3},
]


def listed(plan):
    cases = plan.cases
    return [(name, cases.values(at), cases.weights[at]) for at, name in enumerate(cases.names)]


def test_lists_give_every_combination_with_the_first_values_nominal():
    plan = plan_of(cases={"process": ["tt", "ss"], "temp": [27, -40], "vdd": 1.8})
    assert plan.cases.names == (
        "process=tt, temp=27",
        "process=tt, temp=-40",
        "process=ss, temp=27",
        "process=ss, temp=-40",
    )
    assert listed(plan)[2] == ("process=ss, temp=27", {"process": "ss", "temp": 27, "vdd": 1.8}, 0.25)


@pytest.mark.parametrize(
    "content",
    [
        "name,flow,fluid,weight\nidle,2.5,oil,1\nduty,9,water,3\n",
        "Name;flow (l/s);fluid;WEIGHT\r\nidle;2,5;oil;1\r\nduty;9;water;3\r\n".encode("utf-16"),
        "\ufeffDuty points\n\nname\tflow\tfluid\tweight\nidle\t2.5\toil\t1\nduty\t9\twater\t3\n\n",
    ],
)
def test_a_file_gives_the_cases_of_a_list(content):
    plan = plan_of(cases="cases.csv", attachments={"cases.csv": attached(content)})
    assert listed(plan) == listed(plan_of(cases=DUTIES))
    assert listed(plan)[1] == ("duty", {"flow": 9, "fluid": "water"}, 0.75)


def test_a_file_needs_no_names_and_its_header_may_be_in_another_case(tmp_path):
    (tmp_path / "cases.csv").write_text("FLOW,TEMP\n2,20\n9,80\n")
    job = Job.from_data(job_data(cases="cases.csv", objectives={"f": "flow * x"}), tmp_path)
    plan = Job.from_data(job.to_data()).plan()
    assert plan.objective_values(plan.cases.across(plan.decode(np.ones((1, 1))))).tolist() == [[2], [9]]


def test_a_case_takes_the_place_of_a_problems_constant():
    job = load_job("pump-duties")
    assert "flow" not in job.constants
    assert job.plan().cases.values(1) == {"flow": 0.017, "duty_head": 125}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cases": {"t": []}}, "cases.t: is empty"),
        ({"cases": {"t": [1, 1]}}, "the case 't=1' stands 2 times"),
        ({"cases": {"x": [1, 2]}}, "already taken by variables.x"),
        ({"cases": {"t": [1, 2]}, "constants": {"t": 1}}, "already taken by constants.t"),
        ({"cases": [{"t": 1}, {"u": 1}]}, "case 1 lacks u"),
        ({"cases": [{"name": "hot"}]}, "they set no value"),
        ({"cases": [{"t": 1, "weight": -1}]}, "0 or more"),
        ({"cases": [{"t": 1, "weight": 0}]}, "every weight is 0"),
        ({"cases": 5}, "cases: should be a table"),
        ({"cases": {name: list(range(100)) for name in "abcdefgh"}}, "the limit is 1,000 cases"),
        ({"cases": [{"t": n} for n in range(1001)]}, "the limit is 1,000"),
        ({"cases": "c.csv", "attachments": {"c.csv": "t,u\n1,2\n3,\n"}}, "cell B3"),
        ({"cases": "c.csv", "attachments": {"c.csv": "1,2\n3,4\n"}}, "should name the columns"),
        ({"objectives": {"f": {"minimize": "x", "over": "average"}}}, "objectives.f.over"),
        ({"constraints": {"c": {"nominal": True}}}, "constraints.c.require: is missing"),
        ({"variables": {"x": UNIT | {"tolerance": -1}}}, "0 or more"),
        ({"variables": {"x": UNIT | {"tolerance": "+5/-1%"}}}, "one percentage for both sides"),
        ({"variables": {"x": UNIT | {"tolerance": "y"}}}, "'y' is not defined"),
        ({"variables": {"x": {"choices": [1, 2], "tolerance": 1}}}, "cannot be a little off"),
        ({"variables": {"x": UNIT | {"distribution": "normal"}}}, "needs a tolerance"),
        ({"production": {"yield": 0.99}}, "no variable has a tolerance"),
        ({"production": {"yield": 99}}, "such as 0.99 or '99%'"),
        ({"production": {"samples": 10**6}}, "at most 100000"),
        (
            {
                "variables": {"x": UNIT | {"tolerance": 1}},
                "production": {"yield": 0.999},
                "cases": {"t": list(range(33))},
            },
            "allows 32 cases",
        ),
        ({"stages": [{"command": ["echo", "{{ MODCO_SEED }}"], "outputs": ["y"]}]}, "Add noisy = true"),
    ],
)
def test_a_fault_names_its_cause(keys, message):
    assert message in refusal(**keys)


@pytest.mark.parametrize(
    ("tolerance", "width"),
    [("1%", 2), ("±0,5 %", 1), (3, 3), ("2m", 0.002), ("x.tolerance * x", 10), ("slack", 7)],
)
def test_a_tolerance_is_a_share_a_number_or_an_expression(tolerance, width):
    plan = plan_of(
        variables={"x": {"catalog": "stock.csv", "column": "ohm", "tolerance": tolerance}},
        constants={"slack": 7},
        attachments={"stock.csv": "ohm,tolerance\n100,±1%\n200,±5%\n"},
    )
    assert plan.production.tolerances.of(plan.decode(np.ones((1, 1))))[0, 0] == pytest.approx(width)


@pytest.mark.parametrize(
    ("name", "reference"), [("uniform", stats.uniform(-1, 2)), ("normal", stats.norm(0, 1 / 3))]
)
def test_builds_follow_their_distribution_independently(name, reference):
    part = UNIT | {"tolerance": 1, "distribution": name}
    tolerances = plan_of(variables={"x": part, "y": part}).production.tolerances
    builds = tolerances.random_builds(1, range(20_000))
    assert all(stats.kstest(column, reference.cdf).pvalue > 0.01 for column in builds.T)
    neighbours = np.corrcoef(np.hstack([builds[1:], builds[:-1]]).T)
    assert np.abs(neighbours - np.eye(4)).max() < 0.03
    assert (tolerances.random_builds(1, range(7, 9)) == builds[7:9]).all()


def test_the_draws_that_journals_rest_on_never_change():
    # The first output of SplitMix64 from the state 0, a widely used check value.
    assert draws._mixed(np.zeros(1, np.uint64))[0] == 0xE220A8397B1DCDAF
    assert draws.uniform(1, 2, range(3, 4), 2).tolist() == [[0.07166370763826013, 0.65037556218769]]
    assert draws.seeds(1, 0, np.array([[0.5, 0.0], [0.5, 1.0]])).tolist() == [932275220, 1875952163]
