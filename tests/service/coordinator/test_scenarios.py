"""Cases, builds and repeats under any number of slots, in any order, and across crashes."""

import random
from collections import Counter
from contextlib import closing

import pytest

import modco
from modco.service._coordinator import PAUSE, End
from modco.service._queries import Archive
from modco.service._runs import Runs
from modco.service._runs.measuring import YieldRequest, prepare_request, store_request
from tests.service.coordinator.rig import Rig
from tests.service.jobs import essence
from tests.service.robust import cased, noisy, toleranced

JOBS = {
    "cases": cased(budget={"generations": 2}),
    "cases under a cap": cased(budget={"simulations": 170}),
    "screened cases": cased(run={"screening": True}, budget={"simulations": 110}),
    "yield": toleranced(production={"yield": 0.9, "samples": 20}, budget={"simulations": 90}),
    "noise": noisy(budget={"simulations": 70}),
}


def outcome(home, data, slots, crashes=0.0):
    rig, chance, done = Rig(slots, home=home), random.Random(slots), Counter()
    rig.submit("a", modco.Job(**data))
    while rig.tasks:
        rig.now += 0.1
        task = chance.choice(sorted(rig.tasks))
        batch = rig.tasks[task].batch
        done.update((batch.simulator.name, row.tobytes()) for row in batch.inputs)
        rig.finish(task)
        if rig.tasks and chance.random() < crashes:
            rig.crash()
            rig.resume("a")
    result = Archive(rig.home).result("a")
    assert result.counts.simulations == len(done) == done.total() <= data["budget"].get("simulations", 10**6)
    return result


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.slow
def test_one_seed_gives_one_result_for_any_slots_and_across_crashes(name, tmp_path):
    alone = outcome(tmp_path / "1", JOBS[name], 1)
    assert (alone.state, bool(alone.candidates)) == ("finished", True)
    assert essence(outcome(tmp_path / "5", JOBS[name], 5, crashes=0.15)) == essence(alone)


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.slow
def test_an_async_run_survives_crashes_within_its_cap(name, tmp_path):
    data = JOBS[name] | {"run": JOBS[name].get("run", {}) | {"schedule": "async"}}
    result = outcome(tmp_path, data, 4, crashes=0.05)
    assert (result.state, bool(result.candidates)) == ("finished", True)


def one_stage(**keys):
    data = cased(
        cases={"t": [0.1 * n for n in range(12)], "load": 1}, objectives={"a": "a"}, constraints={}, **keys
    )
    return modco.Job(**data | {"stages": data["stages"][:1]})


def test_one_designs_cases_fill_the_slots():
    rig = Rig(12)
    rig.submit("a", one_stage(budget={"trials": 1}))
    assert [task.batch.trials.tolist() for task in rig.tasks.values()] == [[0]] * 12


def test_an_async_run_gives_idle_slots_to_cases_that_may_not_be_needed():
    rig = Rig(12)
    rig.submit("a", one_stage(run={"schedule": "async"}, budget={"trials": 9}))
    while any(8 not in task.batch.trials for task in rig.tasks.values()):
        rig.finish(min(n for n, task in rig.tasks.items() if 8 not in task.batch.trials))
    assert sum((task.batch.trials == 8).sum() for task in rig.tasks.values()) == 12


def until_checking(rig):
    while rig.sessions["a"].run.checking is None:
        rig.finish(min(rig.tasks))


def test_a_run_can_be_paused_while_it_checks_its_candidates(tmp_path):
    rig = Rig(1)
    rig.submit("a", modco.Job(**JOBS["yield"]))
    until_checking(rig)
    rig.send(End("a", PAUSE))
    rig.drain()
    assert Archive(rig.home).status("a").state == "paused"
    rig.resume("a")
    rig.drain()
    assert essence(Archive(rig.home).result("a")) == essence(outcome(tmp_path, JOBS["yield"], 1))


def test_a_budget_that_is_raised_during_the_checks_goes_to_the_search():
    rig = Rig(2)
    rig.submit("a", modco.Job(**JOBS["yield"]))
    until_checking(rig)
    before = rig.sessions["a"].run.counts.trials
    rig.change("a", modco.Job(**JOBS["yield"] | {"budget": {"simulations": 250}}))
    rig.drain()
    result = Archive(rig.home).result("a")
    assert result.counts.trials > 2 * before
    assert result.candidates[0].yield_.simulated == 20


def test_a_time_budget_leaves_time_for_the_checks():
    rig = Rig(1)
    rig.submit("a", modco.Job(**noisy(budget={"time": 100})))
    rig.drain()
    result = Archive(rig.home).result("a")
    assert (result.reason, result.candidates[0].repeats >= 5) == ("time", True)


def test_a_larger_budget_is_searched_although_a_measurement_was_cut_off():
    job = modco.Job(**toleranced(budget={"generations": 2}))
    rig = Rig(1)
    rig.submit("a", job)
    rig.drain()
    folder, status = rig.home.find("a"), Archive(rig.home).status("a")
    with closing(folder.lock()) as lock:
        store_request(
            folder, lock, status, *prepare_request(folder, status, YieldRequest(50)), to_simulate=True
        )
    rig.resume("a")
    rig.crash()
    Runs(rig.home).change("a", {"budget": {"generations": 4}})
    assert modco.resume("a", 0, job=job).counts.generations == 4
