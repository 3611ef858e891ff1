"""Yields against a closed form, and an independent Monte Carlo."""

import numpy as np
import pytest
from scipy import stats

import modco
from modco.service._common import Home
from modco.service._job import load_job
from modco.service._queries import Archive
from modco.service._queries.yields import interval
from tests.benchmarks.robust import yields as filters
from tests.service.robust import UNIT, toleranced, true_yield

FORMULAS = [{"formulas": {"gap": "x + y"}}]
FIXED = {"run": {"start": [{"x": 0.5, "y": 0.6}]}, "budget": {"trials": 1}}


@pytest.mark.parametrize(
    "keys", [{"stages": FORMULAS}, {}, {"run": {"screening": True}, "budget": {"simulations": 330}}]
)
@pytest.mark.slow
def test_a_target_is_met_at_little_more_than_it_must_cost(keys):
    [design] = modco.run(toleranced(production={"yield": 0.95, "samples": 60}, **keys), workers=0).candidates
    assert 0.95 <= true_yield(design.variables) <= 0.995
    assert design.yield_.low <= true_yield(design.variables) <= design.yield_.high
    assert (design.yield_.basis, design.yield_.simulated) == (
        ("formulas", 0) if "stages" in keys else ("simulated", 60)
    )
    assert set(design.model_dump()["yield"]) >= {
        "estimate",
        "low",
        "high",
        "samples",
        "simulated",
        "by_constraint",
    }


@pytest.mark.parametrize(("good", "count"), [(0, 10), (7, 10), (297, 300), (300, 300)])
def test_the_interval_is_scipys_exact_one(good, count):
    assert interval(good, count) == pytest.approx(tuple(stats.binomtest(good, count).proportion_ci()))


def test_intervals_cover_the_true_yield_about_as_often_as_they_claim():
    truth, covered = true_yield(FIXED["run"]["start"][0]), []
    for seed in range(400):
        production = modco.Job(**toleranced(seed=seed, stages=FORMULAS)).plan().production
        builds = production.tolerances.random_builds(production.seed, range(300))
        good = int((production.free_margins(np.array([[0.5, 0.6, 0]]), builds) <= 0).sum())
        low, high = interval(good, 300)
        covered.append(low <= truth <= high)
    assert 0.93 <= np.mean(covered) <= 0.985


def test_without_a_target_nothing_is_simulated_until_it_is_asked_for():
    job = toleranced(constraints={"fits": "gap >= 1", "free": "x <= 0.55"}, **FIXED)
    result = modco.run(job, workers=0)
    partial = result.candidates[0].yield_
    assert (partial.basis, partial.unchecked, partial.low, result.counts.simulations) == (
        "partial",
        ["fits"],
        0,
        1,
    )
    assert partial.by_constraint == {"free": pytest.approx(0.75, abs=0.01)}
    assert f"modco yield {result.id}" in " ".join(result.warnings)

    for samples in (100, 1000):
        [design] = modco.measure_yield(result.id, 0, samples=samples, job=job)
    after = Archive(Home()).result(result.id)
    assert (after.state, after.reason, after.counts.simulations, after.warnings) == (
        "finished",
        "trials",
        1001,
        [],
    )
    assert design.yield_ == after.candidates[0].yield_
    assert design.yield_.by_constraint["fits"] == pytest.approx(0.875, abs=0.03)
    assert design.yield_.low < 0.625 < design.yield_.high


def test_a_run_without_tolerances_can_be_given_some():
    result = modco.run(toleranced(variables={"x": UNIT, "y": UNIT}, stages=FORMULAS, **FIXED), workers=0)
    with pytest.raises(modco.JobError, match="--tolerance x=1%"):
        modco.measure_yield(result.id, 0)
    [design] = modco.measure_yield(result.id, 0, samples=50_000, tolerances={"*": 0.1, "y": 0.3})
    assert (design.yield_.samples, design.yield_.estimate) == (50_000, pytest.approx(2 / 3, abs=0.01))
    assert design.yield_.by_part == pytest.approx({"y": 0.9, "x": 0.1}, abs=0.01)
    assert next(iter(design.yield_.by_part)) == "y"


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"samples": 0}, "from 1 to 100,000"),
        ({"trials": [7]}, "7 is not a feasible"),
        ({"tolerances": {"z": 1}}, "not a variable"),
        ({"tolerances": {"x": "1 / (x - x)"}}, "no finite number"),
        ({"tolerances": {"x": "gap"}}, "comes from a stage"),
    ],
)
def test_a_wrong_request_changes_nothing(request_, message):
    result = modco.run(toleranced(stages=FORMULAS, **FIXED), workers=0)
    with pytest.raises(modco.JobError, match=message):
        modco.measure_yield(result.id, 0, **request_)
    assert Archive(Home()).result(result.id) == result


