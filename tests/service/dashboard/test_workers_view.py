"""The workers' charts hold the time that the status counts, and no other."""

import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime

import pytest

import modco
from modco.service._common import Home, Status, Timing
from modco.service._dashboard.view_model import view_model_of
from modco.service._engine import Options
from modco.service._journal import database
from modco.service._queries import Archive
from modco.service._queries.running_times import running_times
from modco.service._runs import Runs
from tests.service.dashboard.hostile import hostile_data
from tests.service.jobs import two_stage
from tests.workers.harness import PATIENCE

EPOCH = 1_700_000_000


def times_of(attempts, seconds, updated):
    """Of attempts as (verdict, sent, heard, the simulator's seconds), in a run that began at 0."""
    created, updated = (datetime.fromtimestamp(EPOCH + at, UTC) for at in (0, updated))
    timing = Timing(seconds=seconds, created=created, updated=updated)
    status = Status(id="a", name="a", state="paused", seed=1, algorithm="gde3", budget={}, timing=timing)
    with closing(sqlite3.connect(":memory:")) as journal:
        journal.execute(
            "CREATE TABLE documents AS SELECT 'status' AS name, ? AS json", [status.model_dump_json()]
        )
        journal.execute("CREATE TABLE attempts (id INTEGER PRIMARY KEY, verdict, started, ended, seconds)")
        rows = [(verdict, EPOCH + sent, EPOCH + heard, own) for verdict, sent, heard, own in attempts]
        journal.executemany("INSERT INTO attempts VALUES (NULL, ?, ?, ?, ?)", rows)
        times, stopped = running_times(journal)
    return times.tolist(), stopped


def test_waiting_for_a_worker_is_no_work():
    # A cluster is handed more than it has slots for, and the first must wait for the worker's start.
    attempts = [("ok", 0, 7, 2), ("ok", 0, 9, 2), ("ok", 0, 11, 2)]
    assert times_of(attempts, 11, 11) == ([[5, 7], [7, 9], [9, 11]], 0)


def test_a_failure_in_a_batch_takes_only_its_share():
    attempts = [("ok", 0, 10, 8), ("failed", 0, 10, 1), ("reused", 0, 0, 0), ("lost", 10, 13, 0)]
    assert times_of(attempts, 13, 13) == ([[1, 9], [9, 10], [10, 13]], 0)


def test_two_trips_with_the_same_times_both_count():
    assert times_of([("ok", 0, 4, 4), ("ok", 0, 4, 4)], 4, 4) == ([[0, 4], [0, 4]], 0)


def test_stops_are_left_out_but_idle_time_stays():
    attempts = [("ok", 1, 4, 3), ("ok", 0, 5, 5), ("ok", 7, 8, 1), ("ok", 508, 509, 1), ("ok", 609, 610, 1)]
    assert times_of(attempts, 10, 610) == ([[1, 4], [0, 5], [7, 8], [8, 9], [9, 10]], 600)


def assert_agrees(status, slots=1):
    activity = view_model_of(Archive(Home()), status).activity
    load, worked = activity.load, sum(stage.seconds for stage in status.stages.values())
    assert sum(load.busy) * load.step == pytest.approx(worked, rel=0.01)
    assert sum(span.ended - span.started for span in activity.spans) == pytest.approx(worked, rel=0.01)
    assert max(load.busy) <= slots + 0.001
    assert load.start + len(load.busy) * load.step <= status.timing.seconds + 0.01
    return load


@pytest.mark.parametrize(
    "job", [two_stage(), hostile_data(budget={"simulations": 1}, constraints={})], ids=["batches", "one"]
)
def test_the_charts_add_up_to_the_stages_time(job):
    assert_agrees(modco.run(job, workers=0))


def test_a_resumed_run_is_drawn_without_its_stop():
    with closing(Runs(Home(), Options(workers=0))) as runs:
        run = runs.wait(runs.submit(modco.Job(**hostile_data(budget={"generations": 1}))).id, PATIENCE).id
        time.sleep(0.5)
        runs.change(run, {"budget": {"generations": 2}})
        status = runs.wait(runs.resume(run).id, PATIENCE)
    assert assert_agrees(status).stopped >= 0.5


def test_charts_that_an_earlier_version_stored_are_made_anew():
    result = modco.run(two_stage(), workers=0)
    with closing(database.connect(Home().find(result.id).journal, "rw")) as journal:
        old = '{"failures": {"items": [], "more": 0}, "load": {"start": 1.7e9, "step": 1, "busy": [1]}, "spans": []}'
        journal.execute("UPDATE documents SET json = ? WHERE name = 'activity'", [old])
    assert_agrees(result)
