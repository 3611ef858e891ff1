"""The one thread that drives the coordinator."""

import json
import logging
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread

from modco.service._coordinator.coordinator import Coordinator
from modco.service._coordinator.messages import (
    Abort,
    Adjust,
    Begin,
    Cancel,
    End,
    Ending,
    Event,
    Instruction,
    Offer,
    Record,
    Search,
    Searched,
    Start,
    Stopped,
    Tick,
)
from modco.service._coordinator.run import PAUSE
from modco.service._engine.options import Options
from modco.service._engine.session import Session
from modco.service._engine.supply import Supply
from modco.service._errors import StorageError
from modco.service._job import Job
from modco.service._records import Attempted
from modco.workers._pool import Broken, Report, Resized

REQUESTS = {"pause": PAUSE, "cancel": Ending("cancelled")}
IDLE_SECONDS = 0.1

log = logging.getLogger("modco")


class Engine:
    """Its public methods may be called from any thread."""

    def __init__(self, options: Options) -> None:
        self.sessions: dict[str, Session] = {}
        """Runs under way, and those whose last status a full disk kept out of the journal."""
        self.verdicts: Counter[str] = Counter()
        self.last_result = 0.0
        self._coordinator = Coordinator(options.licenses)
        self._mailbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._answers: list[Searched] = []
        self._epoch = time.time() - time.monotonic()
        self._chores_at = 0.0
        self._closed = False
        self.supply = Supply(options, lambda report: self._mailbox.put(partial(self._hear, report)))
        self._thread = Thread(target=self._loop, name="modco-engine", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> float:
        return self._coordinator.load

    def begin(self, session: Session) -> None:
        self._call(partial(self._begin, session))

    def send(self, session: Session, event: Event) -> None:
        """Returns once the session's status shows the event."""
        self._call(partial(self._send, session, event))

    def change(self, session: Session, job: Job) -> bool:
        """Adopt a job's budget and concurrency; False if the run stopped first."""
        done: list[bool] = []
        self._call(lambda: done.append(self._change(session, job)))
        return done[0]

    def interrupt(self) -> None:
        sessions = list(self.sessions.values())
        for session in sessions:
            self.send(session, End(session.run.id, Ending("interrupted")))
        for session in sessions:
            session.stopped.wait()

    def close(self) -> None:
        self.interrupt()
        self._closed = True
        self._mailbox.put(lambda: None)
        self._thread.join()
        self.supply.close()

    def _call(self, action: Callable[[], None]) -> None:
        done: Future[None] = Future()

        def perform() -> None:
            try:
                action()
            finally:
                done.set_result(None)

        self._mailbox.put(perform)
        done.result()

    def _now(self) -> float:
        return self._epoch + time.monotonic()

    def _loop(self) -> None:
        while not self._closed:
            try:
                self._turn()
            except Exception as error:
                log.exception("the coordinator failed")
                self._answers.clear()
                for run in list(self._coordinator.runs):
                    self._apply(Abort(run, _crash(error)))

    def _turn(self) -> None:
        with suppress(Empty):
            self._mailbox.get(not self._answers, IDLE_SECONDS)()
        for _ in range(self._mailbox.qsize()):
            self._mailbox.get()()
        # Twice is enough to tell a generation and ask for the next.
        for _ in range(2):
            answers, self._answers = self._answers, []
            for answer in answers:
                self._apply(answer)
        self._apply(Tick())
        now = self._now()
        chores = now >= self._chores_at
        if chores:
            self._chores_at = now + IDLE_SECONDS
        for name in list(self._coordinator.runs):
            session = self.sessions[name]
            session.publish(now)
            if chores and (ending := REQUESTS.get(session.folder.take_request() or "")):
                self._send(session, End(name, ending))
            self._commit(session)

    def _apply(self, event: Event) -> None:
        for instruction in self._coordinator.handle(event, self._now()):
            self._execute(instruction)

    def _execute(self, instruction: Instruction) -> None:
        match instruction:
            case Start(task):
                self.supply.start(task)
            case Record(run, entry) if run in self.sessions:
                self.sessions[run].record(entry)
                if isinstance(entry, Attempted):
                    self.verdicts[entry.verdict] += len(entry.trials)
                    self.last_result = entry.ended
            case Search(run) if run in self._coordinator.runs and self._commit(self.sessions[run]):
                self._search(self.sessions[run], instruction)
            case Cancel(task):
                self.supply.cancel(task)
            case Stopped(run):
                self._answers = [answer for answer in self._answers if answer.run != run.id]
                self.supply.forget(run.id)
                Thread(target=self._retire, args=(self.sessions[run.id], self._now())).start()

    def _search(self, session: Session, order: Search) -> None:
        def answer() -> Searched | Abort:
            try:
                return session.searcher.search(order, self._now())
            except Exception as error:
                log.exception("the algorithm failed", extra={"run": order.run})
                return Abort(order.run, _crash(error))

        if session.run.job.run.screening:
            # Fitting a model takes long enough to keep other runs' workers waiting.
            Thread(
                target=lambda: self._mailbox.put(partial(self._relay, session, answer())), daemon=True
            ).start()
        elif isinstance(event := answer(), Searched):
            self._answers.append(event)
        else:
            self._apply(event)

    def _commit(self, session: Session) -> bool:
        if not self._is_live(session):
            return False
        try:
            session.writer.commit()
        except StorageError as error:
            self._apply(Abort(session.run.id, Ending("failed", "disk-full", str(error))))
            return False
        return True

    def _is_live(self, session: Session) -> bool:
        return self._coordinator.runs.get(session.run.id) is session.run

    def _begin(self, session: Session) -> None:
        self.sessions[session.run.id] = session
        log.info("run started", extra={"run": session.run.id})
        self._apply(Begin(session.run))
        self._offer()
        self._apply(session.searcher.pending())

    def _relay(self, session: Session, event: Event) -> None:
        if self._is_live(session):
            self._apply(event)

    def _send(self, session: Session, event: Event) -> None:
        self._relay(session, event)
        if self._is_live(session):
            session.publish(self._now(), at_once=True)
            self._commit(session)

    def _change(self, session: Session, job: Job) -> bool:
        if not self._is_live(session) or session.run.closing:
            return False
        session.writer.put("job", json.dumps(job.to_data()))
        self._send(session, Adjust(session.run.id, job.budget, job.run.concurrency))
        return True

    def _hear(self, report: Report) -> None:
        if not isinstance(report, Resized):
            self._apply(report)
        if isinstance(report, Resized | Broken):
            self._offer()

    def _offer(self) -> None:
        supply, runs = self.supply, self._coordinator.runs
        rooms = {name: [supply.room(s.simulator) for s in run.line.stations] for name, run in runs.items()}
        self._apply(Offer(supply.capacity, supply.slots, rooms))

    def _retire(self, session: Session, now: float) -> None:
        def drop() -> None:
            if session.stored and self.sessions.get(session.run.id) is session:
                del self.sessions[session.run.id]

        try:
            session.close(now)
            status = session.status
            log.info("run %s", status.state, extra={"run": status.id, "reason": status.reason})
            self._call(drop)
        finally:
            session.stopped.set()


def _crash(error: Exception) -> Ending:
    return Ending(
        "failed", "error", f"modco met an internal error: {error!r}. Finished simulations are kept."
    )
