"""The figures of docs/robust.md: python -m tests.benchmarks.robust [PART ...] [--jobs N] [--seeds N]"""

import argparse

from tests.benchmarks.robust import cases, claims, yields
from tests.benchmarks.robust.problems import HELD_OUT, PROBLEMS, TUNING
from tests.benchmarks.screening.__main__ import table

FILTERS = {"filter": "alpha-pro-yield", "filter-spice": "alpha-pro-yield-spice"}
CLAIMS = {
    "coverage": (["True yield, %", "Intervals that cover it, %"], claims.coverage),
    "noise": (["Search", "Feasible in the mean", "Median t"], claims.noise),
}
GROUPS = {"tuning": [*TUNING], "held-out": [*HELD_OUT]} | {name: [name] for name in PROBLEMS}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join([*GROUPS, *FILTERS, *CLAIMS])}; all by default"
    )
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    seeds = range(1, options.seeds + 1)
    for part in options.parts or ["tuning", "held-out", *FILTERS, *CLAIMS]:
        if part in CLAIMS:
            table(CLAIMS[part][0], CLAIMS[part][1]())
        elif part in FILTERS:
            header = ["Filter", "Simulations", "Worst excess", "True yields, %", "Reported, %", "CPU s"]
            table(header, yields.rows(FILTERS[part], seeds, options.jobs))
        else:
            header = ["Problem", "Simulations", "Ours", "Every case, 5 times as many", "Times", "Front"]
            table(header, cases.rows(GROUPS[part], seeds, options.jobs))
