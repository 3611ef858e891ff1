"""What a model of a noisy run expects of the designs that were simulated only once."""

from contextlib import closing

import numpy as np

from modco.algorithms._core import Floats, Ints, Population
from modco.algorithms._screening import Denoised, denoised
from modco.service._journal import SKIPPED, Designs
from modco.service._queries.evidence import Evidence
from modco.service._queries.repeats import repeat_scenarios
from modco.service._queries.stored import Stored
from modco.service._search import PlanCaseFormulas, Scenarios, search_problem

MODEL_DESIGNS, MODEL_REPEATS = 300, 10
"""The model also learns from so many of the latest designs, and so many repeats of each that has them."""
SURE = 2.6
"""About so many standard errors from its limit, a mean is clear of it."""


def expectations(evidence: Evidence, places: Ints, repeats: float) -> tuple[Floats, Floats]:
    """For feasible places of the overview: the mean objectives, and a score.

    Up to 0, so many repeats are likely to prove the design feasible.
    """
    from scipy.special import ndtri

    stored, plan = evidence.stored, evidence.stored.plan
    ids = stored.overview.ids
    designs = stored.designs(
        np.concatenate([ids[places], np.sort(ids)[-MODEL_DESIGNS:], evidence.checked.ids])
    )
    own = designs.rows_of(ids[places])
    if (model := _model(stored, designs)) is None:
        return designs.objectives[own], np.zeros(len(own))
    reached = plan.reach([plan.repeat or 0])
    noisy = [at for at, each in enumerate(plan.constraints) if not reached.isdisjoint(each.term.columns)]
    columns = [stored.evaluator.constraint_columns[plan.constraints[at].name] for at in noisy]
    error = np.maximum(evidence.noise.max(axis=0)[noisy], model.noise[columns]) / np.sqrt(repeats)
    needed = np.maximum(np.hypot(model.doubts[own][:, columns], error) + SURE * error, 1e-100)
    if plan.production and plan.production.target and plan.simulates_yield:
        # Builds must pass with their noise, and with the least room that the search found their parts to need.
        parts = -evidence.margins(designs[own]).max(axis=(0, 1))[noisy]
        needed += parts + max(ndtri(plan.production.target), 0) * error * np.sqrt(repeats)
    scores = (1 + model.margins[own][:, columns] / needed).max(axis=1, initial=-np.inf)
    is_exact = np.array(
        [reached.isdisjoint(objective.term.columns) for objective in plan.objectives], np.bool_
    )
    return np.where(is_exact, designs.objectives[own], model.objectives[own]), scores


def _model(stored: Stored, designs: Designs) -> Denoised | None:
    replay = stored.replay
    parts = [replay.evaluator.in_cases(designs.ids, designs.genes)]
    for trial, count in stored.checks.repeats.items():
        genes = designs.genes[designs.ids == trial][0]
        parts.append(repeat_scenarios(replay, trial, genes, min(count, MODEL_REPEATS)))
    scenarios = Scenarios.join(parts)
    scenarios.stops[:] = True
    simulated = np.flatnonzero(replay.run(scenarios) & (scenarios.origins[:, 0] != SKIPPED))
    rows, cases = designs.rows_of(scenarios.ids[simulated]), simulated % len(stored.plan.cases)
    outputs = scenarios.values[simulated][:, replay.evaluator.output_columns]
    violations = np.where(np.isnan(designs.violations), np.inf, designs.violations)
    population = Population(designs.ids, designs.genes, designs.objectives, violations)
    with closing(PlanCaseFormulas(stored.plan)) as formulas:
        return denoised(search_problem(stored.job, stored.plan), formulas, population, rows, cases, outputs)
