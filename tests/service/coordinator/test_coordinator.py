"""The coordinator's decisions, with no Ray and no clock."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import modco
from modco.service._coordinator import End, Ending, status_of
from modco.service._coordinator.stage_queue import MOST_LOSSES
from modco.service._journal import database
from modco.service._queries import Archive
from modco.simulators._stages import Attempt, Note
from modco.workers._pool import Lost
from tests.service.coordinator.rig import Rig, simulate
from tests.service.jobs import essence, two_stage


def parabola(design):
    return {"f": design["x"] ** 2, "g": (1 - design["x"]) ** 2}


def simple(stage=None, **keys):
    data = {
        "seed": 1,
        "variables": {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}},
        "stages": [{"name": "model", "python": parabola, "outputs": ["f", "g"]} | (stage or {})],
        "objectives": {"f": "f", "g": "g"},
        "algorithm": {"name": "gde3", "population": 20},
        "budget": {"generations": 20},
    }
    return modco.Job(**data | keys)


def slowly(rig, task, seconds=1.0):
    rig.now += seconds / rig.slots
    rig.finish(task, replace(simulate(rig.tasks[task].batch), seconds=seconds))


def wrongly(rig, task, verdict="failed"):
    rig.finish(task, Attempt(np.full((1, 2), np.nan), {0: Note(verdict, "no luck", "the log")}, 1.0))


def status(rig, name="a"):
    session = rig.sessions.get(name)
    return status_of(session.run, rig.now) if session else Archive(rig.home).status(name)


def outcome(job, slots, order, home):
    rig, rng = Rig(slots, home=home), random.Random(order)
    rig.submit("a", job)
    rig.drain(lambda tasks: rng.choice(sorted(tasks)))
    return essence(Archive(rig.home).result("a"))


@pytest.mark.parametrize(
    "budget", [{"generations": 6}, {"trials": 29}, *({"simulations": n} for n in (1, 7, 30, 41))]
)
def test_result_does_not_depend_on_slots_or_order(budget, tmp_path):
    job = two_stage(budget=budget)
    first, *others = (outcome(job, slots, slots, tmp_path / str(slots)) for slots in (1, 2, 5, 50))
    assert others == [first] * 3
    ((kind, amount),) = budget.items()
    assert (first["reason"], first["counts"][kind]) == (kind, amount)


@pytest.mark.parametrize("budget", [{"generations": 6}, {"simulations": 41}])
@pytest.mark.parametrize("seed", range(3))
def test_kills_at_any_moment_change_nothing(budget, seed, tmp_path):
    job, rng = two_stage(budget=budget), random.Random(seed)
    rig = Rig(4)
    rig.submit("a", job)
    while rig.tasks:
        rig.now += rng.choice([0, 0, 0, 1])
        rig.finish(rng.choice(sorted(rig.tasks)))
        if rig.sessions and rng.random() < 0.3:
            rig.crash()
            rig.resume("a")
    assert essence(Archive(rig.home).result("a")) == outcome(job, 1, 0, tmp_path)


def test_async_run_keeps_every_result_through_a_kill():
    rig = Rig(6)
    rig.submit("a", simple(run={"schedule": "async"}, budget={"simulations": 60}))
    for _ in range(30):
        rig.finish(min(rig.tasks), replace(simulate(rig.tasks[min(rig.tasks)].batch), seconds=1))
    under_way = {int(task.batch.trials[0]) for task in rig.tasks.values()}
    rig.crash()
    rig.resume("a")
    assert (status(rig).counts.simulations, status(rig).counts.feasible) == (30, 30)
    assert {int(task.batch.trials[0]) for task in rig.tasks.values()} == under_way


def test_async_fills_more_slots_than_the_population_and_holds_little_back():
    rig = Rig(100)
    rig.submit("a", simple(run={"schedule": "async"}))
    for _ in range(150):
        assert len(rig.tasks) == 100
        assert rig.sessions["a"].run.pipeline.queued <= 1
        slowly(rig, min(rig.tasks))


@pytest.mark.parametrize("schedule", ["generational", "async"])
def test_a_newcomer_gets_its_share_of_the_slots(schedule):
    rig = Rig(6)
    rig.submit("a", simple(algorithm={"name": "gde3", "population": 200}))
    rig.submit("b", simple(run={"schedule": schedule}))
    rig.submit("c", simple(run={"concurrency": 1}))
    for _ in range(12):
        slowly(rig, min(rig.tasks))
    shares = Counter(task.batch.run for task in rig.tasks.values())
    assert (shares["c"], sorted([shares["a"], shares["b"]])) == (1, [2, 3])


def test_a_stage_that_needs_two_licences_is_not_starved_by_those_that_need_one():
    rig = Rig(8, {"solver": 2})
    rig.submit("a", simple({"licenses": {"solver": 1}}))
    rig.submit("b", simple({"licenses": {"solver": 2}}))
    for _ in range(12):
        slowly(rig, min(rig.tasks))
    assert status(rig, "b").counts.simulations >= 3


def test_busy_means_wait_and_try_again_with_no_verdict():
    rig = Rig(1)
    rig.submit("a", simple())
    for _ in range(30):
        (task,) = rig.tasks.values()
        assert task.batch.trials.tolist() == [0]
        wrongly(rig, task.id, "busy")
        assert not rig.tasks
        rig.now += 61
        rig.settle()
    assert status(rig).counts.simulations == 0
    assert "busy" in status(rig).warnings[0]


def test_only_a_design_that_keeps_killing_its_own_worker_is_failed():
    rig = Rig(1)
    rig.submit("a", simple())
    for suspect in [False] * 20 + [True] * MOST_LOSSES:
        assert status(rig).counts.failed == 0
        rig.report(Lost(rig.tasks.popitem()[0], "worker", "killed", suspect))
    assert status(rig).counts.failed == 1
    assert "killed its worker" in Archive(rig.home).trial("a", 0).attempts[-1].error


def test_quick_failures_do_not_stop_a_run_whose_successes_are_still_under_way():
    rig = Rig(150)
    rig.submit("a", simple({"retries": 0}, algorithm={"name": "gde3", "population": 150}))
    for task in list(rig.tasks)[::3]:
        wrongly(rig, task)
    assert (status(rig).counts.failed, status(rig).reason) == (50, None)


def test_a_simulator_that_breaks_mid_run_stops_it_and_resume_tries_those_designs_again(tmp_path):
    job = simple({"retries": 0})
    rig = Rig(2)
    rig.submit("a", job)
    for _ in range(100):
        slowly(rig, min(rig.tasks))
    while status(rig).state == "running":
        rig.now += 600
        rig.settle()
        while rig.tasks:
            wrongly(rig, min(rig.tasks))
    assert (status(rig).state, status(rig).reason) == ("failed", "outage")
    assert status(rig).counts.failed < 10
    assert "no luck (the log)" in status(rig).error
    rig.resume("a")
    rig.drain()
    assert essence(Archive(rig.home).result("a")) == outcome(job, 1, 0, tmp_path)


def test_time_outs_that_all_come_back_last_neither_stop_a_run_nor_its_checkpoints():
    rig = Rig(400)
    rig.submit("a", simple({"retries": 0}, algorithm={"name": "gde3", "population": 400}))
    hanging = list(rig.tasks)[::3]
    for task in sorted(rig.tasks.keys() - set(hanging)):
        slowly(rig, task)
    for task in hanging:
        wrongly(rig, task)
    assert (status(rig).reason, len(rig.tasks)) == (None, 400)
    assert len(Archive(rig.home).result("a").population) == 400
    with database.reading(rig.home.find("a").journal) as journal:
        assert database.document(journal, "checkpoint")["tally"]["trials"] == 400


def test_stopping_a_run_that_only_fails_lets_a_resume_try_again(tmp_path):
    rig = Rig(1)
    rig.submit("a", job := simple({"retries": 0}))
    for _ in range(5):
        wrongly(rig, min(rig.tasks))
    rig.send(End("a", Ending("interrupted")))
    rig.resume("a")
    rig.drain()
    assert essence(Archive(rig.home).result("a")) == outcome(job, 1, 0, tmp_path)


def test_async_does_not_spend_its_budget_while_trials_wait_for_the_same_simulation():
    variables = {"x": {"values": [0, 1]}, "y": {"min": 0, "max": 1}}
    rig = Rig(8)
    rig.submit("a", simple({"inputs": ["x"]}, variables=variables, run={"schedule": "async"}))
    assert len(rig.tasks) == 2
    assert rig.sessions["a"].run.pipeline.duplicates <= 20 + 8


def test_batches_grow_for_quick_simulations_only():
    def largest_batch(seconds):
        rig, sizes = Rig(2), []
        rig.submit(str(seconds), simple())
        while rig.tasks:
            batch = rig.tasks[task := min(rig.tasks)].batch
            sizes.append(len(batch.trials))
            rig.finish(task, replace(simulate(batch), seconds=seconds * sizes[-1]))
        return max(sizes)

    assert [largest_batch(seconds) for seconds in (1e-6, 1e-3, 0.02)] == [20, 10, 1]


def test_a_straggler_and_the_idle_workers_behind_it_are_reported():
    rig = Rig(4)
    rig.submit("a", simple())
    while len(rig.tasks) > 1:
        slowly(rig, max(rig.tasks))
    assert status(rig).warnings == []
    rig.now += 60
    rig.settle()
    straggler, idle = status(rig).warnings
    assert "trial 0 has run for" in straggler
    assert 'schedule = "async"' in idle


def test_utilization_counts_finished_and_running_simulations_against_the_slots_on_offer():
    rig = Rig(4)
    rig.submit("a", simple(budget={"trials": 2}))
    rig.now += 10
    rig.finish(0, replace(simulate(rig.tasks[0].batch), seconds=10))
    rig.now += 10
    rig.settle()
    assert status(rig).timing.utilization == pytest.approx((10 + 20) / (4 * 20))


def test_time_budget_ends_a_run_even_if_a_simulation_hangs():
    rig = Rig(2)
    rig.submit("a", simple({"retries": 0}, budget={"time": "1m"}))
    wrongly(rig, min(rig.tasks))
    rig.now += 61
    rig.settle()
    assert (status(rig).state, status(rig).reason, rig.tasks) == ("finished", "time", {})


@pytest.mark.parametrize("schedule", ["generational", "async"])
def test_a_small_catalogue_is_simulated_once_and_the_run_ends(schedule):
    rig = Rig(3)
    variables = {"x": {"values": [0, 0.5, 1]}, "y": {"choices": ["a", "b"]}}
    rig.submit("a", simple(variables=variables, budget={"simulations": 1000}, run={"schedule": schedule}))
    rig.drain()
    assert (status(rig).reason, status(rig).counts.simulations, len(rig.started)) == ("exhausted", 6, 6)
