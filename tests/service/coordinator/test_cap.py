"""An async run under a cap keeps its slots busy to the end, on the simulated clock."""

import heapq
from dataclasses import replace

import numpy as np
import pytest

import modco
from modco.workers._pool import Finished
from tests.service.coordinator.rig import Rig, simulate

HOUR = 3600


def chain(stages, passing, cap, seed=1):
    """So large a share of all designs passes each stage, however the search goes."""

    def stage(number):
        def solve(design):
            return {f"f{number}": (design["x"] + design["y"]) * 1e4 * np.pi ** (number + 1) % 1}

        return {"name": f"s{number}", "python": solve, "outputs": [f"f{number}"]}

    return modco.Job(
        seed=seed,
        variables={"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}},
        stages=[stage(number) for number in range(stages)],
        objectives={"f": f"f{stages - 1}"},
        constraints={f"c{number}": f"f{number} <= {passing}" for number in range(stages - 1)},
        algorithm={"name": "gde3", "population": 200},
        run={"schedule": "async"},
        budget={"simulations": cap},
    )


def hours_and_status(job, slots, home):
    rig, ends, seen = Rig(slots, home=home), [], set()
    begun = rig.now
    rig.submit("a", job)
    session = rig.sessions["a"]
    while rig.tasks:
        for task in rig.tasks.keys() - seen:
            heapq.heappush(ends, (rig.now + HOUR * len(rig.tasks[task].batch.trials), task))
            seen.add(task)
        rig.now, task = heapq.heappop(ends)
        rig.report(Finished(task, "worker", replace(simulate(rig.tasks.pop(task).batch), seconds=HOUR)))
    return (rig.now - begun) / HOUR, session.status


@pytest.mark.parametrize(("stages", "passing"), [(1, 1), (2, 0.5), (3, 1), (3, 0.5), (3, 0.2)])
def test_256_hours_on_64_slots_take_at_most_five(stages, passing, tmp_path):
    hours, status = hours_and_status(chain(stages, passing, 256), 64, tmp_path)
    assert (status.state, status.counts.simulations) == ("finished", 256)
    assert hours <= 5
    # Few simulations go to trials that the cap cuts short.
    assert status.counts.trials >= 0.85 * 256 / sum(passing**stage for stage in range(stages))


@pytest.mark.parametrize(("slots", "cap"), [(1, 10), (4, 10), (64, 100)])
def test_the_cap_pays_for_as_many_whole_trials_as_it_can(slots, cap, tmp_path):
    status = hours_and_status(chain(3, 1, cap), slots, tmp_path)[1]
    assert (status.counts.simulations, status.counts.trials) == (cap, cap // 3)
