"""The figures of docs/screening.md: python -m tests.benchmarks.screening [PART ...] [--jobs N] [--seeds N]

Runs are cached in .benchmarks/screening, so a stopped benchmark continues where it was.
"""

import argparse
import os
import statistics

import numpy as np

from tests.benchmarks.screening import alpha_pro
from tests.benchmarks.screening.problems import HELD_OUT, TUNING
from tests.benchmarks.screening.runs import Run, complete
from tests.benchmarks.screening.yardstick import SIMULATIONS, Yardstick, peer_runs

PEER_PROBLEMS = ("welded-beam", "kursawe", "rocket-injector")
PEER_BUDGET = 150


def table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(cells) + " |")
    print(flush=True)


def hypervolume(yardstick, runs, simulations=None):
    return float(np.median([yardstick.hypervolume(run.load()[0][:simulations]) for run in runs]))


def milliseconds(runs):
    """Of CPU time for each simulation."""
    return float(np.median([1000 * run.load()[1] / len(run.load()[0]) for run in runs]))


def savings(title, problems, algorithm, seeds, jobs):
    """What NSGA-II needs to match 500 screened simulations, and what plain search makes of 500."""

    def runs(method, problem):
        return [Run(method, problem, seed, SIMULATIONS) for seed in range(1, seeds + 1)]

    screened, plain = f"{algorithm} screened", plain_methods(algorithm)
    ours = [run for problem in problems for method in (screened, *plain) for run in runs(method, problem)]
    complete([*ours, *(run for problem in problems for run in peer_runs(problem))], jobs)
    rows, ratios = [], []
    for problem in problems:
        yardstick = Yardstick(problem)
        reached, *others = (hypervolume(yardstick, runs(method, problem)) for method in (screened, *plain))
        ratios.append(yardstick.times(reached))
        volumes = reached, max(others), yardstick.peer_hypervolume(SIMULATIONS)
        cost = f"{milliseconds(runs(screened, problem)):.0f}"
        rows.append([problem, str(ratios[-1]), *(f"{volume:.3f}" for volume in volumes), cost])
    # The lower of two middle values, as the higher may be only a bound.
    rows.append(["median", str(statistics.median_low(ratios)), "", "", "", ""])
    table([f"{title}, {algorithm}", "Times", "Screened", "Plain", "NSGA-II", "ms"], rows)


def plain_methods(algorithm):
    return f"{algorithm} plain", f"{algorithm} plain 20"


def peers(options):
    methods = ["gde3 screened", "optuna tpe", "optuna nsga2"]
    if "PYSAMOO_PYTHON" in os.environ:
        methods.append("pysamoo")
    else:
        print("Left out pysamoo: set PYSAMOO_PYTHON to the Python of an environment that has it.")
    runs = {
        problem: [Run(method, problem, 1, PEER_BUDGET) for method in methods] for problem in PEER_PROBLEMS
    }
    complete([run for problem in runs for run in (*runs[problem], *peer_runs(problem))], options.jobs)
    rows = []
    for problem, entrants in runs.items():
        yardstick = Yardstick(problem)
        cells = (f"{hypervolume(yardstick, [run]):.3f} ({milliseconds([run]):.0f} ms)" for run in entrants)
        rows.append([problem, *cells])
    table([f"{PEER_BUDGET} simulations", *methods], rows)


def long_run(problem, simulations, seeds, jobs):
    methods = ("gde3 screened", *plain_methods("gde3"))
    runs = [[Run(method, problem, seed, simulations) for seed in range(1, seeds + 1)] for method in methods]
    complete([*(run for repeats in runs for run in repeats), *peer_runs(problem)], jobs)
    yardstick, rows = Yardstick(problem), []
    for count in (200, 1000, simulations):
        screened, *plain = (hypervolume(yardstick, repeats, count) for repeats in runs)
        volumes = screened, max(plain), yardstick.peer_hypervolume(count)
        rows.append([str(count), *(f"{volume:.4f}" for volume in volumes), f"{runs[0][0].pace(count):.0f}"])
    table([f"Simulations of {problem}", "gde3 screened", "gde3 plain", "NSGA-II", "ms, last tenth"], rows)


def filters(options):
    table(["Filter", "Simulations", "Worst excess by seed", "Median", "ms"], alpha_pro.rows(options.jobs))


PARTS = {
    "tuning": lambda options: savings("Used in tuning", TUNING, "gde3", options.seeds, options.jobs),
    "held-out": lambda options: savings("Held out", HELD_OUT, "gde3", options.seeds, options.jobs),
    "gcfde": lambda options: savings("Held out", HELD_OUT, "gcfde", 1, options.jobs),
    "filter": filters,
    "long": lambda options: long_run("wfg4", 5000, 1, options.jobs),
    "rugged": lambda options: long_run("dtlz1", 2000, 5, options.jobs),
    "peers": peers,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--seeds", type=int, default=3, help="for the tuning and held-out problems")
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        PARTS[part](arguments)
