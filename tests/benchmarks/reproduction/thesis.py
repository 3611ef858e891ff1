"""Kukkonen's thesis: Tables 3.1 and 3.2, and Tables 1 and 2 of its Publication IV."""

import csv
from pathlib import Path

import numpy as np

from modco.algorithms._metrics import (
    generational_distance,
    inverted_generational_distance,
    pooled_front,
    spacing,
)
from modco.simulators._benchmarks import reference_front
from tests.benchmarks.reproduction.lab import final_population, job, steps
from tests.benchmarks.reproduction.report import Claim, Experiment, Paper, near, spread

VERSIONS = {
    "GDE1": {"name": "gde1"},
    "GDE2": {"name": "gde2"},
    "GDE3": {"name": "demo"},
    "GDE3 2NN": {"name": "gde3", "pruning": "2nn"},
    "GDE3 MNN": {"name": "gde3", "pruning": "mnn"},
}
VERSION_SEEDS = 5
PRUNING_SEEDS = 15
REFERENCE_POINTS = 100_000

SINGLE_OBJECTIVE = {
    "rastrigin": ({"bound": 10}, {"population": 20, "CR": 0.0, "F": 0.5}, (8029, 9085, 10184)),
    "schwefel": ({}, {"population": 50, "CR": 0.2, "F": 0.4}, (14996, 16540, 18479)),
}
SINGLE_SEEDS = 30
TARGET = 0.01
PATIENCE = 2000

SPRING_CHECKS = {
    "gde1": (10100, 8990, 8901, 8778, 8115, 8115, 5704, 5529, 5515),
    "gde2": (10100, 8504, 8419, 8008, 7741, 7741, 6348, 5874, 5846),
    "gde3": (10100, 8961, 8879, 8548, 8319, 8317, 4885, 4587, 4566),
}
SPRING_COLUMNS = [*(f"g{number}" for number in range(1, 9)), "f1"]
SPRING_SEEDS = 10


def reproduce(lab):
    citation = """
        Kukkonen, *Generalized Differential Evolution for Global Multi-Objective Optimization with Constraints*.
        These runs have `bounds = "reflect"`, as the thesis does.
    """
    return Paper("GDE3", citation, [versions(lab), single_objective(lab), spring(lab)])


def _job(problem, algorithm, generations):
    return job(problem, {**algorithm, "bounds": "reflect"}, generations)


def front_quality(data):
    found = pooled_front([np.array(final_population(data))])
    front = reference_front(data["problem"], {}, points=REFERENCE_POINTS)
    return {
        "cardinality": len(found),
        "spacing": spacing(found),
        "GD": generational_distance(found, front, p=2),
        "IGD": inverted_generational_distance(found, front, p=2),
    }


def trials_to_target(data):
    for step in steps(data):
        if (reached := step.outcomes.objectives[:, 0] <= TARGET).any():
            return int(step.outcomes.ids[reached][0]) + 1
    return None


def constraint_checks(data):
    violations = np.concatenate([step.outcomes.violations for step in steps(data)])
    return np.isfinite(violations).sum(axis=0).tolist()


def versions(lab):
    with Path(__file__).with_name("thesis_tables.csv").open() as file:
        tables = {(row.pop("problem"), row.pop("method")): row for row in csv.DictReader(file)}
    jobs = {key: _version_job(*key) for key in tables}
    measured = lab.measure(front_quality, jobs, seeds=VERSION_SEEDS)
    measured |= lab.measure(
        front_quality, {key: jobs[key] for key in jobs if "2NN" in key[1]}, seeds=PRUNING_SEEDS
    )
    outliers = """
        On these problems a rare run loses part of the front, and moves a mean by itself. A deviation of a third
        or more suggests such runs in the thesis too.
    """
    headline = Claim("The spacing with 2nn pruning is within 20 % of Tables 3.1 and 3.2", outliers)
    others = Claim("The spacing of GDE1, GDE2, plain GDE3 and mnn is within 20 % of the tables")
    sizes = Claim("The number of non-dominated points is within 20 % of the tables")
    rows = []
    for (problem, version), printed in tables.items():
        theirs, runs = {name: float(value) for name, value in printed.items()}, measured[problem, version]
        ours = {name: np.array([run[name] for run in runs]) for name in runs[0]}
        for claim, name in ((headline if "2NN" in version else others, "spacing"), (sizes, "cardinality")):
            ratios = ours[name] / theirs[name]
            claim.check(
                near(ratios.mean(), 1, 0.2),
                f"{problem}, {version}: our mean is {ratios.mean():.2f} and our median {np.median(ratios):.2f} "
                f"times the thesis's mean, whose deviation is {100 * theirs[f'{name}_sd'] / theirs[name]:.0f} %",
            )
        rows.append({"Problem": problem, "Version": version, **_version_cells(theirs, ours)})
    method = f"""
        250 generations with a population of 100 (ZDT) or 200 (DTLZ) and CR = F = 0.2; ZDT4 has CR = 0 and
        F = 0.5. {PRUNING_SEEDS} seeds for 2NN and {VERSION_SEEDS} for the rest; the thesis has 100. Its plain GDE3
        computes the crowding distance once, which here is `demo`; our `gde3` updates it after each removal.

        GD and IGD have the thesis's form, sqrt(sum of squares) / n, against about {REFERENCE_POINTS:,} points of
        the front. Both depend on that number, which the thesis does not give, so they are shown and not judged.
    """
    return Experiment("The versions of GDE (Tables 3.1 and 3.2)", method, rows, [headline, others, sizes])


