"""modco on the benchmark's problems. Nothing is set but how many trials are under way at once."""

import heapq

import numpy as np

from modco.service._job import Job
from modco.service._search import make_optimizer, search
from modco.service._search.direct import evaluate
from tests.benchmarks.screening.runs import source_digest

__all__ = ["SCHEDULES", "source_digest"]


def job(ledger, **keys):
    problem = ledger.problem
    names = [f"x{number}" for number in range(len(problem.variables))]
    f, g = ([f"{letter}{n}" for n in range(size)] for letter, size in zip("fg", problem.sizes, strict=True))

    def simulate(design):
        return dict(zip(f + g, np.concatenate(ledger([design[name] for name in names])), strict=True))

    stage = {"name": "box", "python": simulate, "outputs": f + g, "noisy": bool(problem.noise)}
    data = {
        "seed": ledger.seed,
        "variables": dict(zip(names, problem.variables, strict=True)),
        "stages": [stage],
        "objectives": {name: name for name in f},
        "constraints": {f"{name}_met": f"{name} <= 0" for name in g},
        "run": {"screening": True},
        "budget": {"simulations": ledger.simulations},
    }
    return Job.from_data(data | keys)


def in_batches(ledger, batch):
    for _ in search(job(ledger, algorithm={"batch": batch})):
        if ledger.is_spent:
            return


def on_slots(ledger, slots):
    """Async on a simulated clock, with simulations of unequal length. For problems without noise."""
    described = job(ledger)
    plan, rng = described.plan(), np.random.default_rng([ledger.seed, 2])
    optimizer, running, now = make_optimizer(described, plan), [], 0.0
    while not ledger.is_spent:
        if count := min(slots, ledger.simulations - len(ledger.results)) - len(running):
            trials = optimizer.ask(count)
            for row, trial in enumerate(trials.ids):
                heapq.heappush(running, (now + rng.lognormal(0, 0.5), trial, trials[row : row + 1]))
        now, _, ended = heapq.heappop(running)
        optimizer.tell(evaluate(plan, ended))


SCHEDULES = {"batch": in_batches, "async": on_slots}
