"""modco beside model-based optimisers: python -m tests.benchmarks.model_based [PART ...] [--jobs N]

Runs are cached in .benchmarks/model_based, so a stopped benchmark continues where it was.
"""

import argparse

import numpy as np

from tests.benchmarks.model_based.problems import G_PROBLEMS, G_TUNING, HELD_OUT, PROBLEMS
from tests.benchmarks.model_based.runs import Entry, complete
from tests.benchmarks.model_based.scoring import LEVEL
from tests.benchmarks.screening.__main__ import table

BUDGETS = (30, 60, 100)
BOTORCH_PROBLEMS = ("branin-currin", "vehicle-crash")
BOTORCH_BUDGETS = (30, 60)
G_BUDGET, G_TOLERANCE = 200, 0.005


def entries(method, problem, seeds, simulations=BUDGETS[-1]):
    return [Entry(method, problem, seed, simulations) for seed in range(1, seeds + 1)]


def regrets(runs, budgets=BUDGETS):
    return np.array([np.median([run.regret(budget) for run in runs]) for budget in budgets])


def seconds(runs, simulations=BUDGETS[-1]):
    return np.mean([run.load().clock[simulations - 1] for run in runs])


def label(problem):
    return f"{problem}{' †' * (problem in HELD_OUT)}"


def duel(peer, problems, budgets, seeds, jobs):
    runs = {
        name: (entries("batch 1", name, seeds), entries(peer, name, seeds, budgets[-1])) for name in problems
    }
    complete([run for pair in runs.values() for side in pair for run in side], jobs)
    rows, leads, times = [], {}, []
    for name, pair in runs.items():
        ours, theirs = (regrets(side, budgets) for side in pair)
        leads[name] = np.where(np.abs(theirs - ours) < LEVEL, 0, np.sign(theirs - ours))
        times.append([seconds(side, budgets[-1]) for side in pair])
        cells = [
            f"{a:.3f} / {b:.3f}" if lead >= 0 else f"**{a:.3f} / {b:.3f}**"
            for a, b, lead in zip(ours, theirs, leads[name], strict=True)
        ]
        rows.append([label(name), PROBLEMS[name].kind, *cells, "{:.1f} / {:.0f}".format(*times[-1])])

    def counts(names):
        by_budget = np.transpose([leads[name] for name in names])
        return [", ".join(str((column == lead).sum()) for lead in (1, 0, -1)) for column in by_budget]

    rows.append(
        ["Ahead, level, behind", "", *counts(problems), "{:.0f} / {:.0f}".format(*np.sum(times, axis=0))]
    )
    rows.append(["of those marked †", "", *counts([name for name in problems if name in HELD_OUT]), ""])
    table([f"modco / {peer}", "Kind", *map(str, budgets), "CPU seconds"], rows)


def parallel(options):
    """Without the noisy problems, which the simulated clock does not repeat."""
    methods = ("batch 1", "batch 10", "async 32")
    problems = [name for name, problem in PROBLEMS.items() if not problem.noise]
    runs = {name: [entries(method, name, options.few_seeds) for method in methods] for name in problems}
    complete([run for sides in runs.values() for side in sides for run in side], options.jobs)
    figures = {label(name): [regrets(side)[-1] for side in sides] for name, sides in runs.items()}
    figures["Median"] = np.median([*figures.values()], axis=0)
    rows = [[name, *(f"{value:.3f}" for value in values)] for name, values in figures.items()]
    table([f"{BUDGETS[-1]} simulations", *methods], rows)


def constrained(options):
    runs = {name: entries("batch 1", name, options.few_seeds, G_BUDGET) for name in G_PROBLEMS}
    complete([run for seeds in runs.values() for run in seeds], options.jobs)
    rows = []
    for name, seeds in runs.items():
        optimum = G_PROBLEMS[name].optimum
        bests = np.array([np.minimum.accumulate(run.load().objectives[:, 0]) for run in seeds])
        errors = (bests - optimum) / abs(optimum)
        needed = np.median(
            np.where(errors[:, -1] <= G_TOLERANCE, (errors > G_TOLERANCE).sum(axis=1) + 1, np.inf)
        )
        rows.append(
            [
                f"{name}{' †' * (name not in G_TUNING)}",
                f"{100 * np.median(errors[:, -1]):.2f}",
                f"{(errors[:, -1] <= G_TOLERANCE).sum()} of {len(seeds)}",
                f"{needed:.0f}" if np.isfinite(needed) else "",
            ]
        )
    table(["Problem", "% above the optimum", "Seeds within 0.5 %", "Simulations to get there"], rows)


PARTS = {
    "optuna": lambda options: duel("optuna", [*PROBLEMS], BUDGETS, options.seeds, options.jobs),
    "botorch": lambda options: duel(
        "botorch", BOTORCH_PROBLEMS, BOTORCH_BUDGETS, options.few_seeds, options.jobs
    ),
    "parallel": parallel,
    "constrained": constrained,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--seeds", type=int, default=5, help="beside Optuna")
    parser.add_argument("--few-seeds", type=int, default=3, help="for the other parts")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}: choose from {', '.join(PARTS)}")
    for part in arguments.parts or PARTS:
        PARTS[part](arguments)
