"""Gives tasks to workers and says what became of them. No Ray, no threads and no clock."""

import pickle
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from modco.simulators._stages import Batch, Simulator
from modco.workers._pool import Broken, Finished, Lost, Report, Resized, StageCapacity, Task, WorkerInfo
from modco.workers._ray.actors import Actor, Actors
from modco.workers._ray.backlog import Backlog, Queue
from modco.workers._ray.bans import Bans
from modco.workers._ray.memory import MemoryKills, is_to_blame
from modco.workers._ray.messages import (
    CancelTask,
    Command,
    Died,
    Event,
    Failed,
    Forget,
    Node,
    NodeList,
    Ready,
    Refused,
    Returned,
    Share,
    Simulate,
    Transfer,
)
from modco.workers._ray.scaling import Scaler
from modco.workers._ray.sites import Site, fitting

UNPLACED_SECONDS = 60
"""A task that fits no node is then handed back, or a pause would wait for it for ever."""
MOST_FAILED_STARTS = 8


class Scheduler:
    def __init__(self, site: Site, send: Callable[[Command], None]) -> None:
        self._site = site
        self._send = send
        self._actors, self._backlog, self._bans = Actors(send), Backlog(), Bans()
        self._scaler = Scaler(site, self._actors, self._backlog, self._bans)
        self._kills = MemoryKills()
        self._nodes: tuple[Node, ...] = ()
        self._running: dict[int, Actor] = {}
        """By task, without the cancelled ones."""
        self._stages: dict[str, dict[Simulator, int]] = {}
        """By run, the numbers under which simulators are in the object store."""
        self._stage_numbers = count()
        self._failed_starts = 0
        self._start_failure = ""

    @property
    def ready(self) -> bool:
        return bool(self._nodes) and all(worker.node for worker in self._actors.workers.values())

    @property
    def capacity(self) -> float:
        return self._site.capacity(self._usable(None))

    @property
    def slots(self) -> int:
        return self._site.slots(self._usable(None))

    def capacity_for(self, simulator: Simulator) -> StageCapacity:
        room = self._site.capacity_for(simulator.requirements, self._usable(None), self._usable(simulator))
        warnings = (
            self._bans.warning(simulator),
            self._kills.warning(simulator),
            self._start_failure,
            room.warning,
        )
        return replace(room, warning=" ".join(filter(None, warnings)))

    def workers(self) -> list[WorkerInfo]:
        return [
            WorkerInfo(worker.name, worker.node_name, worker.shape.slots, len(worker.tasks))
            for worker in self._actors.workers.values()
            if worker.node
        ]

    def start(self, task: Task, now: float) -> None:
        simulator = task.batch.simulator
        self._share(task.batch.run, simulator)
        usual = self._site.shape(simulator.requirements, task.alone)
        self._backlog.add(task, self._kills.shape(task.batch, usual, self._usable(simulator)), now)
        self._dispatch(now)

    def cancel(self, task: int) -> None:
        if worker := self._running.pop(task, None):
            self._send(CancelTask(worker.id, task))
        else:
            self._backlog.remove(task)

    def forget(self, run: str) -> None:
        tasks = [waiting.task for queue in self._backlog.queues() for waiting in queue.tasks.values()]
        tasks += [worker.tasks[task] for task, worker in self._running.items()]
        for task in tasks:
            if task.batch.run == run:
                self.cancel(task.id)
        self._kills.forget(run)
        stages = tuple(self._stages.pop(run, {}).values())
        for worker in self._actors.workers.values():
            worker.stages.difference_update(stages)
        self._send(Forget(run, stages))

    def handle(self, event: Event, now: float) -> list[Report]:
        if isinstance(event, Failed):
            return [Broken(event.reason)]
        if isinstance(event, NodeList):
            reports = self._list_nodes(event.nodes, now)
        elif worker := self._actors.workers.get(event.worker):
            reports = self._hear_from(worker, event, now)
        else:
            return []
        self._dispatch(now)
        return reports

    def _hear_from(self, worker: Actor, event: Returned | Ready | Died | Refused, now: float) -> list[Report]:
        match event:
            case Returned():
                return self._returned(worker, event, now)
            case Ready():
                return self._mark_ready(worker, event, now)
            case Died():
                return self._died(worker, event)
            case Refused():
                return self._refused(worker, event)

    def _share(self, run: str, simulator: Simulator) -> None:
        stages = self._stages.setdefault(run, {})
        if simulator not in stages:
            stages[simulator] = next(self._stage_numbers)
            self._send(Share(stages[simulator], pickle.dumps(simulator)))

    def _dispatch(self, now: float) -> None:
        for queue in self._backlog.queues():
            closed = self._scaler.closed_to(queue)
            while queue.tasks and (worker := self._actors.free_actor(queue.shape, closed)):
                self._assign(queue.first.task, worker)
        self._scaler.request(now)

    def _assign(self, task: Task, worker: Actor) -> None:
        self._backlog.remove(task.id)
        self._actors.occupy(worker, task)
        self._running[task.id] = worker
        batch = task.batch
        stage = self._stages[batch.run][batch.simulator]
        order = (
            task.id,
            batch.run,
            stage,
            batch.trials,
            batch.inputs,
            str(batch.work.absolute()),
            batch.archives,
            str(batch.store.absolute()),
            batch.handle,
            batch.is_resumed,
        )
        introduce = stage not in worker.stages
        self._send(
            Simulate(
                worker.id,
                task.id,
                stage,
                pickle.dumps(order, 5),
                introduce,
                task.alone,
                self._transfer(batch),
            )
        )

    def _transfer(self, batch: Batch) -> Transfer | None:
        before = tuple(dict.fromkeys(name for archives in batch.archives for name in archives.needed))
        after = tuple(name for archives in batch.archives for name in archives.written)
        is_needed = self._site.is_cluster and (before or after) and not batch.handle
        return Transfer(batch.run, batch.store.absolute(), before, after) if is_needed else None

    def _returned(self, worker: Actor, event: Returned, now: float) -> list[Report]:
        batch = self._actors.release(worker, event.task, now).batch
        if not self._running.pop(event.task, None):
            return []
        if isinstance(event.outcome, bytes):
            worker.stages.add(self._stages[batch.run][batch.simulator])
            return [Finished(event.task, worker.name, pickle.loads(event.outcome))]
        reason = str(event.outcome)
        if not self._site.is_cluster or event.here:
            return [Lost(event.task, worker.name, reason, suspect=False, fatal=True)]
        self._bans.add(batch.simulator, worker.node, worker.node_name, reason, now)
        return [Resized(), Lost(event.task, worker.name, reason, suspect=False)]

    def _mark_ready(self, worker: Actor, event: Ready, now: float) -> list[Report]:
        if event.trouble:
            self._actors.remove(worker)
            if not self._site.is_cluster:
                return [Broken(f"A worker on this machine did not start. {event.trouble}")]
            self._bans.add(None, event.node, event.node_name, event.trouble, now)
            return [Resized()]
        self._actors.mark_ready(worker, event, now)
        warned, self._start_failure, self._failed_starts = self._start_failure, "", 0
        return [Resized()] if warned else []

    def _died(self, worker: Actor, event: Died) -> list[Report]:
        self._actors.remove(worker)
        if worker.node:
            return self._lose_tasks(worker, event)
        self._failed_starts += 1
        if self._failed_starts != MOST_FAILED_STARTS:
            return []
        self._start_failure = f"Ray's workers die as they start. {event.reason}"
        return [Resized() if self._site.is_cluster else Broken(self._start_failure)]

    def _lose_tasks(self, worker: Actor, event: Died) -> list[Report]:
        tasks = [task for task in worker.tasks.values() if self._running.pop(task.id, None)]
        reports: list[Report] = []
        reason, suspect = event.reason, event.suspect
        if event.for_memory and tasks:
            reports.append(Resized())
            for task in tasks:
                self._kills.add(task.batch, worker)
            if suspect := is_to_blame(worker, self._nodes):
                reason += f"\nThe simulation had node {worker.node_name} to itself."
        return reports + [Lost(task.id, worker.name, reason, task.alone and suspect) for task in tasks]

    def _refused(self, worker: Actor, event: Refused) -> list[Report]:
        self._actors.remove(worker)
        reports: list[Report] = []
        for queue in self._backlog.queues():
            if queue.shape == worker.shape:
                reason = f"Ray refuses what stage {queue.simulator.name!r} asks for: {event.reason}"
                reports += self._hand_back(queue, reason, fatal=True)
        return reports

    def _list_nodes(self, nodes: tuple[Node, ...], now: float) -> list[Report]:
        resized = {node.id: node.total for node in nodes} != {node.id: node.total for node in self._nodes}
        self._nodes = nodes
        resized |= self._bans.expire({node.id for node in nodes}, now)
        reports: list[Report] = [Resized()] if resized else []
        self._scaler.review(nodes, now)
        for queue in self._backlog.queues():
            overdue = not self._site.is_cluster or now - queue.first.since > UNPLACED_SECONDS
            if overdue and not fitting(queue.shape.needs, (n.total for n in self._usable(queue.simulator))):
                reason = (
                    f"Stage {queue.simulator.name!r} cannot run. {self.capacity_for(queue.simulator).warning}"
                )
                reports += self._hand_back(queue, reason, fatal=not self._site.is_cluster)
        return reports

    def _hand_back(self, queue: Queue, reason: str, *, fatal: bool) -> list[Report]:
        tasks = list(queue.tasks)
        for task in tasks:
            self._backlog.remove(task)
        return [Lost(task, "", reason, suspect=False, fatal=fatal) for task in tasks]

    def _usable(self, simulator: Simulator | None) -> list[Node]:
        banned = self._bans.nodes(simulator)
        return [node for node in self._nodes if node.id not in banned]
