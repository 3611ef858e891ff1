import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from modco.simulators._stages.guard import program
from tests.simulators.stages.harness import Harness, cause, is_alive, shell, stage, verdicts, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has child subreapers")


class Family:
    """A simulator with a child, and a grandchild in a session of its own that ignores SIGTERM."""

    def __init__(self, folder, then="sleep 600", detach="setsid"):
        self._ids = folder / "ids"
        self._go = folder / "go"
        self.script = f"""
            sleep 600 & child=$!
            ({detach} sh -c 'trap "" TERM; echo $$ > stray; exec sleep 600' &)
            until [ -s stray ]; do sleep 0.01; done
            echo $$ $child $(cat stray) > ids; mv ids {self._ids}
            until [ -e {self._go} ]; do sleep 0.01; done
            {then}"""

    def gather(self):
        wait_until(self._ids.exists)
        self.members = [psutil.Process(int(word)) for word in self._ids.read_text().split()]
        self.guard = self.members[0].parent()
        self.supervisor = self.guard.parent()
        self._go.touch()

    def survivors(self):
        return [process for process in self.members if is_alive(process)]


@pytest.fixture
def start(harness):
    """Runs a family in the background, and returns once all of it is up."""
    with ThreadPoolExecutor() as threads:

        def start(family, designs=(1,)):
            future = threads.submit(harness.run, shell(family.script), designs)
            family.gather()
            return future

        yield start
        harness.runner.cancel()


def test_the_guard_stands_apart_and_stays(harness):
    first, second = harness.values(shell("echo f = $PPID"), [1, 2])
    guard = psutil.Process(int(first))
    supervisor = guard.parent()
    assert second == first == harness.values(shell("echo f = $PPID"), run="another")[0]
    assert psutil.Process() not in guard.parents()
    assert os.getsid(guard.pid) != os.getsid(0)
    harness.runner.close()
    wait_until(lambda: not is_alive(guard) and not is_alive(supervisor))


def test_nothing_outlives_the_simulator(start, tmp_path):
    family = Family(tmp_path, then="echo f = 2")
    assert start(family).result().outputs.tolist() == [[2]]
    assert family.survivors() == []


def test_a_time_out_ends_one_design_and_keeps_its_log(harness):
    script = "setsid sleep 600 & echo f = $!; [ $1 = 1.0 ] || sleep 600"
    attempt = harness.run(shell(script, timeout=2), [2, 1])
    assert verdicts(attempt) == ["failed", "ok"]
    assert cause(attempt.notes[0]) == "Timed out after 2 s"
    assert not psutil.pid_exists(int(attempt.notes[0].log.split()[-1]))


def test_a_time_out_holds_against_endless_output(harness):
    assert cause(harness.failure(stage(command=("yes",), timeout=0.1))) == "Timed out after 0.1 s"


def test_cancel_kills_all_and_leaves_the_runner_usable(harness, start, tmp_path):
    family = Family(tmp_path)
    future = start(family, designs=(1, 2))
    harness.runner.cancel()
    assert verdicts(future.result()) == ["lost", "lost"]
    assert family.survivors() == []
    assert harness.folders() == []
    assert harness.values(shell("echo f = 2")) == [2]


def test_a_solver_may_hand_back_its_licence(harness, start, tmp_path):
    ready, returned = tmp_path / "ready", tmp_path / "returned"
    future = start(Family(tmp_path, then=f"trap ': > {returned}; exit' TERM; : > {ready}; wait"))
    wait_until(ready.exists)
    harness.runner.cancel()
    future.result()
    assert returned.exists()


def test_cancel_hits_the_named_batch_only(harness):
    early, other = harness.batch(shell("sleep 600")), harness.batch(shell("echo f = 2"))
    harness.runner.cancel(early)
    harness.runner.cancel()
    assert verdicts(harness.runner.run(other)) == ["ok"]
    assert verdicts(harness.runner.run(early)) == ["lost"]


@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_nothing_outlives_the_guard(harness, start, tmp_path, how):
    family = Family(tmp_path)
    future = start(family)
    getattr(family.guard, how)()
    assert verdicts(future.result()) == ["lost"]
    assert family.survivors() == []
    assert harness.values(shell("echo f = 2")) == [2]


def test_the_guard_does_without_its_keeper(harness, start, tmp_path):
    family = Family(tmp_path)
    future = start(family)
    family.supervisor.kill()
    harness.runner.cancel()
    future.result()
    assert family.survivors() == []


def test_the_process_group_ends_even_if_keeper_and_guard_are_both_killed(start, tmp_path):
    family = Family(tmp_path, detach="")
    future = start(family)
    family.supervisor.kill()
    family.guard.kill()
    assert verdicts(future.result()) == ["lost"]
    wait_until(lambda: not family.survivors())


def test_an_idle_guard_that_died_costs_no_attempt(harness):
    guard = psutil.Process(int(harness.values(shell("echo f = $PPID"))[0]))
    supervisor = guard.parent()
    guard.kill()
    wait_until(lambda: not is_alive(supervisor))
    assert harness.values(shell("echo f = 2")) == [2]


def test_nothing_outlives_a_worker_killed_with_its_children_and_group(tmp_path):
    family = Family(tmp_path)
    script = f"""if True:
        from pathlib import Path
        from tests.simulators.stages.harness import Harness, shell
        Harness(Path({str(tmp_path)!r})).run(shell({family.script!r}))"""
    worker = psutil.Popen(
        [sys.executable, "-c", script], cwd=Path(__file__).parents[3], start_new_session=True
    )
    family.gather()
    for child in worker.children(recursive=True):
        child.kill()
    os.killpg(worker.pid, signal.SIGKILL)
    worker.wait()
    wait_until(lambda: not any(map(is_alive, [*family.members, family.guard, family.supervisor])))


def test_process_groups_serve_where_there_is_no_subreaper(start, tmp_path, monkeypatch):
    without_prctl = tmp_path / "guard.py"
    without_prctl.write_text(
        "import sys; sys.modules['ctypes'] = None\n" + Path(program.__file__).read_text()
    )
    monkeypatch.setattr(program, "__file__", str(without_prctl))
    family = Family(tmp_path, then="echo f = 2", detach="")
    assert start(family).result().outputs.tolist() == [[2]]
    wait_until(lambda: not family.survivors())


def test_many_slots_at_once_leave_no_descriptor_open(tmp_path):
    simulator = stage(command=("run", "{{ x }}"), files={"run": "#!/bin/sh\necho f = $1"}, keep="none")

    def simulate(slot):
        harness = Harness(tmp_path)
        with closing(harness.runner):
            return harness.values(simulator, [slot] * 5)

    before = psutil.Process().num_fds()
    with ThreadPoolExecutor(16) as threads:
        assert list(threads.map(simulate, range(16))) == [[slot] * 5 for slot in range(16)]
    assert psutil.Process().num_fds() <= before
