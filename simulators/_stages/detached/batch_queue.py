"""Follows any number of batch jobs with one query to the scheduler per poll."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol
from weakref import WeakSet

from modco.simulators._stages import folders
from modco.simulators._stages.detached import slurm
from modco.simulators._stages.detached.batch_job import BatchJob, NotStartedError
from modco.simulators._stages.detached.collecting import blameless, without_result
from modco.simulators._stages.detached.lingering import attach
from modco.simulators._stages.failures import MachineError, cancelled
from modco.simulators._stages.simulator import Batch, Simulator
from modco.simulators._stages.verdicts import Attempt

MOST_FALSE_STARTS = 20
"""So many jobs of a stage in a row may end before their simulation begins, as on a bad node; 3 if none has begun."""
COMPLETING_SECONDS = 300.0
"""A job that Slurm takes longer to clear away is judged by its files alone."""
_USUAL_REASONS = ("", "None", "Priority", "Resources", "Prolog", "BeginTime")

log = logging.getLogger("modco")


class QueueListener(Protocol):
    def running(self, task: int, seconds: float) -> None:
        """For how long it has been seen to."""

    def finished(self, task: int, worker: str, attempt: Attempt) -> None: ...

    def refused(self, task: int, reason: str) -> None:
        """Trying again cannot help until someone mends what `reason` names."""


class BatchQueue:
    """`add`, `drop` and `warnings` are for any thread, and do not block. One thread calls `work`."""

    def __init__(self, listener: QueueListener, now: Callable[[], float] = time.monotonic) -> None:
        self.warnings: dict[Simulator, str] = {}
        self._listener, self._now = listener, now
        self._jobs: dict[int, BatchJob] = {}
        self._dropped: list[BatchJob] = []
        self._polled = float("-inf")
        self._obstacle = ""
        """Why nothing is submitted before the next poll."""
        self._false_starts: Counter[Simulator] = Counter()
        self._have_begun: WeakSet[Simulator] = WeakSet()
        self._completing: dict[str, float] = {}
        self._failed_on: dict[tuple[str, str, bytes], str] = {}
        """The node of a design's failure, which its next job avoids in case the node is at fault."""

    def add(self, task: int, batch: Batch) -> None:
        self._jobs[task] = BatchJob(batch)

    def drop(self, task: int) -> bool:
        """A run's job goes on until its handle is withdrawn. Returns whether the task was here."""
        if job := self._jobs.pop(task, None):
            self._dropped.append(job)
        return job is not None

    def work(self) -> float | None:
        """Does what is due. Returns the seconds until more is, or None if there are no jobs."""
        while self._dropped:
            self._dropped.pop().tidy(None)
        jobs = self._jobs.copy()
        if not jobs:
            self.warnings, self._obstacle = {}, ""
            return None
        pause = min(queue.poll for job in jobs.values() if (queue := job.batch.simulator.spec.queue))
        if self._now() >= self._polled + pause:
            self._poll(jobs)
        refusals: dict[Simulator, str] = {}
        deadline = self._now() + pause
        for task, job in jobs.items():
            if task in self._jobs and not job.may_be_submitted and not self._obstacle:
                with self._guarded(task, job):
                    self._submit(task, job, refusals)
                if self._now() >= deadline:
                    break
        if self._obstacle:
            self.warnings = dict.fromkeys(map(_stage, jobs.values()), self._obstacle)
        return max(0, self._polled + pause - self._now())

    def _submit(self, task: int, job: BatchJob, refusals: dict[Simulator, str]) -> None:
        if refusal := refusals.get(_stage(job)):
            raise MachineError(refusal)
        if not self._prepare(task, job) or task not in self._jobs:
            return
        try:
            job.submit(avoid=self._failed_on.pop(job.design, ""))
        except slurm.SchedulerError as error:
            if error.is_passing or not _is_answering():
                self._obstacle = f"Slurm takes no job now, and is asked again at each poll. {error}"
                return
            job.handle.remove()
            refusals[_stage(job)] = (
                f"Slurm refused a job of stage {job.batch.simulator.name!r}: {error}\n"
                "If the stage's `queue` is wrong, fork the run with a mended job. That keeps its simulations."
            )
            raise MachineError(refusals[_stage(job)]) from None

    def _prepare(self, task: int, job: BatchJob) -> bool:
        if not job.is_prepared:
            job.make_room()
            if attempt := attach(job.batch, job.handle):
                self._finish(task, job, attempt)
            job.is_prepared = attempt is None
        return job.is_prepared

    def _poll(self, jobs: dict[int, BatchJob]) -> None:
        try:
            listed = slurm.jobs()
        except slurm.SchedulerError as error:
            self._obstacle = (
                f"Slurm does not answer, and is asked again at each poll. Its jobs go on. {error}"
            )
            return
        finally:
            self._polled = self._now()
        self._obstacle = ""
        self._completing = {
            entry.id: self._completing.get(entry.id, self._polled)
            for entries in listed.values()
            for entry in entries
            if entry.state == "COMPLETING"
        }
        reasons: Counter[tuple[Simulator, str]] = Counter()
        for task, job in jobs.items():
            entries = [entry for entry in listed.get(job.handle.job_name, ()) if not self._is_stuck(entry)]
            for entry in entries:
                if entry.state == "PENDING" and entry.reason not in _USUAL_REASONS:
                    reasons[_stage(job), entry.reason] += 1
            if task in self._jobs and job.may_be_submitted:
                with self._guarded(task, job):
                    self._follow(task, job, entries)
        self.warnings = {
            stage: f"{count:,} of its jobs wait in the queue. Slurm gives the reason: {reason}"
            for (stage, reason), count in reversed(reasons.most_common())
        }

    def _is_stuck(self, entry: slurm.SlurmJob) -> bool:
        return self._polled - self._completing.get(entry.id, self._polled) > COMPLETING_SECONDS

    def _follow(self, task: int, job: BatchJob, entries: list[slurm.SlurmJob]) -> None:
        if not self._prepare(task, job):
            return
        if not all(entry.has_ended for entry in entries):
            job.is_submitted = True
            if (seconds := job.running_time(entries, self._polled)) is not None:
                self._listener.running(task, seconds)
        elif not (entries or job.is_submitted) and job.handle.claim() is None:
            job.may_be_submitted = False
        else:
            try:
                attempt = job.conclude(entries, self._now())
            except NotStartedError as error:
                attempt = self._false_start(job, error)
            if job.handle.claim() is not None:
                self._have_begun.add(_stage(job))
                del self._false_starts[_stage(job)]
            if attempt:
                self._finish(task, job, attempt)

    def _false_start(self, job: BatchJob, error: NotStartedError) -> Attempt:
        stage = _stage(job)
        self._false_starts[stage] += 1
        if self._false_starts[stage] < (MOST_FALSE_STARTS if stage in self._have_begun else 3):
            return blameless(job.batch, f"The job ended before the simulation began\n{error}")
        del self._false_starts[stage]
        job.handle.remove()
        raise MachineError(
            f"The jobs of stage {stage.name!r} end before their simulations begin. The compute nodes must see "
            f"{job.handle.work} under that name, and have Python 3.11 or later. {error}"
        )

    def _finish(self, task: int, job: BatchJob, attempt: Attempt) -> None:
        worker = job.worker()
        if attempt.notes[0].verdict == "failed" and (node := (job.handle.claim() or {}).get("node")):
            self._failed_on[job.design] = node
        if self._jobs.pop(task, None):
            job.tidy(attempt)
            self._listener.finished(task, worker, attempt)

    @contextmanager
    def _guarded(self, task: int, job: BatchJob) -> Iterator[None]:
        """A fault of one job must not keep the others from being followed."""
        try:
            with folders.writing_to(job.handle.folder):
                yield
        except Exception as error:
            if self.drop(task):
                self._listener.refused(task, str(error) if isinstance(error, MachineError) else repr(error))


