"""The real coordinator, algorithms and journals, with the workers and the clock in the test's hands."""

from contextlib import closing

from modco.service._coordinator.coordinator import Coordinator
from modco.service._coordinator.messages import Begin, Cancel, Offer, Record, Search, Start, Stopped, Tick
from modco.service._engine import creation
from modco.service._engine.session import Session
from modco.service._home import Home
from modco.service._search import make_optimizer
from modco.simulators._runner import Runner
from modco.workers._pool import Finished, Room


class Rig:
    def __init__(self, slots, licenses=None, home=None):
        self.home = Home(home)
        self.slots = slots
        self.coordinator = Coordinator(licenses or {})
        self.now = 1e9
        self.jobs, self.sessions, self.tasks = {}, {}, {}
        self.started = []
        self.answers = []

    def submit(self, name, job):
        self.jobs[name] = job
        creation.create(self.home, name, job, job.plan(), "")[1].close()
        self.resume(name)

    def resume(self, name):
        job, folder = self.jobs[name], self.home.find(name)
        plan = job.plan()
        session = self.sessions[name] = Session(folder, folder.lock(), job, plan, make_optimizer(job, plan))
        self.apply(Begin(session.run))
        self.resize(self.slots)
        self.send(session.searcher.pending())

    def resize(self, slots):
        self.slots = slots
        rooms = {name: [Room(slots)] * len(run.line.stations) for name, run in self.coordinator.runs.items()}
        self.apply(Offer(slots, slots, rooms))

    def crash(self):
        """As kill -9: only what was committed remains."""
        for session in self.sessions.values():
            session.abandon()
        self.sessions, self.tasks, self.answers = {}, {}, []
        self.coordinator = Coordinator(self.coordinator.licenses)

    def send(self, event):
        """Deliver an event, and let the coordinator do all it can without another."""
        self.apply(event)
        self.apply(Tick())
        while self.answers:
            self.apply(self.answers.pop(0))
            self.apply(Tick())
        for session in self.sessions.values():
            session.publish(self.now)
            session.writer.commit()

    def finish(self, task, attempt=None):
        batch = self.tasks.pop(task).batch
        self.send(Finished(task, "worker", attempt or simulate(batch)))

    def drain(self, choose=min):
        while self.tasks:
            self.now += 1
            self.finish(choose(self.tasks))

    def apply(self, event):
        for instruction in self.coordinator.handle(event, self.now):
            match instruction:
                case Start(task):
                    self.tasks[task.id] = task
                    self.started.append(task.id)
                case Cancel(task):
                    del self.tasks[task]
                case Record(run, entry):
                    self.sessions[run].record(entry)
                case Search(run):
                    self.sessions[run].writer.commit()
                    self.answers.append(self.sessions[run].searcher.search(instruction, self.now))
                case Stopped(run):
                    self.sessions.pop(run.id).close(self.now)


def simulate(batch):
    with closing(Runner(in_process=True)) as runner:
        return runner.run(batch)
