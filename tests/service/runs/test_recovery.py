"""Runs survive kills, signals, a full disk and each other."""

import json
import os
import resource
import signal
import sqlite3
import subprocess
from contextlib import closing

import pytest

import modco
from modco.service._common import Home
from modco.service._queries import Archive
from tests.service.jobs import ANSWER, essence, held, shell_data
from tests.service.processes import MODCO, Family, Service, command, saved, simulations_of, with_tokens
from tests.service.runs.chaos import chaos
from tests.workers.harness import PATIENCE, wait_until

ZDT1 = {"problem": "zdt1", "seed": 1, "algorithm": {"name": "gde3"}, "budget": {"generations": 150}}


def unbroken():
    return essence(modco.run(shell_data(ANSWER), workers=0))


@pytest.mark.slow
def test_random_kills_change_nothing_and_leave_nothing(tmp_path):
    outcome = chaos(tmp_path, ["coordinator", "coordinator", "actor", "actor", "actor", "ray"], seed=1)
    assert (outcome.equal, outcome.repeated, outcome.survivors) == (True, 0, [])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_stops_a_run_cleanly_and_says_how_to_resume(number, tmp_path):
    with Family() as family:
        job = saved(held(tmp_path / "gate"), tmp_path)
        process = family.start("run", job, "--id", "a", "--workers", 0, "--json", start_new_session=True)
        wait_until(lambda: simulations_of(Archive(Home()), "a") == 10)
        os.killpg(process.pid, number)
        output, errors = process.communicate(timeout=PATIENCE)
        family.wait_until_gone()
    assert (process.returncode, json.loads(output)["state"]) == (130, "interrupted")
    assert "modco resume a" in errors
    assert "Traceback" not in errors
    (tmp_path / "gate").touch()
    assert essence(modco.resume("a", workers=0)) == unbroken()


@pytest.mark.slow
def test_only_one_process_writes_a_run_and_another_can_stop_it(tmp_path):
    with Family() as family:
        process = family.start("run", saved(held(tmp_path / "gate"), tmp_path), "--id", "a", "--workers", 0)
        wait_until(lambda: simulations_of(Archive(Home()), "a") == 10)
        with pytest.raises(modco.ConflictError, match="running in another process"):
            modco.resume("a", workers=0)
        assert "Cancel it first" in command("delete", "a").stderr
        assert json.loads(command("cancel", "a", "--json").stdout)["state"] == "cancelled"
        assert process.wait(PATIENCE) == 130


@pytest.mark.slow
def test_a_killed_service_resumes_what_was_running_and_nothing_else(tmp_path):
    with with_tokens() as family:
        service = Service(family, "--workers", 0)
        service.client.submit(ZDT1 | {"budget": {"time": "1h"}}, id="paused")
        service.client.pause("paused")
        service.client.submit(held(tmp_path / "gate"), id="a")
        wait_until(lambda: simulations_of(service.client, "a") == 10)
        assert "already serves" in command("serve", "--port", 0, "--workers", 0).stderr
        service.process.kill()
        service.process.wait()
        family.wait_until_gone()
        assert Archive(Home()).status("a").state == "interrupted"
        (tmp_path / "gate").touch()
        service = Service(family, "--workers", 0)
        assert essence(service.finished("a")) == unbroken()
        assert service.client.status("paused").state == "paused"


def assert_whole_after_a_full_disk(stopped, home):
    assert stopped.returncode == 1, stopped.stderr
    assert "disk is full" in stopped.stderr
    assert "Traceback" not in stopped.stderr
    with closing(sqlite3.connect(home / "runs/a/journal.sqlite")) as journal:
        assert journal.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert essence(modco.resume("a", workers=0)) == essence(modco.run(ZDT1, workers=0))


@pytest.mark.slow
def test_a_journal_that_cannot_grow_stops_the_run_and_stays_whole(tmp_path, home):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2 << 20, 2 << 20))

    stopped = command("run", saved(ZDT1, tmp_path), "--id", "a", "--workers", 0, preexec_fn=limit)
    assert_whole_after_a_full_disk(stopped, home)


@pytest.mark.slow
def test_a_really_full_disk_is_recorded_as_the_reason(tmp_path, home):
    (disk := tmp_path / "disk").mkdir()
    private = ["unshare", "--mount", "--map-root-user", "sh", "-c"]
    mount = f"mount -t tmpfs -o size=4m tmpfs {disk}"
    if subprocess.run(["sh", "-c", '"$@"', "-", *private, mount], capture_output=True).returncode:
        pytest.skip("needs unshare and the right to mount a small disk")
    script = f'{mount}; MODCO_HOME={disk} "$@"; code=$?; cp -r {disk}/runs {home}; exit $code'
    run = [*MODCO, "run", saved(ZDT1, tmp_path), "--id", "a", "--workers", "0"]
    stopped = subprocess.run([*private, script, "-", *run], capture_output=True, text=True)
    status = Archive(Home()).status("a")
    assert (status.state, status.reason) == ("failed", "disk-full")
    assert_whole_after_a_full_disk(stopped, home)


def test_a_damaged_or_newer_journal_is_named_and_hides_no_other_run(home):
    for name in ("good", "damaged", "newer"):
        modco.run(ZDT1 | {"budget": {"generations": 0}}, workers=0, id=name)
    (home / "runs/damaged/journal.sqlite").write_bytes(b"not a database" * 100)
    with closing(sqlite3.connect(home / "runs/newer/journal.sqlite")) as journal:
        journal.execute("PRAGMA user_version = 99")
    listed = {status.id: status for status in Archive(Home()).list().items}
    assert listed["good"].state == "finished"
    assert "damaged" in listed["damaged"].error
    assert "Upgrade modco" in listed["newer"].error
