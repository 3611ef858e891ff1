"""The tables on bounds and on repair in docs/algorithms.md.

python -m tests.benchmarks.variation [bounds] [repair] [--fresh] [--jobs N]
"""

import argparse
import os
from pathlib import Path
from typing import get_args

import numpy as np
from scipy.stats import gmean, rankdata

from modco.algorithms._operators import Bounds
from tests.benchmarks.reproduction.lab import Lab
from tests.benchmarks.variation.problems import BOUNDS, REPAIR
from tests.benchmarks.variation.runs import found, shortfalls

FOLDER = Path(__file__).parents[3] / ".benchmarks" / "variation"
HANDLINGS = get_args(Bounds)
BOUNDS_SEEDS, REPAIR_SEEDS = 9, 7
BOUNDS_RUNS = [({"name": "gde3"}, 10_000), ({"name": "gcfde", "population": 40, "CR": 0.9}, 2000)]
"""Each algorithm with its trials."""
SIMULATIONS = 2000


def bounds(lab):
    yield ["Optimum", "Problem", *HANDLINGS]
    table = []
    for kind, problems in BOUNDS.items():
        for name, data in problems.items():
            table.append([_by_handling(lab, data, *run) for run in BOUNDS_RUNS])
            yield [kind, name, *_cells(table[-1], _two_digits)]
    medians = np.array(table)
    best = medians.min(axis=2, keepdims=True)
    factors = np.divide(medians, best, out=np.where(medians > 0, np.inf, 1), where=best > 0)
    yield ["all", "mean rank", *_cells(rankdata(medians, axis=2).mean(axis=0), "{:.1f}".format)]
    yield ["all", "times the best, geometric mean", *_cells(gmean(factors), _two_digits)]
    yield ["all", "times the best, at worst", *_cells(factors.max(axis=0), _two_digits)]


def _cells(by_run, shown):
    return [" / ".join(map(shown, column)) for column in np.transpose(by_run)]


def _two_digits(number):
    return f"{float(f'{number:.2g}'):g}"


def _by_handling(lab, data, algorithm, trials):
    common = data | {"run": {"repair": False}, "budget": {"trials": trials}}
    jobs = {handling: common | {"algorithm": algorithm | {"bounds": handling}} for handling in HANDLINGS}
    return np.median(shortfalls(data, lab.measure(found, jobs, seeds=BOUNDS_SEEDS).values()), axis=1)


def repair(lab):
    yield ["Problem", "Shortfall", "Trials", "% on a boundary", "µs a trial"]
    for name, data in REPAIR.items():
        common = data | {"budget": {"simulations": SIMULATIONS}}
        jobs = {repairs: common | {"run": {"repair": repairs}} for repairs in (False, True)}
        runs = lab.measure(found, jobs, seeds=REPAIR_SEEDS).values()
        columns = {
            ".2g": shortfalls(data, runs),
            ",.0f": [[run["trials"] for run in seeds] for seeds in runs],
            ".0f": [
                [100 * run["on_boundary"] / max(run["simulations"], 1) for run in seeds] for seeds in runs
            ],
            "1.0f": [[1e6 * run["seconds"] / run["trials"] for run in seeds] for seeds in runs],
        }
        yield [
            name,
            *(" → ".join(f"{m:{form}}" for m in np.median(rows, axis=1)) for form, rows in columns.items()),
        ]


PARTS = {"bounds": bounds, "repair": repair}


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.variation")
    parser.add_argument("parts", nargs="*", help=f"only these: {', '.join(PARTS)}")
    parser.add_argument("--fresh", action="store_true", help="first forget all earlier runs")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes (default: the cores)")
    asked = parser.parse_args()
    if unknown := set(asked.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}: choose from {', '.join(PARTS)}")
    with Lab(FOLDER, jobs=asked.jobs, fresh=asked.fresh) as lab:
        for part in asked.parts or PARTS:
            heading, *rows = PARTS[part](lab)
            print(
                *(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows)), "", sep="\n"
            )
        print(f"{sum(lab.seconds.values()):.0f} s of one core")


if __name__ == "__main__":
    main()
