"""A model that takes for ever holds up nothing but its own run's search."""

import threading
from contextlib import closing

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import modco
from modco.algorithms._screening import Screened, one_thread
from modco.service._common import Home
from modco.service._engine import Options
from modco.service._runs import Runs
from tests.service.jobs import short_form
from tests.workers.harness import PATIENCE, is_gone, wait_until

SLEEPER = """
import os, pathlib, time

def guess(design):
    if not pathlib.Path({awake!r}).exists():
        pathlib.Path({pid!r}).write_text(f"{{os.getpid()}}\\n")
        time.sleep(600)
    return {{"f": design["x"]}}
"""
STOPS = [("cancel", "cancelled"), ("pause", "paused"), ("close", "interrupted")]


@pytest.fixture
def runs(monkeypatch):
    monkeypatch.setattr("modco.service._coordinator.run.GRACE_SECONDS", 0.05)
    with closing(Runs(Home(), Options.of(0, None, None))) as runs:
        yield runs


def stop(runs, run, how):
    runs.close() if how == "close" else getattr(runs, how)(run)
    return runs.wait(run, PATIENCE).state


@pytest.mark.slow
@pytest.mark.parametrize(("how", "state"), STOPS)
def test_a_sleeping_surrogate_stalls_neither_another_run_nor_its_own_stop(runs, tmp_path, caplog, how, state):
    awake, pid = tmp_path / "awake", tmp_path / "pid"
    job = short_form(budget={"simulations": 12})
    job["stages"][0]["surrogate"] = {"python": "sleeper.py:guess"}
    job["attachments"]["sleeper.py"] = SLEEPER.format(awake=str(awake), pid=str(pid))
    slow = runs.submit(modco.Job(**job)).id
    wait_until(lambda: pid.exists() and pid.read_text().endswith("\n"))
    sleeper = psutil.Process(int(pid.read_text()))

    other = runs.submit(modco.Job(**short_form())).id
    assert runs.wait(other, PATIENCE).state == "finished"
    assert (runs.status(slow).state, is_gone(sleeper)) == ("running", False)
    assert stop(runs, slow, how) == state
    wait_until(lambda: is_gone(sleeper))

    awake.touch()
    runs.resume(slow)
    status = runs.wait(slow, PATIENCE)
    assert (status.state, status.counts.simulations, status.warnings) == ("finished", 12, [])
    assert "failed" not in caplog.text


def test_a_long_planning_step_stalls_neither_another_run_nor_its_own_stop(runs, monkeypatch):
    planning, over, ask = threading.Event(), threading.Event(), Screened.ask

    def ask_once_for_ever(self, count):
        if not planning.is_set():
            with one_thread():
                planning.set()
                over.wait()
        return ask(self, count)

    monkeypatch.setattr(Screened, "ask", ask_once_for_ever)
    try:
        slow = runs.submit(modco.Job(**short_form())).id
        assert planning.wait(PATIENCE)
        assert runs.wait(runs.submit(modco.Job(**short_form())).id, PATIENCE).state == "finished"
        assert stop(runs, slow, "cancel") == "cancelled"
    finally:
        over.set()


def test_blas_has_one_thread_until_the_last_model_is_done():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    inside, leave = threading.Event(), threading.Event()

    def model():
        with one_thread():
            inside.set()
            leave.wait(PATIENCE)

    with one_thread():  # Loads every BLAS.
        pass
    with threadpool_limits(2, "blas"):
        before, first = threads(), threading.Thread(target=model)
        first.start()
        assert inside.wait(PATIENCE)
        with one_thread():
            assert first.is_alive()
            leave.set()
            first.join()
            assert threads() == {1}
        assert threads() == before
