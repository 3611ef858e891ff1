"""The pool on Ray: the scheduler, with the lock, the thread and the clock that it does without."""

import threading
import time
from concurrent.futures import Future

from modco.simulators._stages import Simulator
from modco.workers._pool import Broken, Listener, PoolError, StageCapacity, Task, WorkerInfo
from modco.workers._ray.link import Link
from modco.workers._ray.messages import Connect, Event
from modco.workers._ray.scheduler import Scheduler
from modco.workers._ray.sites import Site

_START_SECONDS = 180
"""Far more than it takes, even with no compiled Python files on a busy machine."""


class RayPool:
    def __init__(self, listener: Listener, site: Site, address: str | None) -> None:
        self._listener = listener
        self._lock = threading.Lock()
        self._opened: Future[None] = Future()
        self._ended = False
        self._link = Link()
        self._scheduler = Scheduler(site, self._link.send)
        self._link.send(Connect(address))
        threading.Thread(target=self._listen, name="modco-ray-reader", daemon=True).start()
        try:
            self._wait_until_ready()
        except BaseException:
            self.close()
            raise

    @property
    def capacity(self) -> float:
        with self._lock:
            return self._scheduler.capacity

    @property
    def slots(self) -> int:
        with self._lock:
            return self._scheduler.slots

    def capacity_for(self, simulator: Simulator) -> StageCapacity:
        with self._lock:
            return self._scheduler.capacity_for(simulator)

    def start(self, task: Task) -> None:
        with self._lock:
            self._scheduler.start(task, time.monotonic())

    def cancel(self, task: int) -> None:
        with self._lock:
            self._scheduler.cancel(task)

    def forget(self, run: str) -> None:
        with self._lock:
            self._scheduler.forget(run)

    def workers(self) -> list[WorkerInfo]:
        with self._lock:
            return self._scheduler.workers()

    def close(self) -> None:
        self._ended = True
        self._link.close()

    def _wait_until_ready(self) -> None:
        try:
            self._opened.result(_START_SECONDS)
        except TimeoutError:
            raise PoolError(
                f"Ray was not ready after {_START_SECONDS} s. `--workers 0` runs without it."
            ) from None

    def _listen(self) -> None:
        for event in self._link.events():
            if not self._ended:
                self._handle(event)

    def _handle(self, event: Event) -> None:
        with self._lock:
            reports = self._scheduler.handle(event, time.monotonic())
        broken = next((report for report in reports if isinstance(report, Broken)), None)
        if broken:
            self._ended = True
        if self._opened.done():
            for report in reports:
                self._listener(report)
        elif broken:
            self._opened.set_exception(PoolError(broken.reason))
        elif self._scheduler.ready:
            self._opened.set_result(None)
