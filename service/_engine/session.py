"""One run while this process holds its lock. A new run and a resumed one start the same way."""

import json
import logging
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import asdict
from threading import Event, Thread

from modco.algorithms._metrics import ConvergenceTracker
from modco.service._common import Lease, ModcoError, Owner, RunFolder, Status, StorageError
from modco.service._coordinator import (
    PlanChecks,
    Planned,
    Readings,
    Run,
    Setup,
    TrialCounts,
    Usage,
    crash,
    status_of,
)
from modco.service._engine.handles import RunHandles, withdraw_all
from modco.service._engine.pruning import prune
from modco.service._engine.searcher import Searcher
from modco.service._job import Job
from modco.service._journal import (
    Attempted,
    Collected,
    JournalEntry,
    Reader,
    Seeding,
    Verified,
    Writer,
    database,
    pinned,
)
from modco.service._queries import Stored, activity_of, findings_of, next_checks, opened, progress_of
from modco.service._search import SteppedSearch, make_optimizer
from modco.simulators._problem import Plan
from modco.simulators._stages import UNFINISHED

RESERVE_BYTES = 1 << 20
PUBLISH_SECONDS = 0.1
STORE_SECONDS = 1.0
FOLDERS_BETWEEN_PRUNES = 50

log = logging.getLogger("modco")