def _version_job(problem, version):
    control = {"CR": 0.0, "F": 0.5} if problem == "zdt4" else {"CR": 0.2, "F": 0.2}
    population = 100 if problem.startswith("zdt") else 200
    return _job(problem, {**VERSIONS[version], **control, "population": population}, 250)


def _version_cells(theirs, ours):
    return {
        "Spacing: thesis": f"{theirs['spacing']:.4f} ± {theirs['spacing_sd']:.4f}",
        "ours": spread(ours["spacing"], ".4f"),
        "Points: thesis, ours": f"{theirs['cardinality']:.0f}, {spread(ours['cardinality'], '.0f')}",
        **{
            f"{name}: thesis, ours": f"{theirs[name]:.1e}, {np.mean(ours[name]):.1e}"
            for name in ("GD", "IGD")
        },
    }


def single_objective(lab):
    jobs = {
        name: _job({"name": name, "variables": 20, **options}, {"name": "gde3", **control}, PATIENCE)
        for name, (options, control, _) in SINGLE_OBJECTIVE.items()
    }
    cost = Claim("The mean evaluations to solve Rastrigin and Schwefel are within 20 % of Table 1")
    reliability = Claim("Every run solves them")
    rows = []
    for name, runs in lab.measure(trials_to_target, jobs, seeds=SINGLE_SEEDS).items():
        solved, theirs = [run for run in runs if run], SINGLE_OBJECTIVE[name][2]
        reliability.check(
            len(solved) == len(runs), f"{name}: {len(runs) - len(solved)} of {len(runs)} runs do not"
        )
        cost.check(
            near(np.mean(solved), theirs[1], 0.2), f"{name}: {np.mean(solved) / theirs[1]:.2f} times as many"
        )
        ours = f"{min(solved)}, {spread(solved, '.0f')}, {max(solved)}"
        rows.append({"Problem": name, "Least, mean, most: thesis": ", ".join(map(str, theirs)), "ours": ours})
    method = f"""
        Evaluations until `gde3` reaches {TARGET} in 20 variables, over the runs that do within {PATIENCE:,}
        generations. {SINGLE_SEEDS} seeds; the thesis has 100. Schwefel has a population of 50, CR = 0.2 and
        F = 0.4. Rastrigin has CR = 0 and F = 0.5; our copy of the table lacks its population, and we take 20.
    """
    return Experiment("One objective (Publication IV, Table 1)", method, rows, [cost, reliability])


def spring(lab):
    jobs = {name: _job("spring", {"name": name, "CR": 0.9, "F": 0.5}, 100) for name in SPRING_CHECKS}
    headline = Claim("On the spring, each of `gde3`'s counts of checks is within 15 % of Table 2")
    others = Claim("On the spring, the counts of `gde1` and `gde2` are within 15 % of Table 2")
    rows = []
    for name, runs in lab.measure(constraint_checks, jobs, seeds=SPRING_SEEDS).items():
        theirs = dict(zip(SPRING_COLUMNS, SPRING_CHECKS[name], strict=True))
        ours = dict(zip(SPRING_COLUMNS, np.transpose(runs), strict=True))
        rows.append({"Version": f"{name}: thesis", **theirs})
        rows.append({"Version": "ours", **{column: spread(counts, ".0f") for column, counts in ours.items()}})
        for column, counts in ours.items():
            (headline if name == "gde3" else others).check(
                near(counts.mean(), theirs[column], 0.15),
                f"{name}, {column}: {counts.mean() / theirs[column]:.2f} times as many",
            )
    method = f"""
        How often each constraint and the first objective are computed, with a population of 100, 100
        generations, CR = 0.9 and F = 0.5. {SPRING_SEEDS} seeds; the thesis shows one run, and gives no ranges
        for two of the variables. We always compute both objectives, where its GDE1 computed f2 only 2,920 times.
    """
    return Experiment("Lazy constraints (Publication IV, Table 2)", method, rows, [headline, others])
