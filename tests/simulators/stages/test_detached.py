"""A detached simulation is judged as one in a slot is, and a queue of any length costs one query a poll."""

import os
import signal
from contextlib import closing
from dataclasses import replace

import numpy as np
import psutil
import pytest

import modco
from modco.simulators._common import File, JobError
from modco.simulators._stages import Batch, BatchQueue, Handle, MachineError, Runner, renew_lease
from modco.simulators._stages.detached import batch_job, slurm
from tests.service.jobs import ANSWER, shell_data
from tests.workers.harness import python, shell, simulator, wait_until

STAGES = {
    "ok": shell("echo y = {{ x }}; echo note >&2"),
    "exit code": shell("echo why; exit 3"),
    "accepted code": shell("echo y = 1; exit 3", ok_exit_codes=[3]),
    "busy": shell("exit 75", busy_exit_codes=[75]),
    "signal": shell("kill -SEGV $$"),
    "time-out": shell("echo begun; sleep 60", timeout=0.3),
    "flood": shell("echo z = 1; head -c 9000000 /dev/zero | tr '\\0' '\\n'; echo y = 4", outputs=("y", "z")),
    "environment": shell("echo y = $OMP_NUM_THREADS$MODCO_TRIAL$OWN", cpus=3, env={"OWN": 5}),
    "stdin": simulator("s", command=["cat"], stdin="in", files={"in": File(b"y = 8")}),
    "script": simulator("s", command=["s.py"], files={"s.py": File(b"print('y = 2')")}),
    "steps": simulator("s", steps=[["printf", "z = 1"], ["echo", "y = 2"]], outputs=("y", "z")),
    "failed step": simulator("s", steps=[["false"], ["echo", "y = 2"]]),
    "unmade program": simulator("s", steps=[["true"], ["./a.out"]]),
    "function": python("def f(d):\n    print('hello')\n    return {'y': d['x'] * 2}"),
    "failing function": python("def f(d):\n    raise ValueError('no mesh')"),
}


def batch_of(stage, work, trial=7):
    renew_lease(work)
    return Batch("run", stage, np.array([trial]), np.array([[0.25]]), work)


def attempt_at(batch):
    with closing(Runner()) as runner:
        return runner.run(batch)


def detached(stage, work):
    return replace(batch_of(stage.with_keys(linger=600), work), handle="h")


@pytest.mark.parametrize("name", STAGES)
def test_it_has_the_verdict_and_outputs_of_one_in_a_slot_however_often_it_is_collected(name, tmp_path):
    expected, batch = attempt_at(batch_of(STAGES[name], tmp_path)), detached(STAGES[name], tmp_path)
    for attempt in (attempt_at(batch), attempt_at(replace(batch, is_resumed=True))):
        np.testing.assert_array_equal(attempt.outputs, expected.outputs)
        note, wanted = attempt.notes[0], expected.notes[0]
        assert (note.verdict, note.error.partition("\n")[0]) == (
            wanted.verdict,
            wanted.error.partition("\n")[0],
        )
        assert note.log == wanted.log and bool(note.folder) == bool(wanted.folder)


def test_a_missing_program_blames_the_machine_and_not_for_ever(tmp_path):
    batch = detached(simulator("s", command=["no-such-solver"]), tmp_path)
    with pytest.raises(MachineError, match="no-such-solver"):
        attempt_at(batch)
    assert attempt_at(replace(batch, is_resumed=True)).notes[0].is_blameless


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_to_the_wrapper_leaves_no_process_and_no_result(number, tmp_path):
    wrapper = "$(cut -d' ' -f4 /proc/$(cut -d' ' -f4 /proc/$PPID/stat)/stat)"
    script = (
        f"trap 'echo y = 1; exit 0' TERM; setsid sleep 600 & echo $! >../pid; kill -{number} {wrapper}; wait"
    )
    assert attempt_at(detached(shell(script), tmp_path)).notes[0].verdict == "lost"
    wait_until(lambda: not psutil.pid_exists(int((tmp_path / "pid").read_text())))


class StandIn:
    """For Slurm's commands, and for whoever listens to the queue."""

    def __init__(self, monkeypatch):
        self.states, self.calls, self.heard, self.now, self.error = {}, [], {}, 0.0, None
        monkeypatch.setattr(slurm, "_run", self.run)
        monkeypatch.setattr(os, "fsync", lambda _: None)
        self.queue = BatchQueue(self, lambda: self.now)

    def run(self, command, *_):
        self.calls.append(command)
        if self.error and (command[0] == "sbatch" or "contact" in self.error):
            raise slurm.SchedulerError(self.error)
        if command[0] == "sbatch":
            self.states[next(word for word in command if "--job-name" in word).partition("=")[2]] = "PENDING"
        return "".join(
            f"{at}|{state}|N/A|Priority|{name}|\n" for at, (name, state) in enumerate(self.states.items())
        )

    def add(self, count, work, **keys):
        stage = shell("echo y = 1", **{"queue": "slurm"} | keys)
        for task in range(count):
            self.queue.add(task, replace(batch_of(stage, work, task), handle=f"h{task}"))
        self.queue.work()

    def poll(self):
        self.calls.clear()
        self.now += self.queue.work()
        self.queue.work()
        return [call[0] for call in self.calls]

    def running(self, task, seconds):
        self.heard[task] = "running"

    def finished(self, task, worker, attempt):
        self.heard[task] = attempt.notes[0]

    def refused(self, task, reason):
        self.heard[task] = reason


