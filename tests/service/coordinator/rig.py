"""The real event loop, algorithms and journals, with the workers and the clock in the test's hands."""

from contextlib import closing
from dataclasses import replace

from modco.service._common import Home
from modco.service._engine import Session, creation
from modco.service._engine.loop import EventLoop
from modco.simulators._stages import Runner
from modco.workers._pool import Finished, StageCapacity


class HeldPool:
    """Holds each task until the test reports on it."""

    def __init__(self, slots):
        self.slots = slots
        self.tasks, self.started = {}, []

    @property
    def capacity(self):
        return self.slots

    def capacity_for(self, simulator):
        return StageCapacity(self.slots, weight=0 if simulator.spec.queue else 1)

    def start(self, task):
        self.tasks[task.id] = task
        self.started.append(task.id)

    def cancel(self, task):
        self.tasks.pop(task, None)

    def forget(self, run):
        assert all(task.batch.run != run for task in self.tasks.values())


class Rig:
    def __init__(self, slots, licenses=None, home=None):
        self.home = Home(home)
        self.pool = HeldPool(slots)
        self.tasks, self.started = self.pool.tasks, self.pool.started
        self.licenses = licenses or {}
        self.now = 1e9
        self.jobs = {}
        self.unanswered = None
        """Make it a list, and work for the background gathers there and is not done."""
        self._start_loop()

    @property
    def slots(self):
        return self.pool.slots

    def submit(self, name, job):
        self.jobs[name] = job
        creation.create(self.home, name, job, job.plan(), "")[1].close()
        self.resume(name)

    def resume(self, name):
        job, folder = self.jobs[name], self.home.find(name)
        plan = job.plan()
        self.loop.begin(Session(folder, folder.lock(), job, plan))
        self.settle()

    def change(self, name, job):
        self.jobs[name] = job
        assert self.loop.change(self.sessions[name], job)
        self.settle()

    def crash(self):
        """As kill -9: only what was committed remains."""
        for session in self.sessions.values():
            session.abandon()
        self.tasks.clear()
        self._start_loop()

    def send(self, event):
        """An event about a run, as from a user."""
        self.loop.send(self.sessions[event.run], event)
        self.settle()

    def report(self, report):
        """News from the workers."""
        self.loop.report(report)
        self.settle()

    def settle(self):
        """Let the loop do all it can without news."""
        self.loop.turn(0)
        while not self.loop.idle:
            self.loop.turn(0)

    def finish(self, task, attempt=None):
        batch = self.tasks.pop(task).batch
        self.report(Finished(task, "worker", attempt or simulate(batch)))

    def finish_together(self, tasks):
        """They took a minute each, and are reported within one turn."""
        for task in tasks:
            attempt = replace(simulate(self.tasks.pop(task).batch), seconds=60)
            self.loop.report(Finished(task, "worker", attempt))
        self.settle()

    def drain(self, choose=min):
        while self.tasks:
            self.now += 1
            self.finish(choose(self.tasks))

    def _start_loop(self):
        self.loop = EventLoop(self.licenses, lambda _: self.pool, lambda: self.now, self._in_background)
        self.sessions = self.loop.sessions

    def _in_background(self, action):
        action() if self.unanswered is None else self.unanswered.append(action)


def simulate(batch):
    with closing(Runner(in_process=True)) as runner:
        return runner.run(batch)
