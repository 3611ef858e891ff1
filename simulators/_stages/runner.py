"""Runs batches of designs through costly stages."""

import threading
from collections.abc import Hashable
from weakref import WeakSet

from modco.simulators._stages.attempts import AttemptBuilder
from modco.simulators._stages.detached import slurm
from modco.simulators._stages.detached.batch_queue import QueuedExecutor
from modco.simulators._stages.detached.lingering import LingeringExecutor
from modco.simulators._stages.failures import cancelled
from modco.simulators._stages.simulator import Batch, Executor, Simulator
from modco.simulators._stages.verdicts import Attempt

MOST_EXECUTORS = 8
"""How many a runner keeps ready; the one used longest ago makes room."""


class Runner:
    """One slot's means to simulate. It keeps its guard and python hosts alive between batches.

    With `in_process`, a python stage is a plain call where that will do.

    `cancel` is for any thread; the rest is for one at a time.
    """

    def __init__(self, in_process: bool = False) -> None:
        self._in_process = in_process
        self._executors: dict[tuple[str, Hashable], Executor] = {}
        self._lock = threading.Lock()
        self._batch: Batch | None = None
        self._executor: Executor | None = None
        self._cancelled: WeakSet[Batch] = WeakSet()

    def run(self, batch: Batch) -> Attempt:
        """One attempt at each design. Raises MachineError, but nothing for the simulator's own faults."""
        self._batch = batch
        spec = batch.simulator.spec
        key, detached = spec.executor_key(batch), _detached_executor(batch)
        executor = detached or self._executors.pop(key, None) or spec.executor(batch, self._in_process)
        reusable = False
        try:
            with self._lock:
                self._executor = executor
            attempt = _cancelled(batch) if batch in self._cancelled else executor.run(batch)
            reusable = not detached
            return attempt
        finally:
            with self._lock:
                reusable &= batch not in self._cancelled
                self._batch = self._executor = None
            if reusable:
                self._keep(key, executor)
            else:
                executor.close()

    def cancel(self, batch: Batch | None = None) -> None:
        """Kill what runs, without waiting; unfinished designs come back `lost`.

        Naming the batch avoids two races: it is cancelled even if `run` has yet to be called with it,
        and no later batch is hit. An in-process call cannot be killed, but is the batch's last.
        """
        with self._lock:
            if batch := batch or self._batch:
                self._cancelled.add(batch)
            if self._executor is not None and batch is self._batch:
                self._executor.interrupt()

    def forget(self, run: str) -> None:
        """End the python hosts of a run that has stopped."""
        for key in [key for key in self._executors if key[0] == run]:
            self._executors.pop(key).close()

    def close(self) -> None:
        """Returns when every process is gone."""
        while self._executors:
            self._executors.popitem()[1].close()

    def _keep(self, key: tuple[str, Hashable], executor: Executor) -> None:
        self._executors[key] = executor
        if len(self._executors) > MOST_EXECUTORS:
            self._executors.pop(next(iter(self._executors))).close()


def _detached_executor(batch: Batch) -> Executor | None:
    """Outside a run nobody would come back for a result, so `linger` then does nothing."""
    if batch.simulator.spec.queue:
        return QueuedExecutor()
    return LingeringExecutor() if batch.handle else None


def _cancelled(batch: Batch) -> Attempt:
    attempt = AttemptBuilder(batch)
    attempt.notes = dict.fromkeys(range(len(batch.trials)), cancelled().note())
    return attempt.build()


def missing_programs(simulator: Simulator) -> list[str]:
    """What this machine lacks to run the stage, each with its fix. Runs none of the user's code."""
    return slurm.missing() if simulator.spec.queue else simulator.spec.missing(simulator)
