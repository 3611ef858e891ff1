"""Runs the cheap estimate that a user gave for a stage, and keeps track of how it fails."""

import shutil
import tempfile
import threading
import weakref
from concurrent.futures import CancelledError
from pathlib import Path

import numpy as np

from modco.algorithms._core import Bools, Floats
from modco.simulators._problem import CostlyStage, FormulaSurrogate
from modco.simulators._stages import Batch, MachineError, Runner, Simulator

PATIENCE = 120.0
"""Seconds that a python surrogate may take for one batch, of some hundred designs, before it is given up."""
_CRASHES = ("Python exited", "Python was killed")


class Surrogate:
    """Python runs in a process of its own, so that a crash or a hang cannot take the run with it."""

    def __init__(self, stage: CostlyStage, needed: Bools) -> None:
        self._stage, self._needed = stage, needed
        self._host: _Host | None = None
        self._first_error = ""
        self._given_up = ""
        self._closed = False
        self._in_use = threading.Lock()

    def __call__(self, table: Floats) -> Floats:
        """The needed outputs of these designs, NaN where there is no estimate."""
        inputs = table[:, self._stage.inputs]
        estimates = np.full((len(table), len(self._needed)), np.nan)
        defined = np.isfinite(inputs).all(axis=1)
        if defined.any() and not self._given_up:
            with self._in_use:
                estimates[defined] = self._estimate(inputs[defined])
            if not np.isfinite(estimates[defined][:, self._needed]).all():
                self._first_error = self._first_error or "a value is not a finite number"
        return np.where(np.isfinite(estimates), estimates, np.nan)[:, self._needed]

    def advice(self) -> list[str]:
        subject = f"the surrogate of stage {self._stage.simulator.name}"
        if self._given_up:
            return [f"{subject} is no longer used, and screening goes on without it: {self._given_up}"]
        if self._first_error:
            return [f"{subject} failed for some designs, which were screened without it: {self._first_error}"]
        return []

    def close(self) -> None:
        """For any thread. An estimate that is under way raises `CancelledError`, and so does any later one."""
        self._closed = True
        while not self._in_use.acquire(timeout=0.02):
            if host := self._host:
                host.cancel()
        try:
            self._end_host()
        finally:
            self._in_use.release()

    def _end_host(self) -> None:
        if self._host:
            self._host.close()
            self._host = None

    def _estimate(self, inputs: Floats) -> Floats | float:
        if self._closed:
            raise CancelledError
        surrogate = self._stage.surrogate
        if isinstance(surrogate, FormulaSurrogate):
            return surrogate.predict(inputs)
        assert surrogate is not None
        try:
            self._host = self._host or _Host()
            outputs, error = self._host.run(surrogate, inputs)
        except (MachineError, OSError) as trouble:
            self._given_up = str(trouble)
            self._end_host()
            return np.nan
        self._first_error = self._first_error or error
        return outputs


class _Host:
    def __init__(self) -> None:
        self._runner, self._work = Runner(), Path(tempfile.mkdtemp(prefix="modco-surrogate-"))
        self._cancelled = False
        self.close = weakref.finalize(self, _release, self._runner, self._work)

    def cancel(self) -> None:
        self._cancelled = True
        self._runner.cancel()

    def run(self, simulator: Simulator, inputs: Floats) -> tuple[Floats, str]:
        """The outputs, and the cause of the first failure if there was one."""
        batch = Batch("surrogate", simulator, np.arange(len(inputs)), inputs, self._work)
        late = threading.Event()

        def give_up() -> None:
            late.set()
            self._runner.cancel(batch)

        watchdog = threading.Timer(PATIENCE, give_up)
        watchdog.daemon = True
        watchdog.start()
        try:
            attempt = self._runner.run(batch)
        finally:
            watchdog.cancel()
        if self._cancelled:
            raise CancelledError
        if late.is_set():
            raise TimeoutError(
                f"it took over {PATIENCE:g} s for {len(inputs)} designs. Make it faster, or vectorized."
            )
        causes = [" - ".join(note.error.splitlines()[:2]) for note in attempt.notes.values() if note.error]
        # Starting Python again for design after design would bring the search to a halt.
        if crashes := [cause for cause in causes if cause.startswith(_CRASHES)]:
            raise ChildProcessError(crashes[0])
        return attempt.outputs, causes[0] if causes else ""


def _release(runner: Runner, work: Path) -> None:
    runner.close()
    shutil.rmtree(work, ignore_errors=True)
