"""The scheduler on a stand-in for the driver and Ray, with a clock that the test moves."""

import pickle
from collections import Counter
from itertools import count
from pathlib import Path

import numpy as np

from modco.simulators._stages import Attempt, Batch
from modco.workers._pool import Resized, Task
from modco.workers._ray.messages import (
    CreateActor,
    Died,
    Forget,
    Node,
    NodeList,
    Ready,
    RemoveActor,
    Returned,
    Share,
    Simulate,
)
from modco.workers._ray.scheduler import Scheduler

RESULT = pickle.dumps(Attempt(np.zeros((1, 1)), {}, 0))


class FakeRay:
    """Places a worker on the first node where it fits, at each tick. It refuses what the driver would."""

    def __init__(self, site, starts_workers=True, **nodes):
        self.nodes, self._starts_workers = nodes, starts_workers
        self.now = 0
        self.commands, self.reports = [], []
        self.hired, self.placed, self.running = {}, {}, {}
        self.shared = set()
        self.scheduler = Scheduler(site, self._obey)
        self._ids = count()
        self.tick()

    def start(self, simulator, alone=False, run="run", x=0.0):
        task = Task(
            next(self._ids), Batch(run, simulator, np.zeros(1, int), np.full((1, 1), x), Path()), alone
        )
        self.scheduler.start(task, self.now)
        return task.id

    def tick(self, seconds=1):
        for _ in range(seconds):
            self.now += 1
            nodes = (Node(name, name, total, self._available(name)) for name, total in self.nodes.items())
            self.tell(NodeList(tuple(nodes)))
            for request in list(self.hired.values()) if self._starts_workers else ():
                if request.worker not in self.placed and (node := self._place(request)):
                    self.placed[request.worker] = node
                    self.tell(Ready(request.worker, node, node, request.worker, ""))

    def finish(self, task, outcome=RESULT):
        self.tell(Returned(self.running.pop(task), task, outcome))

    def kill(self, worker, suspect=False, for_memory=False):
        self.tell(Died(worker, "killed", suspect, for_memory))

    def tell(self, event):
        self.reports += self.scheduler.handle(event, self.now)

    def node_of(self, task):
        return self.placed[self.running[task]]

    def news(self):
        reports, self.reports = self.reports, []
        return [report for report in reports if not isinstance(report, Resized)]

    def sent(self, kind):
        return [command for command in self.commands if isinstance(command, kind)]

    def _available(self, node):
        free = Counter(self.nodes[node])
        for worker, place in self.placed.items():
            if place == node:
                free.subtract(self.hired[worker].resources)
        return free

    def _place(self, request):
        for node in self.nodes:
            free = self._available(node)
            if node not in request.avoid and all(
                free[name] >= need for name, need in request.resources.items()
            ):
                return node
        return None

    def _obey(self, command):
        self.commands.append(command)
        match command:
            case CreateActor():
                self.hired[command.worker] = command
            case RemoveActor(worker):
                del self.hired[worker]
                self.placed.pop(worker, None)
                self.running = {task: place for task, place in self.running.items() if place != worker}
            case Share():
                self.shared.add(command.stage)
            case Forget():
                self.shared -= set(command.stages)
            case Simulate():
                assert command.worker in self.placed and command.stage in self.shared
                slots = self.hired[command.worker].slots
                assert list(self.running.values()).count(command.worker) < slots
                assert slots == 1 or not command.alone
                self.running[command.task] = command.worker
