"""The pool behind `--workers 0`: one slot on a background thread, and no Ray."""

import socket
import threading
import traceback
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

from modco.simulators._stages import MachineError, Simulator
from modco.workers._local.slots import Slots
from modco.workers._pool import Finished, Listener, Lost, StageCapacity, Task, WorkerInfo

_NAME = "in-process"


class InProcessPool:
    capacity = 1.0
    slots = 1

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._slots = Slots(in_process=True)
        self._queue: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._awaited: set[int] = set()
        threading.Thread(target=self._work, name="modco-worker", daemon=True).start()

    def capacity_for(self, simulator: Simulator) -> StageCapacity:
        return StageCapacity(limit=1)

    def start(self, task: Task) -> None:
        self._awaited.add(task.id)
        self._queue.put(partial(self._serve, task))

    def cancel(self, task: int) -> None:
        if self._settle(task):
            self._slots.cancel(task)

    def forget(self, run: str) -> None:
        self._queue.put(partial(self._slots.forget, run))

    def workers(self) -> list[WorkerInfo]:
        return [WorkerInfo(_NAME, socket.gethostname(), slots=1, busy=int(bool(self._awaited)))]

    def close(self) -> None:
        for task in self._awaited.copy():
            self.cancel(task)
        self._queue.put(None)
        self._slots.close()

    def _work(self) -> None:
        while chore := self._queue.get():
            chore()

    def _serve(self, task: Task) -> None:
        report = self._run(task)
        if self._settle(task.id):
            self._listener(report)

    def _run(self, task: Task) -> Finished | Lost:
        try:
            attempt = self._slots.run(task.id, task.batch)
        except MachineError as error:
            return Lost(task.id, _NAME, str(error), suspect=False, fatal=True)
        except BaseException:  # If this thread died, the run would wait for ever.
            return Lost(task.id, _NAME, traceback.format_exc(), suspect=False, fatal=True)
        return Finished(task.id, _NAME, attempt)

    def _settle(self, task: int) -> bool:
        """True for whichever comes first, a task's report or its cancellation."""
        try:
            self._awaited.remove(task)
        except KeyError:
            return False
        return True
