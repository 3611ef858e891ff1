"""A slot's part in a simulation with `linger`: it starts it unless that was done, and waits."""

import subprocess
import threading
import time

from modco.simulators._stages import folders
from modco.simulators._stages.detached.collecting import blameless, collect, without_result
from modco.simulators._stages.detached.handle import Handle
from modco.simulators._stages.detached.orders import prepare, wrapper_command
from modco.simulators._stages.detached.wrapper import HEARTBEAT_SECONDS
from modco.simulators._stages.failures import SimulationError, cancelled
from modco.simulators._stages.guard.client import start_apart
from modco.simulators._stages.simulator import Batch
from modco.simulators._stages.verdicts import Attempt, Note

SILENT_SECONDS = 12 * HEARTBEAT_SECONDS
"""One on another machine is taken for gone after so long without a heartbeat."""


def attach(batch: Batch, handle: Handle) -> Attempt | None:
    """Prepares the simulation if it is new. Returns its attempt if it cannot be started."""
    if order := handle.order():
        if order["folder"] == str(handle.work_folder) or handle.claim() is not None:
            return None
        return blameless(batch, "The run was moved before the simulation started")
    if batch.is_resumed:
        return blameless(batch, "The simulation had not been started")
    try:
        prepare(batch, handle)
    except SimulationError as error:
        return without_result(batch, error.note())
    return None


class LingeringExecutor:
    def __init__(self) -> None:
        self._interrupted = threading.Event()

    def run(self, batch: Batch) -> Attempt:
        handle = Handle(batch.work, batch.handle)
        with folders.writing_to(handle.folder):
            if attempt := attach(batch, handle):
                return attempt
            is_ours = handle.claim() is None
            if is_ours:
                start_apart([*wrapper_command(handle), "--background"], subprocess.DEVNULL)
            if not self._wait(handle):
                return without_result(batch, cancelled().note())
            if outcome := handle.outcome():
                return collect(batch, handle, outcome)
        if is_ours:
            return without_result(batch, Note("lost", "The process that guards the simulator was killed"))
        return blameless(batch, "The simulation was ended while no coordinator was there")

    def interrupt(self) -> None:
        """The simulation goes on. Only withdrawing it ends it."""
        self._interrupted.set()

    def close(self) -> None:
        """It holds nothing."""

    def _wait(self, handle: Handle) -> bool:
        """Until it has ended or gone. False if interrupted."""
        started = heard = time.monotonic()
        heartbeat = 0.0
        while (
            not handle.outcome() and handle.order() and (is_running := handle.is_running_here()) is not False
        ):
            now = time.monotonic()
            if is_running or heartbeat != (heartbeat := handle.heartbeat()):
                heard = now
            if now - heard > SILENT_SECONDS:
                break
            if self._interrupted.wait(min(0.02 + (now - started) / 50, 1)):
                return False
        return True
