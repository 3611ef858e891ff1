"""Simulations with `linger`, and real processes."""

import signal
import time
from contextlib import closing
from pathlib import Path

import pytest

import modco
from modco.service._common import Home
from modco.service._engine import Options
from modco.service._queries import Archive
from modco.service._runs import Runs
from tests.service.jobs import ANSWER, shell_data
from tests.service.processes import Family, saved
from tests.workers.harness import PATIENCE, wait_until
from tests.workers.ray.testbed import ADDRESS, DISK, Testbed, needs_namespaces, play

pytestmark = pytest.mark.slow


def gated(folder, **stage):
    (folder / "begun").touch()
    script = (
        f"setsid sleep 600 & echo >>{folder}/begun; until [ -e {folder}/gate ]; do sleep 0.05; done\n{ANSWER}"
    )
    four = {"algorithm": {"name": "gde3", "population": 4}, "budget": {"generations": 0}}
    return shell_data(script, stage={"retries": 0} | stage, **four)


def starts(folder):
    return len((folder / "begun").read_text())


def test_none_outlives_its_linger_and_then_no_design_is_blamed(home, tmp_path):
    with Family() as family:
        process = family.start("run", saved(gated(tmp_path, linger=8), tmp_path), "--id", "a", "--workers", 2)
        wait_until(lambda: starts(tmp_path) == 2)
        time.sleep(9)  # With a coordinator, it is no limit.
        process.kill()
        family.wait_until_gone()
        assert starts(tmp_path) == 2
        (tmp_path / "gate").touch()
        assert family.start("resume", "a", "--workers", 0).wait(PATIENCE) == 0
    status = Archive(Home(home)).status("a")
    assert (status.counts.simulations, status.counts.failed, starts(tmp_path)) == (4, 0, 6)


def test_it_outlives_its_actor_and_ctrl_c_but_not_a_cancel(tmp_path):
    with Family() as family:
        process = family.start(
            "run", saved(gated(tmp_path, linger="1h"), tmp_path), "--id", "a", "--workers", 2
        )
        wait_until(lambda: starts(tmp_path) == 2)
        for actor in (killed := family.actors()):
            actor.kill()
        wait_until(lambda: set(family.actors()) - set(killed))
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        assert "2 of its simulations went on" in "".join(process.communicate(timeout=PATIENCE))
        assert (
            sum(member.cmdline() == ["sleep", "600"] for member in family.members()) == starts(tmp_path) == 2
        )
        assert family.start("cancel", "a").wait(PATIENCE) == 0
        family.wait_until_gone()


def on_a_cluster(folder):
    folder, testbed = Path(folder), Testbed()
    testbed.start_head()
    for name in ("one", "two"):
        testbed.start_node(name, "--num-cpus=1")
    data = gated(folder, linger="1h", produces=["inputs.json"])
    with Family(MODCO_HOME=str(folder / "home")) as family:
        process = family.start("run", saved(data, folder), "--id", "a", "--ray", ADDRESS)
        wait_until(lambda: starts(folder) == 2)
        process.kill()
        process = family.start("resume", "a", "--ray", ADDRESS)
        time.sleep(6)
        (folder / "gate").touch()
        assert process.wait(PATIENCE) == 0
    assert Archive(Home(folder / "home")).status("a").counts.simulations == starts(folder) == 4
    with Family(MODCO_HOME=str(DISK / "home")) as family:  # This home is on the head's own disk.
        process = family.start("run", saved(data, folder), "--ray", ADDRESS)
        assert any("a home that the nodes share" in line for line in process.stderr)


@needs_namespaces
def test_on_a_cluster_it_needs_a_shared_home(tmp_path):
    assert play(on_a_cluster, str(tmp_path), timeout=200).returncode == 0


def test_a_screened_async_run_collects_what_it_left_and_keeps_to_its_cap(home, tmp_path):
    data = gated(tmp_path, linger="1h") | {"budget": {"simulations": 5}}
    del data["algorithm"], data["seed"]
    with closing(Runs(Home(home), Options(workers=3))) as runs:
        runs.submit(modco.Job(**data), id="a")
        wait_until(lambda: starts(tmp_path) == 3)
    (tmp_path / "gate").touch()
    result = modco.resume("a", workers=0)
    assert (result.state, result.counts.simulations, result.counts.trials, starts(tmp_path)) == (
        "finished",
        5,
        5,
        5,
    )
