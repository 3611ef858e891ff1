"""Starts, stops and changes the runs of a home. The command line, REST and Python all come here."""

import hashlib
import json
import logging
import secrets
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from threading import RLock
from typing import Any

from modco.service._common import (
    RUN_ID,
    ConflictError,
    Home,
    Inheritance,
    Lease,
    RunFolder,
    RunState,
    Status,
    Worker,
)
from modco.service._coordinator import End, Unpause
from modco.service._engine import (
    REQUESTS,
    Engine,
    Options,
    Session,
    completed,
    creation,
    given_job_of,
    job_of,
    withdraw_all,
)
from modco.service._job import Job, Settings, changed
from modco.service._journal import Writer, database
from modco.service._queries import Archive, status_at_rest
from modco.service._runs.measuring import YieldRequest, give_up_measuring, prepare_request, store_request
from modco.service._runs.resimulating import simulate_missing
from modco.service._search import make_optimizer
from modco.simulators._common import JobError
from modco.simulators._problem import Plan
from modco.simulators._stages import handles_in

SETTLE_SECONDS = 2.0
"""How long a pause waits to be able to answer `paused`. A cancel waits longer, as it kills."""

log = logging.getLogger("modco")


class Runs(Archive):
    """Workers start with the first run that needs them, so a wrong job is refused before Ray is."""

    def __init__(self, home: Home, options: Options | None = None, *, is_service: bool = False) -> None:
        """A service goes on answering for a run that is taken from it. Others, who wait for it, get an error."""
        super().__init__(home)
        self._is_service = is_service
        self.options = options or Options()
        self._engine: Engine | None = None
        self._starting = RLock()

    @property
    def engine(self) -> Engine:
        return self._engine_for(None)

    def _engine_for(self, plan: Plan | None) -> Engine:
        """A plan of batch jobs alone needs no workers, which spares a login node."""
        if self._engine is None or not self._engine.pool.has_workers:
            with self._starting:
                self._engine = self._engine or Engine(self.options)
                is_queued = plan and plan.stages and all(stage.simulator.spec.queue for stage in plan.stages)
                if not (is_queued or self._engine.pool.has_workers):
                    self._engine.pool.start_workers()
        return self._engine

    def interrupt(self) -> None:
        """Stop the runs of this process so that they can be resumed."""
        if self._engine:
            self._engine.interrupt()

    def close(self) -> None:
        with self._starting:
            if self._engine:
                self._engine.close()
                self._engine = None

    def live_status(self, run: str) -> Status | None:
        """The status of a run of this process, with no I/O."""
        return session.status if (session := self._session(run)) and not session.is_lost else None

    def status(self, run: str) -> Status:
        return self.live_status(run) or super().status(run)

    def workers(self) -> list[Worker]:
        return [Worker(**vars(worker)) for worker in self.engine.pool.workers()]

    def wait(self, run: str, seconds: float) -> Status:
        if session := self._session(run):
            session.stopped.wait(seconds)
            if not session.is_lost:
                return session.status
            session.stopped.wait()
            seconds = 0
        if not self._is_service and self._engine and (loss := self._engine.losses.get(run)):
            raise ConflictError(loss)
        return super().wait(run, seconds)

    def submit(self, job: Job, *, id: str | None = None, idempotency_key: str | None = None) -> Status:
        digest = _digest(json.dumps(job.to_data()))
        run = _new_id(id, idempotency_key)
        if idempotency_key is not None and self.home.folder(run).path.exists():
            with self._starting:  # The runs that it reused may be gone by now.
                return self._repeated(run, digest, idempotency_key)
        job, plan, added = completed(job, self.home)
        make_optimizer(job, plan)  # For its faults.
        creation.check_runnable(job, plan, self.options)
        with self._starting:
            if self.home.folder(run).path.exists():
                return self._repeated(run, digest, idempotency_key)
            engine = self._engine_for(plan)
            folder, lock = creation.create(self.home, run, job, plan, digest, added)
            with ExitStack() as undo:
                undo.callback(lock.close)
                session = Session(folder, lock, job, plan)
                undo.pop_all()
            status = session.status
            engine.begin(session)
        return status

    def fork(
        self,
        run: str,
        job: Job | None = None,
        settings: Settings = (),
        *,
        id: str | None = None,
        idempotency_key: str | None = None,
        base: Path | None = None,
    ) -> Status:
        """A new run that knows all that this one has simulated so far. `Job.for_fork` says what it runs."""
        forked = self.given_job(run).for_fork(run, job, settings, base)
        return self.submit(forked, id=id, idempotency_key=idempotency_key)

    def preview_fork(
        self, run: str, job: Job | None = None, settings: Settings = (), base: Path | None = None
    ) -> Inheritance:
        """What `fork` would keep."""
        return creation.preview(self.home, self.given_job(run).for_fork(run, job, settings, base))

    def given_job(self, run: str) -> Job:
        """The run's job without the seed and the settings that modco chose."""
        return given_job_of(self.home.find(run))

    def resume(self, run: str, *, functions: Job | None = None) -> Status:
        """`functions` is the run's job as a script holds it, for stages that are function objects."""
        folder = self.home.find(run)
        if session := self._running(run):
            if session.status.reason != "pausing":
                raise ConflictError(f"Run {run} is running already.")
            self._engine_for(session.run.plan).send(session, Unpause(run))
            if session.status.reason in (None, "checking"):
                return session.status
            session.stopped.wait()
        folder.live_host()  # Any wait for a silent machine must not hold up other runs.
        with self._starting, ExitStack() as undo:
            lock = undo.enter_context(closing(folder.lock()))
            job, plan = self._runnable(job_of(folder), functions)
            return self._begin(folder, lock, job, plan, undo)

    def measure_yield(
        self,
        run: str,
        samples: int | None = None,
        trials: Sequence[int] = (),
        tolerances: Mapping[str, str | float] | None = None,
        *,
        functions: Job | None = None,
    ) -> Status:
        """Of a finished run's designs. If builds must be simulated, it is `running` again until they are."""
        request, folder = YieldRequest(samples, trials, tolerances or {}), self.home.find(run)
        if (host := folder.live_host()) or self._running(run) or folder.locked:
            raise ConflictError(
                f"Run {run} is running{_on(host)}. Its yields can be measured when it has finished."
            )
        with self._starting, ExitStack() as undo:
            lock = undo.enter_context(closing(folder.lock()))
            status = status_at_rest(folder)
            job, checks = prepare_request(folder, status, request)
            if status.state == "finished" and not (
                (production := job.plan().production) and production.simulated
            ):
                store_request(folder, lock, status, job, checks, to_simulate=False)
                return status
            runnable, plan = self._runnable(job, functions)
            self._engine_for(plan)  # Workers that cannot start must leave the run as it is.
            store_request(folder, lock, status, job, checks, to_simulate=True)
            return self._begin(folder, lock, runnable, plan, undo)

    def simulate_missing(self, run: str, trial: int) -> None:
        simulate_missing(self.home.find(run), trial, self.options, lambda: self.engine)

    def resume_interrupted(self) -> None:
        self.home.watch_owners()
        with self.engine.resuming():
            for folder in reversed(self.home.folders()):
                try:
                    if self._sure_state(folder.id) == "interrupted":
                        self.resume(folder.id)
                except Exception as error:  # One run must not keep the service from starting.
                    log.error("cannot resume: %s", error, extra={"run": folder.id})

    def pause(self, run: str) -> Status:
        """Running simulations finish first; until they have, the run is `running` with the reason `pausing`."""
        if (state := self._sure_state(run)) == "running":
            return self._stop(run, "pause", SETTLE_SECONDS)
        if state != "interrupted":
            raise ConflictError(f"Run {run} is {state}, so it cannot be paused.")
        return self._restate(run, state="paused")

    def cancel(self, run: str) -> Status:
        if (state := self._sure_state(run)) == "running":
            return self._stop(run, "cancel", 5 * SETTLE_SECONDS)
        if state not in ("paused", "interrupted") and not handles_in(self.home.find(run).work):
            raise ConflictError(f"Run {run} is {state}, so it cannot be cancelled.")
        return self._restate(run, state="cancelled")

    def change(self, run: str, changes: object) -> Status:
        """Set entries of `budget`, and `concurrency`; None removes one. A stopped run stays stopped."""
        folder = self.home.find(run)
        with self._starting:
            job = changed(job_of(folder), changes)
            if session := self._running(run):
                if session.run.usage.measuring and job.budget != session.run.budget:
                    raise ConflictError(
                        f"Run {run} is measuring yields. Change its budget when it has finished."
                    )
                if self._engine_for(session.run.plan).change(session, job):
                    return session.status
                session.stopped.wait()
            budget = job.budget.model_dump(exclude_none=True)
            return self._restate(run, job, budget=budget, concurrency=job.run.concurrency)

    def delete(self, run: str) -> None:
        folder = self.home.find(run)
        if (host := folder.live_host()) or self._running(run) or folder.locked:
            raise ConflictError(f"Run {run} is running{_on(host)}. Cancel it first: modco cancel {run}")
        with folder.removing():
            for warning in withdraw_all(folder.work):
                log.warning(warning, extra={"run": run})
        self._forget(run)

    def _sure_state(self, run: str) -> RunState:
        """A machine that has just died still reads as running. Word left for it would never be read."""
        self.home.find(run).live_host()
        return self.status(run).state

    def _runnable(self, job: Job, functions: Job | None) -> tuple[Job, Plan]:
        job = job if functions is None else _with_functions(job, functions)
        plan = job.plan()
        creation.check_runnable(job, plan, self.options)
        return job, plan

    def _begin(self, folder: RunFolder, lock: Lease, job: Job, plan: Plan, undo: ExitStack) -> Status:
        """Of a stopped run. `undo` is dropped once the session has the lock."""
        folder.take_request()  # One that is there already was meant for the process before.
        engine = self._engine_for(plan)
        session = Session(folder, lock, job, plan)
        undo.pop_all()
        status = session.status
        engine.begin(session)
        return status

    def _session(self, run: str) -> Session | None:
        return engine.sessions.get(run) if (engine := self._engine) else None

    def _running(self, run: str) -> Session | None:
        session = self._session(run)
        return session if session and session.status.state == "running" else None

    def _forget(self, run: str) -> None:
        with self._starting:
            if self._engine and not self._running(run):
                self._engine.sessions.pop(run, None)

    def _stop(self, run: str, request: str, seconds: float) -> Status:
        if session := self._running(run):
            self._engine_for(session.run.plan).send(session, End(run, REQUESTS[request]))
        else:
            self.home.find(run).request(request)
        return self.wait(run, seconds)

    def _restate(self, run: str, job: Job | None = None, **fields: Any) -> Status:
        """Change the journal of a run that is not running."""
        folder = self.home.find(run)
        with closing(folder.lock()) as lock, closing(Writer(folder.journal, lock)) as writer:
            status = (self.live_status(run) or status_at_rest(folder)).model_copy(update=fields)
            if fields.get("state") == "cancelled" and handles_in(folder.work):
                warnings = [text for text in status.warnings if [text] != folder.left_running()]
                status = status.model_copy(update={"warnings": warnings + withdraw_all(folder.work)})
                writer.forget_launches()
            if job:
                if job.budget != job_of(folder).budget:
                    give_up_measuring(folder, writer)
                writer.put("job", json.dumps(job.to_data()))
            writer.put("status", status.model_dump_json())
            writer.commit(sync=True)
        self._forget(run)
        return status

    def _repeated(self, run: str, digest: str, idempotency_key: str | None) -> Status:
        if idempotency_key is None:
            raise creation.taken(run)
        with database.reading(self.home.find(run).journal) as connection:
            if database.document(connection, "origin")["digest"] != digest:
                raise JobError.at(
                    "Idempotency-Key", f"it was used for another job, run {run}. Send a new key."
                )
        return self.status(run)


def _on(host: str | None) -> str:
    return f" on {host}" if host else ""


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _new_id(chosen: str | None, idempotency_key: str | None) -> str:
    if chosen is None:
        # An id that follows from the key lets the run's own folder remember the key.
        return secrets.token_hex(4) if idempotency_key is None else _digest(idempotency_key)[:16]
    if not RUN_ID.fullmatch(chosen):
        raise JobError.at(
            "id", "use up to 100 letters, digits, dots, dashes and underscores, a letter or digit first."
        )
    return chosen


def _with_functions(stored: Job, held: Job) -> Job:
    if stored.to_data().get("stages") != held.to_data().get("stages"):
        raise JobError.at("stages", "they are not the run's own. Pass the job that the run was started with.")
    return stored.model_copy(update={"stages": held.stages})
