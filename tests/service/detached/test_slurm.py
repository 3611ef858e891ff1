"""Stages with `queue`, under real Slurm."""

import json
import os
import shutil
import signal
import time
from contextlib import closing
from pathlib import Path

import pytest

import modco
from modco.service._common import Home
from modco.service._engine import Options
from modco.service._runs import Runs
from modco.simulators._stages import handles_in
from tests import needs
from tests.service.jobs import ANSWER, essence, shell_data
from tests.service.nodes import Nodes
from tests.service.processes import Family, command, saved
from tests.slurm import Slurm
from tests.workers.harness import PATIENCE, wait_until

pytestmark = [pytest.mark.slow, needs.slurm]
QUEUE = {"scheduler": "slurm", "poll": 0.2}
FOUR = {"algorithm": {"name": "gde3", "population": 4}, "budget": {"generations": 0}}


@pytest.fixture
def slurm(monkeypatch):
    with Slurm(cpus=1) as slurm:
        slurm.export(monkeypatch)
        yield slurm
        wait_until(lambda: not slurm.queue() and not slurm.processes())


@pytest.fixture
def runs(slurm, home):
    with closing(Runs(Home(home), Options(workers=1))) as runs:
        yield runs


def queued(script, **stage):
    return modco.Job(**shell_data(script, stage={"queue": QUEUE, "retries": 0} | stage, **FOUR))


def gated(folder, **stage):
    """On SIGTERM it prints a wrong result and exits with 0, as a solver that stops gracefully does."""
    script = f"""trap 'echo "f = 9"; echo "g = 9"; exit 0' TERM; echo >>{folder}/begun
until [ -e {folder}/gate ]; do sleep 0.05; done\n{ANSWER}"""
    (folder / "begun").touch()
    return queued(script, **stage)


def wait_for_starts(folder, count):
    wait_until(lambda: len((folder / "begun").read_text()) >= count)


def finished(runs):
    status = runs.wait("a", PATIENCE)
    assert (status.state, status.counts.simulations, status.counts.failed) == ("finished", 4, 0), status
    return runs.result("a")


def plain_result(folder):
    return essence(modco.run(modco.Job(**shell_data(ANSWER, **FOUR)), workers=0, home=folder / "plain"))


def test_pre_emption_a_lost_node_and_an_absent_controller_blame_no_design(slurm, runs, tmp_path):
    runs.submit(gated(tmp_path), id="a")
    wait_for_starts(tmp_path, 2)
    slurm.preempt()
    wait_for_starts(tmp_path, 4)
    slurm.take_down("n2")
    slurm.bring_back("n2")
    wait_for_starts(tmp_path, 5)
    slurm.stop_controller()
    wait_until(lambda: any("Slurm" in warning for warning in runs.status("a").warnings))
    (tmp_path / "gate").touch()
    slurm.start_controller()
    result = finished(runs)
    assert essence(result) == plain_result(tmp_path)
    assert not any("Slurm" in warning for warning in result.warnings)
    errors = [attempt.error for trial in range(4) for attempt in runs.trial("a", trial).attempts]
    assert sorted(filter(None, errors)) == ["The job was pre-empted"] * 2 + ["The job's node failed"]


def test_a_time_out_counts_no_time_in_the_queue(slurm, runs):
    blocker = slurm.submit("--nodes=2", "--wrap=sleep 4")
    wait_until(lambda: slurm.jobs()[blocker] == "RUNNING")
    runs.submit(queued(f'[ "$MODCO_TRIAL" != 3 ] || sleep 60\n{ANSWER}', timeout=2), id="a")
    assert runs.wait("a", PATIENCE).counts.failed == 1
    assert runs.trial("a", 3).attempts[0].error.startswith("Timed out after 2 s")


@pytest.mark.parametrize("ending", ["cancel", "interrupt, then cancel", "interrupt, then delete"])
def test_cancelling_withdraws_running_and_waiting_jobs(ending, slurm, runs, tmp_path):
    runs.submit(gated(tmp_path), id="a")
    wait_for_starts(tmp_path, 2)
    wait_until(lambda: len(slurm.queue()) == 4)
    work = runs.home.find("a").work
    if "interrupt" in ending:
        runs.interrupt()
        assert len(slurm.queue()) == 4
        assert any("4 of its simulations went on" in warning for warning in runs.status("a").warnings)
    if "cancel" in ending:
        assert not any("went on" in warning for warning in runs.cancel("a").warnings)
    else:
        runs.delete("a")
    wait_until(lambda: not slurm.queue())
    assert len((tmp_path / "begun").read_text()) == 2 and not handles_in(work)
    if ending == "cancel":
        (tmp_path / "gate").touch()
        runs.resume("a")
        assert essence(finished(runs)) == plain_result(tmp_path)


def test_waiting_jobs_need_nothing_of_the_release_that_submitted_them(slurm, runs, tmp_path):
    shutil.copytree(Path(modco.__file__).parent, tmp_path / "old/modco")
    with Family(PYTHONPATH=str(tmp_path / "old")) as family:
        process = family.start("run", saved(gated(tmp_path).to_data(), tmp_path), "--id", "a")
        wait_until(lambda: len(slurm.queue()) == 4)
        process.kill()
        shutil.rmtree(tmp_path / "old")
        (tmp_path / "gate").touch()
        wait_until(lambda: not slurm.queue())
    runs.resume("a")
    assert essence(finished(runs)) == plain_result(tmp_path) and len(slurm.jobs()) == 4


