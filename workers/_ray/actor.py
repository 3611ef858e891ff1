"""The Ray actor. It is sent to the nodes by value, so it can say so when a node lacks modco."""

import os
import socket
import sys
import threading
import time
from importlib.metadata import version
from typing import TYPE_CHECKING

import ray

if TYPE_CHECKING:
    from modco.workers._ray.executor import TaskExecutor


class ModcoWorker:
    _executor: "TaskExecutor"

    def prepare(self, wanted: str, on_cluster: bool, idle_seconds: float) -> tuple[str, str, int, str]:
        """The node's id and name, the process id, and what keeps it from simulating."""
        trouble = self._load(wanted, on_cluster)
        time.sleep(idle_seconds)
        return ray.get_runtime_context().get_node_id(), socket.gethostname(), os.getpid(), trouble

    def simulate(self, order: bytes, simulator: bytes | None = None) -> bytes | str | None:
        return self._executor.simulate(order, simulator)

    def store(self, method: str, *arguments: object) -> object:
        """Calls a method of its `NodeStore`."""
        return getattr(self._executor.store, method)(*arguments)

    def cancel(self, task: int) -> None:
        self._executor.cancel(task)

    def forget(self, run: str, stages: tuple[int, ...]) -> None:
        self._executor.forget(run, stages)

    def close(self) -> None:
        self._executor.close()

    def live(self) -> None:
        """Never returns, so its failure tells of the actor's death even when it is idle."""
        threading.Event().wait()

    def _load(self, wanted: str, on_cluster: bool) -> str:
        fix = f"Install modco {wanted} in the Python that runs Ray there ({sys.executable})."
        try:
            if (found := version("modco")) != wanted:
                return f"That node has modco {found}. {fix}"
            from modco.workers._ray.executor import TaskExecutor
        except Exception as error:
            return f"That node cannot import modco: {error}. {fix}"
        self._executor = TaskExecutor(on_cluster)
        return ""
