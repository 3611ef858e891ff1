"""Whole runs of jobs with `when` and `size`."""

import csv
import io
import json
import re

import pytest
from typer.testing import CliRunner

import modco
from modco.service._cli.app import app
from modco.service._common import Home
from modco.service._dashboard import report_of
from modco.service._job import load_job, write_job
from modco.service._queries import Archive, exporting

WHEN = "shape == 'tube'"
TARGET = [0.2, 0.5, 0.7]
BAR = """
def bar(design):
    d, tube = design["d"], design["shape"] == "tube"
    inner = d - 2 * design["wall"] if tube else 0
    return {"sag": 1e6 / (d**4 - inner**4), "cost": d + 30 * tube, "mass": d**2 - inner**2}
"""
FIT = """
def fit(design):
    assert type(design["knots"]) is type(design["target"]) is list
    return {"miss": sum((knot - design["target"][at % 3]) ** 2 for at, knot in enumerate(design["knots"]))}
"""


def bar(when=WHEN, **keys):
    data = {
        "seed": 1,
        "variables": {
            "shape": {"choices": ["solid", "tube"]},
            "d": {"values": [20, 30, 40]},
            "wall": {"min": 1, "max": 5, "when": when},
        },
        "stages": [{"python": "bar.py:bar", "outputs": ["sag", "cost", "mass"]}],
        "attachments": {"bar.py": BAR},
        "objectives": {"sag": "sag", "cost": "cost"},
        "algorithm": {"population": 12},
        "candidates": {"count": 4, "performance_distinctness": 0, "design_distinctness": 0.5},
        "budget": {"generations": 6},
    }
    return modco.Job(**data | keys)


def fit(vectorized=False, **keys):
    data = {
        "seed": 1,
        "variables": {"knots": {"min": 0, "max": 1, "size": 3}},
        "constants": {"target": TARGET},
        "stages": [{"python": "fit.py:fit", "outputs": ["miss"], "vectorized": vectorized}],
        "attachments": {"fit.py": FIT},
        "objectives": {"miss": "miss", "mean": "mean(knots)"},
        "units": {"knots": "mm"},
        "algorithm": {"population": 10},
        "budget": {"generations": 2},
    }
    return modco.Job(**data | keys)


def run(job):
    return modco.run(job, workers=0)


def fork(parent, settings):
    return modco.fork(parent.id, workers=0, settings=settings)


def exported(result, what, format="json"):
    text = b"".join(exporting.export(Archive(Home()), result.id, what, format)).decode()
    return json.loads(text) if format == "json" else text


def printed(*arguments):
    outcome = CliRunner().invoke(app, [*map(str, arguments)])
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


def test_an_inactive_variable_counts_neither_for_the_cache_nor_for_distance():
    result = run(bar())
    solids = [
        each["inputs"] for each in exported(result, "simulations") if each["inputs"]["shape"] == "solid"
    ]
    assert sorted((each["d"], each["wall"]) for each in solids) == [(20, 1), (30, 1), (40, 1)]
    solids = [design for design in result.candidates if design.variables["shape"] == "solid"]
    assert len({design.variables["d"] for design in solids}) == len(solids) >= 2
    assert all(design.inactive == ["wall"] for design in solids)
    rows = list(csv.DictReader(io.StringIO(exported(result, "trials", "csv"))))
    assert {(row["shape"], row["inactive"]) for row in rows} == {("solid", "wall"), ("tube", "")}
    assert re.search(r"wall\s+inactive", printed("trial", result.id, solids[0].trial))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_and_a_result_have_lists(vectorized):
    result = run(fit(vectorized))
    assert result.candidates
    for design in result.candidates:
        knots = design.variables["knots"]
        miss = sum((knot - wanted) ** 2 for knot, wanted in zip(knots, TARGET, strict=True))
        assert design.objectives == pytest.approx({"miss": miss, "mean": sum(knots) / 3})