def test_a_build_must_work_in_every_case_and_one_that_fails_is_lost():
    def solver(design):
        if design["y"] > 0.68:
            raise RuntimeError("no convergence")
        return {"gap": design["x"] + design["shift"]}

    constraints = {"fits": "0.425 <= gap <= 0.575", "drawn": {"require": "x <= 0.5", "nominal": True}}
    stages = [{"python": solver, "outputs": ["gap"], "retries": 0}]
    job = toleranced(cases={"shift": [0, -0.025, 0.025]}, stages=stages, constraints=constraints, **FIXED)
    [design] = modco.measure_yield(modco.run(job, workers=0).id, 0, samples=1500, job=job)
    assert (design.yield_.samples, list(design.yield_.by_constraint)) == (500, ["fits"])
    assert design.yield_.low < 0.5 * 0.9 < design.yield_.high


def test_a_design_that_real_builds_refute_is_left_out():
    def notch(design):
        """Within the tolerance of 0.5, but not at it or at its upper limit."""
        return {"gap": 0.0 if 0.42 < design["x"] < 0.48 else 2.0}

    variables = {"x": {"values": [0.5, 0.8], "tolerance": 0.1}, "y": {"values": [0]}}
    stages = [{"python": notch, "outputs": ["gap"]}]
    keys = {"production": {"yield": 0.99, "samples": 50}, "budget": {"generations": 1}}
    result = modco.run(toleranced(variables=variables, stages=stages, **keys), workers=0)
    assert [design.variables["x"] for design in (*result.candidates, *result.front)] == [0.8, 0.8]
    assert "fell short" in " ".join(result.warnings)


def test_with_no_samples_the_yield_is_marked_as_an_estimate():
    [design] = modco.run(toleranced(production={"yield": 0.8, "samples": 0}, **FIXED), workers=0).candidates
    assert (design.yield_.basis, design.yield_.simulated, design.yield_.low) == ("estimated", 0, 0)
    assert design.yield_.estimate == pytest.approx(0.875, abs=0.01)


def test_a_whole_number_with_a_tolerance_reaches_the_stage_as_built():
    variables = {"x": {"values": [100], "tolerance": "1%"}, "y": {"values": [0]}}
    job = toleranced(variables=variables, constraints={"fits": "gap >= 99.5"}, budget={"trials": 1})
    [design] = modco.measure_yield(modco.run(job, workers=0).id, 0, job=job)
    assert design.yield_.low < 0.75 < design.yield_.high


@pytest.mark.slow
def test_the_filters_reach_their_yield_in_an_independent_monte_carlo():
    result = modco.run(load_job("alpha-pro-yield", ["seed=1"]), workers=0)
    assert len(result.candidates) == 4
    for design in result.candidates:
        assert filters.true_yield(design.variables) >= 0.98
        assert sum(weight * design.objectives[name] for name, weight in filters.WEIGHTS.items()) <= 0.35


@pytest.mark.parametrize(
    "keys",
    [{}, pytest.param({"run": {"screening": True}, "budget": {"simulations": 400}}, marks=pytest.mark.slow)],
)
def test_tolerances_are_probed_in_the_case_that_decides(keys):
    def stress(design):
        return {"stress": design["load"] / design["x"]}

    job = toleranced(
        variables={"x": {"min": 1, "max": 20, "tolerance": "10%"}},
        cases={"load": [1, 10, 4]},
        stages=[{"python": stress, "outputs": ["stress"], "vectorized": True}],
        objectives={"size": "x"},
        constraints={"strong": "stress <= 1"},
        production={"yield": 0.9, "samples": 60},
        **keys,
    )
    result = modco.run(job, workers=0)
    assert 10.7 < result.candidates[0].variables["x"] < 11.3  # 10 / 0.92 has a yield of 90 %.
    assert "fell short" not in " ".join(result.warnings)


def test_after_builds_fall_short_a_design_with_more_room_is_found_or_none_is_shown():
    def bent(design):
        """Flat above the drawn value, where the search probes."""
        return {"gap": design["y"] + 5 * np.minimum(design["x"] - 0.5, 0)}

    keys = {
        "stages": [{"python": bent, "outputs": ["gap"], "vectorized": True}],
        "production": {"yield": 0.95, "samples": 60},
        "objectives": {"y": "y"},
    }
    for highest, expected in ((2, [pytest.approx(1.6, abs=0.15)]), (1.2, [])):
        variables = {"x": {"values": [0.5], "tolerance": 0.1}, "y": {"min": 0, "max": highest, "step": 0.05}}
        result = modco.run(toleranced(variables=variables, **keys), workers=0)
        assert [design.variables["y"] for design in result.candidates] == expected
        assert [design.variables["y"] for design in result.front] == expected
        assert "fell short" in " ".join(result.warnings)


def test_a_stage_that_builds_do_not_enter_is_named_if_it_has_failed():
    def solver(design):
        return {"cost": design["x"] if design["x"] > 0.5 else np.nan}

    stages = [*FORMULAS, {"name": "costing", "python": solver, "outputs": ["cost"], "retries": 0}]
    result = modco.run(
        toleranced(stages=stages, objectives={"cost": "cost"}, budget={"generations": 3}), workers=0
    )
    assert "Stage 'costing' failed for some designs" in " ".join(result.warnings)
