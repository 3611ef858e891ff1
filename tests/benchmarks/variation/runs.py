"""Runs a job to its budget, and says how far each run ends from the best that is known."""

import time

import numpy as np

from modco.algorithms._metrics import hypervolume_ratios, pooled_front
from modco.service._job import Job
from modco.service._search import search
from modco.service._search.free_margins import free_margins
from modco.simulators._benchmarks import reference_front

MOST_TRIALS = 15
"""For each simulation of the budget."""
FILTER_WEIGHTS = [1, 0, 3, 1, 1]


def found(data):
    """The front of all designs, and what it took.

    A simulation is a new design that meets the constraints on formulas: what a costly stage would be given.
    """
    job = Job.from_data(data)
    plan, simulations = job.plan(), job.budget.simulations or np.inf
    most = job.budget.trials or MOST_TRIALS * simulations
    objectives, designs, trials, seconds = [], {}, 0, 0
    steps = search(job)
    while trials < most and len(designs) < simulations:
        seconds -= time.process_time()
        optimizer, asked, outcomes = next(steps)
        seconds += time.process_time()
        trials += len(asked)
        rows = np.flatnonzero(~outcomes.violations[:, : len(plan.groups[0])].any(axis=1))
        if job.budget.simulations:
            for row, design in zip(rows, optimizer.problem.space.positions(asked.genes[rows]), strict=True):
                if len(designs) < simulations:
                    designs[design.tobytes()] = asked.genes[row]
                    objectives.append(outcomes.objectives[row])
        else:
            objectives.extend(outcomes.objectives[rows])
    steps.close()
    return {
        "front": _front(data, np.reshape(objectives, (-1, len(plan.objectives)))),
        "trials": trials,
        "simulations": len(designs),
        "on_boundary": _on_boundary(plan, np.array([*designs.values()])) if designs else 0,
        "seconds": seconds,
    }


def _front(data, objectives):
    table = objectives[np.isfinite(objectives).all(axis=1)]
    if data.get("problem") == "alpha-pro":
        table = (table @ FILTER_WEIGHTS)[:, None]
    return pooled_front([table]).tolist() if len(table) else []


def _on_boundary(plan, genes):
    """How many designs break a constraint on formulas when one gene moves by a thousandth."""
    margins, nudges = free_margins(plan), 1e-3 * np.eye(genes.shape[1])
    broken = [(margins(np.clip(genes + nudge, 0, 1)) > 0).any(axis=1) for nudge in (*nudges, *-nudges)]
    return int(np.any(broken, axis=0).sum())


def shortfalls(data, runs):
    """By setting and seed: the one objective, whose best is 0, or the share of the hypervolume that is missing."""
    fronts = [[np.array(run["front"]) for run in seeds] for seeds in runs]
    some = [front for seeds in fronts for front in seeds if len(front)]
    if some[0].shape[1] == 1:
        return np.array([[front.min(initial=np.inf) for front in seeds] for seeds in fronts])
    problem = data["problem"] if isinstance(data["problem"], dict) else {"name": data["problem"]}
    options = {key: value for key, value in problem.items() if key != "name"}
    known = reference_front(problem["name"], options)
    best = pooled_front(some if known is None else [*some, known])
    return 1 - np.array([hypervolume_ratios(seeds, best, box=known) for seeds in fronts])
