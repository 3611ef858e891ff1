"""Runs batches of designs through python and command stages."""

import threading
from typing import Protocol
from weakref import WeakSet

from modco.simulators._command import CommandStage
from modco.simulators._failures import MachineError, cancelled
from modco.simulators._programs import installed_program, job_file
from modco.simulators._python.finding import why_missing
from modco.simulators._python.hosted import HostedStage
from modco.simulators._python.stage import InProcessStage
from modco.simulators._simulator import Attempt, Batch, Simulator
from modco.simulators._tally import Tally
from modco.simulators._templates import placeholders

__all__ = ["MachineError", "Runner", "missing_programs"]

MOST_STAGES = 8
"""How many stages a runner keeps ready; the one used longest ago makes room."""

_Key = tuple[str, str] | None
"""A stage's run and name. All command stages share None, and so one guard."""


class _Stage(Protocol):
    def run(self, batch: Batch) -> Attempt: ...
    def interrupt(self) -> None: ...
    def close(self) -> None: ...


class Runner:
    """One slot's means to simulate. It keeps its guard and python hosts alive between batches.

    With `in_process`, a python stage is a plain call, unless it needs what only a process of its own can
    give: a time-out, an environment, or a folder for its data files.

    `cancel` is for any thread; the rest is for one at a time.
    """

    def __init__(self, in_process: bool = False) -> None:
        self._in_process = in_process
        self._stages: dict[_Key, _Stage] = {}
        self._lock = threading.Lock()
        self._batch: Batch | None = None
        self._stage: _Stage | None = None
        self._cancelled: WeakSet[Batch] = WeakSet()

    def run(self, batch: Batch) -> Attempt:
        """One attempt at each design. Raises MachineError, but nothing for the simulator's own faults."""
        self._batch = batch
        key = None if batch.simulator.kind == "command" else (batch.run, batch.simulator.name)
        stage = self._stages.pop(key, None) or self._new_stage(batch)
        reusable = False
        try:
            with self._lock:
                self._stage = stage
            attempt = _cancelled(batch) if batch in self._cancelled else stage.run(batch)
            reusable = True
            return attempt
        finally:
            with self._lock:
                reusable &= batch not in self._cancelled
                self._batch = self._stage = None
            if reusable:
                self._keep(key, stage)
            else:
                stage.close()

    def cancel(self, batch: Batch | None = None) -> None:
        """Kill what runs, without waiting; unfinished designs come back `lost`.

        Naming the batch avoids two races: it is cancelled even if `run` has yet to be called with it,
        and no later batch is hit. An in-process call cannot be killed, but is the batch's last.
        """
        with self._lock:
            if batch := batch or self._batch:
                self._cancelled.add(batch)
            if self._stage is not None and batch is self._batch:
                self._stage.interrupt()

    def forget(self, run: str) -> None:
        """End the python hosts of a run that has stopped."""
        for key in [key for key in self._stages if key and key[0] == run]:
            self._stages.pop(key).close()

    def close(self) -> None:
        """Returns when every process is gone."""
        while self._stages:
            self._stages.popitem()[1].close()

    def _new_stage(self, batch: Batch) -> _Stage:
        simulator = batch.simulator
        if simulator.kind == "command":
            return CommandStage()
        has_data = any(not name.endswith(".py") for name in simulator.files)
        if self._in_process and simulator.timeout is None and not simulator.env and not has_data:
            return InProcessStage(batch)
        return HostedStage()

    def _keep(self, key: _Key, stage: _Stage) -> None:
        self._stages[key] = stage
        if len(self._stages) > MOST_STAGES:
            self._stages.pop(next(iter(self._stages))).close()


def _cancelled(batch: Batch) -> Attempt:
    tally = Tally(batch)
    tally.notes = dict.fromkeys(range(len(batch.trials)), cancelled().note())
    return tally.attempt()


def missing_programs(simulator: Simulator) -> list[str]:
    """What this machine lacks to run the stage, each with its fix. Runs none of the user's code."""
    if simulator.kind == "python":
        return [reason] if (reason := why_missing(simulator)) else []
    program = simulator.command[0]
    try:
        if not placeholders(program) and not job_file(simulator, program):
            installed_program(simulator, program)
    except MachineError as error:
        return [str(error)]
    return []
