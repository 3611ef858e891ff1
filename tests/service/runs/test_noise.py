"""Candidates of a noisy stage are judged by their means."""

import os

import numpy as np
import pytest

import modco
from modco.service._common import Home
from modco.service._queries import Archive
from tests.service.robust import noisy, scatter

ONE = {"run": {"start": [{"t": 0.9}]}, "budget": {"trials": 1}}


def awk(seed):
    program = f'BEGIN {{ srand({seed}); print "load =", 1.5 - {{{{ t }}}} + 0.4 * (rand() - 0.5) }}'
    return [{"name": "mc", "command": ["awk", program], "outputs": ["load"], "noisy": True}]


@pytest.mark.parametrize("screening", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_lucky_draw_does_not_win(screening):
    results = [modco.run(noisy(seed=seed, run={"screening": screening}), workers=0) for seed in range(5)]
    assert all(
        0.5 <= design.variables["t"] < 0.75
        for result in results
        for design in (*result.candidates, *result.front)
    )
    assert all(result.candidates[0].repeats >= 5 and result.counts.simulations <= 120 for result in results)


def test_figures_are_the_means_of_the_repeats_without_the_first_draw():
    loads = []

    def logged(design):
        loads.extend((outputs := scatter(design))["load"])
        return outputs

    stages = [noisy()["stages"][0] | {"python": logged}]
    [design] = modco.run(noisy(stages=stages, objectives={"double": "2 * load"}, **ONE), workers=0).candidates
    mean, error = np.mean(loads[1:]), np.std(loads[1:], ddof=1) / np.sqrt(len(loads) - 1)
    assert design.repeats == len(set(loads)) - 1
    assert (design.outputs, design.objectives) == (
        {"load": pytest.approx(mean)},
        {"double": pytest.approx(2 * mean)},
    )
    assert design.standard_errors == pytest.approx(
        {"double": 2 * error, "load": error, "margins.safe": error}
    )


@pytest.mark.parametrize(
    "seed", ['ENVIRON["MODCO_SEED"] + 0', "{{ MODCO_SEED }}", 'ENVIRON["MODCO_TRIAL"] + 1']
)
def test_each_repeat_of_a_command_draws_anew(seed):
    result = modco.run(noisy(stages=awk(seed), **ONE), workers=0)
    assert (result.candidates[0].standard_errors["load"] > 0, result.warnings) == (True, [])


def test_a_function_finds_its_seed_in_the_environment_too():
    def solver(design):
        return {
            "load": 0.5
            + (os.environ["MODCO_SEED"] != str(design["MODCO_SEED"]))
            + design["MODCO_SEED"] * 1e-12
        }

    stages = [{"python": solver, "outputs": ["load"], "noisy": True}]
    assert modco.run(noisy(stages=stages, **ONE), workers=0).candidates[0].repeats == 10
    assert "MODCO_SEED" not in os.environ


def test_a_stage_that_ignores_its_seed_is_named():
    assert "same outputs in every repeat" in " ".join(
        modco.run(noisy(stages=awk(1), **ONE), workers=0).warnings
    )


def test_a_design_that_was_only_lucky_is_no_result():
    def lucky_once(design):
        return {"load": 0.5 if next(first, False) else 1.2 + design["MODCO_SEED"] * 1e-11}

    first = iter([True])
    result = modco.run(
        noisy(stages=[{"python": lucky_once, "outputs": ["load"], "noisy": True}], **ONE), workers=0
    )
    assert (result.candidates, result.front) == ([], [])
    assert "did not pass when simulated again" in " ".join(result.warnings)
    trial = Archive(Home()).trial(result.id, 0)
    assert (trial.state, trial.violations["safe"]) == ("infeasible", pytest.approx(0.21, abs=0.01))


def test_noise_goes_with_cases():
    job = noisy(
        cases={"extra": [0, 0.3]}, constraints={"safe": "load + extra <= 1"}, budget={"simulations": 200}
    )
    [design] = modco.run(job, workers=0).candidates
    assert (design.variables["t"] >= 0.8, design.worst_cases) == (True, {"safe": "extra=0.3"})


def test_builds_do_not_share_the_draw_that_the_search_chose():
    job = noisy(
        variables={"t": {"min": 0, "max": 0.1}, "x": {"min": 1, "max": 3, "tolerance": 0.1}},
        stages=[noisy()["stages"][0] | {"inputs": ["t"]}],
        objectives={"x": "x"},
        constraints={"holds": "load <= x"},
        production={"yield": 0.95, "samples": 100},
        budget={"simulations": 700},
    )
    [design] = modco.run(job, workers=0).candidates
    assert design.variables["x"] - 0.1 >= 1.5 - design.variables["t"]
    assert design.yield_.simulated == 100


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_of_many_designs_that_just_miss_none_passes_by_luck(seed):
    def level(design):
        return {"load": scatter(design)["load"] + design["t"] - 0.49}

    stages = [noisy()["stages"][0] | {"python": level}]
    job = noisy(seed=seed, stages=stages, candidates={"count": 3}, budget={"generations": 6})
    warnings = " ".join(modco.run(job, workers=0).warnings)
    assert "within their noise of a limit" in warnings or "No design is known" in warnings
