"""The batch queue, with the thread that it does without."""

import sys
import threading

from modco.simulators._stages import Attempt, BatchQueue, Simulator
from modco.workers._pool import Finished, Listener, Lost, Resized, Running, StageCapacity, Task

_CLOSE_SECONDS = 10


class QueuePool:
    """Its tasks take no slot. Neither `cancel` nor `close` ends a run's job: withdrawing its handle does."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._queue = BatchQueue(self)
        self._warnings: dict[Simulator, str] = {}
        self._news = threading.Event()
        self._is_closed = False
        self._thread = threading.Thread(target=self._serve, name="modco-queue", daemon=True)
        self._thread.start()

    def capacity_for(self, simulator: Simulator) -> StageCapacity:
        return StageCapacity(limit=sys.maxsize, weight=0, warning=self._warnings.get(simulator, ""))

    def start(self, task: Task) -> None:
        self._queue.add(task.id, task.batch)
        self._news.set()

    def cancel(self, task: int) -> bool:
        """Returns whether the task was here."""
        if was_here := self._queue.drop(task):
            self._news.set()
        return was_here

    def close(self) -> None:
        self._is_closed = True
        self._news.set()
        self._thread.join(_CLOSE_SECONDS)

    def running(self, task: int, seconds: float) -> None:
        self._listener(Running(task, seconds))

    def finished(self, task: int, worker: str, attempt: Attempt) -> None:
        self._listener(Finished(task, worker, attempt))

    def refused(self, task: int, reason: str) -> None:
        self._listener(Lost(task, "slurm", reason, suspect=False, fatal=True))

    def _serve(self) -> None:
        while True:
            self._news.clear()
            is_last, pause = self._is_closed, self._queue.work()
            if is_last:
                return
            if self._warnings != self._queue.warnings:
                self._warnings = self._queue.warnings
                self._listener(Resized())
            self._news.wait(pause)
