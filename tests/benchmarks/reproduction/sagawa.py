"""Sagawa et al.'s share of practically desirable solutions, with one population and with two."""

import numpy as np

from tests.benchmarks.reproduction.lab import finished, job
from tests.benchmarks.reproduction.report import Claim, Experiment, Paper, spread

SEEDS = 4
DISTANCE = 10
VARIABLES = (5, 10, 15)
TABLES = {"pds-single": (59.7, 0, 0), "pds": (100, 93.8, 31.6)}
TOLERANCE = 15
CROSSOVER = """
    On DTLZ3 these shares hang on whether SBX exchanges genes between the two children, which the paper does
    not say. Ours does, as pymoo's does; without the exchange, both algorithms fall below the paper's figures
    or find nothing.
"""


def reproduce(lab):
    citation = (
        "Sagawa et al., *Evolutionary Multiobjective Optimization including Practically Desirable Solutions*."
    )
    return Paper("Desirable solutions", citation, [shares(lab)])


def desirable_shares(data):
    optimizer = finished(data)
    beyond_front = np.linalg.norm(optimizer.population.objectives, axis=1) - 1
    return [100 * (beyond_front < DISTANCE).mean(), 100 * optimizer.annotations()["desirable"].mean()]


def _job(name, variables):
    problem = {"name": "dtlz3", "objectives": 2, "variables": variables}
    desirable = {"values": {"x5": [0.3, 0.4]}, "distance": DISTANCE, "reference_share": 0.1}
    return job(problem, {"name": name, "population": 500}, 1000, desirable=desirable)


def shares(lab):
    jobs = {(name, variables): _job(name, variables) for name in TABLES for variables in VARIABLES}
    close = Claim(f"The share of desirable designs is within {TOLERANCE} points of Tables 3 and 4", CROSSOVER)
    rows, means = [], {}
    for (name, variables), runs in lab.measure(desirable_shares, jobs, seeds=SEEDS).items():
        true, marked = np.transpose(runs)
        theirs, means[name, variables] = TABLES[name][VARIABLES.index(variables)], true.mean()
        close.check(
            abs(true.mean() - theirs) <= TOLERANCE,
            f"{name} with {variables} variables: {true.mean() - theirs:+.0f} points",
        )
        cells = {
            "Paper": theirs,
            "Ours": spread(true, ".1f"),
            "By the run's own front": spread(marked, ".1f"),
        }
        rows.append({"Algorithm": name, "Variables": variables, **cells})
    better = Claim("Two populations find more desirable designs than one")
    for variables in VARIABLES:
        better.check(
            means["pds", variables] > means["pds-single", variables], f"not with {variables} variables"
        )
    method = f"""
        DTLZ3 with two objectives, preferred values 0.3 and 0.4 for x5, a population of 500 (450 and 50 for
        `pds`) and 1,000 generations. {SEEDS} seeds; the paper has 30. The figure is the percentage of the final
        population within {DISTANCE} of the true front. We read the paper's tables that way because they hold
        zeros, which a run's own front cannot give. A result's `desirable` mark goes by the run's own front.
    """
    return Experiment("Population 500 (Tables 3 and 4)", method, rows, [close, better])
