"""The shares of real runs of 300 simulations, against indices that are known."""

import numpy as np
from scipy.stats import sobol_indices, uniform

from tests.benchmarks.explain import problems
from tests.benchmarks.explain.problems import HOME, black_box, explained, recorded

SEEDS = range(21, 26)
"""Other seeds of the Ishigami and Friedman functions served for tuning."""
JOBS = [
    (problems.ishigami, 3, np.pi, False),
    (problems.ishigami, 3, np.pi, True),
    (problems.ishigami, 20, np.pi, False),
    (problems.friedman, 20, None, False),
    (problems.sobol_g, 20, None, False),
    (problems.sobol_g, 4, None, True),
    (problems.hashed, 20, None, False),
]


def true_totals(function, variables, low, high):
    def outputs(x):
        return function({f"x{i + 1}": column for i, column in enumerate(x)})["y"]

    found = sobol_indices(func=outputs, n=2**15, dists=[uniform(low, high - low)] * variables, rng=0)
    return {f"x{i + 1}": share for i, share in enumerate(found.total_order)}


def main():
    for function, variables, reach, screened in JOBS:
        low, high = (-reach, reach) if reach else (0, 1)
        true, cells = true_totals(function, variables, low, high), []
        idle = {name for name, share in true.items() if share == 0}
        for seed in SEEDS:
            job = black_box(function, variables, low, high, seed=seed, run={"screening": screened})
            answer = explained(recorded((function.__name__, variables, screened, seed), job), HOME)
            if not (shares := answer.importance.get("y")):
                cells.append("nothing")
                continue
            error = max(abs(shares[name] - true[name]) for name in true)
            found = f", {len(idle & {*answer.idle})} of {len(idle)} idle, {len({*answer.idle} - idle)} others"
            cells.append(f"{error:.3f} {answer.trust['y'].trust}{found if idle else ''}")
        print(
            function.__name__,
            variables,
            "screened" if screened else "plain",
            "|",
            " | ".join(cells),
            flush=True,
        )
