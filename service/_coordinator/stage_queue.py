"""One costly stage of one run: its queue, cache and retries."""

from collections import deque
from collections.abc import Collection
from dataclasses import replace
from itertools import takewhile

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.service._common import AttemptVerdict
from modco.service._coordinator.batches import Dispatch, QueuedBatch, StageResults
from modco.service._coordinator.batching import BatchSizer
from modco.service._coordinator.cache import MISS, Cache, keys_of
from modco.service._coordinator.consistency import Spread
from modco.service._coordinator.health import Health, Verdicts
from modco.service._coordinator.imports import Imports
from modco.service._coordinator.outages import OutageWatch
from modco.service._journal import IMPORTED, REUSED, Attempted, History, Launched
from modco.service._search import ActiveTrials
from modco.simulators._common import shortened
from modco.simulators._problem import CostlyStage
from modco.simulators._stages import Attempt, Note, ProgramStage, archive_name
from modco.workers._pool import Finished, StageCapacity

MOST_LOSSES = 5
"""A design is failed once this many workers have died with nothing else on them."""
LONGEST_BACKOFF = 60.0
STRAGGLER_SECONDS = 1.0
_AS_REMAKE: dict[AttemptVerdict, AttemptVerdict] = {"ok": "remade", "failed": "retried"}


