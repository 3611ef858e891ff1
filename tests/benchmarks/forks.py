"""How many new simulations a fork needs to reach the hypervolume of a fresh run of its job.

python -m tests.benchmarks.forks [plain|screened] [PROBLEM...]
"""

import sys
import tempfile
from contextlib import closing

import moocore
import numpy as np

from modco import Job
from modco.service._common import Home
from modco.service._engine import Options
from modco.service._queries import opened
from modco.service._runs import Runs

SIMULATIONS, NEW_SIMULATIONS = 300, 120
SEEDS = range(1, 6)
WIDENING = 1.2
# The problem; a constraint that cuts into its front; the bound that the front presses against.
PROBLEMS = {
    "truss": ("truss", {"g1": "f2 <= 30000"}, ("x3", "max")),
    "welded-beam": ("welded-beam", {"g2": "504000 / (x3**2 * x4) <= 5000"}, ("x3", "max")),
    "osy": ("osy", {"g2": "x1 + x2 <= 5"}, ("x3", "min")),
    "bnh": ("bnh", {"g3": "f1 <= 60"}, ("x1", "min")),
    "zdt1": ({"name": "zdt1", "variables": 10}, {"g": "f1 + f2 >= 0.85"}, ("x1", "min")),
    "dtlz2": ({"name": "dtlz2", "variables": 7}, {"g": "f3 <= 0.6"}, ("x1", "max")),
}


def jobs(name, change, seed, screening):
    """The parent's job and the fork's."""
    problem, tighter, (variable, side) = PROBLEMS[name]
    job = Job(problem=problem, seed=seed, run={"screening": screening}, budget={"simulations": SIMULATIONS})
    if change == "constraint":
        return job, job.with_settings({f"constraints.{key}": text for key, text in tighter.items()})
    spec = job.variables[variable]
    span = (spec.max - spec.min) / WIDENING
    narrower = spec.min + span if side == "max" else spec.max - span
    return job.with_settings({f"variables.{variable}.{side}": narrower}), job


def found(runs, status):
    """The objectives of the feasible designs, and how many simulations had been run for each."""
    while runs.wait(status.id, 10).state == "running":
        pass
    with opened(runs.home.find(status.id)) as stored:
        overview, marks = stored.overview, stored.reader.marks()
    cost = np.repeat(marks[:, 2], marks[:, 0].astype(int))
    return overview.objectives[overview.feasible], cost[overview.feasible]


def measure(runs, name, change, screening, parents):
    """By seed: the new simulations needed, and the share of the fresh run's hypervolume after 0 and 60."""
    pairs = []
    for seed in SEEDS:
        before, after = jobs(name, change, seed, screening)
        # With the parent's seed, a fresh run would begin with the very designs that the fork inherits.
        parent, fresh = (
            simulated(runs, job, parents) for job in (before, after.with_settings({"seed": seed + 100}))
        )
        fork = runs.fork(parent.id, after, {"budget.simulations": NEW_SIMULATIONS})
        pairs.append((found(runs, fresh)[0], *found(runs, fork)))
    fronts = [moocore.filter_dominated(points) for pair in pairs for points in pair[:2] if len(points)]
    low, high = np.vstack(fronts).min(axis=0), np.vstack(fronts).max(axis=0)

    def volume(points):
        return moocore.hypervolume((points - low) / (high - low), ref=1.1) if len(points) else 0.0

    for fresh, forked, cost in pairs:
        shares = [volume(forked[cost <= new]) / volume(fresh) for new in range(NEW_SIMULATIONS + 1)]
        yield next((new for new, share in enumerate(shares) if share >= 1), np.inf), shares[0], shares[60]


def simulated(runs, job, known):
    if (key := job.model_dump_json()) not in known:
        known[key] = runs.submit(job)
        found(runs, known[key])
    return known[key]


def main(search="plain", *names):
    print("| Problem | Change | New simulations | Share at 0 | Share at 60 |\n|---|---|---|---|---|")
    needed = {"constraint": [], "bound": []}
    with tempfile.TemporaryDirectory() as home, closing(Runs(Home(home), Options.of(0, None, None))) as runs:
        for name in names or PROBLEMS:
            known = {}
            for change, counts in needed.items():
                table = np.array(list(measure(runs, name, change, search == "screened", known)))
                counts += table[:, 0].tolist()
                new, at_once, later = np.median(table, axis=0)
                print(f"| {name} | {change} | {new:g} | {at_once:.3f} | {later:.3f} |", flush=True)
    for change, counts in needed.items():
        print(
            f"{change}: median {np.median(counts):g}; within 60 in {sum(n <= 60 for n in counts)} of {len(counts)}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
