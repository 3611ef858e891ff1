"""Chooses the designs that a run with a past tries first."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modco.algorithms._core import Floats, Population
from modco.algorithms._optimizers import Optimizer
from modco.service._engine.inheritance.judging import Judged
from modco.service._engine.inheritance.merit import best_first
from modco.service._engine.inheritance.source import EarlierRun
from modco.service._engine.inheritance.start import StartRows
from modco.service._job import Job
from modco.service._queries import variety_of
from modco.service._search import Reserve
from modco.simulators._problem import Plan

FEW_SEEDS = 10
"""So many old designs are simulated again when the search has enough others to go on from."""


class FirstTrials(NamedTuple):
    genes: Floats
    expected: Floats
    """The imported outputs of those that come first, the probes."""
    imported: int
    if_refuted: Floats


def seeds_of(job: Job, optimizer: Optimizer, runs: Sequence[EarlierRun], judged: Sequence[Judged]) -> Floats:
    """The genes of old designs that cannot be judged, and look as good as the best that can."""
    rivals = [each.population[each.finished] for each in judged]
    ids = np.concatenate([np.empty(0, np.int64), *(each.ids for each in rivals)])
    useful = len(ids) * any(each.feasible.any() for each in rivals)
    most, seeds = _most_seeds(job, optimizer, useful), [optimizer.population.genes[:0]]
    for run in runs:
        problem, field = run.problem(optimizer.problem), run.designs
        if run.guesses is not None:
            problem, field = (
                optimizer.problem,
                Population.join([*rivals, run.guesses[~np.isin(run.guesses.ids, ids)]]),
            )
        best = field[best_first(problem, field, most, optimizer.preference)]
        seeds.append(best.genes[~np.isin(best.ids, ids)])
    return np.concatenate(seeds)[:most]


def first_trials(
    job: Job,
    plan: Plan,
    optimizer: Optimizer,
    own: StartRows,
    imported: Judged | None,
    seeds: Floats,
    proposed: Floats,
) -> FirstTrials:
    """The imported designs, the best first, and then the others. In this order a cap cannot keep the free ones out."""
    given, outputs = own.given, own.outputs
    if imported:
        given, outputs = (
            Population.join([given, imported.population]),
            np.vstack([outputs, imported.designs.outputs]),
        )
    order = best_first(optimizer.problem, given, len(given), optimizer.preference, variety_of(job))
    probes = min(_affordable_probes(job, plan), len(order))
    best = given.genes[order[: _most_seeds(job, optimizer, 0)]]
    genes = np.concatenate([given.genes[order], own.bare, seeds, proposed])
    if_refuted = np.concatenate([best[:probes], own.bare, best[probes:], seeds])
    return FirstTrials(genes, outputs[order[:probes]], len(order), if_refuted)


def _most_seeds(job: Job, optimizer: Optimizer, judged: int) -> int:
    """Half of a first population is left to chance, as the best old designs may all be alike."""
    has_enough = judged >= optimizer.size or job.run.screening
    return max(job.candidates.count, FEW_SEEDS if has_enough else optimizer.size // 2)


def _affordable_probes(job: Job, plan: Plan) -> int:
    """One for each candidate, so that the best of the imported designs can be the candidates."""
    cap = Reserve(plan, job.candidates.count).search_simulations(job.budget)
    limits = job.candidates.count, job.budget.trials, cap and cap // max(plan.simulations_per_design, 1)
    return max(1, min(limit for limit in limits if limit is not None))
