"""One run's decisions: when to tell and ask its algorithm, what to record, and when to stop."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from modco.algorithms._core import Outcomes, Trials
from modco.service._coordinator.breakdowns import breakdown, given_up
from modco.service._coordinator.checking import Checking
from modco.service._coordinator.messages import (
    PAUSE,
    Ending,
    Instruction,
    PlanChecks,
    Planned,
    Record,
    Search,
    Searched,
    Stopped,
)
from modco.service._coordinator.opening import Opening
from modco.service._coordinator.patience import Patience
from modco.service._coordinator.scenario_pipeline import ScenarioPipeline
from modco.service._coordinator.setup import Setup, pipeline_of
from modco.service._coordinator.stage_queue import StageQueue
from modco.service._job import Budget
from modco.service._journal import SKIPPED, Asked, Checkpoint, Settled
from modco.service._search import Reserve

DRY_SPELL = 50
GRACE_SECONDS = 1.0
"""How long a run that was told to stop waits for a model."""


class Run:
    """Begins by awaiting a `Searched` that carries the algorithm's pending trials."""

    def __init__(self, setup: Setup) -> None:
        self.id, self.job, self.plan = setup.id, setup.job, setup.plan
        self.created, self.work, self.token = setup.created, setup.work, setup.token
        self.counts, self.usage = setup.counts, setup.usage
        self.budget, self.concurrency = self.job.budget, self.job.run.concurrency
        self.barrier = self.job.run.schedule == "generational"
        self.plans_on_demand = self.job.run.screening and not self.barrier and bool(self.plan.stages)
        """A model's choice is the better the later it is made, so none is made before a slot can take it."""
        self.pipeline = pipeline_of(setup)
        self.evaluator = self.pipeline.evaluator
        self.opening = Opening(setup.seeding, setup.verified, self.pipeline)
        self.convergence, self.inheritance, self.chosen = setup.convergence, setup.inheritance, setup.chosen
        self.reserve = Reserve(self.plan, self.job.candidates.count)
        self.checking = Checking(Ending("finished", self.usage.measuring)) if self.usage.measuring else None
        self.store, self.readings, self.job_warnings = setup.store, setup.readings, setup.warnings
        self.has_started = False
        """Whether a task has been started. Until then, a resumed run is catching up from the cache."""
        self.ending: Ending | None = None
        self.closing = False
        """The last `Search` has been sent."""
        self.search: Searched | None = None
        self.load = 0.0
        self.slots = 0
        """How many simulations it may have under way."""
        self.under_way = 0.0
        """Slot-seconds that the running simulations have had so far."""
        self.served = 0.0
        """Slot-seconds, on a clock shared with the other runs: the least served goes first."""
        self.population, self.generation = setup.population, setup.generation
        self._searching = True
        self._waiting_since: float | None = None
        """Once it was told to stop: since when, in its own seconds, it has awaited the present answer."""
        self._asked = self.counts.trials
        self._held: Trials | None = None
        """Trials beyond the budget, kept for the day it is extended."""
        self._patience = Patience(self.plan, is_screened=self.job.run.screening)

    @property
    def charged_trials(self) -> int:
        return max(0, self.counts.trials - self.opening.free_trials)

    def end(self, ending: Ending) -> None:
        """The first ending stands, except that a pause may turn into a cancel and a drain be cut short."""
        current = self.ending
        if self._waiting_since is None:
            self._waiting_since = self.usage.seconds
        if current is None or (current == PAUSE and ending.state == "cancelled"):
            self.ending = ending
        elif not ending.drain:
            self.ending = replace(current, drain=False)

    def unpause(self) -> None:
        if self.ending == PAUSE and not self.closing:
            self.ending = self._waiting_since = None

    def adjust(self, budget: Budget, concurrency: int | None) -> None:
        if self.checking and budget != self.budget and not self.usage.measuring:
            self.checking.is_outdated = True
        self.budget, self.concurrency = budget, concurrency

    def searched(self, answer: Searched) -> list[Instruction]:
        instructions: list[Instruction] = []
        if answer.state is not None:
            state = answer.state | {"convergence": self.convergence.state()}
            instructions.append(Record(self.id, Checkpoint(state, self.counts.state())))
        elif len(answer.trials) and not self.barrier and self.search:
            instructions.append(Record(self.id, Asked(answer.trials.plain())))
        self._searching, self.search, self.generation = False, answer, answer.generation
        self._asked += len(answer.trials)
        if len(answer.trials):
            self._hold([answer.trials])
        return [*instructions, Stopped(self.id)] if self.closing else instructions

    def planned(self, answer: Planned) -> list[Instruction]:
        assert self.checking and isinstance(self.pipeline, ScenarioPipeline)
        self._searching = False
        self.checking.rounds += 1
        self.checking.is_done = answer.scenarios is None
        if answer.scenarios:
            self.pipeline.simulate(answer.scenarios)
        return [Record(self.id, answer.checks)]

    def ready(self, now: float) -> list[StageQueue]:
        """Queues with a simulation to start, the most urgent first."""
        if self.ending or self.allowance() < 1 or self.spare_concurrency() < 1:
            return []
        if self.checking and not self.checking.is_clear:
            return []
        queues = self.pipeline.most_urgent_first(self.allowance(), is_last_round=self._is_on_last_round())
        ready = [queue for queue in queues if queue.can_start(now)]
        return sorted(ready, key=lambda queue: not queue.has_launch_waiting) if ready[1:] else ready

    def will_ask(self) -> bool:
        """Whether more trials will come without any of those under way having ended."""
        if self.checking or self.opening.is_probing:
            return False
        return self._searching or self.pipeline.has_ended or self._wanted(1) != 0

    def allowance(self) -> float:
        """How many more simulations may start."""
        cap = self.budget.simulations if self.checking else self.reserve.search_simulations(self.budget)
        if cap is None or self.usage.measuring:
            return np.inf
        return cap - self.pipeline.simulations - self.pipeline.running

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
        if self.opening.is_probing:
            self.ending = self._breakdown() or self._completion()
            return
        if self.checking:
            self._advance_checks(self.checking)
        if self.checking:
            return
        if self._held:
            room = len(self._held) if self._trial_limit() is None else self._launchable(self._held)
            if room:
                self.pipeline.launch(self._held[:room])
                self._held = self._held[room:]
        self.pipeline.admit(self.reserve.search_simulations(self.budget), fixed_waves=self.barrier)
        ending = self._breakdown() or self._completion()
        if ending and ending.state == "finished" and self.reserve:
            self.checking = Checking(ending)
            self._advance_checks(self.checking)
        else:
            self.ending = ending

    def run_ahead(self, free: int) -> bool:
        """Fill idle slots with cases that may turn out not to be needed.

        Not in a generational run, in which even the number of simulations must not depend on the workers.
        """
        if not (free and self.plan.has_scenarios) or self.ending or self.checking or self.barrier:
            return False
        if self.pipeline.queued or (not self._searching and self._wanted(free) != 0):
            return False
        return self.pipeline.run_ahead(free)

    def next_search(self, free: int) -> list[Instruction]:
        """The next exchange with the algorithm, if there is reason for one. `free` slots could take work."""
        if self._searching:
            return self._stop_unanswered() if self._has_waited_enough() else []
        self.closing = self.ending is not None and not self.pipeline.running
        if self.checking and not self.ending:
            return self._next_check(self.checking)
        if self.opening.is_probing and not self.ending:
            if self.pipeline.running or self.pipeline.queued:
                return []
            return [Record(self.id, self.opening.conclude()), *self.next_search(free)]
        ask = 0 if self.ending else self._wanted(free)
        if not (self.closing or self.pipeline.has_ended or ask != 0):
            return []
        self._searching = True
        if self._waiting_since is not None:
            self._waiting_since = self.usage.seconds
        records, outcomes = self._settle()
        if self.closing and self.ending:
            self._close(self.ending)
            return [*records, Search(self.id, outcomes, 0, "no" if self.usage.retry_failures else "yes")]
        in_doubt = any(queue.health.in_doubt for queue in self.pipeline.queues)
        saves = not in_doubt and not self.ending and (ask is None or not self.barrier)
        budget = self.reserve.for_screening(self.budget, self.usage.check_simulations)
        return [
            *records,
            Search(self.id, outcomes, ask, "if due" if saves else "no", budget, self.opening.take_start()),
        ]

    def _close(self, ending: Ending) -> None:
        self.closing = True
        # Who stops a run that does nothing but fail will mend the cause before resuming it.
        hopeless = any(queue.health.only_fails for queue in self.pipeline.queues)
        self.usage.retry_failures |= hopeless and ending.state != "finished"
        if ending.state == "finished":
            self.usage.measuring = None

    def _has_waited_enough(self) -> bool:
        has_model = self.job.run.screening or self.checking
        if self._waiting_since is None or self.pipeline.running or not has_model:
            return False
        return self.usage.seconds - self._waiting_since >= GRACE_SECONDS

    def _stop_unanswered(self) -> list[Instruction]:
        """With no last checkpoint. As after a kill, a resume goes on from the one before, and from the cache."""
        assert self.ending
        self._close(self.ending)
        return [*self._settle()[0], Stopped(self.id)]

    def _hold(self, parts: Sequence[Trials]) -> None:
        if parts := [part for part in (self._held, *parts) if part]:
            held = parts[0].join(parts)
            self._held = held[held.ids.argsort()] if parts[1:] else held

    def _advance_checks(self, checking: Checking) -> None:
        pipeline = self.pipeline
        assert isinstance(pipeline, ScenarioPipeline)
        if checking.is_clear:
            self.usage.check_simulations += pipeline.simulations - checking.counted
        checking.counted = pipeline.simulations
        if self._out_of_time():
            self.ending = Ending("finished", "time")
        elif ending := self._breakdown():
            self.ending = ending
        elif not pipeline.running and (not checking.is_clear or not pipeline.queued or self.allowance() < 1):
            self._hold(pipeline.withdraw())
            checking.is_clear = True
            if checking.is_outdated and not self._searching:
                self.checking = None
            elif checking.is_done:
                self.ending = checking.ending

    def _next_check(self, checking: Checking) -> list[Instruction]:
        if not checking.is_clear or checking.is_done or self.pipeline.running or self.pipeline.queued:
            return []
        self._searching = True
        if checking.is_saved:
            return [
                PlanChecks(self.id, None if self.usage.measuring else self.allowance(), not checking.rounds)
            ]
        checking.is_saved = True
        records, outcomes = self._settle()
        return [*records, Search(self.id, outcomes, 0, "yes")]

    def _trial_limit(self) -> int | None:
        limits = [] if self.budget.trials is None else [self.budget.trials]
        if self.budget.generations is not None and not self.barrier:
            limits.append((self.budget.generations + 1) * self.population)
        return min(limits) + self.opening.free_trials if limits else None

    def _launchable(self, trials: Trials) -> int:
        return int(np.searchsorted(trials.ids, self.opening.first_trial + (self._trial_limit() or 0)))

    def _wanted(self, free: int) -> int | None:
        if self.barrier:
            # A probe, or an adopted simulation that no trial wants, may keep a spent run from ending just yet.
            is_spent = (self.pipeline.running or self.pipeline.queued) and self._end_of_search()
            return None if self._asked == self.counts.trials and not is_spent else 0
        if self.pipeline.has_waiting or self._held or self._exhausted() or self._has_converged():
            return 0
        wanted = self.population
        if self.pipeline.queues:
            first, waiting = self.pipeline.queues[0], self.pipeline.queued - self.pipeline.held
            wanted = self._room(free) - (min(first.queued, waiting) if self._is_on_last_round() else waiting)
            # Duplicates take no slot, but without a bound they could use up the budget before the first result.
            wanted -= max(0, self.pipeline.duplicates - self.population)
        limit = self._trial_limit()
        return max(0, wanted if limit is None else min(wanted, limit - self._asked))

    def _room(self, free: int) -> int:
        """How many trials should be queued."""
        queues = self.pipeline.queues
        if not self.plans_on_demand:
            # One batch stands ready, so that a freed slot neither waits for the search nor goes to another run.
            return min((free + 1) * queues[0].sizer.largest_batch(), max(free + 1, self.population))
        if self._cannot_afford_more():
            return 0
        is_idle = not self.pipeline.running
        if is_idle and self.charged_trials - self.counts.asked_at_last_simulation >= DRY_SPELL:
            # Trial after trial needs no simulation, so one fit must serve many. What has ended may end that.
            return 0 if self.pipeline.has_ended else DRY_SPELL
        # With nothing under way a trial cannot grow stale, and it shows the pool what the run waits for.
        return int(max(is_idle, min(free, self.allowance() / self.pipeline.costs.means[0])))

    def _is_on_last_round(self) -> bool:
        """Never with a model, whose choices are worth the wait."""
        if self.barrier or self.plans_on_demand:
            return False
        return self.pipeline.is_on_last_round(self.allowance(), self.slots)

    def _cannot_afford_more(self) -> bool:
        """Imported designs cost nothing, and are the first trials."""
        has_imports = self.counts.trials < self.opening.probes + self.opening.free_trials
        return self.plans_on_demand and self.allowance() < 1 and not has_imports

    def _settle(self) -> tuple[list[Instruction], Outcomes | None]:
        if not self.pipeline.has_ended:
            return [], None
        designs, outcomes = self.pipeline.settle()
        self.counts.add(designs, self._asked)
        # Imported designs are no search, so it says nothing that they bring no gain.
        has_imports = bool(self.opening.probes)
        self.convergence.observe(
            outcomes.objectives[~designs.imported] if has_imports else outcomes.objectives
        )
        kept = designs.feasible | (designs.origins != SKIPPED).any(axis=1)
        if not kept.any():
            return [], outcomes
        designs = designs if kept.all() else designs[kept]
        failed = int(self.evaluator.failures(designs.violations).any(axis=1).sum())
        settled = Settled(designs, failed, self.counts.trials, self.pipeline.simulations, self.usage.seconds)
        return [Record(self.id, settled)], outcomes

    def _breakdown(self) -> Ending | None:
        return breakdown(self.pipeline, self.usage, has_feasible=bool(self.counts.feasible))

    def _completion(self) -> Ending | None:
        reason = self._spent_budget()
        if reason is None:
            return None
        for queue in self.pipeline.queues:
            if queue.health.only_fails and not queue.dispatches:
                return given_up(queue, self.usage, drain=False)
        return Ending("finished", reason)

    def _spent_budget(self) -> str | None:
        if self.usage.seconds >= (self.reserve.search_seconds(self.budget) or np.inf):
            return "time"
        if self._searching or self.pipeline.has_ended or self.pipeline.running:
            return None
        if self.pipeline.queued:
            return "simulations" if self.allowance() < 1 else None
        return self._end_of_search()

    def _end_of_search(self) -> str | None:
        budget, told, capped = self.budget, self.counts.trials, self.allowance() < 1
        whole = told == self._asked or not self.barrier
        if budget.generations is not None and whole and told and self._past(budget.generations):
            return "generations"
        if (
            budget.generations == 0
            and self.inheritance
            and self.inheritance.feasible
            and not self.opening.probes
            and not self._asked
        ):
            return "generations"
        if budget.trials is not None and self.charged_trials >= budget.trials:
            return "trials"
        if whole and self._has_converged():
            return "converged"
        if whole and self._exhausted():
            return "simulations" if capped else "exhausted"
        return "simulations" if self._cannot_afford_more() else None

    def _has_converged(self) -> bool:
        return bool(self.budget.converged) and self.convergence.verdict()[0] == "converged"

    def _out_of_time(self) -> bool:
        return not self.usage.measuring and self.usage.seconds >= (self.budget.time or np.inf)

    def _past(self, generations: int) -> bool:
        if self.barrier:
            return self.generation >= generations
        return self.charged_trials >= (generations + 1) * self.population

    def _exhausted(self) -> bool:
        """Whether the search has long stopped finding anything new to simulate."""
        idle = self._asked - self.counts.asked_at_last_simulation
        return idle >= self._patience.trials(self.budget, self.pipeline.queues)
