"""Moves a run's trials through its stages' queues, within the cap on simulations."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from modco.algorithms._core import Bools, Trials
from modco.service._coordinator.handover import NOTHING, Handover
from modco.service._coordinator.stage_queue import StageQueue, StageResults
from modco.service._journal import History
from modco.service._search import ActiveTrials, Evaluator


class Pipeline:
    """The cap cuts where it would if trials were evaluated one by one, in order of id.

    So a trial is admitted only when the cap has room for every stage of it and of all before it, or
    when it would be alone in the pipeline. Which simulations run then does not depend on the workers.
    """

    def __init__(
        self, evaluator: Evaluator, histories: Sequence[History], leniency: int, archives: Iterable[str]
    ) -> None:
        self.evaluator = evaluator
        self.handover = Handover(evaluator.plan, archives)
        self._remaking: dict[int, int] = {}
        """Trials that went back for a stage's files, each with the stage that needs them."""
        self.queues = [
            StageQueue(index, stage, history, leniency)
            for index, (stage, history) in enumerate(zip(evaluator.plan.stages, histories, strict=True))
        ]
        self.ended: list[ActiveTrials] = []
        """Trials that go no further."""
        self.waiting: deque[ActiveTrials] = deque()
        """Trials that the cap has not let in yet."""

    @property
    def simulations(self) -> int:
        return sum(queue.simulations for queue in self.queues)

    @property
    def running(self) -> int:
        return sum(queue.running for queue in self.queues)

    @property
    def queued(self) -> int:
        return sum(queue.queued for queue in self.queues)

    @property
    def duplicates(self) -> int:
        """Trials that wait for another with the same inputs."""
        return sum(queue.present - queue.queued - queue.running for queue in self.queues)

    def launch(self, trials: Trials) -> None:
        if active := self._check(0, self.evaluator.launch(trials)):
            self.waiting.append(active)

    def admit(self, cap: int | None) -> None:
        stages = len(self.queues)
        while self.waiting:
            room = len(self.waiting[0])
            if cap is not None:
                reserved = sum(queue.present * (stages - queue.index) for queue in self.queues)
                room = max((cap - self.simulations - reserved) // stages, 0 if reserved else 1)
            if not room:
                return
            active = self.waiting.popleft()
            if room < len(active):
                self.waiting.appendleft(active[room:])
                active = active[:room]
            self._enter(0, active)

    def deliver(self, stage: int, results: Sequence[StageResults]) -> None:
        if not results:
            return
        active, outputs, origins = results[0] if len(results) == 1 else _merged(results)
        if int(active.ids[0]) in self._remaking:
            self._return_with_files(active, succeeded=~np.isnan(outputs[:, 0]))
            return
        self.evaluator.deliver(stage, active, outputs, origins)
        self.handover.release(active, passed=stage)
        if onward := self._check(stage + 1, active):
            self._enter(stage + 1, onward)

    def _enter(self, stage: int, active: ActiveTrials) -> None:
        self.handover.hold(stage, active)
        self._submit(stage, active)

    def _submit(self, stage: int, active: ActiveTrials) -> None:
        queue = self.queues[stage]
        if queue.stage.producers:
            earlier = np.where(queue.knows(active), NOTHING, self.handover.to_remake(stage, active.ids))
            for producer in np.unique(earlier[earlier != NOTHING]).tolist():
                self._remaking |= dict.fromkeys(active.ids[earlier == producer].tolist(), stage)
                self.queues[producer].remake(active[earlier == producer])
            active = active.where(earlier == NOTHING)
        if len(active):
            self.deliver(stage, queue.submit(active))

    def _return_with_files(self, active: ActiveTrials, succeeded: Bools) -> None:
        """Without the files, the stage that needs them fails. That is not cached, as it was never simulated."""
        stages = np.array([self._remaking.pop(trial) for trial in active.ids.tolist()])
        for stage in np.unique(stages).tolist():
            if len(failed := active[(stages == stage) & ~succeeded]):
                nothing = np.full((len(failed), len(self.queues[stage].stage.outputs)), np.nan)
                self.deliver(stage, [StageResults(failed, nothing, failed.ids)])
            if len(ready := active[(stages == stage) & succeeded]):
                self._submit(stage, ready)

    def _check(self, group: int, active: ActiveTrials) -> ActiveTrials | None:
        """The trials that go on to the next stage, if any."""
        going = self.evaluator.check(group, active)
        if group == len(self.queues) or not going.any():
            self._end(active)
            return None
        if not going.all():
            self._end(active[~going])
        return active.where(going)

    def _end(self, active: ActiveTrials) -> None:
        self.handover.release(active, passed=len(self.queues))
        self.ended.append(active)


def _merged(results: Iterable[StageResults]) -> StageResults:
    parts, outputs, origins = zip(*results, strict=True)
    return StageResults(ActiveTrials.join(parts), np.concatenate(outputs), np.concatenate(origins))
