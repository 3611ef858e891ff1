"""The one thread that turns the event loop, with the real clock and workers."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from threading import Thread

from modco.service._common import ModcoError
from modco.service._coordinator import End, Ending, Event
from modco.service._engine.errands import Errand
from modco.service._engine.loop import IDLE_SECONDS, Action, EventLoop
from modco.service._engine.options import Options
from modco.service._engine.pool_supervisor import PoolSupervisor
from modco.service._engine.session import Session
from modco.service._job import Job
from modco.simulators._stages import Attempt, Batch
from modco.workers._pool import Listener

log = logging.getLogger("modco")


class Engine:
    """Its public methods may be called from any thread."""

    def __init__(self, options: Options) -> None:
        def open_pool(listener: Listener) -> PoolSupervisor:
            self.pool = PoolSupervisor(options, listener)
            return self.pool

        epoch = time.time() - time.monotonic()
        self._loop = EventLoop(options.licenses, open_pool, lambda: epoch + time.monotonic(), _on_a_thread)
        self.sessions, self.verdicts = self._loop.sessions, self._loop.verdicts
        self.losses = self._loop.losses
        self._closed = False
        self._thread = Thread(target=self._serve, name="modco-engine", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> float:
        return self._loop.coordinator.load

    @property
    def last_result(self) -> float:
        return self._loop.last_result

    def begin(self, session: Session) -> None:
        self._call(partial(self._loop.begin, session))

    @contextmanager
    def resuming(self) -> Iterator[None]:
        """Nothing new starts meanwhile."""
        self._loop.coordinator.is_resuming = True
        try:
            yield
        finally:
            self._loop.coordinator.is_resuming = False

    def send(self, session: Session, event: Event) -> None:
        """Returns once the session's status shows the event."""
        self._call(partial(self._loop.send, session, event))

    def change(self, session: Session, job: Job) -> bool:
        done: list[bool] = []
        self._call(lambda: done.append(self._loop.change(session, job)))
        return done[0]

    def simulate(self, batch: Batch) -> Future[Attempt]:
        """Outside any run, but within the slots and licences."""
        errand = Errand(batch)
        if self._closed:
            raise ModcoError("modco is stopping. Ask again when it is back.")
        self._loop.post(partial(self._loop.errands.add, errand))
        return errand.done

    def abandon_errands(self, run: str | None = None) -> None:
        self._loop.post(partial(self._loop.errands.abandon, run))

    def interrupt(self) -> None:
        self.abandon_errands()
        sessions = list(self.sessions.values())
        for session in sessions:
            self.send(session, End(session.run.id, Ending("interrupted")))
        for session in sessions:
            session.stopped.wait()

    def close(self) -> None:
        self.interrupt()
        self._closed = True
        self._loop.post(lambda: None)
        self._thread.join()
        self._loop.errands.abandon()
        self.pool.close()

    def _call(self, action: Action) -> None:
        done: Future[None] = Future()

        def perform() -> None:
            try:
                action()
            finally:
                done.set_result(None)

        self._loop.post(perform)
        done.result()

    def _serve(self) -> None:
        while not self._closed:
            try:
                self._loop.turn(IDLE_SECONDS)
            except Exception as error:
                log.exception("the coordinator failed")
                self._loop.fail_all(error)


def _on_a_thread(action: Action) -> None:
    Thread(target=action, daemon=True).start()
