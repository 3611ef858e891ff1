"""Puts a batch through a python stage so that a bad design fails only itself."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from modco.simulators import _folders
from modco.simulators._failures import SimulationError, cancelled
from modco.simulators._python.calls import call
from modco.simulators._python.loading import Function, JobModules, load
from modco.simulators._simulator import Attempt, Batch
from modco.simulators._tally import Tally


class PythonStage(ABC):
    """One run's stage, with its function loaded from batch to batch."""

    def run(self, batch: Batch) -> Attempt:
        tally = Tally(batch)
        count = len(batch.trials)
        try:
            with self._ready(batch):
                together = batch.simulator.vectorized and count > 1
                if not (together and self._call(batch, slice(0, count), tally)):
                    tally.notes.clear()
                    for row in range(count):
                        self._call(batch, slice(row, row + 1), tally)
        except SimulationError as error:
            tally.notes = dict.fromkeys(range(count), error.note())
        return tally.attempt()

    @abstractmethod
    def _ready(self, batch: Batch) -> AbstractContextManager[None]:
        """Load the function if need be, or raise SimulationError."""

    @abstractmethod
    def _call(self, batch: Batch, rows: slice, tally: Tally) -> bool:
        """Record one call of the function. Returns whether it gave outputs."""

    @abstractmethod
    def interrupt(self) -> None:
        """Give up the batch as soon as possible; only `close` may follow. For any thread."""

    @abstractmethod
    def close(self) -> None: ...


class InProcessStage(PythonStage):
    _function: Function

    def __init__(self, batch: Batch) -> None:
        self._folder = code_folder(batch) if batch.simulator.files else None
        self._modules = self._folder and JobModules(batch.simulator, self._folder)
        self._loaded = self._interrupted = False

    @contextmanager
    def _ready(self, batch: Batch) -> Iterator[None]:
        with self._modules.visible() if self._modules else nullcontext():
            if not self._loaded:
                self._function = load(batch.simulator, self._folder)
                self._loaded = True
            yield

    def _call(self, batch: Batch, rows: slice, tally: Tally) -> bool:
        started = time.perf_counter()
        try:
            if self._interrupted:
                raise cancelled()
            call(self._function, batch.simulator, batch.inputs[rows], tally.outputs[rows])
        except SimulationError as error:
            tally.notes[rows.start] = error.note()
            return False
        finally:
            tally.seconds += time.perf_counter() - started
        return True

    def interrupt(self) -> None:
        self._interrupted = True

    def close(self) -> None:
        if self._folder:
            _folders.remove(self._folder)


def code_folder(batch: Batch) -> Path:
    """A new folder with the stage's files, apart from the folders of attempts."""
    folder = _folders.fresh_folder(batch.work / ".python", batch.simulator.name)
    _folders.write_files(folder, batch.simulator.files)
    return folder
