"""In the driver's process: turns commands into Ray calls, and their results into events."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures import wait as wait_for
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from multiprocessing.connection import Connection
from typing import Any

import ray
from ray._private.state import available_resources_per_node
from ray.exceptions import OutOfMemoryError, RayActorError, RayError

from modco.workers._ray import actor
from modco.workers._ray.messages import (
    CancelTask,
    Command,
    CreateActor,
    Died,
    Event,
    Failed,
    Forget,
    Node,
    NodeList,
    Ready,
    Refused,
    RemoveActor,
    Returned,
    Share,
    Simulate,
)
from modco.workers._ray.transfers import Copier, NodeDiskError, TransferCancelled

_NODE_LIST_SECONDS = 1
_SILENT_HEAD_SECONDS = 30
_PROBE_SECONDS = 15
_CLOSE_SECONDS = 3
_PROBATION_SECONDS = 2
"""Ray's memory monitor looks four times a second."""
_KILLED_FOR_MEMORY = "Ray killed the worker because its node ran low on memory."
_NODE_LABEL = "ray.io/node-id"
_COPIES_AT_ONCE = 4
_SPARE_THREADS = 3
"""For an actor's `live`, and for `cancel` and `forget` while every slot is busy."""


class Driver:
    def __init__(self, connection: "Connection[Event, Command]", address: str | None) -> None:
        ray.cloudpickle.register_pickle_by_value(actor)  # type: ignore[no-untyped-call]
        self._actor_class: Any = ray.remote(actor.ModcoWorker)
        self._connection = connection
        self._address = address
        self._greeting = version("modco"), bool(address)
        self._sending = threading.Lock()
        self._chores = ThreadPoolExecutor(16)
        self._actors: dict[int, Any] = {}
        self._nodes: dict[int, str] = {}
        """Where each worker that is ready runs."""
        self._alone: set[int] = set()
        """Workers with a task that asked to be alone."""
        self._simulators: dict[int, Any] = {}
        self._copying = threading.Semaphore(_COPIES_AT_ONCE)
        self._with_files: dict[int, threading.Event] = {}
        """Tasks whose files are being copied, or will be, each with the sign that it was cancelled."""

    def serve(self) -> None:
        """Until the pool hangs up."""
        threading.Thread(target=self._watch_nodes, daemon=True).start()
        with suppress(EOFError, ConnectionResetError):
            while True:
                self._obey(self._connection.recv())
        closing = [self._actors[worker].close.remote().future() for worker in self._ready()]
        wait_for(closing, _CLOSE_SECONDS)
        if self._address:
            ray.shutdown()

    def fail(self, reason: str) -> None:
        self._send(Failed(reason))
        os._exit(1)

    def _obey(self, command: Command) -> None:
        match command:
            case Simulate():
                self._simulate(command)
            case CreateActor():
                self._create(command)
            case RemoveActor(worker):
                self._remove(worker)
            case Share(stage, simulator):
                self._simulators[stage] = ray.put(simulator)
            case CancelTask(worker, task):
                if cancelled := self._with_files.get(task):
                    cancelled.set()
                self._actors[worker].cancel.remote(task)
            case Forget(run, stages):
                for stage in stages:
                    del self._simulators[stage]
                for worker in self._ready():
                    self._actors[worker].forget.remote(run, stages)

    def _ready(self) -> list[int]:
        return [worker for worker in self._actors if worker in self._nodes]

    def _create(self, request: CreateActor) -> None:
        try:
            handle = self._actors[request.worker] = self._actor_class.options(**_options(request)).remote()
        except (ValueError, TypeError) as error:
            self._send(Refused(request.worker, str(error)))
            return
        prepared = handle.prepare.remote(*self._greeting, _PROBATION_SECONDS if request.on_probation else 0)
        self._expect(request.worker, prepared, partial(self._greet, request.worker))
        self._expect(request.worker, handle.live.remote(), lambda _: None)

    def _greet(self, worker: int, answer: tuple[str, str, int, str]) -> None:
        ready = Ready(worker, *answer)
        if not ready.trouble:
            self._nodes[worker] = ready.node
        self._send(ready)

    def _remove(self, worker: int) -> None:
        self._alone.discard(worker)
        handle, node = self._actors.pop(worker, None), self._nodes.pop(worker, None)
        if handle:
            self._chores.submit(_kill, handle, close_first=node is not None)

    def _simulate(self, command: Simulate) -> None:
        worker = command.worker

        def deliver(outcome: bytes | str | None) -> None:
            self._alone.discard(worker)
            self._send(Returned(worker, command.task, outcome))

        if command.alone:
            self._alone.add(worker)
        simulator = [self._simulators[command.stage]] if command.introduce else []
        handle = self._actors[worker]
        start = partial(handle.simulate.remote, command.order, *simulator)
        if command.transfer is None:
            self._expect(worker, start(), deliver)
            return
        self._with_files[command.task] = threading.Event()
        threading.Thread(target=self._simulate_with_files, args=(command, handle, start), daemon=True).start()

    def _simulate_with_files(self, command: Simulate, handle: Any, start: Callable[[], Any]) -> None:
        """The task is reported only when what it produced is on our disk."""
        worker, task, transfer = command.worker, command.task, command.transfer
        assert transfer is not None
        copier = Copier(
            transfer, task, lambda *call: ray.get(handle.store.remote(*call)), self._with_files[task].is_set
        )
        try:
            with self._copying:
                copier.send()
            returned = Returned(worker, task, ray.get(start()))
            with self._copying:
                copier.fetch()
        except TransferCancelled:
            returned = Returned(worker, task, None)
        except NodeDiskError as error:
            returned = Returned(worker, task, str(error))
        except RayError as error:
            self._report_death(worker, error)
            return
        except OSError as error:
            reason = (
                f"Cannot use the files in {transfer.store}: {error}. Free some space if need be, "
                "and resume the run."
            )
            returned = Returned(worker, task, reason, here=True)
        finally:
            del self._with_files[task]
            handle.store.remote("remove", transfer.run, task)
        self._alone.discard(worker)
        self._send(returned)

    def _expect(self, worker: int, reference: Any, deliver: Callable[[Any], None]) -> None:
        def done(future: Future[Any]) -> None:
            error = future.exception()
            if error is None:
                deliver(future.result())
            else:
                self._report_death(worker, error)

        reference.future().add_done_callback(done)

    def _report_death(self, worker: int, error: BaseException) -> None:
        # A call that was not under way at the kill gets a plain death, with the monitor's words.
        if isinstance(error, OutOfMemoryError) or "node running low on memory" in str(error):
            self._send(Died(worker, _KILLED_FOR_MEMORY, suspect=False, for_memory=True))
        elif worker in self._alone:
            self._chores.submit(self._inquire, worker, self._nodes.get(worker), error)
        else:
            self._send(Died(worker, _cause(error), suspect=False))

    def _inquire(self, worker: int, node: str | None, error: BaseException) -> None:
        self._send(Died(worker, _cause(error), suspect=node is not None and _answers(node)))

    def _watch_nodes(self) -> None:
        own = ray.get_runtime_context().get_node_id()
        asker = ThreadPoolExecutor(1)
        while True:
            asking = asker.submit(_list_nodes)
            if self._address and not _ends_well(asking, _SILENT_HEAD_SECONDS):
                self.fail(f"The Ray head at {self._address} no longer answers.")
            if asking.exception() or all(node.id != own for node in asking.result().nodes):
                self.fail("Ray has stopped on this machine.")
            self._send(asking.result())
            time.sleep(_NODE_LIST_SECONDS)

    def _send(self, event: Event) -> None:
        with self._sending, suppress(OSError):
            self._connection.send(event)


