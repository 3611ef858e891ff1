"""A resume collects detached simulations, whatever the run was doing, on the simulated clock."""

import random
from collections import Counter
from dataclasses import replace

import pytest

import modco
from modco.service._journal import database
from modco.service._queries import Archive
from modco.simulators._stages import Note
from modco.simulators._stages.detached.collecting import without_result
from modco.workers._pool import Broken, Resized
from tests.service.coordinator.rig import Rig, simulate
from tests.service.jobs import essence, shell_data, two_stage_data
from tests.service.robust import cased, noisy, toleranced


def shared_meshes():
    """A mesh that was being made again may be wanted by no trial after a resume."""
    data = shell_data('echo "$1" >mesh; echo "f = $1"', algorithm={"name": "gde3", "population": 6})
    mesh = {"command": ["sh", "solve.sh", "{{ x }}"], "inputs": ["x"], "outputs": ["f"], "produces": ["mesh"]}
    solve = {"command": ["echo", "g = {{ y }}"], "outputs": ["g"], "needs": ["mesh"]}
    return data | {"seed": 100, "stages": [mesh, solve], "budget": {"generations": 8}}


JOBS = {
    "two stages": two_stage_data(),
    "a cap": two_stage_data(budget={"simulations": 41}),
    "shared meshes": shared_meshes(),
    "cases": cased(budget={"simulations": 170}),
    "yield": toleranced(production={"yield": 0.9, "samples": 20}, budget={"simulations": 90}),
    "noise": noisy(budget={"simulations": 70}),
}


def outcome(home, data, seed, crashes):
    """Each handle's simulation starts once, and goes on whatever becomes of its task."""
    job = modco.Job(**data | {"stages": [stage | {"linger": "1h"} for stage in data["stages"]]})
    rig, luck, started, worked = Rig(5, home=home), random.Random(seed), {}, Counter()
    rig.submit("a", job)
    while rig.tasks:
        with database.reading(rig.home.find("a").journal) as journal:
            journalled = {handle for (handle,) in journal.execute("SELECT handle FROM launches")}
        for batch in (task.batch for task in rig.tasks.values() if task.batch.handle not in started):
            assert not batch.is_resumed
            started[batch.handle] = attempt = simulate(replace(batch, handle=""))
            if batch.handle in journalled and attempt.notes.get(0, Note("ok")).verdict == "ok":
                worked[batch.simulator.name, batch.inputs.tobytes()] += 1
        rig.now += 0.1
        chance = luck.random()
        if chance < crashes:
            rig.crash()
            rig.pool.slots = luck.choice([1, 5, 9])
            rig.resume("a")
        elif chance < 1.5 * crashes:
            rig.tasks.clear()
            rig.report(Broken("Ray is gone"))
            rig.report(Resized())
        else:
            task = luck.choice(sorted(rig.tasks))
            rig.finish(task, started[rig.tasks[task].batch.handle])
    result = Archive(rig.home).result("a")
    assert (result.state, bool(result.candidates)) == ("finished", True)
    with database.reading(rig.home.find("a").journal) as journal:
        [remade] = journal.execute("SELECT count(*) FROM attempts WHERE verdict = 'remade'").fetchone()
    assert worked.total() - remade == len(worked) == result.counts.simulations - result.counts.failed
    assert result.counts.simulations <= data["budget"].get("simulations", 10**6)
    return result


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_nothing_starts_twice_and_one_seed_gives_one_result(name, tmp_path):
    unbroken = essence(outcome(tmp_path / "unbroken", JOBS[name], 0, 0))
    for seed in range(2):
        assert essence(outcome(tmp_path / str(seed), JOBS[name], seed, 0.15 + 0.15 * seed)) == unbroken


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_nor_in_an_async_run(name, tmp_path):
    data = JOBS[name] | {"run": JOBS[name].get("run", {}) | {"schedule": "async"}}
    for seed in range(2):
        outcome(tmp_path / str(seed), data, seed, 0.1)


def test_pre_emption_never_adds_up_to_a_failure_but_stops_the_run_at_last():
    data, rig = two_stage_data(budget={"generations": 0}), Rig(1)
    rig.submit("a", modco.Job(**data | {"stages": [stage | {"linger": "1h"} for stage in data["stages"]]}))
    handles = set()
    for _ in range(20):
        [(task, batch)] = [(number, task.batch) for number, task in rig.tasks.items()]
        handles.add((int(batch.trials[0]), batch.handle))
        rig.finish(task, without_result(batch, Note("lost", "The job was pre-empted", is_blameless=True)))
    assert len(handles) == 20 and len({trial for trial, _ in handles}) == 1
    status = Archive(rig.home).status("a")
    assert (status.state, status.reason, status.counts.failed) == ("failed", "machine", 0)
    assert "pre-empted" in status.error and "interrupted 20 times" in "".join(status.warnings)


def test_jobs_that_outlived_a_service_keep_their_licences():
    job = modco.Job(**shell_data("", stage={"queue": "slurm", "licenses": {"solver": 1}}))
    rig = Rig(1, {"solver": 2})
    for name in ("holder", "other"):
        rig.submit(name, job)
    rig.crash()
    rig.loop.coordinator.is_resuming = True
    for name in ("other", "holder"):
        rig.resume(name)
    rig.loop.coordinator.is_resuming = False
    rig.settle()
    assert [(task.batch.run, task.batch.is_resumed) for task in rig.tasks.values()] == [("holder", True)] * 2
