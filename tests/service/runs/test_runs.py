"""Whole runs through the Python interface."""

import json
import math
from collections import Counter
from contextlib import closing
from itertools import combinations

import numpy as np
import pytest

import modco
from modco.algorithms._optimizers import ALGORITHMS
from modco.service._common import Home
from modco.service._engine import Options
from modco.service._job import load_job
from modco.service._queries import Archive
from modco.service._runs import Runs
from tests.service.jobs import ANSWER, essence, held, shell_data, two_stage, two_stage_data
from tests.workers.harness import wait_until


def filter_job(generations):
    return load_job("alpha-pro", {"seed": 1, "budget.generations": generations})


@pytest.mark.slow
def test_one_seed_gives_one_result_with_any_number_of_workers():
    capped = two_stage(budget={"simulations": 45})
    results = []
    for workers in (0, 1, 5):
        with closing(Runs(Home(), Options(workers))) as runs:
            ids = [runs.submit(job).id for job in (filter_job(15), capped)]
            results.append([essence(runs.result(runs.wait(run, 600).id)) for run in ids])
    assert results[0] == results[1] == results[2]
    assert len(results[0][0]["candidates"]) == 4
    assert results[0][1]["counts"]["simulations"] == 45


@pytest.mark.slow
def test_pausing_changes_nothing(tmp_path):
    gate = tmp_path / "gate"
    job = held(gate, first=11)
    with closing(Runs(Home(), Options(0))) as runs:
        run = runs.submit(modco.Job(**job)).id
        wait_until(lambda: runs.status(run).counts.simulations == 11)
        assert runs.pause(run).reason == "pausing"
        gate.touch()
        paused = runs.wait(run, 600)
    assert (paused.state, paused.counts.simulations) == ("paused", 12)
    assert essence(modco.resume(run, workers=0)) == essence(modco.run(job, workers=0))


@pytest.mark.slow
def test_a_run_extended_from_50_to_100_generations_equals_a_run_of_100():
    short = modco.run(filter_job(50), workers=0)
    extended = modco.resume(short.id, workers=0, budget={"generations": 100})
    assert essence(extended) == essence(modco.run(filter_job(100), workers=0))
    assert extended.counts.generations == 100


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_can_be_cut_mid_generation_and_extended(name):
    wishes = {"desirable": {"values": {"y": [0.3]}, "distance": 0.5}} if "pds" in name else {}

    def job(simulations):
        return two_stage(
            algorithm={"name": name, "population": 20}, budget={"simulations": simulations}, **wishes
        )

    cut = modco.run(job(47), workers=0)
    extended = modco.resume(cut.id, workers=0, budget={"simulations": 90}, job=job(47))
    assert essence(extended) == essence(modco.run(job(90), workers=0))
    assert extended.candidates
    assert ("desirable" in extended.population[0].model_dump()) == bool(wishes)


@pytest.mark.parametrize("schedule", ["generational", "async"])
@pytest.mark.slow
def test_screening_resumes_and_reports_its_model(schedule):
    job = {
        "problem": "bnh",
        "seed": 1,
        "run": {"screening": True, "schedule": schedule},
        "budget": {"simulations": 35},
    }
    result = modco.resume(modco.run(job, workers=0).id, workers=0, budget={"simulations": 70})
    assert (result.state, result.counts.simulations) == ("finished", 70)
    assert result.screening.accuracy > 0.5


@pytest.mark.slow
def test_a_simulator_that_misbehaves_on_a_third_of_the_space_yields_a_clean_front():
    script = f"""case $1 in 0.1*) echo "f = nan"; echo "g = -9"; exit;; 0.4*) sleep 600;; 0.7*) kill -SEGV $$;; esac
{ANSWER}"""
    job = shell_data(script, stage={"timeout": 1, "retries": 0}, budget={"simulations": 60})
    result = modco.run(job, workers=4)
    failed = Archive(Home()).trials(result.id, "failed").items
    causes = {
        Archive(Home()).trial(result.id, trial.trial).attempts[0].error.split("\n")[0] for trial in failed
    }
    assert (result.state, result.counts.failed, len(causes)) == ("finished", len(failed), 3)
    assert len(result.front) > 3
    for design in result.front + result.candidates:
        x, y = design.variables.values()
        assert int(10 * x) not in (1, 4, 7)
        assert design.objectives == {"f": x, "g": 1 - x + y}
    json.dumps(result.model_dump(mode="json"), allow_nan=False)