class StageQueue:
    def __init__(self, index: int, stage: CostlyStage, history: History, leniency: int) -> None:
        self.index = index
        self.stage = stage
        self.simulator = stage.simulator
        self.probed = self.simulator.with_keys(keep="none")
        self.is_batch_queue = self.simulator.spec.queue is not None
        self.capacity = StageCapacity(limit=0)
        self.outages = OutageWatch(needs_files=bool(stage.producers))
        self.simulations, self.failed, self.seconds = history.simulations, history.failed, history.seconds
        self.health = Health(has_worked=self.simulations > self.failed, leniency=leniency)
        self.imports: Imports | None = None
        self.reused = int(np.count_nonzero(history.origins == REUSED))
        self.failed_remakes = 0
        self.sizer = BatchSizer()
        self.dispatches: dict[int, Dispatch] = {}
        """By task, oldest first."""
        self.queued = 0
        """With those that await a sign that the stage works."""
        self.running = 0
        """With the `undecided`."""
        self.undecided: list[tuple[Finished, Dispatch]] = []
        """Retries that have failed, while the probe beside them still runs."""
        self.running_jobs: set[int] = set()
        """Those of the tasks that a batch queue has started."""
        self.interrupted: tuple[int, int, str] = 0, 0, ""
        """How often, which trial and why: the most for one design that has no result yet."""
        self.present = 0
        """Trials that are queued, running, or waiting for another with the same inputs."""
        self.backoff = 0.0
        self.closed_until = 0.0
        self._queue: deque[QueuedBatch] = deque()
        self._duplicates: dict[int, tuple[ActiveTrials, ...]] = {}
        """For each key that is queued or running, the other trials that wait for it."""
        self._cache = Cache(len(stage.outputs))
        self._cache.add(history.keys, history.outputs, history.origins)
        self.spread = Spread(len(stage.outputs))
        self.spread.add(history.outputs[history.origins != REUSED])

    def submit(self, active: ActiveTrials) -> list[StageResults]:
        """Queue the trials whose inputs are new, and answer those that the cache knows."""
        keys = keys_of(active.values[:, self.stage.inputs])
        places = self._cache.find(keys)
        known = places != MISS
        results = [StageResults(active.where(known), *self._cache.read(places[known]))] if known.any() else []
        if self.imports and not known.all():
            outputs = self.imports.outputs(active)
            if (given := ~known & ~np.isnan(outputs[:, 0])).any():
                results.append(StageResults(active[given], outputs[given], np.full(given.sum(), IMPORTED)))
                known |= given
        if not known.all():
            self._enqueue(QueuedBatch(active.where(~known), keys[~known]))
        return results

    def knows(self, active: ActiveTrials) -> Bools:
        known: Bools = self._cache.find(keys_of(active.values[:, self.stage.inputs])) != MISS
        return known | ~np.isnan(self.imports.outputs(active)[:, 0]) if self.imports else known

    def remake(self, active: ActiveTrials) -> None:
        self._enqueue(QueuedBatch(active, keys_of(active.values[:, self.stage.inputs]), remake=True))

    def adopt(self, launch: Launched) -> None:
        """A simulation that an earlier session left. It is collected whether or not a trial asks for it again."""
        self._queue.append(QueuedBatch.of(launch))
        self._duplicates[launch.key] = ()
        self.queued += 1

    def clear(self) -> None:
        """Forget all trials that are queued. Nothing may be running."""
        launches = [batch.launch for batch in self._queue if batch.launch]
        self._queue.clear()
        self._duplicates.clear()
        self.outages.clear()
        self.queued = self.present = 0
        for launch in launches:
            self.adopt(launch)

    @property
    def has_launch_waiting(self) -> bool:
        return bool(self._queue and self._queue[0].launch)

    def can_start(self, now: float) -> bool:
        if self.has_launch_waiting:
            return True
        has_work = bool(self._queue) and self.outages.since is None
        return now >= self.closed_until and (has_work or self._wants_probe(now))

    def needed_archives(self) -> set[str]:
        """By simulations for which no trial may be holding them."""
        batches = [*self._queue, *(dispatch.batch for dispatch in self.dispatches.values())]
        launches = [*self.outages.references, *(batch.launch for batch in batches)]
        return {name for launch in launches if launch and launch.archives for name in launch.archives.needed}

    def next_batch(self, most: int, slots: int, now: float) -> QueuedBatch:
        if not self.has_launch_waiting and self._wants_probe(now):
            if is_designs_turn := self.outages.take_designs_turn():
                self._queue.rotate()  # Those at the front have failed before.
                self._release(self.outages.release_one(has_new_design=bool(self._queue)))
            if not (is_designs_turn and self._queue):
                return self._probe()
            most = 1
        oldest = next(iter(self.dispatches.values()), None)
        straggling = oldest is not None and now - oldest.started > STRAGGLER_SECONDS
        size = 1 if straggling else min(most, self.sizer.batch(self.queued + self.running, slots))
        batch = self._queue.popleft()
        if batch.losses or batch.alone or self.simulator.spec.is_detached:
            size = 1
        if len(batch) > size:
            self._queue.appendleft(batch[size:])
            batch = batch[:size]
        self.queued -= len(batch)
        return batch

    def dispatched(self, task: int, dispatch: Dispatch) -> None:
        self.dispatches[task] = dispatch
        self.running += len(dispatch.batch)
        self.outages.started(task)
        if dispatch.batch.is_probe:
            self.outages.probe = task
            self.release_retries()

    def job_runs(self, task: int, seconds: float) -> None:
        self.dispatches[task] = self.dispatches[task]._replace(job_seconds=seconds)
        self.running_jobs.add(task)

    def withdraw(self, task: int) -> Dispatch:
        dispatch = self.dispatches.pop(task)
        self.running -= len(dispatch.batch)
        self.running_jobs.discard(task)
        if task == self.outages.probe:
            self.outages.probe_ended()
        return dispatch

    def requeue(self, batch: QueuedBatch) -> None:
        """At the front, but behind the simulations that are under way already."""
        ahead = 0 if batch.launch else sum(1 for _ in takewhile(lambda other: other.launch, self._queue))
        self._queue.insert(ahead, batch)
        self.queued += len(batch)

    def pass_time(self, now: float) -> None:
        if self.outages.is_waiting and (task := self.outages.outliving(self.dispatches, now)) is not None:
            self._release(self.outages.works(task, now, is_probe=task == self.outages.probe))

    def release_retries(self) -> None:
        """Those that are not to wait for a sign that the stage works."""
        self._release(self.outages.release_beside_probe(self.sizer.mean))
        self._release(self.outages.give_up_waiting(self.dispatches))

    def defers(self, event: Finished, dispatch: Dispatch) -> bool:
        notes = event.attempt.notes.values()
        if not (
            self.outages.is_undecided(dispatch.batch) and any(note.verdict == "failed" for note in notes)
        ):
            return False
        self.undecided.append((event, dispatch))
        self.running += len(dispatch.batch)
        return True

    def take_decided(self) -> list[tuple[Finished, Dispatch]]:
        """All hang on the one probe."""
        if not self.undecided or self.outages.is_undecided(self.undecided[0][1].batch):
            return []
        decided, self.undecided = self.undecided, []
        self.running -= sum(len(dispatch.batch) for _, dispatch in decided)
        return decided

    def finish(
        self, task: int, dispatch: Dispatch, attempt: Attempt, worker: str, now: float
    ) -> tuple[list[Attempted], list[StageResults]]:
        """Judge an attempt: what to record, and which trials now have their answer."""
        # On the clock by which others must outlive it, which includes any wait for a worker.
        took = max(attempt.seconds, dispatch.running_time(now))
        if dispatch.batch.is_probe:
            self._finish_probe(task, attempt, took, now)
            return [], []
        started = dispatch.batch.launch.started if dispatch.batch.launch else dispatch.started
        batch = self._claimed(dispatch.batch)
        share = attempt.seconds / len(batch)

        def record(rows: Ints | slice, verdict: AttemptVerdict, note: Note | None = None) -> Attempted:
            ids = batch.active.ids[rows]
            data = ids, batch.keys[rows], dispatch.inputs[rows], attempt.outputs[rows]
            return Attempted(self.index, verdict, *data, worker, started, now, share * len(ids), note)

        verdicts = {row: self._verdict(batch, note) for row, note in attempt.notes.items()}
        records = [record(_without(verdicts, len(batch)), "ok")] if len(verdicts) < len(batch) else []
        records += [record(slice(row, row + 1), *verdict) for row, verdict in verdicts.items()]
        self._learn(task, batch, records, now)
        self._watch(task, dispatch, attempt, took, now)
        if batch.remake:
            records = [replace(each, verdict=_AS_REMAKE.get(each.verdict, each.verdict)) for each in records]
        repeated = self._repeat(task, batch, verdicts) if verdicts else []
        if len(repeated) == len(batch):
            return records, []
        done = _without(repeated, len(batch))
        return records, self._conclude(batch[done], attempt.outputs[done])

    def _claimed(self, batch: QueuedBatch) -> QueuedBatch:
        """Without its launch, which is over, and with the first trial that has asked for it since."""
        if not batch.has_trials and (waiting := self._duplicates[key := int(batch.keys[0])]):
            self._duplicates[key] = waiting[1:]
            return replace(batch, active=waiting[0], launch=None, has_trials=True)
        return replace(batch, launch=None) if batch.launch else batch

    def _wants_probe(self, now: float) -> bool:
        return self.outages.wants_probe(self.dispatches, self.sizer.mean, now)

    def _probe(self) -> QueuedBatch:
        reference = self.outages.next_probe()
        if (archives := reference.archives) and archives.produced:
            archives = archives._replace(produced=archive_name(self.index, "probe"))
        return QueuedBatch.of(replace(reference, archives=archives))

    def _finish_probe(self, task: int, attempt: Attempt, took: float, now: float) -> None:
        note = attempt.notes.get(0, Note("ok"))
        self.seconds += attempt.seconds
        if note.verdict == "ok":
            self.backoff = self.closed_until = 0.0
            self._release(self.outages.works(task, now, is_probe=True))
        elif note.verdict == "busy":
            self._back_off(now)
        elif not note.is_blameless:
            self.outages.probe_failed(self._last_words(note), took, now)

    def _last_words(self, note: Note) -> str:
        """A program says why at the end of its log, and a function in its exception."""
        cause, *details = note.error.splitlines()
        log = note.log.splitlines()[-1:]
        why = log if isinstance(self.simulator.spec, ProgramStage) else details[:1] or log
        return f"{cause} ({shortened(why[0], 200)})" if why else cause

    def _watch(self, task: int, dispatch: Dispatch, attempt: Attempt, took: float, now: float) -> None:
        notes, size = attempt.notes, len(dispatch.batch)
        self.outages.judged(dispatch.batch)
        if (note := notes.get(0)) and note.is_blameless:
            count = dispatch.batch.interruptions + 1, int(dispatch.batch.active.ids[0]), note.error
            self.interrupted = max(self.interrupted, count)
        elif self.interrupted[0] and self.interrupted[1] == dispatch.batch.active.ids[0]:
            self.interrupted = 0, 0, ""
        if failed := sum(note.verdict == "failed" for note in notes.values()):
            self.outages.failed(0 if dispatch.batch.failures else failed, took, now)
        worked = (row for row in range(size) if row not in notes or notes[row].verdict == "ok")
        if (row := next(worked, None)) is not None:
            self.outages.add_reference(dispatch.launch(self.index, row))
            if dispatch.may_witness:
                self._release(self.outages.works(task, now))

    def _release(self, held: list[QueuedBatch]) -> None:
        for batch in reversed(held):
            self.queued -= len(batch)
            self.requeue(batch)

    def _repeat(
        self, task: int, batch: QueuedBatch, verdicts: dict[int, tuple[AttemptVerdict, Note]]
    ) -> list[int]:
        """Queue again the rows that have no answer yet, and return them."""
        repeated = []
        for again in ("retried", "lost", "busy"):
            if not (rows := [row for row, (verdict, _) in verdicts.items() if verdict == again]):
                continue
            repeated += rows
            part = batch[np.array(rows)]
            if not part.has_trials:
                del self._duplicates[int(part.keys[0])]
            elif again == "retried":
                self._retry(task, part)
            elif verdicts[rows[0]][1].is_blameless:
                self.requeue(replace(part, interruptions=part.interruptions + 1))
            else:
                self.requeue(replace(part, losses=part.losses + (again == "lost")))
        return repeated

    def _retry(self, task: int, batch: QueuedBatch) -> None:
        if self.outages.since is not None:
            batch = batch.excused()
        elif self.outages.counts(batch):
            batch = replace(batch, failures=batch.failures + 1)
        if self.outages.since is None and batch.failures < self.simulator.spec.retries:
            self.requeue(batch)
        else:
            self.outages.hold(task, batch)
            self.queued += len(batch)

    def _enqueue(self, batch: QueuedBatch) -> None:
        self.present += len(batch)
        first = np.ones(len(batch), np.bool_)
        for row, key in enumerate(batch.keys.tolist()):
            if key in self._duplicates:
                self._duplicates[key] += (batch.active[np.array([row])],)
                first[row] = False
            else:
                self._duplicates[key] = ()
        if count := int(first.sum()):
            self._queue.append(batch if count == len(batch) else batch[first])
            self.queued += count

    def _verdict(self, batch: QueuedBatch, note: Note) -> tuple[AttemptVerdict, Note]:
        is_excused = not self.outages.counts(batch)
        if note.verdict == "failed" and (is_excused or batch.failures < self.simulator.spec.retries):
            return "retried", note
        if note.verdict == "lost" and not note.is_blameless and batch.losses + 1 >= MOST_LOSSES:
            return "failed", replace(
                note, error=f"The design killed its worker {MOST_LOSSES} times\n{note.error}"
            )
        return note.verdict, note

    def _learn(self, task: int, batch: QueuedBatch, records: list[Attempted], now: float) -> None:
        counts = dict.fromkeys(("ok", "failed", "retried", "lost", "busy"), 0)
        for record in records:
            counts[record.verdict] += len(record.trials)
            self.seconds += record.seconds
        if batch.remake:
            self.failed_remakes += counts["failed"]
        else:
            self.simulations += counts["ok"] + counts["failed"]
            self.failed += counts["failed"]
        is_first = not batch.failures and self.outages.since is None
        first_failures = counts["failed"] + counts["retried"] if is_first else 0
        if counts["ok"] or first_failures:
            self.health.observe(Verdicts(task, counts["ok"], first_failures))
        for record in records:
            if record.verdict == "failed" and record.note:
                self.health.give_up(
                    f"trial {record.trials[0]}: {record.note.error}\n{record.note.log}".strip()
                )
        if counts["ok"]:
            self.sizer.observe(len(batch), sum(record.seconds for record in records))
            self.backoff = self.closed_until = 0.0
        if counts["busy"]:
            self._back_off(now)

    def _back_off(self, now: float) -> None:
        if now >= self.closed_until:
            self.backoff = min(max(0.25, 2 * self.backoff), LONGEST_BACKOFF)
            self.closed_until = now + self.backoff

    def _conclude(self, batch: QueuedBatch, outputs: Floats) -> list[StageResults]:
        ids = batch.active.ids
        if not batch.remake:
            self._cache.add(batch.keys, outputs, ids)
            self.spread.add(outputs)
        results = [StageResults(batch.active, outputs, ids)] if batch.has_trials else []
        for row, duplicates in enumerate(map(self._duplicates.pop, batch.keys.tolist())):
            if duplicates:
                results += [
                    StageResults(duplicate, outputs[row : row + 1], ids[row : row + 1])
                    for duplicate in duplicates
                ]
        self.present -= sum(len(result.active) for result in results)
        return results


def _without(rows: Collection[int], size: int) -> Ints | slice:
    """An index of all other rows; in the usual case a slice, which copies nothing."""
    return np.delete(np.arange(size), list(rows)) if rows else slice(None)
