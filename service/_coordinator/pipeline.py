"""Moves a run's trials through its stages' queues, within the cap on simulations."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from modco.algorithms._core import Bools, Outcomes, Trials
from modco.service._coordinator.batches import Dispatch, StageResults
from modco.service._coordinator.handover import NOTHING, Handover
from modco.service._coordinator.imports import Imports
from modco.service._coordinator.stage_costs import StageCosts
from modco.service._coordinator.stage_queue import StageQueue
from modco.service._journal import Designs, History, ImportedOutputs
from modco.service._search import ActiveTrials, Evaluator
from modco.simulators._stages import Archives

REPEAT_NUMBERS = 1_000_000
"""To a noisy stage, the second repeat of trial 17 is trial 2,000,017."""


class Pipeline(ABC):
    """In a generational run, the cap cuts where it would if trials were evaluated one by one, in order of id.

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
        self.costs = StageCosts(len(self.queues))
        self._ended: list[ActiveTrials] = []
        self._apart: list[ActiveTrials] | None = None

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
    def held(self) -> int:
        """Those of the queued that other trials' simulations may set free."""
        return sum(queue.outages.held for queue in self.queues if queue.outages.wants_designs)

    @property
    def duplicates(self) -> int:
        """Trials that wait for another with the same inputs."""
        return sum(queue.present - queue.queued - queue.running for queue in self.queues)

    @property
    @abstractmethod
    def has_waiting(self) -> bool:
        """Whether there are trials that the cap has not let in yet."""

    @property
    @abstractmethod
    def has_ended(self) -> bool:
        """Whether there are trials to `settle`."""

    @abstractmethod
    def launch(self, trials: Trials) -> None: ...

    @abstractmethod
    def admit(self, cap: int | None, *, fixed_waves: bool) -> None:
        """With `fixed_waves`, nothing will be `run_ahead`."""

    @abstractmethod
    def settle(self) -> tuple[Designs, Outcomes]:
        """Hands over the trials that go no further."""

    def run_ahead(self, slots: int) -> bool:
        """Offers slots that would stand idle. Returns whether it has queued anything for them."""
        return False

    def is_on_last_round(self, allowance: float, slots: int) -> bool:
        """Whether trials that begin later would leave slots idle before the cap is reached."""
        return False

    def most_urgent_first(self, allowance: float, *, is_last_round: bool) -> list[StageQueue]:
        """The last stage, so that begun trials end soon. But on the last round, those with the longest way
        to go are first, as far as the cap leaves room to finish the others.
        """
        early = []
        for queue in self.queues if is_last_round else ():
            # The running simulations are not part of the allowance.
            counts = [other.queued * (other.index > queue.index) + other.running for other in self.queues]
            if allowance - (self.costs.means @ counts - self.running) >= self.costs.means[queue.index] - 1e-9:
                early.append(queue)
        return early + [queue for queue in reversed(self.queues) if queue not in early]

    def next_dispatch(self, queue: StageQueue, most: int, slots: int, now: float) -> Dispatch:
        batch = queue.next_batch(most, slots, now)
        if launch := batch.launch:
            trials, inputs = np.array([launch.number]), np.array([launch.inputs])
            archives: tuple[Archives, ...] = (launch.archives,) if launch.archives else ()
        else:
            trials, inputs = batch.active.ids, batch.active.values[:, queue.stage.inputs]
            archives = self.handover.archives(queue.index, batch.active.tags)
            if queue.stage.seed is not None:
                # A script that takes its seed from the trial's number must draw anew too.
                repeats = batch.active.values[:, self.evaluator.plan.repeat].astype(np.int64)
                trials = trials + REPEAT_NUMBERS * repeats
        job_seconds, is_new = 0.0 if queue.is_batch_queue else None, not (launch and launch.handle)
        return Dispatch(batch, trials, inputs, archives, now, queue.capacity.weight, job_seconds, is_new)

    def take_unused_archives(self) -> list[str]:
        return self.handover.take_unused(lambda: {name for q in self.queues for name in q.needed_archives()})

    def accept_imports(self, imports: Sequence[ImportedOutputs], trials: range) -> None:
        for queue in self.queues:
            own = [table for table in imports if table.stage == queue.index]
            queue.imports = Imports(own, trials) if own else None

    def simulate_apart(self, active: ActiveTrials) -> None:
        """Nothing else may be launched until `take_apart`, and the algorithm hears nothing of these."""
        self._apart = [active[:0]]
        if going := self._check(0, active):
            self._enter(0, going)

    def take_apart(self) -> ActiveTrials:
        """Those that have ended. The rest are forgotten, and none may be running."""
        assert self._apart
        ended, self._apart = self._apart, None
        self.clear()
        return ended[0].join(ended)

    def clear(self) -> None:
        """Forgets all that is queued. Nothing may be running."""
        self._remaking = {}
        self.handover.release_all()
        for queue in self.queues:
            queue.clear()

    def deliver(self, stage: int, results: Sequence[StageResults]) -> None:
        if not results:
            return
        active, outputs, origins = results[0] if len(results) == 1 else _merged(results)
        if int(active.tags[0]) in self._remaking:
            self._return_with_files(active, succeeded=~np.isnan(outputs[:, 0]))
            return
        self.evaluator.deliver(stage, active, outputs, origins)
        self.handover.release(active.tags, passed=stage)
        onward = self._check(stage + 1, active)
        self.costs.observe(stage, len(active), len(onward or ()))
        if onward:
            self._enter(stage + 1, onward)

    def _enter(self, stage: int, active: ActiveTrials) -> None:
        self.handover.hold(stage, active.tags, active.values)
        self._submit(stage, active)

    def _submit(self, stage: int, active: ActiveTrials) -> None:
        queue = self.queues[stage]
        if queue.stage.producers:
            earlier = np.where(queue.knows(active), NOTHING, self.handover.to_remake(stage, active.tags))
            for producer in np.unique(earlier[earlier != NOTHING]).tolist():
                self._remaking |= dict.fromkeys(active.tags[earlier == producer].tolist(), stage)
                self.queues[producer].remake(active[earlier == producer])
            active = active.where(earlier == NOTHING)
        if len(active):
            self.deliver(stage, queue.submit(active))

    def _return_with_files(self, active: ActiveTrials, succeeded: Bools) -> None:
        """Without the files, the stage that needs them fails. That is not cached, as it was never simulated."""
        stages = np.array([self._remaking.pop(tag) for tag in active.tags.tolist()])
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
        self.handover.release(active.tags, passed=len(self.queues))
        (self._apart or self._ended).append(active)


