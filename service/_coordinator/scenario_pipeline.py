"""The pipeline for trials that pass a stage several times: in cases, as builds, or again for noise."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from modco.algorithms._core import CaseTrials, Outcomes, Trials
from modco.service._coordinator.pipeline import Pipeline
from modco.service._coordinator.stage_queue import StageQueue
from modco.service._journal import SKIPPED, Designs, History
from modco.service._search import MOST_PLACES, ActiveTrials, CaseEvaluator, OpenTrial, Scenarios


class ScenarioPipeline(Pipeline):
    """A trial launches a wave of its steps, and the next when all of those are back."""

    evaluator: CaseEvaluator

    def __init__(
        self, evaluator: CaseEvaluator, histories: Sequence[History], leniency: int, archives: Iterable[str]
    ) -> None:
        super().__init__(evaluator, histories, leniency, archives)
        self._waiting: deque[OpenTrial] = deque()
        self._open: dict[int, OpenTrial] = {}
        self._over: list[OpenTrial] = []
        self._reserved = 0
        """The steps that open trials may still get back."""
        varying = evaluator.plan.reach(evaluator.plan.cases.columns.tolist())
        self._is_shared = [stage.outputs[0] not in varying for stage in evaluator.plan.stages]
        """By stage: whether all cases of a design have one simulation of it."""
        self._failed = np.zeros((len(evaluator.plan.cases), len(self.queues)), np.int64)
        self._worked = np.zeros(self._failed.shape, np.bool_)

    @property
    def has_waiting(self) -> bool:
        return bool(self._waiting)

    @property
    def has_ended(self) -> bool:
        return bool(self._over)

    @property
    def duplicates(self) -> int:
        return max(0, len(self._open) - self.queued - self.running)

    def broken_case(self, failures: int) -> tuple[str, StageQueue] | None:
        """One in which a stage that works in others has failed so often, and never worked."""
        broken = (self._failed >= failures) & ~self._worked & self._worked.any(axis=0)
        for case, stage in np.argwhere(broken).tolist():
            return self.evaluator.plan.cases.names[case], self.queues[stage]
        return None

    def launch(self, trials: Trials) -> None:
        assert isinstance(trials, CaseTrials)
        for trial in self.evaluator.open(trials):
            (self._waiting if trial.steps_left else self._over).append(trial)

    def admit(self, cap: int | None, *, fixed_waves: bool) -> None:
        while ready := [*self._collect(), *self._let_in(cap)]:
            self._start([(trial, trial.next_wave(doubling=fixed_waves)) for trial in ready])

    def run_ahead(self, slots: int) -> bool:
        """The trials take turns, so that as few steps as may be are in vain."""
        waves: dict[OpenTrial, int] = {}
        eager = [trial for trial in self._open.values() if trial.steps_left]
        while eager and slots:
            for trial in eager[:slots]:
                waves[trial] = waves.get(trial, 0) + 1
            slots -= len(eager[:slots])
            eager = [trial for trial in eager if trial.steps_left > waves.get(trial, 0)]
        if waves:
            self._start(list(waves.items()))
        return bool(waves)

    def settle(self) -> tuple[Designs, Outcomes]:
        over, self._over = self._over, []
        return self.evaluator.conclude(over)

    def simulate(self, scenarios: Scenarios) -> None:
        """Outside any trial: the results are only for the journal."""
        if going := self._check(0, scenarios):
            self._enter(0, going)

    def withdraw(self) -> list[CaseTrials]:
        """Gives back the trials that have not ended. Nothing may be running."""
        trials = [trial.trial for trial in (*self._open.values(), *self._waiting)]
        self._open, self._waiting, self._ended, self._reserved = {}, deque(), [], 0
        self.clear()
        return trials

    def _collect(self) -> list[OpenTrial]:
        """Takes in the steps that are back. Returns the trials that are ready for their next wave."""
        ended, self._ended = self._ended, []
        touched: dict[int, OpenTrial] = {}
        if ended and self._open:
            scenarios = ended[0].join(ended)
            assert isinstance(scenarios, Scenarios)
            for number, place, result in self.evaluator.results(scenarios):
                touched[number] = self._open[number]
                touched[number].receive(place, result)
            self._note_failures(scenarios)
            self._reserved -= len(scenarios)
        idle = [trial for _, trial in sorted(touched.items()) if not trial.is_waiting]
        for trial in (trial for trial in idle if not trial.steps_left):
            self._over.append(self._open.pop(trial.id))
            self._reserved -= len(trial.steps) - trial.launched
            self.handover.release(np.array([trial.id * MOST_PLACES]), passed=len(self.queues))
        return [trial for trial in idle if trial.steps_left]

    def _note_failures(self, scenarios: Scenarios) -> None:
        failed, entered = self.evaluator.failures(scenarios.violations), scenarios.origins != SKIPPED
        as_drawn = scenarios.places <= len(self._worked)
        np.add.at(self._failed, scenarios.cases[as_drawn], (failed & entered)[as_drawn])
        np.logical_or.at(self._worked, scenarios.cases[as_drawn], (~failed & entered)[as_drawn])

    def _let_in(self, cap: int | None) -> list[OpenTrial]:
        admitted = []
        while self._waiting:
            reserved = self._reserved + len(self._waiting[0].steps)
            if cap is not None and self._open and self.simulations + reserved * len(self.queues) > cap:
                break
            admitted.append(trial := self._waiting.popleft())
            self._open[trial.id], self._reserved = trial, reserved
        return admitted

    def _start(self, waves: Sequence[tuple[OpenTrial, int]]) -> None:
        self.simulate(self.evaluator.launch_steps(waves))

    def _enter(self, stage: int, active: ActiveTrials) -> None:
        if self._open and self._is_shared[stage]:
            # The trial itself holds on to the files, for the waves to come.
            self.handover.hold(stage, active.ids * MOST_PLACES, active.values)
        super()._enter(stage, active)