class Session:
    def __init__(self, folder: RunFolder, lock: Lease, job: Job, plan: Plan) -> None:
        self.folder = folder
        self.stopped = Event()
        self.stored = False
        """Whether the journal has the final status; only a full disk prevents it."""
        self._lock = lock
        self._handles: RunHandles | None = None
        self.writer = Writer(folder.journal, lock)
        try:
            with database.reading(folder.journal) as connection:
                plan, seeding = pinned(plan, database.document(connection, "pins")), Seeding.read(connection)
            search = SteppedSearch(plan, make_optimizer(job, plan, seeding.outside if seeding else ()))
            if seeding:
                search.optimizer.start_from(seeding.start)
            self.run = self._restore(job, plan, search, seeding)
            self.searcher = Searcher(folder.id, search)
            self._published = self._stored_at = 0.0
            self.status = status_of(self.run, time.time())
            self._store(self.status)
            self.writer.commit()
        except BaseException:
            self.writer.close()
            raise
        lock.news = lambda: self.status.model_dump_json()
        self._new_folders = 0
        self._pruner: Thread | None = None
        with suppress(OSError):
            folder.reserve.write_bytes(b"\1" * RESERVE_BYTES)

    @property
    def is_lost(self) -> bool:
        """Whether another machine has taken the run, and with it its files and batch jobs."""
        return self._lock.is_lost

    def loss(self) -> str:
        name, owner = self.folder.id, None
        with suppress(StorageError):
            owner = Owner.of(self.folder.path)
        if not owner:
            return f"Run {name} was removed while this process ran it."
        return (
            f"Run {name} was taken over on {owner.host} while this process was suspended or cut off from the "
            f"home. It has stopped here, and has changed nothing since. See: modco status {name}"
        )

    def record(self, entry: JournalEntry) -> None:
        self.writer.add(entry)
        if isinstance(entry, Collected) and self._handles:
            self._handles.add(entry)
        if isinstance(entry, Attempted) and entry.note and entry.note.folder:
            self._new_folders += 1

    def commit(self, *, sync: bool = False) -> None:
        self.writer.commit(sync=sync)
        if self._handles:
            self._handles.committed()

    def plan_checks(self, order: PlanChecks) -> Planned:
        """Reads the journal, and may fit a model: not for the engine's thread."""
        with database.reading(self.folder.journal) as connection:
            stored = Stored(self.folder, self.run.job, self.run.plan, connection)
            return Planned(order.run, *next_checks(stored, order.allowance, unfinished_first=order.is_first))

    def discard(self, archives: list[str]) -> None:
        for name in archives if self._lock.is_ours() else ():
            with suppress(OSError):
                (self.folder.store / name).unlink()

    def publish(self, now: float, *, at_once: bool = False) -> None:
        """Refresh the status that other threads read, and now and then the one in the journal."""
        if self._handles:
            self._handles.renew(now)
        if not at_once and now - self._published < PUBLISH_SECONDS:
            return
        before, self.status, self._published = self.status, status_of(self.run, now), now
        quiet = self.status.counts == before.counts
        if (
            at_once
            or before.reason != self.status.reason
            or now - self._stored_at > STORE_SECONDS * (1 + quiet)
        ):
            self._store(self.status)
            self._stored_at = now
        if self._new_folders >= FOLDERS_BETWEEN_PRUNES and not (self._pruner and self._pruner.is_alive()):
            self._new_folders = 0
            self._pruner = Thread(target=self._prune_while_running, daemon=True)
            self._pruner.start()

    def close(self, now: float) -> None:
        """Store the outcome and let go of the run. Slow for a long run, so not for the engine's thread."""
        status = self._last_status(now)
        try:
            self._lock.confirm()
            self.folder.reserve.unlink(missing_ok=True)
            self.commit(sync=True)
            status = self._leave_or_withdraw(status)
            if status.state != "interrupted" and status.reason != "disk-full":
                self._conclude(status)
            self._store(status)
            self.writer.commit(sync=True)
            self.stored = True
            if status.state == "finished":
                shutil.rmtree(self.folder.store, ignore_errors=True)
        except StorageError as error:
            reason, text = ("error", self.loss()) if self.is_lost else ("disk-full", str(error))
            status = status.model_copy(update={"state": "failed", "reason": reason, "error": text})
        finally:
            self.abandon()
            self.status = status

    def abandon(self) -> None:
        """Let go of the run, with what has been committed."""
        if self._handles:
            self._handles.close()
        self.searcher.close()
        self.writer.close()
        self._lock.close()

    def _leave_or_withdraw(self, status: Status) -> Status:
        """Detached simulations go on, unless nobody is to come back for them."""
        if not self._handles:
            return status
        self._handles.close()
        if status.state in ("cancelled", "finished"):
            self._lock.confirm()
            warnings = withdraw_all(self.folder.work)
            self.writer.forget_launches()
        else:
            warnings = self.folder.left_running()
        return status.model_copy(update={"warnings": [*status.warnings, *warnings]})

    def _last_status(self, now: float) -> Status:
        try:
            return status_of(self.run, now, stopped=True)
        except Exception as error:
            # The run must be let go, and must not read as running.
            ending = self.run.ending = crash(error)
            fields = {"state": ending.state, "reason": ending.reason, "error": ending.error, "running": 0}
            return self.status.model_copy(update=fields)

    def _restore(self, job: Job, plan: Plan, search: SteppedSearch, seeding: Seeding | None) -> Run:
        optimizer = search.optimizer
        with database.reading(self.folder.journal) as connection:
            checkpoint = database.document(connection, "checkpoint") or {"attempts": 0, "designs": 0}
            status = Status.model_validate(database.document(connection, "status"))
            usage = Usage(**database.document(connection, "usage") or {})
            readings = Readings(database.document(connection, "readings"))
            outages = database.document(connection, "outages") or []
            origin, verified = (
                database.document(connection, "origin"),
                database.document(connection, "verified"),
            )
        self.writer.rewind(
            attempts=checkpoint["attempts"],
            designs=checkpoint["designs"],
            retry_failures=usage.retry_failures,
        )
        self.writer.commit()
        usage.retry_failures = False
        counts = TrialCounts.empty(plan.violation_columns, len(plan.stages))
        if "search" in checkpoint:
            search.restore(checkpoint["search"])
            counts = TrialCounts.from_state(checkpoint["tally"])
        with database.reading(self.folder.journal) as connection:
            reader = Reader(connection, plan)
            histories = [reader.history(stage) for stage in range(len(plan.stages))]
            launches = reader.launches()
            for trials in reader.asked():
                optimizer.adopt(trials)
            convergence = ConvergenceTracker(optimizer.problem.goals, optimizer.size)
            if state := checkpoint.get("search", {}).get("convergence"):
                convergence.restore(state)
            elif checkpoint["designs"]:
                convergence.inherit(reader.overview().objectives)
        if plan.detaches:
            self._handles = RunHandles(self.folder.work, launches)
        place = self.folder.id, job, plan, status.timing.created, self.folder.work
        return Run(
            Setup(
                *place,
                optimizer.size,
                optimizer.generation,
                counts,
                usage,
                histories,
                self.folder.store,
                self._archives(plan),
                readings,
                origin.get("warnings", []),
                convergence,
                seeding,
                verified and Verified(**verified),
                status.inheritance,
                status.chosen,
                launches,
                outages,
                secrets.token_hex(4),
            )
        )

    def _archives(self, plan: Plan) -> list[str]:
        """Those that an earlier session left whole."""
        if not plan.hands_on_files:
            return []
        try:
            self.folder.store.mkdir(exist_ok=True)
            for unfinished in self.folder.store.glob(f"*{UNFINISHED}"):
                unfinished.unlink(missing_ok=True)
            return [archive.name for archive in self.folder.store.iterdir()]
        except OSError as error:
            raise StorageError(
                f"Cannot use {self.folder.store}: {error.strerror}. Mend its permissions."
            ) from error

    def _store(self, status: Status) -> None:
        self.writer.put("status", status.model_dump_json())
        self.writer.put("usage", json.dumps(asdict(self.run.usage)))
        self.writer.put("outages", json.dumps([queue.outages.state() for queue in self.run.pipeline.queues]))

    def _conclude(self, status: Status) -> None:
        """Store what readers will ask for, so that a long run opens at once."""
        try:
            with database.reading(self.folder.journal) as connection:
                stored = Stored(self.folder, self.run.job, self.run.plan, connection)
                findings = findings_of(stored)
                self.writer.put("findings", findings.model_dump_json())
                self.writer.put("progress", progress_of(stored).model_dump_json())
                self.writer.put("activity", activity_of(stored).model_dump_json())
                if self._lock.is_ours():
                    prune(stored, findings, running=False, final=status.state == "finished")
        except Exception:
            # The run's own outcome stands; whoever asks for its result meets the error.
            log.exception("could not prepare the result", extra={"run": self.folder.id})

    def _prune_while_running(self) -> None:
        started = time.thread_time()
        with suppress(ModcoError), opened(self.folder) as stored:
            findings = findings_of(stored)
            self._lock.confirm()
            prune(stored, findings, running=True, final=False)
        # Staying alive keeps the next one from starting, which bounds their share of the processor.
        self.stopped.wait(50 * (time.thread_time() - started))