@pytest.fixture
def scheduler(monkeypatch):
    return StandIn(monkeypatch)


@pytest.mark.slow
def test_2000_jobs_cost_one_query_a_poll(scheduler, tmp_path):
    scheduler.add(2000, tmp_path)
    assert [call[0] for call in scheduler.calls] == ["squeue"] + ["sbatch"] * 2000
    for state, heard in (("PENDING", 0), ("RUNNING", 2000), ("RUNNING", 2000), ("PREEMPTED", 2000)):
        scheduler.states = dict.fromkeys(scheduler.states, state)
        assert (scheduler.poll(), len(scheduler.heard)) == (["squeue"], heard)
    assert all(note.is_blameless for note in scheduler.heard.values()) and scheduler.now == 40


@pytest.mark.parametrize(
    "words",
    [
        "sbatch: error: QOSMaxSubmitJobPerUserLimit\nsbatch: error: Batch job submission failed: Job violates "
        "accounting/QOS policy (job submit limit, user's size and/or time limits)",
        "sbatch: error: Batch job submission failed: Unable to contact slurm controller (connect failure)",
    ],
)
def test_a_full_or_absent_queue_is_waited_for(words, scheduler, tmp_path):
    scheduler.error = words
    scheduler.add(3, tmp_path)
    assert scheduler.poll().count("sbatch") <= 1 and words in next(iter(scheduler.queue.warnings.values()))
    scheduler.error = None
    assert scheduler.poll() == ["squeue", "sbatch", "sbatch", "sbatch"]
    assert not scheduler.heard and not scheduler.queue.warnings


def test_a_wrong_account_is_refused_once_in_slurms_words(scheduler, tmp_path):
    scheduler.error = (
        "sbatch: error: Batch job submission failed: Invalid account or account/partition combination"
    )
    scheduler.add(3, tmp_path)
    assert [scheduler.error in reason for reason in scheduler.heard.values()] == [True] * 3
    assert [call[0] for call in scheduler.calls].count("sbatch") == 1


def test_a_result_is_awaited_while_a_file_server_may_hide_it(scheduler, tmp_path):
    scheduler.add(1, tmp_path)
    (Handle(tmp_path, "h0").folder / "claim.json").write_text('{"host": "n7", "job": "0", "locked": true}')
    scheduler.states.clear()
    while not scheduler.heard:
        assert scheduler.poll() == ["squeue"]
    assert scheduler.heard[0].is_blameless and scheduler.now >= batch_job.UNSEEN_SECONDS


@pytest.mark.parametrize(("state", "cause"), [("TIMEOUT", "Timed out"), ("OUT_OF_MEMORY", "out of memory")])
def test_the_jobs_own_limits_fail_the_design(state, cause, scheduler, tmp_path):
    scheduler.add(1, tmp_path)
    scheduler.states["modco-h0"] = state
    scheduler.poll()
    assert scheduler.heard[0].verdict == "failed" and cause in scheduler.heard[0].error


def test_a_job_asks_for_what_the_stage_says(scheduler, tmp_path):
    queue = {"scheduler": "Slurm", "partition": "cfd", "nodes": 2, "tasks": 64, "options": ["--account=x"]}
    scheduler.add(1, tmp_path, queue=queue, cpus=128, memory="8GiB", gpus=2, timeout="6h")
    wanted = (
        "--partition=cfd --nodes=2 --ntasks=64 --cpus-per-task=2 --gpus=2 --mem=8192M --time=360 --account=x"
    )
    assert scheduler.calls[-1][1:9] == wanted.split()


@pytest.mark.parametrize(("launcher", "tasks"), [("srun", []), ("mpirun -np 8", ["--ntasks=8"])])
def test_only_a_launchers_own_count_sets_the_tasks(launcher, tasks, scheduler, tmp_path):
    scheduler.queue.add(0, batch_of(shell(f"{launcher} solver", queue={"nodes": 2}), tmp_path))
    scheduler.queue.work()
    assert [word for word in scheduler.calls[-1] if "ntasks" in word] == tasks


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"queue": "pbs"}, "not supported"),
        ({"queue": {"options": ["--wait"]}}, "following the job"),
        ({"queue": {"options": ["-Jname"]}}, "following the job"),
        ({"queue": {"options": ["--account x"]}}, "one word"),
        ({"queue": {"options": ["--signal=B:TERM@60"]}}, "stop a solver early"),
        ({"queue": {"options": ["account=x"]}}, "no option"),
        ({"queue": {"partition": "a\n#SBATCH"}}, "one line"),
        ({"queue": {"poll": 0.001}}, "0.1"),
        ({"queue": "slurm", "resources": {"fast": 1}}, "Ray's"),
        ({"linger": 1}, "5"),
    ],
)
def test_what_cannot_work_is_refused(keys, words):
    with pytest.raises(JobError, match=words):
        modco.Job(**shell_data(ANSWER, stage=keys))


def test_where_a_stage_runs_does_not_change_its_fingerprint():
    plain = STAGES["ok"]
    assert (
        plain.fingerprint == shell("echo y = {{ x }}; echo note >&2", queue="slurm", linger="1h").fingerprint
    )
