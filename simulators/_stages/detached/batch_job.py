"""One simulation as a batch job: what it asks for, and what its end means."""

import math
import os
import secrets
import shlex
from contextlib import suppress

from modco.simulators._stages.detached import slurm
from modco.simulators._stages.detached.collecting import blameless, collect, without_result
from modco.simulators._stages.detached.handle import Handle, renew_lease, withdraw
from modco.simulators._stages.detached.orders import wrapper_command
from modco.simulators._stages.detached.slurm import SlurmJob
from modco.simulators._stages.environment import inherited, ranks_of
from modco.simulators._stages.failures import MachineError, SimulationError
from modco.simulators._stages.folders import folder_prefix
from modco.simulators._stages.program import ProgramStage
from modco.simulators._stages.simulator import Batch
from modco.simulators._stages.verdicts import Attempt, Note

LOG = "job.log"
UNSEEN_SECONDS = 90.0
"""How long a network file system may take to show what another machine wrote."""
_NO_FAULT = {
    "BOOT_FAIL": "The job's node did not boot",
    "CANCELLED": "The job was cancelled from outside",
    "NODE_FAIL": "The job's node failed",
    "PREEMPTED": "The job was pre-empted",
    "REVOKED": "The job was revoked",
}
_NO_OUTCOME = {"end": "killed", "seconds": 0.0, "code": None, "dropped": []}


class NotStartedError(Exception):
    """The job ended on its node before the simulation began."""


class BatchJob:
    def __init__(self, batch: Batch) -> None:
        """A batch without a handle is no part of a run, so nobody else will tidy up after it."""
        self.batch = batch
        label = f"{batch.trials[0]}-{batch.simulator.name}"
        self.handle = Handle(batch.work, batch.handle or folder_prefix(label) + secrets.token_hex(6))
        self.design = batch.run, batch.simulator.name, batch.inputs.tobytes()
        self.is_prepared = self.is_submitted = False
        self.may_be_submitted = batch.is_resumed
        """Only the scheduler can tell."""
        self._ended_at: float | None = None
        self._seen_running: float | None = None
        self._seconds, self._reported = 0.0, -1.0

    def make_room(self) -> None:
        if not self.batch.handle:
            renew_lease(self.batch.work)

    def submit(self, avoid: str) -> None:
        """Not on the node `avoid`, unless the job fits nowhere else."""
        python, *arguments = wrapper_command(self.handle)
        script = (
            f"#!/bin/sh\npython={shlex.quote(python)}\n"
            f'[ -x "$python" ] || python=python3\nexec "$python" {shlex.join(arguments)}\n'
        )
        self.may_be_submitted = True
        try:
            slurm.submit([f"--exclude={avoid}"] * bool(avoid) + self._options(), script, inherited())
        except slurm.SchedulerError as error:
            if error.is_passing or not avoid:
                raise
            slurm.submit(self._options(), script, inherited())
        self.is_submitted = True
        if not self.handle.order():  # It was withdrawn meanwhile.
            slurm.cancel([self.handle.job_name])

    def running_time(self, entries: list[SlurmJob], now: float) -> float | None:
        """The time between polls that saw its simulation run, whenever that has grown by a tenth."""
        before, self._seen_running = self._seen_running, None
        if not any(entry.state == "RUNNING" for entry in entries):
            return None
        # A job also reads as running while its node gets ready, and after its simulation has ended.
        if self._seconds or self.handle.claim() is not None:
            self._seen_running = now
            self._seconds += 0 if before is None else now - before
        if self._seconds <= 1.1 * self._reported or self.handle.outcome():
            return None
        self._reported = self._seconds
        return self._seconds

    def conclude(self, ended: list[SlurmJob], now: float) -> Attempt | None:
        """From what the scheduler remembers of it, if anything. None while its files may yet appear."""
        with suppress(OSError):
            os.scandir(self.handle.folder).close()  # A network file system then forgets what was absent.
        batch, claim, outcome = self.batch, self.handle.claim(), self.handle.outcome()
        ran = [job for job in ended if job.id == (claim or {}).get("job")] or ended
        state = ("PREEMPTED" if ran[0].was_preempted else ran[0].state) if ran else None
        if state in _NO_FAULT:
            return blameless(batch, _NO_FAULT[state], outcome["seconds"] if outcome else 0)
        if state == "DEADLINE":
            raise MachineError("Slurm could not start the job before the --deadline in `queue.options`.")
        if failure := _failure(state, has_exited=bool(outcome and outcome["end"] == "exited")):
            return collect(batch, self.handle, outcome or _NO_OUTCOME, failure)
        if outcome:
            return collect(batch, self.handle, outcome)
        if state == "FAILED" and claim is None:
            raise NotStartedError(self._log() or f"Slurm gives the reason {ran[0].reason}, and no log.")
        if state == "FAILED":
            return without_result(batch, Note("lost", "The job was killed", self._log()))
        self._ended_at = self._ended_at or now
        if now - self._ended_at < UNSEEN_SECONDS and self.handle.is_running_here() is not False:
            return None
        return blameless(batch, "The job left the queue without a result")

    def tidy(self, attempt: Attempt | None) -> None:
        """Without an attempt, it is given up."""
        if not self.batch.handle and attempt is None:
            withdraw([self.handle])
        elif not self.batch.handle:
            self.handle.remove(keep_work_folder=bool(attempt and attempt.notes[0].folder))

    def worker(self) -> str:
        claim = self.handle.claim()
        return f"{claim['host']} (job {claim['job']})" if claim else "slurm"

    def _options(self) -> list[str]:
        spec = self.batch.simulator.spec
        assert spec.queue
        commands = spec.commands() if isinstance(spec, ProgramStage) else []
        # A launcher that is given no number takes the job's.
        tasks = spec.queue.tasks or max((ranks for ranks in map(ranks_of, commands) if ranks > 1), default=0)
        cores = int(spec.cpus) // (tasks or spec.queue.nodes or 1)
        wanted = {
            "partition": spec.queue.partition,
            "nodes": spec.queue.nodes,
            "ntasks": tasks,
            "cpus-per-task": cores if cores > 1 else None,
            "gpus": math.ceil(spec.gpus),
            "mem": spec.memory and f"{math.ceil(spec.memory / 2**20)}M",
            "time": spec.timeout and math.ceil(spec.timeout / 60),
        }
        return [
            *(f"--{name}={value}" for name, value in wanted.items() if value),
            *spec.queue.options,
            # Slurm would run it again in the same folder, among the files of the first try.
            "--no-requeue",
            f"--job-name={self.handle.job_name}",
            f"--chdir={self.handle.folder}",
            *(f"--{stream}={_literal(str(self.handle.folder / LOG))}" for stream in ("output", "error")),
        ]

    def _log(self) -> str:
        with suppress(OSError):
            return (self.handle.folder / LOG).read_text(errors="replace")[-2000:].strip()
        return ""


def _literal(path: str) -> str:
    """Slurm fills in patterns such as %j, unless the name has a backslash, which it takes for an escape."""
    return path.replace("\\", "\\\\") if "\\" in path else path.replace("%", "%%")


def _failure(state: str | None, *, has_exited: bool) -> SimulationError | None:
    if state == "TIMEOUT":
        return SimulationError(
            "Timed out at the batch job's limit", "Raise `timeout`, or the --time in `queue.options`."
        )
    if state == "OUT_OF_MEMORY" and not has_exited:
        return SimulationError("The batch job ran out of memory", "Raise `memory` if the stage needs more.")
    return None
