"""Judges designs under a job from known results alone, by the pipeline that judges its trials."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modco.algorithms._core import (
    NO_PARENT,
    NO_STEP,
    Bools,
    CaseOutcomes,
    CaseTrials,
    Floats,
    Ints,
    Outcomes,
    Population,
    Trials,
)
from modco.service._coordinator import Pipeline, ScenarioPipeline, TrialPipeline
from modco.service._journal import SKIPPED, Designs, History, ImportedOutputs
from modco.service._search import CaseEvaluator, Evaluator, Scenarios
from modco.simulators._problem import Plan

_ROWS_AT_ONCE = 20_000
_EVERY_TRIAL = range(2**62)


class Judged(NamedTuple):
    """Sorted by id."""

    designs: Designs
    outcomes: Outcomes

    @property
    def finished(self) -> Bools:
        """Whether no further simulation could make the design feasible, or change its objectives."""
        return ~self.designs.unfinished

    @property
    def population(self) -> Population:
        return Population(
            self.designs.ids, self.designs.genes, self.outcomes.objectives, self.outcomes.violations
        )

    def where(self, rows: Ints | Bools) -> "Judged":
        return Judged(self.designs[rows], self.outcomes[rows])


def judge(
    plan: Plan,
    ids: Ints,
    genes: Floats,
    histories: Sequence[History],
    imports: Sequence[ImportedOutputs] = (),
    *,
    for_screening: bool,
) -> Judged | None:
    """The designs that the results suffice for. With cases, also those known in only some. None for none."""
    pipeline: Pipeline
    if plan.has_scenarios:
        pipeline = ScenarioPipeline(CaseEvaluator(plan, for_screening=for_screening), histories, 1, ())
    else:
        pipeline = TrialPipeline(Evaluator(plan), histories, 1, ())
    pipeline.accept_imports(imports, _EVERY_TRIAL)
    trials, parts = _orphans(plan, ids, genes), []
    size = max(1, _ROWS_AT_ONCE // len(plan.cases))
    for start in range(0, len(trials), size):
        some = trials[start : start + size]
        parts += (
            _in_cases(pipeline, some) if isinstance(pipeline, ScenarioPipeline) else _ended(pipeline, some)
        )
    if not parts:
        return None
    outcomes = parts[0].outcomes.join([part.outcomes for part in parts])
    if isinstance(outcomes, CaseOutcomes):
        outcomes = replace(outcomes, simulations=np.zeros_like(outcomes.simulations))
    return Judged(Designs.join([part.designs for part in parts]), outcomes).where(outcomes.ids.argsort())


def guess(plan: Plan, ids: Ints, genes: Floats, outputs: Floats) -> Population:
    """How designs would do in the nominal case, if the stages gave these outputs."""
    evaluator = Evaluator(plan)
    active = evaluator.launch(_orphans(plan, ids, genes))
    active.values[:, evaluator.output_columns] = outputs
    for index, stage in enumerate(plan.stages):
        entering = evaluator.check(index, active)
        evaluator.deliver(index, active, active.values[:, stage.outputs], np.full(len(ids), SKIPPED))
        active.violations[~entering, evaluator.stage_columns[index]] = np.nan
    evaluator.check(len(plan.stages), active)
    outcomes = evaluator.settle(active)[1]
    return Population(ids, genes, outcomes.objectives, outcomes.violations)


def _orphans(plan: Plan, ids: Ints, genes: Floats) -> Trials:
    return Trials(
        ids, genes, np.full(len(ids), NO_PARENT), np.full((len(ids), plan.violation_columns), np.inf)
    )


def _ended(pipeline: Pipeline, trials: Trials) -> list[Judged]:
    pipeline.launch(trials)
    pipeline.admit(None, fixed_waves=True)
    return [Judged(*pipeline.settle())] if pipeline.has_ended else []


def _in_cases(pipeline: ScenarioPipeline, trials: Trials) -> list[Judged]:
    """Each in the cases that are known, and with its tolerances probed if that is known too."""
    plan, cases = pipeline.evaluator.plan, len(pipeline.evaluator.plan.cases)
    scenarios = pipeline.evaluator.in_cases(trials.ids, trials.genes)
    scenarios.stops[:] = True
    pipeline.simulate_apart(scenarios)
    answered = pipeline.take_apart()
    assert isinstance(answered, Scenarios)
    steps = np.full((len(trials), cases + plan.probes), NO_STEP)
    steps[trials.rows_of(answered.ids), answered.cases] = answered.cases
    known = steps[:, :cases] != NO_STEP
    steps[known.all(axis=1), cases:] = cases + np.arange(plan.probes)
    rivals = np.empty((len(trials), 0, len(plan.objectives)))
    stepped = CaseTrials(trials.ids, trials.genes, trials.parents, trials.limits, steps, rivals)
    parts = _ended(pipeline, stepped[known.any(axis=1)])
    if unprobed := pipeline.withdraw():
        stepped = CaseTrials.join(unprobed)
        stepped.steps[:, cases:] = NO_STEP
        parts += _ended(pipeline, stepped)
        pipeline.withdraw()
    return parts