@pytest.mark.slow
def test_lists_reach_every_view_and_come_back_as_start_designs(tmp_path):
    job = fit()
    result = run(job)
    drawn = [design.variables for design in result.candidates]
    table = {"fit.py": FIT, "start.csv": exported(result, "candidates", "csv")}
    for again in (fit(run={"start": "start.csv"}, attachments=table), fit(run={"start": drawn})):
        plan = again.plan()
        assert plan.decode(plan.start)[:, :3].tolist() == [each["knots"] for each in drawn]
    frame = result.to_pandas()
    assert frame["knots[2]"].tolist() == [each["knots"][2] for each in drawn]
    assert frame.attrs["units"]["knots[2]"] == "mm"
    chosen = modco.result(result.id, where=["max(knots - target) <= 0.1", "knots[1] >= target[0]"]).candidates
    assert chosen
    for first, second, third in (design.variables["knots"] for design in chosen):
        assert (first <= 0.3, 0.2 <= second <= 0.6, third <= 0.8) == (True, True, True)
    write_job(job, tmp_path / "job")
    assert load_job(tmp_path / "job").to_data() == job.to_data() | {"name": "job"}
    views = printed("result", result.id), printed("check", tmp_path / "job"), result._repr_html_()
    assert all("knots[2]" in view for view in (*views, report_of(Archive(Home()), result.id)))


@pytest.mark.slow
def test_a_fork_keeps_simulations_only_of_the_same_list():
    parent = run(fit())
    one = {"budget.generations": 1}
    assert fork(parent, one | {"variables.knots.max": 2}).inheritance.kept == parent.counts.simulations
    for change, words in (
        ("variables.knots.size", "size was 3 and is 4"),
        ("constants.target.1", "target[1]"),
    ):
        child = fork(parent, one | {change: 4})
        assert child.inheritance.kept == child.inheritance.imported == 0
        assert words in " ".join(child.inheritance.notes)
        assert {len(design.variables["knots"]) for design in child.candidates} == {3 + ("size" in change)}


@pytest.mark.slow
@pytest.mark.parametrize(("before", "after"), [(None, WHEN), (WHEN, None), (WHEN, "d > 20"), (WHEN, WHEN)])
def test_a_trial_stays_the_design_that_it_was_when_a_fork_changes_a_condition(before, after):
    parent = run(bar(before))
    child = fork(parent, {"variables.wall.when": after, "budget.generations": 1})
    old = {trial["trial"]: trial["variables"] for trial in exported(parent, "trials")}
    inherited = [t for t in exported(child, "trials") if t["trial"] < child.inheritance.first_trial]
    assert all(trial["variables"] == old[trial["trial"]] for trial in inherited)

    def is_allowed(design):
        return design["wall"] == 1 or after is None or eval(after, dict(design))

    allowed = {tuple(design.values()) for design in old.values() if is_allowed(design)}
    assert {tuple(trial["variables"].values()) for trial in inherited} == allowed


@pytest.mark.slow
def test_an_explanation_credits_the_switch_and_blames_no_bound_of_what_is_inactive():
    variables = {
        "on": {"choices": [False, True]},
        "x": {"min": 1, "max": 2},
        "extra": {"min": 1, "max": 3, "when": "on"},
    }
    job = modco.Job(seed=1, variables=variables, objectives={"f": "x + extra"}, budget={"generations": 10})
    importance = modco.explain(run(job).id).importance["f"]
    # Total indices by hand: of a variance of 6/12, 1/12 involves x, 4/12 the switch and 2/12 extra.
    assert importance == pytest.approx({"x": 1 / 6, "on": 2 / 3, "extra": 1 / 3}, abs=0.03)
    job = job.with_settings(
        {
            "candidates.count": 1,
            "objectives.f": "x + on * (5 + extra)",
            "variables.extra": {"values": [1, 2], "when": "on"},
        }
    )
    assert [bound.variable for bound in modco.explain(run(job).id).bounds] == ["x"]


@pytest.mark.slow
def test_screening_cases_and_a_yield_go_with_conditions_and_lists():
    variables = bar().to_data()["variables"] | {"k": {"min": 0, "max": 1, "size": 2}}
    variables["wall"] |= {"tolerance": "5%"}
    result = run(
        bar(
            variables=variables,
            cases={"load": [1, 2]},
            objectives={"sag": "sag * load + sum(k)", "mass": "mass"},
            constraints={"light": "mass <= 1000"},
            production={"yield": 0.9, "samples": 20},
            run={"screening": True},
            budget={"simulations": 200},
        )
    )
    assert result.candidates
    inputs = [each["inputs"] for each in exported(result, "simulations")]
    assert {each["wall"] for each in inputs if each["shape"] == "solid"} == {1}
    assert "k[1]" in report_of(Archive(Home()), result.id)
