"""The worker's side of a python host."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from modco.simulators._parsing import log_tail
from modco.simulators._stages import folders
from modco.simulators._stages.attempts import AttemptBuilder
from modco.simulators._stages.contents import pack_contents
from modco.simulators._stages.environment import environment
from modco.simulators._stages.failures import MachineError, SimulationError, ending
from modco.simulators._stages.guard.client import Guard
from modco.simulators._stages.python.executor import PythonExecutor, code_folder
from modco.simulators._stages.python.folder import HostFolder
from modco.simulators._stages.python.function import StageFunction
from modco.simulators._stages.signature import absolute_import_path
from modco.simulators._stages.simulator import Batch
from modco.simulators._stages.verdicts import Note

IMPORT_SECONDS = 600.0
"""The least that a stage with a time-out may take to load its function."""
_BOOT = "import sys; sys.path = sys.argv[1:]; from modco.simulators._stages.python.host import serve; serve()"


class HostedExecutor(PythonExecutor):
    _channel: Connection
    _folder: HostFolder

    def __init__(self, stage: StageFunction) -> None:
        super().__init__(stage)
        self._guard = Guard()
        self._resources = ExitStack()

    @contextmanager
    def _ready(self, batch: Batch) -> Iterator[None]:
        self._start_if_needed(batch)
        yield

    def _call(self, batch: Batch, rows: slice, attempt: AttemptBuilder) -> bool:
        try:
            self._start_if_needed(batch)
        except SimulationError as error:
            attempt.notes[rows.start] = error.note()
            return False
        note = self._simulate(batch, rows, attempt)
        failed = attempt.without_result(rows)
        if failed:
            folders.check_free_space(batch.work)
        log = log_tail(*self._guard.output())
        verdict = "failed" if failed and note.verdict == "ok" else note.verdict
        will_be_repeated = note.verdict != "ok" and len(failed) > 1
        keep = folders.is_kept(batch.simulator.spec.keep, verdict) and not will_be_repeated
        if batch.archives and (whole := batch.archives[rows.start].whole):
            pack_contents(self._folder.path, batch.store / whole)
        folder = self._folder.reset(batch, rows.start, keep)
        if log:
            attempt.notes |= dict.fromkeys(failed, replace(note, log=log))
        if log or folder or note.verdict != "ok":
            attempt.notes[rows.start] = replace(note, log=log, folder=folder)
        return note.verdict == "ok"

    def _simulate(self, batch: Batch, rows: slice, attempt: AttemptBuilder) -> Note:
        started = time.perf_counter()
        try:
            request = (batch.trials[rows].tolist(), batch.inputs[rows].astype(np.float64).tobytes())
            batch.receive_files(rows.start, self._folder.path)
            outputs, curves = self._ask(request, batch.simulator.spec.timeout)
            is_result = np.isfinite(np.frombuffer(outputs)).all() or not batch.simulator.spec.outputs
            size = batch.hand_on_files(rows.start, self._folder.path) if is_result else []
            attempt.outputs[rows].flat[:] = size or np.frombuffer(outputs)
            attempt.add_curves(rows, curves)
        except SimulationError as error:
            return error.note()
        finally:
            attempt.seconds += time.perf_counter() - started
        return Note("ok")

    def _start_if_needed(self, batch: Batch) -> None:
        if self._guard.is_running():
            return
        self._guard.open()
        self._resources.close()
        self._folder = HostFolder(code_folder(batch), batch.simulator.files)
        self._resources.callback(folders.remove, self._folder.path)
        self._launch(batch)
        timeout = batch.simulator.spec.timeout
        try:
            self._ask(self._stage, timeout and max(timeout, IMPORT_SECONDS))
        except SimulationError as error:
            log = log_tail(*self._guard.output())
            self.close()
            raise SimulationError(error.cause, f"{error.details}\n{log}".strip(), error.verdict) from None
        self._folder.remember()

    def _launch(self, batch: Batch) -> None:
        argv = [sys.executable, "-u", "-c", _BOOT, *absolute_import_path()]
        try:
            self._channel, theirs = Pipe()
            self._resources.callback(self._channel.close)
            with theirs:
                self._guard.start(argv, environment(batch), self._folder.path, theirs.fileno())
        except OSError as error:
            raise MachineError(f"Cannot start Python for the stage: {error.strerror}.") from error

    def _ask(self, request: object, timeout: float | None) -> Any:
        code = None
        with suppress(EOFError, OSError):  # The host is dying, and the guard will say how.
            self._channel.send(request)
            code = self._guard.wait(timeout, reply=self._channel.fileno())
            if code is None:
                if isinstance(answer := self._channel.recv(), Exception):
                    raise answer
                return answer
        if code is None:
            code = self._guard.wait(timeout)
        assert code is not None
        if code == -signal.SIGKILL:
            raise SimulationError(f"Python {ending(code)}", "The machine may be out of memory.", "lost")
        raise SimulationError(f"Python {ending(code)}")

    def interrupt(self) -> None:
        self._guard.interrupt()

    def close(self) -> None:
        self._guard.close()
        self._resources.close()
