"""Lazy constraint-first evaluation on arrays (Kukkonen's thesis, section 3.1).

A trial passes group 0 of the constraints, stage 1, group 1, stage 2, and so on. It stops at the first
constraint that it violates by more than its parent, and enters no stage with any violation.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Self

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Outcomes, Rows, Trials
from modco.service._journal import SKIPPED, Designs
from modco.simulators._problem import Plan


@dataclass(frozen=True, eq=False)
class ActiveTrials(Rows):
    """Trials on their way through the stages. The arrays are filled in place."""

    genes: Floats
    limits: Floats
    values: Floats
    violations: Floats
    """NaN where not checked."""
    origins: Ints
    """For each stage, the trial whose simulation gave the outputs."""

    @property
    def tags(self) -> Ints:
        """Unique among all that are on their way."""
        return self.ids

    def where(self, chosen: Bools) -> Self:
        return self if chosen.all() else self[chosen]


class Evaluator:
    """Does everything for a trial but run its costly stages."""

    def __init__(self, plan: Plan, *, lazy: bool = True) -> None:
        self.plan = plan
        self.lazy = lazy
        ends = list(accumulate(len(group) + 1 for group in plan.groups))
        self.group_starts = [0, *ends[:-1]]
        self.stage_columns = [end - 1 for end in ends[:-1]]
        self.constraint_columns = {
            constraint.name: start + place
            for start, group in zip(self.group_starts, plan.groups, strict=True)
            for place, constraint in enumerate(group)
        }
        self.output_columns = np.array([c for stage in plan.stages for c in stage.outputs], np.int64)

        self._prerequisites = [
            np.concatenate([stage.inputs, *(plan.stages[producer].outputs for producer in stage.producers)])
            for stage in plan.stages
        ]

    def launch(self, trials: Trials) -> ActiveTrials:
        unchecked = np.full((len(trials), self.plan.violation_columns), np.nan)
        origins = np.full((len(trials), len(self.plan.stages)), SKIPPED)
        values = self.plan.decode(trials.genes)
        return ActiveTrials(trials.ids, trials.genes, trials.limits, values, unchecked, origins)

    def launch_nominal(self, trials: Trials) -> ActiveTrials:
        """Each as drawn, in its first case alone."""
        return self.launch(trials)

    def check(self, group: int, active: ActiveTrials) -> Bools:
        """Check a group's constraints, and say which trials go on to what follows it."""
        column = self.group_starts[group]
        going = np.ones(len(active), np.bool_)
        if group and self.lazy:
            going = active.violations[:, column - 1] == 0
        self.plan.compute(group, active.values)
        contending = np.flatnonzero(going)
        for constraint in self.plan.groups[group]:
            violation = np.maximum(constraint.margin(active.values[contending]), 0)
            active.violations[contending, column] = violation
            if self.lazy:
                going[contending[violation > 0]] = False
                contending = contending[violation <= active.limits[contending, column]]
            column += 1
        return self._ready_for(group, active, going)

    def _ready_for(self, stage: int, active: ActiveTrials, going: Bools) -> Bools:
        """A formula that gave no number, or a stage that gave no files, fails the stage that needs them."""
        if stage == len(self.plan.stages):
            return going
        undefined = going & ~np.isfinite(active.values[:, self._prerequisites[stage]]).all(axis=1)
        active.violations[undefined, self.stage_columns[stage]] = np.inf
        return going & ~undefined

    def deliver(self, stage: int, active: ActiveTrials, outputs: Floats, origins: Ints) -> None:
        """Hand trials a stage's outputs, which are NaN where it failed."""
        active.values[:, self.plan.stages[stage].outputs] = outputs
        active.violations[:, self.stage_columns[stage]] = np.where(np.isnan(outputs).any(axis=1), np.inf, 0)
        active.origins[:, stage] = origins

    def settle(self, active: ActiveTrials) -> tuple[Designs, Outcomes]:
        """Compute the objectives of trials that go no further: for the journal, and for the algorithm."""
        violations = active.violations
        passed = (violations[:, :-1] == 0).all(axis=1)
        objectives = np.full((len(active), len(self.plan.objectives)), np.inf)
        if passed.any():
            computed = self.plan.objective_values(active.where(passed).values)
            finite = np.isfinite(computed).all(axis=1, keepdims=True)
            objectives[passed] = np.where(finite, computed, np.inf)
            violations[passed, -1:] = np.where(finite, 0, np.inf)
        outputs = active.values[:, self.output_columns]
        designs = Designs(active.ids, objectives, violations, active.origins, outputs, active.genes)
        if not self.lazy:
            violations = self.as_if_lazy(violations, active.limits)
            outputs = self.reached(outputs, violations)
        return designs, Outcomes(
            active.ids, objectives, np.where(np.isnan(violations), np.inf, violations), outputs
        )

    def failures(self, violations: Floats) -> Bools:
        """For each trial and stage, whether it failed there; NaN must mark what was not checked."""
        return violations[:, self.stage_columns] > 0

    def reached(self, outputs: Floats, violations: Floats) -> Floats:
        """`outputs` without those of the stages that `violations` does not show as passed."""
        columns = np.repeat(self.stage_columns, [len(stage.outputs) for stage in self.plan.stages])
        return np.where(violations[:, columns.astype(np.int64)] == 0, outputs, np.nan)

    def as_if_lazy(self, violations: Floats, limits: Floats) -> Floats:
        """Forget what lazy evaluation would not have computed."""
        lost = np.logical_or.accumulate(violations > limits, axis=1)
        hidden = np.zeros_like(lost)
        hidden[:, 1:] = lost[:, :-1]
        for column in self.stage_columns:
            hidden[(violations[:, :column] != 0).any(axis=1), column:] = True
            hidden[violations[:, column] != 0, column + 1 :] = True
        return np.where(hidden, np.nan, violations)
