import json
import math
import os
import time

import numpy as np
import psutil
import pytest

import modco
from modco.service._job import load_job
from tests import needs
from tests.service.jobs import two_stage_data
from tests.service.search.screened import UNIT, Search, bowl, simple


def test_the_front_of_zdt1_is_reached_within_120_simulations():
    job = {"problem": {"name": "zdt1", "variables": 10}, "algorithm": {"name": "gde3"}}
    search = Search(job | {"seed": 1, "budget": {"trials": 1}}).until(120)
    f1, f2 = search.objectives.T
    on_front = f1[f2 - (1 - np.sqrt(f1)) < 0.01]
    assert np.diff(np.sort([0, *on_front, 1])).max() < 0.1
    assert search.optimizer.model_accuracy() > 0.9


@pytest.mark.parametrize("name", ["gde3", "gcfde"])
def test_no_design_comes_twice_or_breaks_a_free_constraint_and_the_population_is_real(name):
    search = Search(two_stage_data(algorithm={"name": name, "population": 400, "batch": 7})).until(45)
    assert len(np.unique(search.designs, axis=0)) == len(search.designs)
    assert (search.designs[:, :2].sum(axis=1) >= 0.3).all()
    assert {len(outcomes) for outcomes in search.results[1:]} == {7}
    population = search.optimizer.population
    assert np.array_equal(population.objectives, search.objectives[population.ids])
    assert np.isfinite(search.objectives[search.optimizer.leaders()]).all()


