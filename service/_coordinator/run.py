"""One run's decisions: when to tell and ask its algorithm, what to record, and when to stop."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from math import prod
from pathlib import Path

import numpy as np

from modco.algorithms._records import Outcomes, Trials
from modco.service._coordinator.line import Line
from modco.service._coordinator.messages import Ending, Instruction, Record, Search, Searched, Stopped
from modco.service._coordinator.station import History, Station
from modco.service._coordinator.tally import Tally
from modco.service._coordinator.usage import Usage
from modco.service._evaluation import SKIPPED, Evaluator, Flight
from modco.service._job import Job
from modco.service._records import Asked, Checkpoint, Settled
from modco.simulators._plan import Plan

PAUSE = Ending("paused", drain=True)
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
    tally: Tally
    usage: Usage
    histories: Sequence[History]


class Run:
    """Begins by awaiting a `Searched` that carries the algorithm's pending trials."""

    def __init__(self, setup: Setup) -> None:
        self.id, self.job, self.plan = setup.id, setup.job, setup.plan
        self.created, self.work = setup.created, setup.work
        self.tally, self.usage = setup.tally, setup.usage
        self.budget, self.concurrency = self.job.budget, self.job.run.concurrency
        self.barrier = self.job.run.schedule == "generational"
        self.evaluator = Evaluator(self.plan, lazy=self.job.run.lazy)
        self.line = Line(self.evaluator, setup.histories, leniency=2**self.usage.breakdowns)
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
        self._asked = self.tally.trials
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
            instructions.append(Record(self.id, Checkpoint(answer.state, self.tally.state())))
        elif len(answer.trials) and not self.barrier and self.search:
            instructions.append(Record(self.id, Asked(answer.trials)))
        self._searching, self.search, self.generation = False, answer, answer.generation
        self._asked += len(answer.trials)
        if len(answer.trials):
            self._held = Trials.join([self._held, answer.trials]) if self._held else answer.trials
        return [*instructions, Stopped(self)] if self.closing else instructions

    def ready(self, now: float) -> list[Station]:
        """Stations with a simulation to start, the last stage first so that begun trials end soon."""
        if self.ending or self.allowance() < 1 or self.spare_concurrency() < 1:
            return []
        return [s for s in reversed(self.line.stations) if s.queued and now >= s.closed_until]

    def allowance(self) -> float:
        """How many more simulations may start."""
        cap = self.budget.simulations
        return np.inf if cap is None else cap - self.line.simulations - self.line.running

    def spare_concurrency(self) -> float:
        if self.concurrency is None:
            return np.inf
        return self.concurrency - sum(len(station.trips) for station in self.line.stations)

    def advance(self) -> None:
        """Move trials as far as the budgets allow, and notice when the run is over."""
        if self.ending and self._out_of_time():
            self.ending = replace(self.ending, drain=False)
        if self.ending or self.search is None:
            return
        if self._held:
            room = len(self._held) if self._trial_limit() is None else self._launchable(self._held)
            if room:
                self.line.launch(self._held[:room])
                self._held = self._held[room:]
        self.line.admit(self.budget.simulations)
        self.ending = self._breakdown() or self._completion()

    def next_search(self, free: int) -> list[Instruction]:
        """The next exchange with the algorithm, if there is reason for one. `free` slots could take work."""
        if self._searching:
            return []
        self.closing = self.ending is not None and not self.line.running
        ask = 0 if self.ending else self._wanted(free)
        if not (self.closing or self.line.ended or ask != 0):
            return []
        self._searching = True
        records, outcomes = self._settle()
        if self.closing and self.ending:
            # Who stops a run that does nothing but fail will mend the cause before resuming it.
            hopeless = any(station.health.only_fails for station in self.line.stations)
            self.usage.retry_failures |= hopeless and self.ending.state != "finished"
            return [*records, Search(self.id, outcomes, 0, "no" if self.usage.retry_failures else "yes")]
        in_doubt = any(station.health.in_doubt for station in self.line.stations)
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
            return None if self._asked == self.tally.trials else 0
        if self.line.gate or self._held or self._exhausted():
            return 0
        wanted = self.population
        if self.line.stations:
            # One batch stands ready, so that a freed slot neither waits for the search nor goes to another run.
            batches = (free + 1) * self.line.stations[0].pace.largest_batch()
            wanted = min(batches, max(free + 1, self.population)) - self.line.queued
            # Twins take no slot, but without a bound they could use up the budget before the first result.
            wanted -= max(0, self.line.twins - self.population)
        limit = self._trial_limit()
        return max(0, wanted if limit is None else min(wanted, limit - self._asked))

    def _settle(self) -> tuple[list[Instruction], Outcomes | None]:
        if not self.line.ended:
            return [], None
        designs, outcomes = self.evaluator.settle(Flight.join(self.line.ended))
        self.line.ended = []
        self.tally.add(designs, self._asked)
        kept = designs.feasible | (designs.origins != SKIPPED).any(axis=1)
        if not kept.any():
            return [], outcomes
        designs = designs if kept.all() else designs[kept]
        failed = int(self.evaluator.failures(designs.violations).any(axis=1).sum())
        settled = Settled(designs, failed, self.tally.trials, self.line.simulations, self.usage.seconds)
        return [Record(self.id, settled)], outcomes

    def _breakdown(self) -> Ending | None:
        for station in self.line.stations:
            if station.health.is_broken(station.trips):
                return self._failure(station, drain=True)
        return None

    def _failure(self, station: Station, *, drain: bool) -> Ending:
        self.usage.breakdowns += 1
        self.usage.retry_failures = True
        share = "nearly all" if station.health.has_worked else "all"
        error = (
            f"Stage {station.simulator.name!r} failed for {share} designs. Fix the cause and resume the run "
            f"to try them again. The first failure was {station.health.first_error}"
        )
        return Ending("failed", "failures", error, drain)

    def _completion(self) -> Ending | None:
        reason = self._spent_budget()
        if reason is None:
            return None
        for station in self.line.stations:
            if station.health.only_fails and not station.trips:
                return self._failure(station, drain=False)
        return Ending("finished", reason)

    def _spent_budget(self) -> str | None:
        budget, told = self.budget, self.tally.trials
        if self._out_of_time():
            return "time"
        if self._searching or self.line.ended or self.line.running:
            return None
        capped = self.allowance() < 1
        if self.line.queued:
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
        return self.tally.trials >= (generations + 1) * self.population

    def _exhausted(self) -> bool:
        """Whether the search has long stopped finding anything new to simulate."""
        idle, budget = self._asked - self.tally.asked_at_last_simulation, self.budget
        # A search may retrace the run whose simulations it reuses.
        idle -= TRIALS_PER_DESIGN * sum(station.imported for station in self.line.stations)
        if self.line.stations and 0 < self._designs <= SMALL_SPACE:
            return idle >= max(LEAST_PATIENCE, TRIALS_PER_DESIGN * self._designs)
        ends_anyway = budget.generations is not None or budget.trials is not None
        if ends_anyway or (budget.time is not None and not self.line.stations):
            return False
        return idle >= (LEAST_PATIENCE if self.job.run.screening else MOST_PATIENCE)
