"""Feeds the coordinator its events, and carries out its instructions."""

import json
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue

from modco.service._common import StorageError
from modco.service._coordinator import (
    PAUSE,
    Abort,
    Adjust,
    Cancel,
    Coordinator,
    Discard,
    End,
    Ending,
    Event,
    Instruction,
    Offer,
    PlanChecks,
    Record,
    Search,
    Searched,
    Start,
    Stopped,
    Tick,
    crash,
)
from modco.service._engine.errands import Errands
from modco.service._engine.session import Session
from modco.service._job import Job
from modco.service._journal import Attempted
from modco.workers._pool import Broken, Listener, Pool, Report, Resized

REQUESTS = {"pause": PAUSE, "cancel": Ending("cancelled")}
IDLE_SECONDS = 0.1

Action = Callable[[], None]

log = logging.getLogger("modco")


class EventLoop:
    """Has no thread, clock or workers of its own, so a test can give it its own.

    `post` and `report` are for any thread; the rest is for the one that calls `turn`.
    """

    def __init__(
        self,
        licenses: Mapping[str, int],
        open_pool: Callable[[Listener], Pool],
        now: Callable[[], float],
        in_background: Callable[[Action], None],
    ) -> None:
        self.sessions: dict[str, Session] = {}
        """Runs under way, and those whose last status a full disk kept out of the journal."""
        self.losses: dict[str, str] = {}
        """What to say of each run that another machine has taken from this process."""
        self.verdicts: Counter[str] = Counter()
        self.last_result = 0.0
        self.coordinator = Coordinator(licenses)
        self._now, self._in_background = now, in_background
        self._mailbox: SimpleQueue[Action] = SimpleQueue()
        self._answers: list[Searched] = []
        self._chores_at = 0.0
        self.pool = open_pool(self.report)
        self.errands = Errands(self.coordinator, self.pool)

    @property
    def idle(self) -> bool:
        """Whether nothing is left to do until a report comes or time passes."""
        return not self._answers and self._mailbox.empty()

    def post(self, action: Action) -> None:
        self._mailbox.put(action)

    def report(self, report: Report) -> None:
        self.post(partial(self._hear, report))

    def turn(self, patience: float) -> None:
        """Do what was posted, waiting up to `patience` seconds for it, and fill the free slots."""
        with suppress(Empty):
            self._mailbox.get(not self._answers, patience)()
        for _ in range(self._mailbox.qsize()):
            self._mailbox.get()()
        # Twice is enough to tell a generation and ask for the next.
        for _ in range(2):
            answers, self._answers = self._answers, []
            for answer in answers:
                self._apply(answer)
        self.errands.start()
        self._apply(Tick())
        now = self._now()
        chores = now >= self._chores_at
        if chores:
            self._chores_at = now + IDLE_SECONDS
        for name in list(self.coordinator.runs):
            session = self.sessions[name]
            with self._isolated(name):
                session.publish(now)
                # The commit shows that the run is still ours, and so is a request.
                if (
                    self._commit(session)
                    and chores
                    and (ending := REQUESTS.get(session.folder.take_request() or ""))
                ):
                    self.send(session, End(name, ending))

    def fail_all(self, error: Exception) -> None:
        self._answers.clear()
        for run in list(self.coordinator.runs):
            self._apply(Abort(run, crash(error)))

    def begin(self, session: Session) -> None:
        self.sessions[session.run.id] = session
        self.losses.pop(session.run.id, None)
        log.info("run started", extra={"run": session.run.id})
        self.coordinator.add(session.run, self._now())
        self._offer()
        with self._isolated(session.run.id):
            self._relay(session, session.searcher.pending())

    def send(self, session: Session, event: Event) -> None:
        """Deliver an event, and show it in the session's status at once."""
        self._relay(session, event)
        if self._is_live(session):
            with self._isolated(session.run.id):
                session.publish(self._now(), at_once=True)
                self._commit(session)

    def change(self, session: Session, job: Job) -> bool:
        """Adopt a job's budget and concurrency; False if the run stopped first."""
        if not self._is_live(session) or session.run.closing:
            return False
        session.writer.put("job", json.dumps(job.to_data()))
        self.send(session, Adjust(session.run.id, job.budget, job.run.concurrency))
        return True

    def _apply(self, event: Event) -> None:
        # Detached simulations start last, so that one commit has all their handles.
        for instruction in sorted(self.coordinator.handle(event, self._now()), key=_is_detached_start):
            if isinstance(instruction, Cancel):
                self.pool.cancel(instruction.task)
                continue
            with self._isolated(
                instruction.task.batch.run if isinstance(instruction, Start) else instruction.run
            ):
                self._execute(instruction)

    @contextmanager
    def _isolated(self, run: str) -> Iterator[None]:
        """An exception fails this run alone."""
        try:
            yield
        except Exception as error:
            if run not in self.coordinator.runs:
                log.exception("an error came after the run had stopped", extra={"run": run})
            self._apply(Abort(run, crash(error)))

    def _execute(self, instruction: Instruction) -> None:
        match instruction:
            case Start(task) if task.batch.run in self.coordinator.runs:
                if not task.batch.handle or self._commit(self.sessions[task.batch.run]):
                    self.pool.start(task)
            case Record(run, entry) if run in self.sessions:
                self.sessions[run].record(entry)
                if isinstance(entry, Attempted):
                    self.verdicts[entry.verdict] += len(entry.trials)
                    self.last_result = entry.ended
            case Search(run) if run in self.coordinator.runs and self._commit(self.sessions[run]):
                self._search(self.sessions[run], instruction)
            case PlanChecks(run) if run in self.coordinator.runs and self._commit(self.sessions[run]):
                self._answer_later(self.sessions[run], partial(self.sessions[run].plan_checks, instruction))
            case Discard(run, archives) if run in self.sessions and self._commit(self.sessions[run]):
                self.sessions[run].discard(archives)
            case Stopped(run):
                self._answers = [answer for answer in self._answers if answer.run != run]
                try:
                    self.pool.forget(run)
                finally:
                    self._in_background(partial(self._retire, self.sessions[run], self._now()))

    def _search(self, session: Session, order: Search) -> None:
        def answer() -> Searched:
            return session.searcher.search(order, self._now())

        if session.run.job.run.screening:
            # Fitting a model takes long enough to keep other runs' workers waiting.
            self._answer_later(session, answer)
        elif isinstance(event := _or_abort(order.run, answer), Searched):
            self._answers.append(event)
        else:
            self._apply(event)

    def _answer_later(self, session: Session, answer: Callable[[], Event]) -> None:
        self._in_background(
            lambda: self.post(partial(self._relay, session, _or_abort(session.run.id, answer)))
        )

    def _commit(self, session: Session) -> bool:
        if not self._is_live(session):
            return False
        try:
            session.commit()
        except StorageError as error:
            ending = (
                Ending("failed", "error", session.loss())
                if session.is_lost
                else Ending("failed", "disk-full", str(error))
            )
            self._apply(Abort(session.run.id, ending))
            return False
        return True

    def _is_live(self, session: Session) -> bool:
        return self.coordinator.runs.get(session.run.id) is session.run

    def _relay(self, session: Session, event: Event) -> None:
        if self._is_live(session):
            self._apply(event)

    def _hear(self, report: Report) -> None:
        self.errands.hear(report)
        if not isinstance(report, Resized):
            self._apply(report)
        if isinstance(report, Resized | Broken):
            self._offer()

    def _offer(self) -> None:
        pool, capacities = self.pool, {}
        for name, run in list(self.coordinator.runs.items()):
            with self._isolated(name):
                capacities[name] = [pool.capacity_for(queue.simulator) for queue in run.pipeline.queues]
        self._apply(Offer(pool.capacity, pool.slots, capacities))

    def _retire(self, session: Session, now: float) -> None:
        try:
            session.close(now)
            status, ending = session.status, session.run.ending
            if ending and ending.cause:
                log.error(
                    "an internal error stopped the run", exc_info=ending.cause, extra={"run": status.id}
                )
            log.info(
                "run %s",
                f"lost: {status.error}" if session.is_lost else status.state,
                extra={"run": status.id, "reason": status.reason},
            )
        finally:
            self.post(partial(self._drop, session))

    def _drop(self, session: Session) -> None:
        if (session.stored or session.is_lost) and self.sessions.get(session.run.id) is session:
            if not session.stored:
                self.losses[session.run.id] = session.status.error or ""
            del self.sessions[session.run.id]
        session.stopped.set()


def _is_detached_start(instruction: Instruction) -> bool:
    return isinstance(instruction, Start) and bool(instruction.task.batch.handle)


def _or_abort(run: str, answer: Callable[[], Event]) -> Event:
    try:
        return answer()
    except Exception as error:
        return Abort(run, crash(error))
