"""`modco race` as a process, and its page in a browser."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from modco.service._race import PAGE, Race, run_race
from tests import needs
from tests.workers.harness import is_gone, wait_until

MODCO = [str(Path(sys.executable).with_name("modco")), "race", "-a", "gde3,population=20,gde1,population=20"]
JOB = """
variables = { x = { min = 0, max = 1 }, y = { min = 0, max = 1 } }
stages = [{ python = "model.py:model", outputs = ["z"], vectorized = true }]
objectives = { x = "x", z = "z" }
budget = { generations = 1 }
"""
MODEL = """
import os, time

def model(design):
    print("chatter")
    if "CRASH" in os.environ:
        os._exit(1)
    if "GATE" in os.environ:
        with open(os.environ["GATE"], "ab", buffering=0) as gate:
            gate.write(b".")
            calls = gate.tell()  # Not the file's size, to which the other worker may have added.
        if calls > 25:
            time.sleep(600)
    return {"z": 1 - design["x"] + design["y"]}
"""
RACE = [*MODCO, "-p", "job.toml", "--seeds", "3", "--trials", "200", "--workers", "2"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "job.toml").write_text(JOB)
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path


def finish(command, folder, **environment):
    env = os.environ | environment
    return subprocess.run(
        command, cwd=folder, env=env, capture_output=True, text=True, timeout=200, check=False
    )


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["kill", "ctrl-c"])
def test_a_stopped_race_leaves_no_process_and_continues_to_the_same_result(folder, stop):
    gate = folder / "gate"
    env = os.environ | {"GATE": str(gate)}
    with subprocess.Popen(RACE, cwd=folder, env=env, stderr=subprocess.PIPE, start_new_session=True) as first:
        try:
            wait_until(
                lambda: gate.exists() and gate.stat().st_size >= 27 and any(folder.glob("race/*/*-?.npz"))
            )
            children = psutil.Process(first.pid).children(recursive=True)
            first.kill() if stop == "kill" else os.killpg(first.pid, signal.SIGINT)
            said = first.communicate(timeout=120)[1].decode()
        finally:
            first.kill()
    wait_until(lambda: all(map(is_gone, children)))
    if stop == "ctrl-c":
        assert (first.returncode, "same command" in said, "Traceback" in said) == (130, True, False)
    resumed = json.loads(finish([*RACE, "--json"], folder).stdout)
    unbroken = json.loads(finish([*RACE, "--json", "--out", "other", "--workers", "0"], folder).stdout)
    assert 0 < resumed["reused"] < 6
    assert resumed | {"reused": 0} == unbroken


@pytest.mark.slow
def test_tables_and_exit_codes(folder):
    done = finish([*MODCO, "-p", "truss", "--seeds", "2", "--trials", "200", "--workers", "0"], folder)
    assert done.returncode == 0
    assert "Mean rank over all problems" in done.stdout
    assert "gde1,population=20" in done.stdout
    assert (folder / "race" / PAGE).exists()
    refused = finish([*MODCO, "-p", "trus"], folder)
    assert (refused.returncode, "'truss'" in refused.stderr, "Traceback" in refused.stderr) == (
        2,
        True,
        False,
    )


@pytest.mark.slow
def test_a_stage_that_crashes_its_worker_is_explained(folder):
    crashed = finish(RACE, folder, CRASH="1")
    assert (crashed.returncode, "worker died" in crashed.stderr, "Traceback" in crashed.stderr) == (
        1,
        True,
        False,
    )


@pytest.mark.slow
@needs.program("chromium")
def test_the_page_draws_its_curves_offline_and_names_stay_text(folder):
    from playwright.sync_api import sync_playwright

    job = (folder / "job.toml").rename(folder / '<img src=x onerror=alert(1)>"$race.toml')
    algorithms = ["gde3,population=20", "gde1,population=20"]
    race = Race.of(
        algorithms=algorithms, problems=[str(job), "truss"], seeds=1, trials=200, stages=4, margin=0.1
    )
    run_race(race, folder, workers=0)
    address, requests, errors = (folder / PAGE).as_uri(), [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(address)
        page.wait_for_function(
            "() => document.querySelectorAll('.scatterlayer .trace').length == 2 * (4 + 3)"
        )
        assert str(job) in page.locator("figcaption").all_inner_texts()
        assert page.locator("img").count() == 0
    assert (requests, errors) == ([address], [])