def test_another_login_node_takes_the_jobs_over_from_a_suspended_one(slurm, tmp_path):
    with Nodes(tmp_path).family("a") as a, Nodes(tmp_path).family("b") as b:
        first = a.start("run", saved(gated(tmp_path).to_data(), tmp_path), "--id", "a")
        wait_until(lambda: len(slurm.queue()) == 4)
        first.send_signal(signal.SIGSTOP)
        second = b.start("resume", "a", "--json")
        assert any("Run a" in line for line in second.stderr)
        first.send_signal(signal.SIGCONT)
        (tmp_path / "gate").touch()
        assert first.wait(PATIENCE) == 1
        assert essence(json.loads(second.communicate(timeout=PATIENCE)[0])) == plain_result(tmp_path)
    assert len(slurm.jobs()) == len((tmp_path / "begun").read_text()) == 4


def test_a_retry_avoids_the_node_on_which_the_design_failed(slurm, runs):
    runs.submit(queued(f'[ "$SLURMD_NODENAME" = n2 ] || exit 1\n{ANSWER}', retries=1), id="a")
    finished(runs)


def test_a_function_is_not_timed_while_it_is_suspended(slurm, runs, tmp_path):
    model = f"import os, time\ndef f(d):\n    open('{tmp_path}/' + os.environ['SLURM_JOB_ID'], 'w')\n"
    model += "    for _ in range(30): time.sleep(0.1)\n    return {'f': 1, 'g': 1}\n"
    stage = {"python": "model.py:f", "outputs": ["f", "g"], "queue": QUEUE, "timeout": 8, "retries": 0}
    data = shell_data("", stages=[stage], attachments={"model.py": model}, budget={"simulations": 1})
    runs.submit(modco.Job(**data), id="a")
    wait_until((tmp_path / "1").exists)
    slurm.run("scontrol", "suspend", "1")
    time.sleep(10)
    slurm.run("scontrol", "resume", "1")
    status = runs.wait("a", PATIENCE)
    assert (status.state, status.counts.simulations, status.counts.failed) == ("finished", 1, 0)


def test_a_check_says_why_its_job_waits_and_withdraws_it_when_the_terminal_closes(slurm, tmp_path):
    with Family() as family:
        job = queued(ANSWER, queue=QUEUE | {"options": ["--hold"]})
        process = family.start("check", saved(job.to_data(), tmp_path))
        assert any("JobHeld" in line for line in process.stderr)
        process.terminate()
        process.wait(PATIENCE)
    assert not slurm.queue()


def test_a_wrong_partition_stops_the_run_with_slurms_words_and_a_fork_mends_it(slurm, runs):
    runs.submit(queued(ANSWER, queue=QUEUE | {"partition": "cfd"}), id="typo")
    status = runs.wait("typo", PATIENCE)
    assert (status.state, status.reason, status.counts.simulations) == ("failed", "machine", 0)
    assert "Invalid partition name specified" in status.error
    runs.fork("typo", settings={"stages.0.queue.partition": "main"}, id="a")
    finished(runs)


def test_a_job_that_can_never_start_is_reported(slurm, runs):
    runs.submit(queued(ANSWER, queue=QUEUE | {"options": ["--hold"]}), id="a")
    wait_until(lambda: any("JobHeld" in warning for warning in runs.status("a").warnings))
    runs.cancel("a")


def test_a_home_that_the_nodes_cannot_see_stops_the_run(slurm):
    with closing(Runs(Home(slurm.scratch / "home"))) as runs:
        runs.submit(queued(ANSWER), id="a")
        status = runs.wait("a", PATIENCE)
    assert (status.state, status.reason, status.counts.failed) == ("failed", "machine", 0)
    assert "The compute nodes must see" in status.error


def test_users_text_stays_text(slurm, tmp_path):
    text = f"'; touch {tmp_path}/hit; echo \"$(touch {tmp_path}/hit) `id` %j\n#SBATCH --hold"
    stage = {
        "name": "löser 1",
        "command": ["sh", "-c", '[ "$0" = "$WORD" ] && echo f = {{ x }} && echo g = 1', text],
        "env": {"WORD": text},
        "queue": QUEUE | {"options": [f"--comment=$(touch {tmp_path}/hit) 'x"]},
    }
    job = saved(shell_data("", stage=stage, **FOUR), tmp_path)
    environment = os.environ | {
        "MODCO_HOME": str(tmp_path / "it's 100%j $HOME"),
        "SQUEUE_PARTITION": "urgent",
    }
    for arguments in (["check", job], ["run", job]):
        done = command(*arguments, env=environment)
        assert done.returncode == 0, done.stderr
    assert len(slurm.jobs()) == 5 and not (tmp_path / "hit").exists()


def test_a_queued_function_beside_a_stage_on_ray_and_its_files_made_again(slurm, runs):
    model = "import os\ndef solve(d):\n    open('plot', 'w').write('p')\n"
    model += "    return {'g': float(open('mesh').read()) * d['y'], 'job': int(os.environ['SLURM_JOB_ID'])}\n"
    data = shell_data(
        'echo "$1" >mesh; echo "f = $1"', stage={"outputs": ["f"], "produces": ["mesh"]}, **FOUR
    )
    solve = {"name": "field", "python": "model.py:solve", "outputs": ["g", "job"], "needs": ["mesh"]}
    data["stages"].append(solve | {"queue": QUEUE, "keep": "none"})
    data["attachments"]["model.py"] = model
    runs.submit(modco.Job(**data), id="a")
    assert runs.wait("a", PATIENCE).counts.simulations == 8
    best = runs.result("a").candidates[0]
    assert best.outputs["g"] == best.variables["x"] * best.variables["y"]
    assert str(int(best.outputs["job"])) in slurm.jobs()
    runs.simulate_missing("a", best.trial)
    assert len(slurm.jobs()) == 5
