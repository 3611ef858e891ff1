"""The pool of workers, replaced by a new one whenever Ray itself dies."""

import logging
from functools import partial
from threading import Event, Thread

from modco.service._common import ModcoError
from modco.service._engine.options import Options
from modco.simulators._stages import Simulator
from modco.workers._factory import open_pool
from modco.workers._pool import (
    Broken,
    Listener,
    Pool,
    PoolError,
    Report,
    Resized,
    StageCapacity,
    Task,
    WorkerInfo,
)
from modco.workers._queue import QueuePool

RETRY_SECONDS = 2.0

log = logging.getLogger("modco")


class PoolSupervisor:
    """Behaves as a `Pool` that has no room while it is down. Batch jobs go to the queue, which needs no workers."""

    def __init__(self, options: Options, listener: Listener) -> None:
        self.outage = ""
        self._options = options
        self._listener = listener
        self._closed = Event()
        self._repair: Thread | None = None
        self._pool: Pool | None = None
        self._queue = QueuePool(listener)
        self.has_workers = False

    def start_workers(self) -> None:
        try:
            self._pool, self.has_workers = self._open(), True
        except PoolError as error:
            raise ModcoError(str(error)) from error
        self._listener(Resized())

    @property
    def capacity(self) -> float:
        return pool.capacity if (pool := self._pool) else 0

    @property
    def slots(self) -> int:
        return pool.slots if (pool := self._pool) else 0

    def capacity_for(self, simulator: Simulator) -> StageCapacity:
        if simulator.spec.queue:
            return self._queue.capacity_for(simulator)
        if pool := self._pool:
            return pool.capacity_for(simulator)
        return StageCapacity(limit=0, warning=f"waiting for Ray to come back. {self.outage}")

    def start(self, task: Task) -> None:
        if task.batch.simulator.spec.queue:
            self._queue.start(task)
        elif pool := self._pool:
            pool.start(task)

    def cancel(self, task: int) -> None:
        if not self._queue.cancel(task) and (pool := self._pool):
            pool.cancel(task)

    def forget(self, run: str) -> None:
        if pool := self._pool:
            pool.forget(run)

    def workers(self) -> list[WorkerInfo]:
        return pool.workers() if (pool := self._pool) else []

    def close(self) -> None:
        self._closed.set()
        self._queue.close()
        if self._repair:
            self._repair.join()
        if self._pool:
            self._pool.close()

    def _open(self) -> Pool:
        return open_pool(self._hear, workers=self._options.workers, address=self._options.address)

    def _hear(self, report: Report) -> None:
        broken = self._pool if isinstance(report, Broken) else None
        if broken and isinstance(report, Broken):
            self._pool, self.outage = None, report.reason
        # The engine must hear of the loss before it hears of the new pool.
        self._listener(report)
        if broken:
            self._repair = Thread(target=partial(self._replace, broken), name="modco-repair", daemon=True)
            self._repair.start()

    def _replace(self, broken: Pool) -> None:
        log.warning("lost the workers: %s", self.outage)
        broken.close()
        while not self._closed.is_set():
            try:
                self._pool, self.outage = self._open(), ""
            except PoolError as error:
                self.outage = str(error)
                self._closed.wait(RETRY_SECONDS)
            else:
                log.info("the workers are back")
                break
        self._listener(Resized())
