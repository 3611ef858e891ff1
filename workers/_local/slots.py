"""Runs tasks side by side, each on a `Runner` of its own."""

import threading
from dataclasses import dataclass, field

from modco.simulators._stages import Attempt, Batch, Runner

_CLOSE_SECONDS = 2


@dataclass
class _Job:
    runner: Runner
    batch: Batch
    stopped_runs: list[str] = field(default_factory=list)
    """Runs for the runner to forget once it is free."""


class Slots:
    """Safe to call from many threads. It grows to as many runners as there are calls of `run` at once."""

    def __init__(self, *, in_process: bool = False) -> None:
        self._in_process = in_process
        self._changed = threading.Condition()
        self._free: list[Runner] = []
        self._busy: dict[int, _Job] = {}
        self._cancelled: set[int] = set()
        """Tasks whose cancellation may have overtaken them."""

    def run(self, task: int, batch: Batch) -> Attempt:
        """Raises MachineError. The designs of a cancelled task come back `lost`."""
        with self._changed:
            runner = self._free.pop() if self._free else Runner(in_process=self._in_process)
            self._busy[task] = _Job(runner, batch)
            if task in self._cancelled:
                self._cancelled.remove(task)
                runner.cancel(batch)
        try:
            return runner.run(batch)
        finally:
            with self._changed:
                for run in self._busy.pop(task).stopped_runs:
                    runner.forget(run)
                self._free.append(runner)
                self._changed.notify_all()

    def cancel(self, task: int) -> None:
        with self._changed:
            if job := self._busy.get(task):
                job.runner.cancel(job.batch)
            else:
                self._cancelled.add(task)

    def forget(self, run: str) -> None:
        with self._changed:
            for job in self._busy.values():
                job.stopped_runs.append(run)
            for runner in self._free:
                runner.forget(run)

    def close(self) -> None:
        """Kill what runs. A plain call in this process cannot be killed, and is abandoned after a while."""
        with self._changed:
            for task in self._busy:
                self.cancel(task)
            self._changed.wait_for(lambda: not self._busy, _CLOSE_SECONDS)
            while self._free:
                self._free.pop().close()
