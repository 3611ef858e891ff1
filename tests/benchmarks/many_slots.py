"""Ten thousand slots of ten-minute simulations, on a simulated clock: python -m tests.benchmarks.many_slots

The coordinator, the algorithm and the journal are the real ones, and the real time that they take is added
to the clock. The workers are not real: Ray's cost per call is measured by tests.benchmarks.pool.
Takes about two minutes.
"""

import heapq
import tempfile
import time

import numpy as np

import modco
from modco.simulators._stages import Attempt
from modco.workers._pool import Finished
from tests.service.coordinator.rig import Rig

SLOTS, SIGMA = 10_000, 0.75


def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))])


def drive(rig, mean_seconds, span):
    rng, due, busy, results, work = np.random.default_rng(1), [], 0.0, 0, 0.0
    start = rig.now
    end = start + span

    def coordinate(action, *arguments):
        """Simulations start only once the coordinator has done all that the event called for."""
        nonlocal busy, work
        before = time.perf_counter()
        action(*arguments)
        taken = time.perf_counter() - before
        rig.now, work = rig.now + taken, work + taken
        while rig.started:
            seconds = mean_seconds * rng.lognormal(-(SIGMA**2) / 2, SIGMA)
            heapq.heappush(due, (rig.now + seconds, rig.started.pop(), seconds))
            busy += max(0, min(seconds, end - rig.now))

    job = {
        "problem": "zdt1",
        "seed": 1,
        "run": {"schedule": "async"},
        "budget": {"time": "99h"},
    }
    coordinate(rig.submit, "a", modco.Job(**job))
    first_fill, work = work, 0.0
    while max(due[0][0], rig.now) < end:
        when, task, seconds = heapq.heappop(due)
        rig.now = max(rig.now, when)
        coordinate(
            rig.report, Finished(task, "worker", Attempt(zdt1(rig.tasks.pop(task).batch.inputs), {}, seconds))
        )
        results += 1
    rig.crash()
    print(
        f"simulations of {mean_seconds} s: {busy / (SLOTS * span):.2%} busy, {results / span:.0f} results a second; "
        f"the coordinator worked {work / span:.0%} of the time, and first filled the slots in {first_fill:.1f} s"
    )


if __name__ == "__main__":
    # The second asks for more than the coordinator can do, and so shows its ceiling.
    for mean_seconds, span in ((600, 1_200), (2, 30)):
        with tempfile.TemporaryDirectory() as folder:
            drive(Rig(SLOTS, home=folder), mean_seconds, span)
