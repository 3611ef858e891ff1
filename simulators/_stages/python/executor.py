"""Puts a batch through a python stage so that a bad design fails only itself."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from modco.simulators._stages import folders
from modco.simulators._stages.attempts import AttemptBuilder
from modco.simulators._stages.failures import SimulationError, cancelled
from modco.simulators._stages.python.calls import call
from modco.simulators._stages.python.function import StageFunction
from modco.simulators._stages.python.loading import Function, JobModules, load
from modco.simulators._stages.simulator import Batch
from modco.simulators._stages.verdicts import Attempt


class PythonExecutor(ABC):
    """One run's stage, with its function loaded from batch to batch."""

    def __init__(self, stage: StageFunction) -> None:
        self._stage = stage

    def run(self, batch: Batch) -> Attempt:
        attempt = AttemptBuilder(batch)
        count = len(batch.trials)
        try:
            with self._ready(batch):
                together = self._stage.vectorized and count > 1
                if not (together and self._call(batch, slice(0, count), attempt)):
                    attempt.notes.clear()
                    for row in range(count):
                        self._call(batch, slice(row, row + 1), attempt)
        except SimulationError as error:
            attempt.notes = dict.fromkeys(range(count), error.note())
        return attempt.build()

    @abstractmethod
    def _ready(self, batch: Batch) -> AbstractContextManager[None]:
        """Load the function if need be, or raise SimulationError."""

    @abstractmethod
    def _call(self, batch: Batch, rows: slice, attempt: AttemptBuilder) -> bool:
        """Record one call of the function. Returns whether it gave outputs."""

    @abstractmethod
    def interrupt(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class InProcessExecutor(PythonExecutor):
    _function: Function

    def __init__(self, stage: StageFunction, batch: Batch) -> None:
        super().__init__(stage)
        self._folder = code_folder(batch) if batch.simulator.files else None
        self._modules = self._folder and JobModules(stage, self._folder)
        self._loaded = self._interrupted = False

    @contextmanager
    def _ready(self, batch: Batch) -> Iterator[None]:
        with self._modules.visible() if self._modules else nullcontext():
            if not self._loaded:
                self._function = load(self._stage, self._folder)
                self._loaded = True
            yield

    def _call(self, batch: Batch, rows: slice, attempt: AttemptBuilder) -> bool:
        started = time.perf_counter()
        try:
            if self._interrupted:
                raise cancelled()
            attempt.add_curves(
                rows, call(self._function, self._stage, batch.inputs[rows], attempt.outputs[rows])
            )
        except SimulationError as error:
            attempt.notes[rows.start] = error.note()
            return False
        finally:
            attempt.seconds += time.perf_counter() - started
        return True

    def interrupt(self) -> None:
        self._interrupted = True

    def close(self) -> None:
        if self._folder:
            folders.remove(self._folder)


def code_folder(batch: Batch) -> Path:
    """A new folder with the stage's files, apart from the folders of attempts."""
    folder = folders.fresh_folder(batch.work / ".python", batch.simulator.name)
    folders.write_files(folder, batch.simulator.files)
    return folder
