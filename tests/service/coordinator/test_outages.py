"""A licence server that is away, on the simulated clock."""

import heapq
import random
from dataclasses import dataclass, field

import numpy as np
import pytest

import modco
from modco.service._coordinator import End, Ending
from modco.service._coordinator.outages import PROBE_NUMBERS
from modco.service._queries import Archive
from modco.simulators._stages import Attempt, Note
from modco.workers._pool import Finished, Running
from tests.service.coordinator.rig import Rig
from tests.service.jobs import essence

HOUR = 3600


def job(schedule="generational", simulations=150, **stage):
    return modco.Job(
        seed=1,
        variables={"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}},
        stages=[{"name": "solver", "command": ["true"], "outputs": ["f", "g"], **stage}],
        objectives={"f": "f", "g": "g"},
        algorithm={"name": "gde3", "population": 20},
        run={"schedule": schedule},
        budget={"simulations": simulations},
    )


@dataclass
class Site:
    """A solver that takes about `seconds`, and needs its licence after the share `needs_it_at` of them."""

    seconds: float
    outages: list = field(default_factory=list)
    needs_it_at: float = 0.01
    failing_share: float = 0
    fails_at: float = 0.1
    repeats_designs: bool = True
    numbers: list = field(default_factory=list)
    kills_running: bool = False
    started: int = 0
    warnings: set = field(default_factory=set)

    def attempt(self, inputs, now, luck):
        self.started += 1
        (x, y), seconds = inputs, self.seconds * luck.uniform(0.5, 1.5)
        asks = now + self.needs_it_at * seconds
        for begin, end in self.outages:
            if begin <= asks < end or (self.kills_running and asks < begin < now + seconds):
                note = Note("failed", "The simulator exited with code 1", "Cannot connect to licence server")
                return Attempt(np.full((1, 2), np.nan), {0: note}, max(asks, begin) - now)
        if (x + y) * 1e4 * np.pi % 1 < self.failing_share:
            return Attempt(np.full((1, 2), np.nan), {0: Note("failed", "Diverged")}, seconds * self.fails_at)
        return Attempt(np.array([[x, 1 - x + y]]), {}, seconds)

    def serve(self, rig, until=float("inf"), seed=0):
        luck, ends, seen, session = random.Random(seed), [], set(), rig.sessions["a"]
        while session.status.state == "running" and rig.now < until:
            for task in sorted(rig.tasks.keys() - seen):
                attempt = self.attempt(rig.tasks[task].batch.inputs[0], rig.now, luck)
                self.numbers.append(number := int(rig.tasks[task].batch.trials[0]))
                if number >= PROBE_NUMBERS and not self.repeats_designs:
                    attempt = Attempt(np.full((1, 2), np.nan), {0: Note("failed", "File exists")}, 0.01)
                heapq.heappush(ends, (rig.now + attempt.seconds, task, attempt))
                seen.add(task)
            if ends and ends[0][0] <= rig.now + self.seconds / 4:
                rig.now, task, attempt = heapq.heappop(ends)
                if rig.tasks.pop(task, None):
                    rig.report(Finished(task, "worker", attempt))
            else:
                rig.now += self.seconds / 4
                rig.settle()
            self.warnings.update(session.status.warnings)
        return session.status


def begun(home, slots, job):
    rig = Rig(slots, home=home)
    rig.now = 0
    rig.submit("a", job)
    return rig


@pytest.mark.parametrize("slots", [1, 8, 64])
@pytest.mark.parametrize(
    ("seconds", "length", "keys"),
    [
        (1, 20, {}),
        (1, 0.7, {}),
        (6 * HOUR, 20, {"kills_running": True}),
        (6 * HOUR, 9 * HOUR, {"kills_running": True}),
        (HOUR, 9 * HOUR, {"needs_it_at": 0.9}),
    ],
)
def test_an_outage_fails_no_design_and_changes_no_result(slots, seconds, length, keys, tmp_path):
    Site(seconds).serve(calm := begun(tmp_path / "calm", slots, job(simulations=60)))
    begin = 0.4 * calm.now
    site = Site(seconds, [(begin, begin + length)], **keys)
    status = site.serve(rig := begun(tmp_path / "hit", slots, job(simulations=60)))
    assert (status.state, status.counts.simulations, status.counts.failed) == ("finished", 60, 0)
    assert essence(Archive(rig.home).result("a")) == essence(Archive(calm.home).result("a"))


@pytest.mark.parametrize("seed", range(4))
def test_nor_do_several_in_an_async_run(seed, tmp_path):
    site = Site(1, [(3, 23), (28, 28.5), (31, 35)], needs_it_at=0.1 * seed + 0.01)
    status = site.serve(begun(tmp_path, 8, job("async")), seed=seed)
    assert (status.state, status.counts.simulations, status.counts.failed) == ("finished", 150, 0)


@pytest.mark.parametrize("schedule", ["generational", "async"])
def test_nor_does_a_short_one_at_the_start(schedule, tmp_path):
    site = Site(1, [(0, 0.05)])
    status = site.serve(begun(tmp_path, 2, job(schedule, simulations=30)))
    assert (status.state, status.counts.failed) == ("finished", 0) and site.started >= 38


def test_it_is_said_while_it_lasts_and_afterwards_and_the_solver_is_left_in_peace(tmp_path):
    site = Site(60, [(200, 200 + 3 * HOUR)])
    status = site.serve(rig := begun(tmp_path, 8, job("async")), until=2 * HOUR)
    [warning] = status.warnings
    assert "out of order" in warning and "Cannot connect to licence server" in warning and "300 s" in warning
    status = site.serve(rig)
    assert site.started < 150 + 100
    assert rig.now < 200 + 3 * HOUR + 300 + 150 * 60 / 8 + 120
    [warning] = status.warnings
    assert "out of order once" in warning
    assert status.timing.seconds > 3 * HOUR


def test_a_long_probe_is_given_up_once_it_has_got_past_the_failure(tmp_path):
    site = Site(6 * HOUR, [(10 * HOUR, 20 * HOUR)], needs_it_at=0.001)
    site.serve(rig := begun(tmp_path, 8, job("async")), until=19 * HOUR)
    assert len(rig.tasks) <= 2
    site.serve(rig, until=23.5 * HOUR)
    assert len(rig.tasks) == 8


def test_a_resume_in_an_outage_knows_a_design_that_has_worked(tmp_path):
    site = Site(60, [(200, HOUR)])
    site.serve(rig := begun(tmp_path, 8, job()), until=600)
    rig.crash()
    rig.resume("a")
    status = site.serve(rig)
    assert (status.state, status.counts.simulations, status.counts.failed) == ("finished", 150, 0)


def test_a_pause_does_not_wait_for_the_end_of_an_outage(tmp_path):
    Site(60, [(200, HOUR)]).serve(rig := begun(tmp_path, 8, job()), until=600)
    rig.send(End("a", Ending("paused", drain=True)))
    assert Archive(rig.home).status("a").state == "paused"


@pytest.mark.parametrize("schedule", ["generational", "async"])
@pytest.mark.parametrize("slots", [1, 8, 64])
def test_a_solver_that_fails_on_a_third_of_the_space_is_no_outage(schedule, slots, tmp_path):
    site = Site(HOUR, failing_share=1 / 3)
    status = site.serve(begun(tmp_path, slots, job(schedule)))
    assert (status.state, status.counts.simulations) == ("finished", 150)
    assert 30 <= status.counts.failed <= 70
    assert not any("out of order" in warning for warning in site.warnings)
    probes = site.started - 150 - status.counts.failed
    assert probes == len({number for number in site.numbers if number >= PROBE_NUMBERS})
    assert probes <= 0.2 * 150


def test_probes_do_not_hold_up_a_generation_whose_designs_fail_late(tmp_path):
    """A simulation takes up to 1.5 hours, and a generation needs one round for its trials and one for retries."""
    status = Site(HOUR, failing_share=1 / 3, fails_at=1).serve(
        rig := begun(tmp_path, 64, job(simulations=140))
    )
    assert status.counts.failed > 30 and rig.now <= 7 * 3.3 * HOUR


def test_a_retry_beside_a_probe_that_fails_does_not_count(tmp_path):
    Site(HOUR).serve(calm := begun(tmp_path / "calm", 64, job(simulations=20)))
    site = Site(HOUR, [(calm.now - 0.3 * HOUR, 9 * HOUR)], needs_it_at=0.99)
    status = site.serve(begun(tmp_path / "hit", 64, job(simulations=20)))
    assert (status.counts.simulations, status.counts.failed) == (20, 0) and len(site.numbers) > 25


@pytest.mark.parametrize("slots", [1, 2])
def test_a_script_that_cannot_repeat_a_design_does_not_stall_the_run(slots, tmp_path):
    site = Site(HOUR, failing_share=0.6, repeats_designs=False)
    status = site.serve(begun(tmp_path, slots, job("async", simulations=60)), until=48 * HOUR)
    assert any("out of order" in warning for warning in site.warnings)
    assert status.state == "finished" and not any("out of order" in warning for warning in status.warnings)


def test_a_batch_job_shows_nothing_by_time_that_it_was_not_seen_to_run(tmp_path):
    rig = begun(tmp_path, 1, job(queue="slurm"))
    rig.finish(min(rig.tasks), Attempt(np.ones((1, 2)), {}, HOUR))
    [failed] = rig.tasks[first := min(rig.tasks)].batch.trials
    rig.finish(first, Attempt(np.full((1, 2), np.nan), {0: Note("failed", "No licence")}, 4))
    witness = max(rig.tasks)
    for seconds, is_retried in ((0, False), (30, True)):
        rig.finish(min(rig.tasks), Attempt(np.ones((1, 2)), {}, HOUR))
        rig.report(Running(witness, seconds))
        rig.now += HOUR
        rig.settle()
        rig.finish(min(rig.tasks), Attempt(np.ones((1, 2)), {}, HOUR))
        assert any(task.batch.trials[0] == failed for task in rig.tasks.values()) == is_retried
