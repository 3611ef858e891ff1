"""CPU seconds for the explanation of large runs."""

import time

from modco.service._job import load_job
from tests.benchmarks.explain.problems import HOME, explained, recorded


def main():
    large = {"seed": 1, "budget": {"trials": 100_000}}
    for title, job in {
        "truss": {"problem": "truss"},
        "zdt1, 100 variables": {"problem": {"name": "zdt1", "variables": 100}},
        "dtlz2, 100 variables, 5 objectives": {
            "problem": {"name": "dtlz2", "variables": 100, "objectives": 5},
            "algorithm": {"name": "gde1"},
        },
        "alpha-pro": load_job("alpha-pro").to_data(),
    }.items():
        run = recorded(("speed", title), job | large)
        started = time.process_time()
        explained(run, HOME)
        print(f"{title}: {time.process_time() - started:.1f} s", flush=True)
