"""Shares slots and licences between runs."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from modco.service._coordinator.batches import Dispatch, StageResults
from modco.service._coordinator.messages import (
    Abort,
    Adjust,
    Cancel,
    Discard,
    End,
    Ending,
    Event,
    Instruction,
    Offer,
    Planned,
    Record,
    Searched,
    Start,
    Stopped,
    Tick,
    Unpause,
    crash,
)
from modco.service._coordinator.run import Run
from modco.service._coordinator.stage_queue import StageQueue
from modco.service._journal import Attempted, Collected, JournalEntry, Observed
from modco.simulators._stages import Attempt, Batch, Note, folder_prefix
from modco.workers._pool import Broken, Finished, Lost, Running, Task

QUEUED_JOBS = 16
"""How many batch jobs a stage has at once, unless the run's `concurrency` says."""
_SLACK = 1e-9


class Coordinator:
    """Events in, instructions out. Late events about a task or run that has gone are ignored.

    The next free slot goes to the run that holds the fewest, and among equals to the least served.
    """

    def __init__(self, licenses: Mapping[str, int]) -> None:
        self.runs: dict[str, Run] = {}
        self.licenses = dict(licenses)
        self.licenses_taken: Counter[str] = Counter()
        self.capacity = 0.0
        self.slots = 0
        self.load = 0.0
        self.is_resuming = False
        """Runs are being resumed one by one, so the seats that their simulations hold are not all known yet."""
        self._now = 0.0
        self._tasks: dict[int, tuple[Run, StageQueue]] = {}
        self._task_ids = count()

    def add(self, run: Run, now: float) -> None:
        """Take on a run. It waits for the `Searched` with its first trials."""
        self._pass_time(now)
        run.served = min((other.served for other in self.runs.values()), default=0)
        self.runs[run.id] = run

    def handle(self, event: Event, now: float) -> list[Instruction]:
        self._pass_time(now)
        match event:
            case Tick():
                return self._tick()
            case Finished() if event.task in self._tasks:
                return self._isolated(self._tasks[event.task][0], lambda _: self._finished(event))
            case Running(task, seconds) if task in self._tasks:
                self._tasks[task][1].job_runs(task, seconds)
            case Lost() if event.task in self._tasks:
                return self._isolated(self._tasks[event.task][0], lambda _: self._lost(event))
            case Searched() if event.run in self.runs:
                return self._isolated(self.runs[event.run], lambda _: self._searched(event))
            case Planned() if event.run in self.runs:
                return self._isolated(self.runs[event.run], lambda run: run.planned(event))
            case End(name, ending) if name in self.runs:
                self.runs[name].end(ending)
            case Abort(name, ending) if name in self.runs:
                return self._abort(self.runs[name], ending)
            case Unpause(name) if name in self.runs:
                self.runs[name].unpause()
            case Adjust(name, budget, concurrency) if name in self.runs:
                self.runs[name].adjust(budget, concurrency)
                self._count_slots(self.runs[name])
            case Offer():
                self._accept(event)
            case Broken():
                return self._lose_the_pool()
        return []

    def _isolated(self, run: Run, decide: Callable[[Run], list[Instruction]]) -> list[Instruction]:
        """An exception fails this run alone."""
        try:
            return decide(run)
        except Exception as error:
            return self._abort(run, crash(error))

    def _abort(self, run: Run, ending: Ending) -> list[Instruction]:
        del self.runs[run.id]
        run.ending = ending
        return [*self._cancel(run), Stopped(run.id)]

    def _tick(self) -> list[Instruction]:
        instructions = self._for_each_run(self._advance) + self._dispatch()
        return instructions + self._for_each_run(self._run_ahead) + self._for_each_run(self._search)

    def _for_each_run(self, decide: Callable[[Run], list[Instruction]]) -> list[Instruction]:
        present = (run for run in list(self.runs.values()) if run.id in self.runs)
        return [instruction for run in present for instruction in self._isolated(run, decide)]

    def _advance(self, run: Run) -> list[Instruction]:
        instructions = self._watch_outages(run)
        run.advance()
        if run.ending and not run.ending.drain:
            instructions += self._cancel(run)
        pipeline = run.pipeline
        for queue in pipeline.queues:
            if queue.outages.held:
                queue.outages.has_no_other_witness = pipeline.queued == pipeline.held and not run.will_ask()
                queue.release_retries()
        return instructions + self._watch_outages(run) if run.ending else instructions

    def _watch_outages(self, run: Run) -> list[Instruction]:
        instructions: list[Instruction] = []
        for queue in run.pipeline.queues:
            queue.pass_time(self._now)
            if (probe := queue.outages.probe) is not None and (run.ending or not queue.outages.is_waiting):
                instructions += [Cancel(probe), *self._take_back(probe)]
            for event, dispatch in queue.take_decided():
                records, results = self._judge(run, queue, event, dispatch)
                instructions += records
                run.pipeline.deliver(queue.index, results)
        return instructions

    def _run_ahead(self, run: Run) -> list[Instruction]:
        return self._dispatch() if run.run_ahead(self._free_for(run)) else []

    def _search(self, run: Run) -> list[Instruction]:
        unused = run.pipeline.take_unused_archives() if run.has_started else []
        instructions = run.next_search(self._open_to(run))
        if Stopped(run.id) in instructions[-1:]:
            del self.runs[run.id]
        return [Discard(run.id, unused), *instructions] if unused else instructions

    def _finished(self, event: Finished) -> list[Instruction]:
        run, queue, dispatch = self._withdraw(event.task)
        run.usage.busy += event.attempt.seconds * dispatch.weight
        if queue.defers(event, dispatch):
            return []
        records, results = self._judge(run, queue, event, dispatch)

        def go_on(run: Run) -> list[Instruction]:
            run.pipeline.deliver(queue.index, results)
            return self._keep_searching(run)

        # The simulations are recorded whatever comes of their results.
        return [*records, *self._isolated(run, go_on)]

    def _judge(
        self, run: Run, queue: StageQueue, event: Finished, dispatch: Dispatch
    ) -> tuple[list[Instruction], list[StageResults]]:
        records, results = queue.finish(event.task, dispatch, event.attempt, event.worker, self._now)
        entries: list[JournalEntry] = [*records]
        if (launch := dispatch.batch.launch) and launch.handle:
            keeps_folder = any(record.note and record.note.folder for record in records)
            entries.append(Collected(launch.handle, has_ended=True, keeps_folder=keeps_folder))
        for record in records:
            if record.verdict in ("ok", "remade"):
                run.pipeline.handover.add(queue.index, record.keys)
            if (
                record.verdict == "ok"
                and record.note
                and run.readings.add(int(record.trials[0]), record.note.measurements)
            ):
                entries.append(Observed(run.readings.state()))
        return [Record(run.id, entry) for entry in entries], results

    def _lost(self, event: Lost) -> list[Instruction]:
        run, queue = self._tasks[event.task]
        dispatch = queue.dispatches[event.task]
        note, size = Note("lost", event.reason), len(dispatch.batch)
        nothing = np.full((size, len(queue.stage.outputs)), np.nan)
        is_detached = queue.simulator.spec.is_detached
        if event.suspect and not is_detached:
            attempt = Attempt(nothing, dict.fromkeys(range(size), note), seconds=0)
            return self._finished(Finished(event.task, event.worker, attempt))
        instructions = self._take_back(event.task, alone=not is_detached)
        if event.fatal:
            run.end(Ending("failed", "machine", event.reason, drain=True))
        if is_detached or dispatch.batch.is_probe:
            return instructions  # A detached simulation goes on without its worker.
        data = dispatch.batch.active.ids, dispatch.batch.keys, dispatch.inputs, nothing
        lost = Attempted(queue.index, "lost", *data, event.worker, dispatch.started, self._now, note=note)
        return [Record(run.id, lost)]

    def _searched(self, event: Searched) -> list[Instruction]:
        run = self.runs[event.run]
        instructions = run.searched(event)
        if run.closing:
            del self.runs[run.id]
            return instructions
        return instructions + self._keep_searching(run)

    def _keep_searching(self, run: Run) -> list[Instruction]:
        """Turn over a generation before the next tick, so that the run does not miss its turn at a slot."""
        if not run.barrier or run.pipeline.running or run.pipeline.queued:
            return []
        run.advance()
        return [] if run.pipeline.queued else run.next_search(0)

    def _accept(self, offer: Offer) -> None:
        self.capacity, self.slots = offer.capacity, offer.slots
        for name, run in self.runs.items():
            self._count_slots(run)
            for queue, capacity in zip(run.pipeline.queues, offer.capacities.get(name, ()), strict=False):
                queue.capacity = capacity

    def _count_slots(self, run: Run) -> None:
        if any(queue.is_batch_queue for queue in run.pipeline.queues):
            run.slots = run.concurrency or QUEUED_JOBS
        else:
            run.slots = min(self.slots, run.concurrency or self.slots)

    def _lose_the_pool(self) -> list[Instruction]:
        self.capacity, self.slots = 0, 0
        tasks = [task for task, (_, queue) in self._tasks.items() if not queue.is_batch_queue]
        return [instruction for task in tasks for instruction in self._take_back(task)]

    def _cancel(self, run: Run) -> list[Instruction]:
        instructions: list[Instruction] = []
        for task, (owner, queue) in list(self._tasks.items()):
            if owner is run:
                run.usage.busy += (self._now - queue.dispatches[task].started) * queue.dispatches[task].weight
                instructions += [Cancel(task), *self._take_back(task)]
        return instructions

    def _take_back(self, task: int, *, alone: bool = False) -> list[Instruction]:
        """A task that has no result. Its trials go back to the queue, with their handle; a probe is dropped."""
        run, queue, dispatch = self._withdraw(task)
        if not (probe := dispatch.batch.is_probe and dispatch.batch.launch):
            queue.requeue(replace(dispatch.batch, alone=True) if alone else dispatch.batch)
        return [Record(run.id, Collected(probe.handle, has_ended=False))] if probe and probe.handle else []

    def _dispatch(self) -> list[Instruction]:
        started: list[Instruction] = []
        is_full = False
        while choice := self._next_in_turn(is_full=is_full or self.load + _SLACK >= self.capacity):
            run, queue = choice
            # A wide simulation holds the queue until it fits, or narrow ones would starve it.
            if (
                self.load
                and not queue.is_batch_queue
                and self.load + queue.capacity.weight > self.capacity + _SLACK
            ):
                is_full = True
            else:
                started += self._isolated(run, partial(self._start, queue))
        return started

    def _next_in_turn(self, *, is_full: bool) -> tuple[Run, StageQueue] | None:
        """With the pool full, only a batch job can be next."""
        awaited: set[str] = set()
        runs = [run for run in self.runs.values() if not is_full or run.plan.detaches]
        for run in sorted(runs, key=lambda run: (run.load, run.served)):
            for queue in run.ready(self._now):
                needs = queue.simulator.spec.licenses
                # What is under way already has its place in the queue, and its seats.
                is_under_way = queue.has_launch_waiting
                if is_under_way and queue.is_batch_queue:
                    return run, queue
                if _spare(run, queue) < 1 or (is_full and not queue.is_batch_queue):
                    continue
                if is_under_way:
                    return run, queue
                if self.is_resuming:
                    continue
                if awaited.isdisjoint(needs) and self._licensed(queue) >= 1:
                    return run, queue
                awaited.update(name for name, seats in needs.items() if self._seats(name) < seats)
        return None

    def _start(self, queue: StageQueue, run: Run) -> list[Instruction]:
        task, most = next(self._task_ids), int(min(run.allowance(), queue.queued))
        dispatch = run.pipeline.next_dispatch(queue, most, run.slots, self._now)
        launch, is_probe = dispatch.batch.launch, dispatch.batch.is_probe
        is_resumed, records = not dispatch.may_witness, []
        if queue.simulator.spec.is_detached and not is_resumed:
            handle = f"{folder_prefix(f'{dispatch.trials[0]}-{queue.simulator.name}')}{run.token}{task:x}"
            launch = replace(dispatch.launch(queue.index, 0), handle=handle, is_probe=is_probe)
            dispatch = dispatch._replace(batch=replace(dispatch.batch, launch=launch))
            records = [] if is_probe else [Record(run.id, launch)]
        queue.dispatched(task, dispatch)
        self._tasks[task] = run, queue
        self._occupy(run, queue, dispatch.weight, 1)
        run.has_started |= not is_resumed
        batch = Batch(
            *(
                run.id,
                queue.probed if is_probe else queue.simulator,
                dispatch.trials,
                dispatch.inputs,
                run.work,
            ),
            *(dispatch.archives, run.store, launch.handle if launch else "", is_resumed),
        )
        return [*records, Start(Task(task, batch, alone=dispatch.batch.alone))]

    def _withdraw(self, task: int) -> tuple[Run, StageQueue, Dispatch]:
        run, queue = self._tasks.pop(task)
        dispatch = queue.withdraw(task)
        self._occupy(run, queue, dispatch.weight, -1)
        run.under_way -= (self._now - dispatch.started) * dispatch.weight
        return run, queue, dispatch

    def _occupy(self, run: Run, queue: StageQueue, weight: float, sign: int) -> None:
        run.load = round(run.load + sign * weight, 9)
        self.load = round(self.load + sign * weight, 9)
        for name, seats in queue.simulator.spec.licenses.items():
            self.licenses_taken[name] += sign * seats

    def _seats(self, name: str) -> int:
        return self.licenses.get(name, 0) - self.licenses_taken[name]

    def _licensed(self, queue: StageQueue) -> float:
        """How many more of a queue's simulations the licences allow."""
        needs = queue.simulator.spec.licenses.items()
        return min((self._seats(name) // seats for name, seats in needs), default=np.inf)

    def _open_to(self, run: Run) -> int:
        """For how many trials the run may ask.

        One that keeps none in stock would never find a slot free beside one that does, so it may ask for its share.
        """
        if not run.plans_on_demand:
            return self._free_for(run)
        first = run.pipeline.queues[0]
        # A cluster's capacity exceeds its slots, to show an autoscaler demand. One waiting trial does that.
        capacity = min(self.capacity, self.slots + first.capacity.weight)
        rivals = [other for other in self.runs.values() if other.pipeline.queues and not other.ending]
        if rivals in ([], [run]):
            return self._free_for(run, capacity)
        share = [
            _fitting(first, capacity / len(rivals) - run.load),
            _spare(run, first),
            run.spare_concurrency(),
        ]
        for name, seats in first.simulator.spec.licenses.items():
            users = sum(any(name in q.simulator.spec.licenses for q in r.pipeline.queues) for r in rivals)
            share.append(self.licenses.get(name, 0) / seats / max(users, 1) - len(first.dispatches))
        return max(self._free_for(run, capacity), int(min(share)))

    def _free_for(self, run: Run, capacity: float | None = None) -> int:
        """How many more trials the run could start on now."""
        if not run.pipeline.queues:
            return 0
        first = run.pipeline.queues[0]
        limits = (
            _fitting(first, (self.capacity if capacity is None else capacity) - self.load),
            _spare(run, first),
            self._licensed(first),
            run.spare_concurrency(),
        )
        return max(0, int(min(limits)))

    def _pass_time(self, now: float) -> None:
        elapsed, self._now = now - self._now, now
        if elapsed <= 0:
            return
        for run in self.runs.values():
            idle = (
                self._free_for(run, self.slots) * run.pipeline.queues[0].capacity.weight
                if run.pipeline.queues
                else 0
            )
            run.usage.seconds += elapsed
            run.usage.offered += elapsed * (min(run.load, self.slots) + (0 if run.ending else idle))
            for queue in run.pipeline.queues:
                if queue.is_batch_queue:
                    run.usage.offered += elapsed * len(queue.dispatches)
                    run.usage.busy += elapsed * len(queue.running_jobs)
            run.served += elapsed * run.load
            run.under_way += elapsed * run.load
            if run.barrier and run.load and not run.pipeline.queued and not run.ending:
                run.usage.at_barrier += elapsed * idle


def _spare(run: Run, queue: StageQueue) -> int:
    """How many more tasks a stage may have."""
    return (run.slots if queue.is_batch_queue else queue.capacity.limit) - len(queue.dispatches)


def _fitting(queue: StageQueue, capacity: float) -> float:
    return (capacity + _SLACK) / queue.capacity.weight if queue.capacity.weight else np.inf
