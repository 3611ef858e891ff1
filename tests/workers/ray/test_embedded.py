"""Embedded Ray under faults. Each test starts a Ray of its own."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from modco.workers._pool import Broken, Finished, Lost
from tests.workers.harness import ECHO, PATIENCE, Rig, is_gone, process_in, sleeper, wait_until
from tests.workers.ray.testbed import IMPORT_PATH, STUCK_AGENTS

pytestmark = pytest.mark.slow


def keeper_of(pid):
    (supervisor,) = [
        child for child in psutil.Process(pid).children() if "supervisor" in " ".join(child.cmdline())
    ]
    return supervisor


def kill_busy_actor(rig):
    (name,) = [worker.name for worker in rig.pool.workers() if worker.busy]
    os.kill(int(name.rpartition(":")[2]), signal.SIGKILL)


def start_script(source, folder, **environment):
    """In a session of its own, as a terminal's job is."""
    (folder / "script.py").write_text(source)
    return subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": IMPORT_PATH, **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def test_a_killed_actor_loses_its_task_and_is_replaced(tmp_path):
    with Rig(tmp_path, workers=1) as rig:
        for alone in (False, True):
            task = rig.start(sleeper(tmp_path / f"{alone}"), alone=alone)
            simulator = process_in(tmp_path / f"{alone}")
            kill_busy_actor(rig)
            report = rig.report()
            assert isinstance(report, Lost)
            assert (report.task, report.suspect, report.fatal) == (task, alone, False)
            wait_until(lambda simulator=simulator: is_gone(simulator))
        assert rig.outputs(ECHO, 4) == [4]


@pytest.mark.parametrize("victim", ["gcs_server", "raylet", "driver"])
def test_the_death_of_ray_breaks_the_pool_and_leaves_nothing(tmp_path, victim):
    with Rig(tmp_path, workers=1) as rig:
        rig.start(sleeper(tmp_path / "pid"), alone=True)
        process_in(tmp_path / "pid")
        supervisor = keeper_of(os.getpid())
        folder, processes = Path(supervisor.cmdline()[-1]), [supervisor, *supervisor.children(recursive=True)]
        driver = min(supervisor.children(), key=psutil.Process.create_time)
        {"driver": driver, **{child.name(): child for child in driver.children()}}[victim].kill()
        while not isinstance(report := rig.report(), Broken):
            assert isinstance(report, Lost) and not report.suspect
    assert [process for process in processes if not is_gone(process)] == []
    assert not folder.exists()


def test_killing_our_process_leaves_nothing(tmp_path):
    script = start_script(
        """
import pathlib, time
from tests.workers.harness import Rig, shell
here = pathlib.Path.cwd()
Rig(here, workers=1).start(shell(f"setsid sleep 600 & echo $! > {here}/new; mv {here}/new {here}/pid; wait"))
time.sleep(600)
""",
        tmp_path,
    )
    with script:
        try:
            grandchild = process_in(tmp_path / "pid")
            supervisor = keeper_of(script.pid)
            folder, processes = (
                Path(supervisor.cmdline()[-1]),
                [supervisor, *supervisor.children(recursive=True)],
            )
        finally:
            os.killpg(script.pid, signal.SIGKILL)
    assert grandchild in processes
    wait_until(lambda: all(map(is_gone, processes)))
    assert not folder.exists()


def test_a_users_script_is_left_in_peace(tmp_path):
    """Ctrl-C spares simulations; no handler, import, output or file is added; a `ray.py` is not ours."""
    (tmp_path / "ray.py").write_text("raise SystemExit('a ray tracer')")
    (tmp_path / "home").mkdir()
    source = """
import pathlib, signal, sys
from tests.workers.harness import Rig, shell
here = pathlib.Path.cwd()
signal.signal(signal.SIGINT, lambda *_: (here / "interrupted").touch())
before = [signal.getsignal(number) for number in signal.valid_signals()]
with Rig(here, workers=1) as rig:
    wait = f"touch {here}/running; until [ -e {here}/interrupted ]; do sleep 0.05; done; echo y = 8"
    print(rig.outputs(shell(wait)), before == [signal.getsignal(n) for n in signal.valid_signals()])
"""
    with tempfile.TemporaryDirectory(dir="/tmp") as temporary:
        with start_script(source, tmp_path, HOME=str(tmp_path / "home"), TMPDIR=temporary) as script:
            wait_until(lambda: (tmp_path / "running").exists() or script.poll() is not None)
            os.killpg(script.pid, signal.SIGINT)
            assert script.communicate(timeout=PATIENCE) == ("[8.0] True\n", "")
        assert list(Path(temporary).iterdir()) == []
    assert list((tmp_path / "home").iterdir()) == []


def test_two_pools_at_once_and_many_slots(tmp_path):
    with Rig(tmp_path, workers=1) as first, Rig(tmp_path, workers=9) as second:
        assert [worker.slots for worker in second.pool.workers()] == [3, 3, 3]
        tasks = [second.start(sleeper(tmp_path / f"{slot}")) for slot in range(9)]
        simulators = [process_in(tmp_path / f"{slot}") for slot in range(9)]
        second.pool.cancel(tasks[0])
        second.start(ECHO, alone=True)
        report = second.report()
        assert isinstance(report, Finished)
        assert [worker.slots for worker in second.pool.workers() if worker.name == report.worker] == [1]
        second.pool.close()
        assert all(map(is_gone, simulators))
        assert first.outputs(ECHO, 2) == [2]


def test_ray_starts_however_slow_its_agents_are(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(STUCK_AGENTS)
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{IMPORT_PATH}")
    with Rig(tmp_path, workers=1) as rig:
        assert rig.outputs(ECHO, 3, alone=True) == [3]
        wait_until(lambda: len(list(tmp_path.glob("stuck-*"))) == 2)