class QueuedExecutor:
    """Submits one job at a time and waits for it, where there is no pool."""

    def __init__(self) -> None:
        self._queue = BatchQueue(self)
        self._interrupted = threading.Event()
        self._answer: Attempt | MachineError | None = None

    def run(self, batch: Batch) -> Attempt:
        return Attempt.join([self._simulate(batch.part(row)) for row in range(len(batch.trials))])

    def running(self, task: int, seconds: float) -> None:
        """Only the end matters."""

    def finished(self, task: int, worker: str, attempt: Attempt) -> None:
        self._answer = attempt

    def refused(self, task: int, reason: str) -> None:
        self._answer = MachineError(reason)

    def interrupt(self) -> None:
        self._interrupted.set()

    def close(self) -> None:
        self._queue.drop(0)
        self._queue.work()

    def _simulate(self, batch: Batch) -> Attempt:
        said: set[str] = set()
        for tries_left in (2, 1, 0):
            self._queue.add(0, batch)
            while (pause := self._queue.work()) is not None and not self._interrupted.wait(pause):
                for warning in {*self._queue.warnings.values()} - said:
                    said.add(warning)
                    log.warning("Stage %r: %s", batch.simulator.name, warning)
            if self._interrupted.is_set():
                break
            answer, self._answer = self._answer, None
            if isinstance(answer, MachineError):
                raise answer
            if answer and not (answer.notes[0].is_blameless and tries_left):
                return answer
        return without_result(batch, cancelled().note())


def _stage(job: BatchJob) -> Simulator:
    return job.batch.simulator


def _is_answering() -> bool:
    try:
        slurm.jobs()
    except slurm.SchedulerError:
        return False
    return True
