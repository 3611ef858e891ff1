"""How far a run is from a problem's optimum, on a scale that no contestant sets."""

from functools import cache
from pathlib import Path

import moocore
import numpy as np

from tests.benchmarks.model_based.problems import ALL

CACHE = Path(".benchmarks/model_based")
LEVEL = 0.01
"""Regrets that differ by less are level."""


def regret(name, objectives):
    """0 at the optimum, and 1 with no feasible design.

    With several objectives it is the share of the true front's hypervolume that is missing. With one, it is
    the distance to the optimum, as a share of that of the best among ten random designs.
    """
    feasible = objectives[np.isfinite(objectives).all(axis=1)]
    if not len(feasible):
        return 1.0
    if (optimum := ALL[name].optimum) is not None:
        return min(1.0, float((feasible.min() - optimum) / (_by_chance(name) - optimum)))
    reference = reference_point(name)
    return 1 - moocore.hypervolume(feasible, ref=reference) / moocore.hypervolume(_front(name), ref=reference)


def reference_point(name):
    front = _front(name)
    return front.max(axis=0) + 0.1 * np.ptp(front, axis=0)


@cache
def _by_chance(name):
    """The median of the best of ten random feasible designs."""

    def sample():
        problem, rng = ALL[name], np.random.default_rng(0)
        results = (problem(problem.design(genes)) for genes in rng.random((10_000, len(problem.variables))))
        return np.array([objectives for objectives, margins in results if (margins <= 0).all()])

    return np.quantile(_cached(f"sample-{name}", sample), 1 - 0.5**0.1)


@cache
def _front(name):
    """Of 30,000 simulations by pymoo's NSGA-II."""

    def search():
        from pymoo.algorithms.moo.nsga2 import NSGA2
        from pymoo.core.problem import Problem
        from pymoo.optimize import minimize

        problem, found = ALL[name], []

        class InUnitCube(Problem):
            def _evaluate(self, genes, out):
                results = [problem(problem.design(row)) for row in genes]
                out["F"], out["G"] = map(np.array, zip(*results, strict=True))
                found.append(out["F"][(out["G"] <= 0).all(axis=1)])

        objectives, constraints = problem.sizes
        cube = InUnitCube(
            n_var=len(problem.variables), n_obj=objectives, n_ieq_constr=constraints, xl=0, xu=1
        )
        minimize(cube, NSGA2(pop_size=100), ("n_gen", 300), seed=1)
        front = moocore.filter_dominated(np.concatenate(found))
        # A design that escapes domination by a hair would set the scale.
        scaled = front / np.ptp(np.quantile(front, [0.1, 0.9], axis=0), axis=0)
        return front[moocore.is_nondominated(scaled + 1e-3 * scaled.sum(axis=1, keepdims=True))]

    return _cached(f"front-{name}", search)


def _cached(key, make):
    path = CACHE / f"{key}.npy"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, make())
    return np.load(path)
