"""Whatever happens and in whatever order, the limits hold and a run never stalls."""

import shutil
import tempfile
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from modco.service._coordinator import PAUSE, End, Ending, Unpause
from modco.service._queries import Archive, opened
from modco.simulators._stages import Attempt, Note
from modco.workers._pool import Broken, Lost
from tests.service.coordinator.rig import Rig, simulate
from tests.service.jobs import two_stage, two_stage_data

LICENSES = {"solver": 3}
picks = st.integers(0, 1000)
budgets = st.one_of(
    st.fixed_dictionaries({"simulations": st.integers(1, 40)}),
    st.fixed_dictionaries({"trials": st.integers(1, 30)}),
    st.fixed_dictionaries({"generations": st.integers(0, 3), "simulations": st.integers(10, 40)}),
)


@st.composite
def jobs(draw):
    coarse, fine = two_stage_data()["stages"]
    fine |= {"licenses": {"solver": draw(st.integers(1, 2))}, "retries": draw(st.integers(0, 2))}
    run = {
        "schedule": draw(st.sampled_from(["generational", "async"])),
        "concurrency": draw(st.none() | st.integers(1, 4)),
        "lazy": draw(st.booleans()),
    }
    return two_stage(stages=[coarse, fine], run=run, budget=draw(budgets), seed=draw(picks))


def pick(items, number):
    return sorted(items)[number % len(items)]


class Machine(RuleBasedStateMachine):
    @initialize(slots=st.integers(1, 8), first=jobs(), others=st.lists(jobs(), max_size=2))
    def begin(self, slots, first, others):
        self.rig = Rig(slots, LICENSES, tempfile.mkdtemp())
        self.archive = Archive(self.rig.home)
        for number, job in enumerate([first, *others]):
            self.rig.submit(f"run{number}", job)

    def busy(self):
        return self.rig.tasks

    def live(self):
        return self.rig.sessions

    @precondition(busy)
    @rule(numbers=st.lists(picks, min_size=1, max_size=6), seconds=st.sampled_from([1e-5, 1.0]))
    def results_arrive(self, numbers, seconds):
        for number in numbers:
            if self.rig.tasks:
                task = pick(self.rig.tasks, number)
                self.rig.now += seconds
                self.rig.finish(task, replace(simulate(self.rig.tasks[task].batch), seconds=seconds))

    @precondition(busy)
    @rule(number=picks, verdict=st.sampled_from(["failed", "busy", "lost"]))
    def attempt_goes_wrong(self, number, verdict):
        task = pick(self.rig.tasks, number)
        batch = self.rig.tasks[task].batch
        attempt = simulate(batch)
        outputs = attempt.outputs.copy()
        outputs[0] = np.nan
        self.rig.finish(task, Attempt(outputs, {**attempt.notes, 0: Note(verdict, "no luck")}, 1.0))

    @precondition(busy)
    @rule(number=picks, suspect=st.booleans())
    def worker_is_lost(self, number, suspect):
        task = self.rig.tasks.pop(pick(self.rig.tasks, number))
        self.rig.report(Lost(task.id, "worker", "killed", suspect))

    @rule()
    def ray_dies(self):
        self.rig.tasks.clear()
        self.rig.report(Broken("gone"))

    @precondition(live)
    @rule(number=picks, ending=st.sampled_from([PAUSE, Ending("cancelled")]))
    def stop(self, number, ending):
        self.rig.send(End(pick(self.rig.sessions, number), ending))

    @rule(number=picks)
    def resume(self, number):
        name = pick(self.rig.jobs, number)
        self.rig.send(Unpause(name)) if name in self.rig.sessions else self.rig.resume(name)

    @precondition(live)
    @rule(number=picks, more=st.integers(1, 10))
    def extend(self, number, more):
        name = pick(self.rig.sessions, number)
        job = self.rig.jobs[name]
        budget = {
            f"budget.{key}": value + more
            for key, value in job.to_data()["budget"].items()
            if key != "generations"
        }
        self.rig.change(name, job.with_settings(budget))

    @rule()
    def coordinator_is_killed(self):
        before = {name: session.run.pipeline.simulations for name, session in self.rig.sessions.items()}
        doubted = {name for name, session in self.rig.sessions.items() if session.run.ending}
        self.rig.crash()
        for name, simulations in before.items():
            self.rig.resume(name)
            assert name in doubted or self.simulations(name) == simulations

    @rule()
    def time_passes(self):
        self.rig.now += 100
        self.rig.settle()

    def simulations(self, name):
        session = self.rig.sessions.get(name)
        return session.run.pipeline.simulations if session else self.archive.status(name).counts.simulations

    @invariant()
    def limits_hold(self):
        batches = [task.batch for task in self.rig.tasks.values()]
        assert len(batches) <= self.rig.slots
        assert sum(batch.simulator.spec.licenses.get("solver", 0) for batch in batches) <= LICENSES["solver"]
        for name, job in self.rig.jobs.items():
            own = [batch for batch in batches if batch.run == name]
            assert len(own) <= (job.run.concurrency or self.rig.slots)
            assert all(batch.trials.max() < (job.budget.trials or np.inf) for batch in own)
            under_way = sum(len(batch.trials) for batch in own)
            assert self.simulations(name) + under_way <= (job.budget.simulations or np.inf)

    @invariant()
    def never_stalls(self):
        queues = [s for session in self.rig.sessions.values() for s in session.run.pipeline.queues]
        backing_off = any(queue.closed_until > self.rig.now for queue in queues)
        assert self.rig.tasks or backing_off or not self.rig.sessions

    def teardown(self):
        if not hasattr(self, "rig"):
            return
        for name, job in self.rig.jobs.items():
            self.run_to_the_end(name)
            self.check_outcome(name, job)
        shutil.rmtree(self.rig.home.path)

    def run_to_the_end(self, name):
        for _ in range(3):
            self.time_passes()
            self.rig.drain()
            if self.archive.status(name).state in ("paused", "cancelled"):
                self.rig.resume(name)

    def check_outcome(self, name, job):
        status = self.archive.status(name)
        assert (status.state, status.reason) in {("failed", "failures"), ("finished", status.reason)}
        if status.reason in ("simulations", "trials"):
            assert getattr(status.counts, status.reason) == getattr(job.budget, status.reason)
        with opened(self.rig.home.find(name)) as stored:
            judged = [a for a in stored.reader.attempts() if a.verdict in ("ok", "failed")]
            told = stored.overview.ids.tolist()
        inputs = Counter((attempt.stage, row.tobytes()) for attempt in judged for row in attempt.inputs)
        assert inputs.total() == len(inputs) == status.counts.simulations
        assert len(told) == len(set(told))


TestMachine = pytest.mark.slow(Machine.TestCase)
TestMachine.settings = settings(max_examples=40, stateful_step_count=30)
