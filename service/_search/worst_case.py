"""One trial on its way through its cases.

A worst case can only get worse, so the trial has lost once its worst so far exceeds a limit, or a rival
dominates it. Results count in the order of the steps, and none after that point. So the outcome is the same
however many ran at once.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from modco.algorithms._core import NO_STEP, CaseTrials, Floats, Ints
from modco.service._search.scenarios import ScenarioEvaluator


class StepResult(NamedTuple):
    values: Floats
    violations: Floats
    objectives: Floats
    origins: Ints


class WorstSoFar:
    """With `limits` of None it never loses."""

    def __init__(
        self,
        evaluator: ScenarioEvaluator,
        free: Floats,
        bounds: Floats,
        limits: Floats | None,
        rivals: Floats,
    ) -> None:
        """`free` has the violations before the first stage, and `bounds` the objectives that need no stage."""
        self._evaluator, self._limits, self._rivals = evaluator, limits, rivals
        over = np.array([objective.over for objective in evaluator.plan.objectives], str)
        self._grows, self._nominal = over == "worst", over == "nominal"
        self.violations = np.zeros(evaluator.plan.violation_columns)
        self.violations[: len(free)] = free
        self.bounds = bounds.copy()
        """No objective can end below these."""
        self.results: dict[int, StepResult] = {}
        """By step."""
        self.lost = limits is not None and (bool(free.any()) or self._is_dominated())

    @property
    def depth(self) -> int:
        """The stages that can still change the outcome: none after a violated constraint does."""
        columns = self._evaluator.stage_columns
        violated = np.flatnonzero(self.violations)
        return int(np.searchsorted(columns, violated[0])) if len(violated) else len(columns)

    def add(self, step: int, result: StepResult) -> None:
        self.results[step] = result
        if step >= len(self._evaluator.plan.cases):
            return
        np.maximum(self.violations, result.violations, out=self.violations)
        np.fmax(
            self.bounds, result.objectives, out=self.bounds, where=self._grows | (self._nominal & (not step))
        )
        if self._limits is None:
            return
        if len(violated := np.flatnonzero(self.violations)):
            failed = violated[0] in self._evaluator.stage_columns
            self.lost = failed or bool((self.violations > self._limits).any())
        else:
            self.lost = self._is_dominated()

    def _is_dominated(self) -> bool:
        return bool(
            ((self._rivals <= self.bounds).all(axis=1) & (self._rivals < self.bounds).any(axis=1)).any()
        )


class OpenTrial:
    def __init__(
        self, evaluator: ScenarioEvaluator, trial: CaseTrials, design: Floats, free: Floats, bounds: Floats
    ) -> None:
        """`trial` has one row."""
        self.trial, self.id, self.design = trial, int(trial.ids[0]), design
        self._evaluator, self._free, self._bounds = evaluator, free, bounds
        self.steps: list[int] = [step for step in trial.steps[0].tolist() if step != NO_STEP]
        self._cases = sum(step < len(evaluator.plan.cases) for step in self.steps)
        self._can_lose = bool(np.isfinite(trial.limits).any() or np.isfinite(trial.rivals).any())
        self.worst = WorstSoFar(evaluator, free, bounds, trial.limits[0], trial.rivals[0])
        self.launched = 0
        self.arrived: dict[int, StepResult] = {}
        """By place in `steps`."""

    @property
    def is_waiting(self) -> bool:
        """For steps that were launched."""
        return len(self.arrived) < self.launched

    @property
    def steps_left(self) -> int:
        """Those that are not launched, and may yet count."""
        if not self._evaluator.plan.stages:
            return 0
        if self._evaluator.lazy and self._is_decided():
            return 0
        # Which cases to probe is known only when all are back.
        return (len(self.steps) if len(self.arrived) >= self._cases else self._cases) - self.launched

    @cached_property
    def probes(self) -> tuple[Ints, Floats]:
        """The case and the build of each."""
        assert self._evaluator.plan.production
        places = np.argsort(self.steps[: self._cases]).tolist()
        return self._evaluator.plan.production.probes(
            np.array([self.arrived[place].values for place in places])
        )

    def next_wave(self, *, doubling: bool) -> int:
        """How many steps to launch together when none is under way."""
        if not self._evaluator.lazy or self.launched >= self._cases:
            return self.steps_left
        size = max(self.launched * doubling, 1)
        # Where it cannot lose, the first case may still show that later stages are not needed.
        if not self._can_lose and (self.launched or len(self._evaluator.plan.stages) == 1):
            size = self._cases
        return min(size, self._cases - self.launched, self.steps_left)

    def receive(self, place: int, result: StepResult) -> None:
        self.arrived[place] = result
        while (following := len(self.worst.results)) in self.arrived and not self._is_decided():
            self.worst.add(self.steps[following], self.arrived[following])

    def all_that_arrived(self) -> WorstSoFar:
        """As if it had never lost."""
        worst = WorstSoFar(self._evaluator, self._free, self._bounds, None, self.trial.rivals[0])
        for place, result in sorted(self.arrived.items()):
            worst.add(self.steps[place], result)
        return worst

    def _is_decided(self) -> bool:
        """The tolerances of an infeasible design are not probed."""
        return self.worst.lost or (
            len(self.worst.results) >= self._cases and bool(self.worst.violations.any())
        )