class TrialPipeline(Pipeline):
    """For trials that pass each stage once."""

    def __init__(
        self, evaluator: Evaluator, histories: Sequence[History], leniency: int, archives: Iterable[str]
    ) -> None:
        super().__init__(evaluator, histories, leniency, archives)
        self._waiting: deque[ActiveTrials] = deque()

    @property
    def has_waiting(self) -> bool:
        return bool(self._waiting)

    @property
    def has_ended(self) -> bool:
        return bool(self._ended)

    def launch(self, trials: Trials) -> None:
        if active := self._check(0, self.evaluator.launch(trials)):
            self._waiting.append(active)

    def is_on_last_round(self, allowance: float, slots: int) -> bool:
        return len(self.queues) > 1 and allowance <= slots * len(self.queues)

    def admit(self, cap: int | None, *, fixed_waves: bool) -> None:
        while self._waiting:
            room = len(self._waiting[0]) if cap is None else self._room(cap, in_full=fixed_waves)
            if not room:
                return
            active = self._waiting.popleft()
            if room < len(active):
                self._waiting.appendleft(active[room:])
                active = active[:room]
            self._enter(0, active)

    def settle(self) -> tuple[Designs, Outcomes]:
        ended, self._ended = self._ended, []
        return self.evaluator.settle(ActiveTrials.join(ended))

    def _room(self, cap: int, *, in_full: bool) -> int:
        """An async run depends on the workers anyway, so its trials reserve only what they are likely to cost."""
        left, stages = cap - self.simulations, len(self.queues)
        present = [queue.present for queue in self.queues]
        if in_full:
            room = (left - sum(count * (stages - index) for index, count in enumerate(present))) // stages
        else:
            room = self.costs.room(left, present)
        return max(room, 0 if any(present) else 1)


def _merged(results: Iterable[StageResults]) -> StageResults:
    parts, outputs, origins = zip(*results, strict=True)
    return StageResults(parts[0].join(parts), np.concatenate(outputs), np.concatenate(origins))