@pytest.mark.parametrize(
    ("name", "count"), [("gde3", None), ("gde3", 3), pytest.param("gcfde", None, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_saving_and_restoring_between_all_calls_changes_nothing(name, count):
    data = two_stage_data(algorithm={"name": name, "population": 400})

    def designs(interrupt):
        search = Search(data)
        while len(search.designs) < 45:
            trials = search.ask(count)
            for part in (trials[2:], trials[:2]):
                if interrupt:
                    state = json.dumps(search.optimizer.state(), allow_nan=False)
                    search.optimizer = Search(data).optimizer
                    search.optimizer.restore(json.loads(state))
                search.tell(part)
        return search.designs

    assert np.array_equal(designs(interrupt=True), designs(interrupt=False))


def test_many_pending_trials_are_all_different_and_spread_along_the_front():
    def line(design):
        return {"f": design["x"] + design["y"], "g": 1 - design["x"] + design["y"]}

    search = Search(simple(line, {"x": UNIT, "y": UNIT}, outputs="fg"))
    search.tell(search.ask(20))
    for _ in range(40):
        search.ask(1)
    x, y = search.designs[20:].T
    assert len(np.unique(search.designs, axis=0)) == 60
    assert np.diff(np.sort([0, *x[y < 0.01], 1])).max() < 0.1


def test_it_learns_where_the_simulator_fails():
    def fragile(design):
        x, y = design["x"], design["y"]
        return {"f": x + y if y > 0.4 else math.nan, "g": 1 - x + y}

    search = Search(simple(fragile, {"x": UNIT, "y": UNIT}, outputs="fg")).until(100)
    y = search.designs[60:, 1]
    assert (y > 0.4).mean() > 0.6
    assert np.median(y[y > 0.4]) < 0.45


def test_choices_catalogues_and_log_scales_are_optimised_together():
    def cost(design):
        metal = {"steel": 3, "brass": 0, "zinc": 5, "lead": 1}[design["metal"]]
        return {"f": metal + math.log10(design["R"] / 47e3) ** 2 + math.log10(design["gain"] / 200) ** 2}

    variables = {
        "metal": {"choices": ["steel", "brass", "zinc", "lead"]},
        "R": {"series": "E12", "min": "1k", "max": "1M"},
        "gain": {"min": 1, "max": 1e6, "log": True},
    }
    search = Search(simple(cost, variables)).until(80)
    assert search.designs[search.objectives.argmin()] == pytest.approx([1, 47e3, 200], rel=0.1)


def test_a_needle_of_a_free_constraint_costs_no_trials():
    needle = {"near": "abs(x - 0.7) + abs(y - 0.2) <= 0.002"}
    search = Search(simple(bowl, {"x": UNIT, "y": UNIT}, constraints=needle)).until(40)
    assert np.isfinite(search.objectives).all()


def test_a_small_space_is_exhausted_before_any_design_is_repeated():
    grid = {"min": 0, "max": 1, "step": 0.2}
    designs = Search(simple(bowl, {"x": grid, "y": grid})).until(50).designs
    assert len(np.unique(designs[:36], axis=0)) == 36


def test_it_falls_back_on_plain_search_when_the_output_is_noise():
    rng = np.random.default_rng(1)
    optimizer = Search(simple(lambda _: {"f": rng.random()}, {"x": UNIT, "y": UNIT})).until(90).optimizer
    assert optimizer.model_accuracy() < 0.3
    assert optimizer.model_share() < 0.4


def test_known_designs_come_first():
    start = [{"x": 0.25, "y": 0.5}, {"x": 1, "y": 0}]
    search = Search(simple(bowl, {"x": UNIT, "y": UNIT}, run={"start": start})).until(1)
    assert search.designs[:2].tolist() == [[0.25, 0.5], [1, 0]]


@pytest.mark.parametrize(
    "keys",
    [
        {"objectives": {}, "constraints": {"low": "f <= 0.02"}},
        {"constraints": {"never": "f <= -1"}},
        {"constraints": {"never": "x >= 2"}},
        {"objectives": {"x": "x"}},
        {"objectives": {"root": "sqrt(0.1 - f)"}},
        {"stages": [{"name": "free", "formulas": {"f": "x * y"}}]},
        {"stages": [{"name": "broken", "python": lambda _: {"f": math.nan}, "outputs": ["f"]}]},
        {"stages": [{"name": "blind", "python": lambda _: {"f": 1}, "inputs": [], "outputs": ["f"]}]},
    ],
)
def test_odd_problems_keep_getting_trials(keys):
    algorithm = {"name": "gcfde", "population": 1000}
    search = Search(simple(bowl, {"x": UNIT, "y": UNIT}, algorithm=algorithm) | keys).until(40)
    assert [len(outcomes) for outcomes in search.results[-2:]] == [10, 10]


def test_a_wrong_batch_is_refused():
    with pytest.raises(modco.JobError, match=r"algorithm\.batch"):
        Search(two_stage_data(algorithm={"batch": 0}))


def ripples(design):
    x, y = design["x"], design["y"]
    return {"f": 2 * (np.sin(40 * x) * np.sin(40 * y) + 4 * bowl(design)["f"]) + x + 5}


def with_surrogate(surrogate):
    return Search(simple(ripples, {"x": UNIT, "y": UNIT}, stage={"surrogate": surrogate}))


def rough_ripples(design):
    return {"f": np.sin(40 * design["x"]) * np.sin(40 * design["y"]) + 4 * bowl(design)["f"]}


@pytest.mark.parametrize(
    "surrogate",
    [
        {"formulas": {"f": "sin(40 * x) * sin(40 * y) + 4 * ((x - 0.3)**2 + (y - 0.6)**2)"}},
        pytest.param({"python": rough_ripples, "vectorized": True}, marks=pytest.mark.slow),
    ],
)
def test_a_biased_surrogate_leads_to_one_of_the_deepest_of_eighty_dips(surrogate):
    x, y = np.meshgrid(*[np.linspace(0, 1, 1000)] * 2)
    least = ripples({"x": x, "y": y})["f"].min()
    children = set(psutil.Process().children())
    search = with_surrogate(surrogate).until(40)
    assert search.objectives.min() == pytest.approx(least, abs=0.1)
    assert search.optimizer.advice() == []
    assert set(psutil.Process().children()) <= children


def raising(design):
    raise ValueError("no table for this alloy")


def crashing(design):
    os._exit(3)


def hanging(design):
    time.sleep(600)


@pytest.mark.parametrize(
    ("surrogate", "cause"),
    [
        ({"formulas": {"f": "sqrt(x - 0.5)"}}, "not a finite number"),
        ({"python": raising}, "no table for this alloy"),
        pytest.param({"python": crashing}, "without it: Python exited with code 3", marks=pytest.mark.slow),
        ({"python": hanging}, "without it: it took over"),
    ],
)
@pytest.mark.slow
def test_a_failing_surrogate_is_reported_and_the_search_goes_on(surrogate, cause, monkeypatch):
    if surrogate.get("python") is hanging:
        monkeypatch.setattr("modco.service._search.surrogate.PATIENCE", 0.5)
    warning = with_surrogate(surrogate).until(20).optimizer.advice()[0]
    assert "surrogate of stage solver" in warning and cause in warning


@pytest.mark.slow
def test_gcfde_still_returns_knees():
    job = {"problem": {"name": "deb2dk", "variables": 10}, "seed": 1, "candidates": {"count": 4}}
    result = modco.run(job | {"run": {"screening": True}, "budget": {"simulations": 200}}, workers=0)
    places = np.array([design.variables["x1"] for design in result.candidates])
    found = [np.abs(places - knee).min() < 0.04 for knee in (0.132, 0.381, 0.619, 0.868)]
    assert sum(found) >= 3


@pytest.mark.slow
def test_an_extended_run_equals_a_longer_one():
    data = two_stage_data(run={"screening": True})
    whole = modco.run(data | {"budget": {"simulations": 90}}, workers=0)
    part = modco.run(data | {"budget": {"simulations": 55}}, workers=0)
    extended = modco.resume(part.id, workers=0, budget={"simulations": 90}, job=data)
    assert (extended.front, extended.counts) == (whole.front, whole.counts)


@pytest.mark.slow
@needs.program("ngspice")
def test_the_example_corrects_its_closed_form():
    result = modco.run(load_job("alpha-pro-screened", ["seed=1", "budget.simulations=150"]), workers=0)
    assert len(result.candidates) == 4 and result.counts.failed == 0
    best = result.candidates[0]
    assert best.objectives["F5"] < 0.05
    assert best.outputs["low"] != pytest.approx(1.301 * best.outputs["G"] - best.outputs["offset"], abs=0.005)
