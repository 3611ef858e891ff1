"""What an actor does with a task: unpack it, give it a folder and run it."""

import os
import pickle
import socket
import tempfile
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from modco.simulators._stages import Attempt, Batch, MachineError, Simulator, missing_programs, writing_to
from modco.workers._local import Slots
from modco.workers._ray.transfers import NodeStore


class TaskExecutor:
    def __init__(self, on_cluster: bool) -> None:
        self._on_cluster = on_cluster
        self._slots = Slots()
        self.store = NodeStore(lambda run: _node_folder() / run)
        self._lock = threading.Lock()
        self._simulators: dict[int, Simulator] = {}

    def simulate(self, order: bytes, packed: bytes | None) -> bytes | str | None:
        """See `Returned.outcome`."""
        task, run, stage, trials, inputs, work, archives, store, handle, is_resumed = pickle.loads(order)
        # A resume may look for a lingering simulation from any node, so that stays in the shared home.
        on_node = self._on_cluster and not handle
        try:
            simulator = self._simulator(stage, packed)
            if simulator is None:
                return None
            if on_node:
                work, store = _node_folder() / run, self.store.folder(run, task)
                if any(own.written for own in archives):
                    with writing_to(store):
                        store.mkdir(parents=True, exist_ok=True)
            attempt = self._slots.run(
                task,
                Batch(run, simulator, trials, inputs, Path(work), archives, Path(store), handle, is_resumed),
            )
        except MachineError as error:
            return str(error)
        return pickle.dumps(_name_node(attempt) if on_node else attempt, protocol=5)

    def cancel(self, task: int) -> None:
        self._slots.cancel(task)

    def forget(self, run: str, stages: tuple[int, ...]) -> None:
        with self._lock:
            for stage in stages:
                self._simulators.pop(stage, None)
        self._slots.forget(run)
        if self._on_cluster:
            self.store.remove(run)
            with suppress(OSError, MachineError):
                (_node_folder() / run).rmdir()

    def close(self) -> None:
        self._slots.close()

    def _simulator(self, stage: int, packed: bytes | None) -> Simulator | None:
        """None if `forget` has overtaken the task."""
        with self._lock:
            if packed is not None and stage not in self._simulators:
                self._simulators[stage] = self._unpack(packed)
            return self._simulators.get(stage)

    def _unpack(self, packed: bytes) -> Simulator:
        simulator: Simulator = pickle.loads(packed)
        if not self._on_cluster:
            return simulator
        if missing := missing_programs(simulator):
            raise MachineError(" ".join(missing))
        # The coordinator cannot reach this disk, to remove the folders of those that are not chosen.
        is_out_of_reach = simulator.spec.keep == "candidates" and not simulator.spec.linger
        return simulator.with_keys(keep="failed") if is_out_of_reach else simulator


def _node_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"modco-work-{os.getuid()}"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid != os.getuid():
            raise PermissionError("it belongs to another user")
    except OSError as error:
        raise MachineError(
            f"The work folder {folder} cannot be used: {error}. Start Ray there with another TMPDIR."
        ) from error
    return folder


def _name_node(attempt: Attempt) -> Attempt:
    notes = {
        row: replace(note, folder=f"{socket.gethostname()}:{note.folder}") if note.folder else note
        for row, note in attempt.notes.items()
    }
    return replace(attempt, notes=notes)