def test_a_flaky_simulator_gets_a_second_try_and_the_story_shows_both(tmp_path):
    script = f"mkdir {tmp_path}/$MODCO_TRIAL 2>/dev/null && {{ echo 'not today' >&2; exit 3; }}\n{ANSWER}"
    result = modco.run(shell_data(script), workers=0)
    assert essence(result) == essence(modco.run(shell_data(ANSWER), workers=0))
    first, second = Archive(Home()).trial(result.id, 0).attempts
    assert (first.verdict, first.log.strip(), second.verdict) == ("retried", "not today", "ok")
    assert second.outputs == {"f": second.inputs["x"], "g": second.inputs["y"]}
    assert first.worker
    assert first.started <= first.ended <= second.started


@pytest.mark.parametrize("generations", [0, 4])
def test_when_all_fail_the_run_stops_with_the_first_log_and_resumes_once_that_is_mended(
    generations, tmp_path
):
    script = f"[ -e {tmp_path}/licence ] || {{ echo 'no licence file'; exit 1; }}\n{ANSWER}"
    job = shell_data(script, budget={"generations": generations})
    broken = modco.run(job, workers=0)
    assert (broken.state, broken.reason) == ("failed", "failures")
    assert broken.counts.simulations <= 24
    assert "no licence file" in broken.error
    (tmp_path / "licence").touch()
    assert essence(modco.resume(broken.id, workers=0)) == essence(modco.run(job, workers=0))


def test_with_nothing_feasible_the_nearest_misses_and_what_blocks_them_are_named():
    result = modco.run(two_stage(constraints={"easy": "x >= 0", "impossible": "c >= 2"}), workers=0)
    assert (result.candidates, result.front) == ([], [])
    misses = [design.violations["impossible"] for design in result.nearest_misses]
    assert misses == sorted(misses)
    assert misses[0] == pytest.approx(2 - result.nearest_misses[0].outputs["c"]) == pytest.approx(1, abs=0.05)
    assert result.warnings == ["No design is feasible. The nearest misses break: impossible."]


def test_results_are_in_the_users_signs_and_the_front_is_that_of_everything_simulated():
    objectives = {"a": "a", "gain": {"maximize": "-b", "best": 0, "worst": -2}}
    result = modco.run(two_stage(objectives=objectives), workers=0)
    everything = Archive(Home()).trials(result.id, "feasible", limit=1000).items
    points = {(design.outputs["a"], -design.outputs["b"]) for design in everything}
    front = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in points)}
    assert sorted(tuple(design.objectives.values()) for design in result.front) == sorted(front)
    for design in result.candidates:
        assert design.margins["second"] == pytest.approx(1.2 - design.outputs["a"])
    progress = Archive(Home()).progress(result.id).points
    assert progress[-1].best == {"a": min(p[0] for p in points), "gain": max(p[1] for p in points)}
    assert progress[0].hypervolume < progress[-1].hypervolume == 1


def test_no_inputs_are_simulated_twice_and_the_counts_add_up():
    calls = Counter()

    def counted(design):
        calls[tuple(design.items())] += 1
        return {"a": design["x"] + 0.1 * design["n"]}

    coarse, fine = two_stage_data()["stages"]
    result = modco.run(two_stage(stages=[coarse | {"python": counted}, fine]), workers=0)
    stage = result.stages["coarse"]
    assert calls.total() == len(calls) == stage.simulations
    assert stage.cached > 0
    assert stage.simulations + stage.cached + stage.skipped == result.counts.trials == 56