def _options(request: CreateActor) -> dict[str, Any]:
    custom = dict(request.resources)
    return {
        "num_cpus": custom.pop("CPU", 0),
        "num_gpus": custom.pop("GPU", 0),
        "memory": custom.pop("memory", None),
        "resources": custom,
        "label_selector": {_NODE_LABEL: f"!in({','.join(sorted(request.avoid))})"} if request.avoid else None,
        "max_concurrency": request.slots + _SPARE_THREADS,
        "enable_task_events": False,
    }


def _kill(handle: Any, *, close_first: bool) -> None:
    if close_first:
        wait_for([handle.close.remote().future()], _CLOSE_SECONDS)
    ray.kill(handle)


def _list_nodes() -> NodeList:
    available = available_resources_per_node()  # type: ignore[no-untyped-call]
    alive = {node["NodeID"]: node for node in ray.nodes() if node["Alive"]}  # type: ignore[no-untyped-call]
    return NodeList(
        tuple(
            Node(id, node["NodeManagerHostname"], node["Resources"], available.get(id, {}))
            for id, node in alive.items()
        )
    )


def _answers(node: str) -> bool:
    """Ray lists a lost node as alive for a while, so ask the node itself."""
    probe = ray.remote(num_cpus=0, max_retries=0, label_selector={_NODE_LABEL: node})(lambda: None)
    return _ends_well(probe.remote().future(), _PROBE_SECONDS)


def _ends_well(future: Future[Any], seconds: float) -> bool:
    return bool(wait_for([future], seconds).done) and future.exception() is None


def _cause(error: BaseException) -> str:
    """The first line is alike for losses of one kind. Ray's account follows, without its list of ids."""
    gone = isinstance(error, RayActorError)
    details = " ".join(line.strip() for line in str(error).splitlines() if not line.startswith("\t"))
    return f"{'The worker was lost.' if gone else 'The worker failed.'}\n{details}"
