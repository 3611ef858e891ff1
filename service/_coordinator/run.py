"""One run's decisions: when to tell and ask its algorithm, what to record, and when to stop."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from math import prod
from pathlib import Path

import numpy as np

from modco.algorithms._core import Outcomes, Trials
from modco.service._coordinator.consistency import Readings
from modco.service._coordinator.counts import TrialCounts
from modco.service._coordinator.messages import PAUSE, Ending, Instruction, Record, Search, Searched, Stopped
from modco.service._coordinator.pipeline import Pipeline
from modco.service._coordinator.stage_queue import StageQueue
from modco.service._coordinator.usage import Usage
from modco.service._job import Job
from modco.service._journal import SKIPPED, Asked, Checkpoint, History, Settled
from modco.service._search import ActiveTrials, Evaluator
from modco.simulators._problem import Plan

SMALL_SPACE = 1_000
TRIALS_PER_DESIGN = 20
LEAST_PATIENCE, MOST_PATIENCE = 1_000, 50_000


@dataclass(frozen=True, eq=False)
class Setup:
    """What a run starts or resumes from."""

    id: str
    job: Job
    plan: Plan
    created: datetime
    work: Path
    population: int
    generation: int
    counts: TrialCounts
    usage: Usage
    histories: Sequence[History]
    store: Path
    """The folder of the files that stages hand on."""
    archives: Sequence[str]
    """What that holds."""
    readings: Readings
    warnings: Sequence[str]
    """About the job."""


class Run:
    """Begins by awaiting a `Searched` that carries the algorithm's pending trials."""

    def __init__(self, setup: Setup) -> None:
        self.id, self.job, self.plan = setup.id, setup.job, setup.plan
        self.created, self.work = setup.created, setup.work
        self.counts, self.usage = setup.counts, setup.usage
        self.budget, self.concurrency = self.job.budget, self.job.run.concurrency
        self.barrier = self.job.run.schedule == "generational"
        self.evaluator = Evaluator(self.plan, lazy=self.job.run.lazy)
        self.pipeline = Pipeline(self.evaluator, setup.histories, 2**self.usage.breakdowns, setup.archives)
        self.store, self.readings, self.job_warnings = setup.store, setup.readings, setup.warnings
        self.has_started = False
        """Whether a task has been started. Until then, a resumed run is catching up from the cache."""
        self.ending: Ending | None = None
        self.closing = False
        """The last `Search` has been sent."""
        self.search: Searched | None = None
        self.load = 0.0
        self.under_way = 0.0
        """Slot-seconds that the running simulations have had so far."""
        self.served = 0.0
        """Slot-seconds, on a clock shared with the other runs: the least served goes first."""
        self.population, self.generation = setup.population, setup.generation
        self._searching = True
        self._asked = self.counts.trials
        self._held: Trials | None = None
        """Trials beyond the budget, kept for the day it is extended."""
        self._designs = prod(int(variable.levels) for variable in self.plan.variables)
        """How many there are, or 0 for infinitely many."""

    def end(self, ending: Ending) -> None:
        """The first ending stands, except that a pause may turn into a cancel and a drain be cut short."""
        current = self.ending
        if current is None or (current == PAUSE and ending.state == "cancelled"):
            self.ending = ending
        elif not ending.drain:
            self.ending = replace(current, drain=False)

    def unpause(self) -> None:
        if self.ending == PAUSE and not self.closing:
            self.ending = None

    def searched(self, answer: Searched) -> list[Instruction]:
        instructions: list[Instruction] = []
        if answer.state is not None:
            instructions.append(Record(self.id, Checkpoint(answer.state, self.counts.state())))
        elif len(answer.trials) and not self.barrier and self.search:
            instructions.append(Record(self.id, Asked(answer.trials)))
        self._searching, self.search, self.generation = False, answer, answer.generation
        self._asked += len(answer.trials)
        if len(answer.trials):
            self._held = Trials.join([self._held, answer.trials]) if self._held else answer.trials
        return [*instructions, Stopped(self.id)] if self.closing else instructions

    def ready(self, now: float) -> list[StageQueue]:
        """Queues with a simulation to start, the last stage first so that begun trials end soon."""
        if self.ending or self.allowance() < 1 or self.spare_concurrency() < 1:
            return []
        return [s for s in reversed(self.pipeline.queues) if s.queued and now >= s.closed_until]

    def allowance(self) -> float:
        """How many more simulations may start."""
        cap = self.budget.simulations
        return np.inf if cap is None else cap - self.pipeline.simulations - self.pipeline.running

    def spare_concurrency(self) -> float:
        if self.concurrency is None:
            return np.inf
        return self.concurrency - sum(len(queue.dispatches) for queue in self.pipeline.queues)

    def advance(self) -> None:
        """Move trials as far as the budgets allow, and notice when the run is over."""
        if self.ending and self._out_of_time():
            self.ending = replace(self.ending, drain=False)
        if self.ending or self.search is None:
            return
        if self._held:
            room = len(self._held) if self._trial_limit() is None else self._launchable(self._held)
            if room:
                self.pipeline.launch(self._held[:room])
                self._held = self._held[room:]
        self.pipeline.admit(self.budget.simulations)
        self.ending = self._breakdown() or self._completion()

    def next_search(self, free: int) -> list[Instruction]:
        """The next exchange with the algorithm, if there is reason for one. `free` slots could take work."""
        if self._searching:
            return []
        self.closing = self.ending is not None and not self.pipeline.running
        ask = 0 if self.ending else self._wanted(free)
        if not (self.closing or self.pipeline.ended or ask != 0):
            return []
        self._searching = True
        records, outcomes = self._settle()
        if self.closing and self.ending:
            # Who stops a run that does nothing but fail will mend the cause before resuming it.
            hopeless = any(queue.health.only_fails for queue in self.pipeline.queues)
            self.usage.retry_failures |= hopeless and self.ending.state != "finished"
            return [*records, Search(self.id, outcomes, 0, "no" if self.usage.retry_failures else "yes")]
        in_doubt = any(queue.health.in_doubt for queue in self.pipeline.queues)
        saves = not in_doubt and not self.ending and (ask is None or not self.barrier)
        return [*records, Search(self.id, outcomes, ask, "if due" if saves else "no")]

    def _trial_limit(self) -> int | None:
        limits = [] if self.budget.trials is None else [self.budget.trials]
        if self.budget.generations is not None and not self.barrier:
            limits.append((self.budget.generations + 1) * self.population)
        return min(limits, default=None)

    def _launchable(self, trials: Trials) -> int:
        return int(np.searchsorted(trials.ids, self._trial_limit() or 0))

    def _wanted(self, free: int) -> int | None:
        if self.barrier:
            return None if self._asked == self.counts.trials else 0
        if self.pipeline.waiting or self._held or self._exhausted():
            return 0
        wanted = self.population
        if self.pipeline.queues:
            # One batch stands ready, so that a freed slot neither waits for the search nor goes to another run.
            batches = (free + 1) * self.pipeline.queues[0].sizer.largest_batch()
            wanted = min(batches, max(free + 1, self.population)) - self.pipeline.queued
            # Duplicates take no slot, but without a bound they could use up the budget before the first result.
            wanted -= max(0, self.pipeline.duplicates - self.population)
        limit = self._trial_limit()
        return max(0, wanted if limit is None else min(wanted, limit - self._asked))

    def _settle(self) -> tuple[list[Instruction], Outcomes | None]:
        if not self.pipeline.ended:
            return [], None
        designs, outcomes = self.evaluator.settle(ActiveTrials.join(self.pipeline.ended))
        self.pipeline.ended = []
        self.counts.add(designs, self._asked)
        kept = designs.feasible | (designs.origins != SKIPPED).any(axis=1)
        if not kept.any():
            return [], outcomes
        designs = designs if kept.all() else designs[kept]
        failed = int(self.evaluator.failures(designs.violations).any(axis=1).sum())
        settled = Settled(designs, failed, self.counts.trials, self.pipeline.simulations, self.usage.seconds)
        return [Record(self.id, settled)], outcomes

    def _breakdown(self) -> Ending | None:
        for queue in self.pipeline.queues:
            if queue.health.is_broken(queue.dispatches):
                return self._failure(queue, drain=True)
        return None

    def _failure(self, queue: StageQueue, *, drain: bool) -> Ending:
        self.usage.breakdowns += 1
        self.usage.retry_failures = True
        share = "nearly all" if queue.health.has_worked else "all"
        error = (
            f"Stage {queue.simulator.name!r} failed for {share} designs. Fix the cause and resume the run "
            f"to try them again. The first failure was {queue.health.first_error}"
        )
        return Ending("failed", "failures", error, drain)

    def _completion(self) -> Ending | None:
        reason = self._spent_budget()
        if reason is None:
            return None
        for queue in self.pipeline.queues:
            if queue.health.only_fails and not queue.dispatches:
                return self._failure(queue, drain=False)
        return Ending("finished", reason)

    def _spent_budget(self) -> str | None:
        budget, told = self.budget, self.counts.trials
        if self._out_of_time():
            return "time"
        if self._searching or self.pipeline.ended or self.pipeline.running:
            return None
        capped = self.allowance() < 1
        if self.pipeline.queued:
            return "simulations" if capped else None
        whole = told == self._asked or not self.barrier
        if budget.generations is not None and whole and told and self._past(budget.generations):
            return "generations"
        if budget.trials is not None and told >= budget.trials:
            return "trials"
        if whole and self._exhausted():
            return "simulations" if capped else "exhausted"
        return None

    def _out_of_time(self) -> bool:
        return self.budget.time is not None and self.usage.seconds >= self.budget.time

    def _past(self, generations: int) -> bool:
        if self.barrier:
            return self.generation >= generations
        return self.counts.trials >= (generations + 1) * self.population

    def _exhausted(self) -> bool:
        """Whether the search has long stopped finding anything new to simulate."""
        idle, budget = self._asked - self.counts.asked_at_last_simulation, self.budget
        # A search may retrace the run whose simulations it reuses.
        idle -= TRIALS_PER_DESIGN * sum(queue.imported for queue in self.pipeline.queues)
        if self.pipeline.queues and 0 < self._designs <= SMALL_SPACE:
            return idle >= max(LEAST_PATIENCE, TRIALS_PER_DESIGN * self._designs)
        ends_anyway = budget.generations is not None or budget.trials is not None
        if ends_anyway or (budget.time is not None and not self.pipeline.queues):
            return False
        return idle >= (LEAST_PATIENCE if self.job.run.screening else MOST_PATIENCE)