def test_reuse_takes_the_simulations_of_identical_stages_only():
    first = modco.run(shell_data(ANSWER), workers=0)
    again = modco.run(shell_data(ANSWER, run={"reuse": [first.id]}), workers=0)
    assert (again.counts.simulations, again.counts.cached, again.front) == (0, 24, first.front)
    with pytest.raises(modco.JobError, match="no stage with the same"):
        modco.run(shell_data(ANSWER + "# edited", run={"reuse": [first.id]}), workers=0)
    with pytest.raises(modco.JobError, match=r"run\.reuse\.0: There is no run"):
        modco.run(shell_data(ANSWER, run={"reuse": ["../.."]}), workers=0)
    assert len(list(Home().path.glob("runs/*"))) == 2


def test_reuse_never_takes_the_results_of_a_function_object_which_may_have_been_edited():
    first = modco.run(two_stage(), workers=0)
    with pytest.raises(modco.JobError, match="function objects aside"):
        modco.run(two_stage(run={"reuse": [first.id]}), workers=0)


def test_a_search_that_retraces_a_reused_run_goes_on_beyond_it(monkeypatch):
    monkeypatch.setattr("modco.service._coordinator.patience.MOST_PATIENCE", 200)
    job = {"problem": "zdt1", "seed": 1, "run": {"screening": False}, "budget": {"simulations": 500}}
    again = modco.run(job | {"run": {"reuse": [modco.run(job, workers=0).id]}}, workers=0)
    assert (again.reason, again.counts.simulations, again.counts.cached) == ("simulations", 500, 500)


def test_a_home_that_is_no_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(modco.ModcoError, match="MODCO_HOME must be a folder"):
        modco.run(two_stage(), workers=0, home=tmp_path / "file")


@pytest.mark.parametrize("keep", ["none", "failed", "candidates", "all"])
def test_work_folders_are_removed_unless_wanted(keep, home):
    script = f'[ "$MODCO_TRIAL" != 3 ] || exit 1\n{ANSWER}'
    result = modco.run(shell_data(script, stage={"keep": keep, "retries": 0}), workers=0)
    kept = {int(folder.name.split("-")[0]) for folder in home.glob("runs/*/work/*")}
    candidates = {design.trial for design in result.candidates}
    assert kept == {"none": set(), "failed": {3}, "candidates": {3} | candidates, "all": set(range(24))}[keep]


@pytest.mark.parametrize("objectives", [0, 1, 8])
def test_any_number_of_objectives_gives_a_result(objectives):
    named = {f"f{n}": f"sin({n + 1} * x) + y" for n in range(objectives)}
    result = modco.run(two_stage(objectives=named, stages=[], constraints={"g": "x >= y"}), workers=0)
    assert result.candidates
    assert bool(Archive(Home()).progress(result.id).points) == bool(objectives)


@pytest.mark.parametrize("scaled", [True, False])
@pytest.mark.parametrize("distinctness", [0.25, 0.5, 1])
def test_truss_candidates_keep_their_distance(distinctness, scaled):
    limits = {"f1": {"best": 0.004, "worst": 0.0514}, "f2": {"best": 8432, "worst": 1e5}}
    wishes = {"count": 5, "performance_distinctness": distinctness}
    job = {"problem": "truss", "seed": 1, "candidates": wishes, "budget": {"generations": 100}}
    result = modco.run(job | ({"objectives": limits} if scaled else {}), workers=0)
    front = np.array([list(design.objectives.values()) for design in result.front])
    span = [scale["worst"] - scale["best"] for scale in limits.values()] if scaled else np.ptp(front, axis=0)
    points = np.array([list(design.objectives.values()) for design in result.candidates]) / span
    assert len(points) == 5
    assert min(math.dist(a, b) for a, b in combinations(points, 2)) >= distinctness / 5
