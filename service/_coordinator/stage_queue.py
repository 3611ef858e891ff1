"""One costly stage of one run: its queue, cache and retries."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.service._common import AttemptVerdict
from modco.service._coordinator.batching import BatchSizer
from modco.service._coordinator.cache import MISS, Cache, keys_of
from modco.service._coordinator.consistency import Spread
from modco.service._coordinator.health import Health, Verdicts
from modco.service._coordinator.imports import Imports
from modco.service._journal import IMPORTED, REUSED, Attempted, History
from modco.service._search import ActiveTrials
from modco.simulators._problem import CostlyStage
from modco.simulators._stages import Attempt, Note
from modco.workers._pool import StageCapacity

MOST_LOSSES = 5
"""A design is failed once this many workers have died with nothing else on them."""
LONGEST_BACKOFF = 60.0
STRAGGLER_SECONDS = 1.0
_AS_REMAKE: dict[AttemptVerdict, AttemptVerdict] = {"ok": "remade", "failed": "retried"}


@dataclass(frozen=True, eq=False)
class QueuedBatch:
    """Trials with distinct inputs that have had the same luck so far."""

    active: ActiveTrials
    keys: Ints
    failures: int = 0
    losses: int = 0
    alone: bool = False
    remake: bool = False
    """Their outputs are known, and only the stage's files are wanted. That is no simulation."""

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: Ints | Bools | slice) -> "QueuedBatch":
        return QueuedBatch(
            self.active[rows], self.keys[rows], self.failures, self.losses, self.alone, self.remake
        )


class Dispatch(NamedTuple):
    """A batch at a worker."""

    batch: QueuedBatch
    inputs: Floats
    started: float
    weight: float


class StageResults(NamedTuple):
    active: ActiveTrials
    outputs: Floats
    origins: Ints


class StageQueue:
    def __init__(self, index: int, stage: CostlyStage, history: History, leniency: int) -> None:
        self.index = index
        self.stage = stage
        self.simulator = stage.simulator
        self.capacity = StageCapacity(limit=0)
        self.simulations, self.failed, self.seconds = history.simulations, history.failed, history.seconds
        self.health = Health(has_worked=self.simulations > self.failed, leniency=leniency)
        self.imports: Imports | None = None
        self.reused = int(np.count_nonzero(history.origins == REUSED))
        self.failed_remakes = 0
        self.sizer = BatchSizer()
        self.dispatches: dict[int, Dispatch] = {}
        """By task, oldest first."""
        self.queued = 0
        self.running = 0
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

    def clear(self) -> None:
        """Forget all that is queued. Nothing may be running."""
        self._queue.clear()
        self._duplicates.clear()
        self.queued = self.present = 0

    def dispatch_batch(self, task: int, most: int, slots: int, now: float) -> Dispatch:
        oldest = next(iter(self.dispatches.values()), None)
        straggling = oldest is not None and now - oldest.started > STRAGGLER_SECONDS
        size = 1 if straggling else min(most, self.sizer.batch(self.queued + self.running, slots))
        batch = self._queue.popleft()
        if batch.losses or batch.alone:
            size = 1
        if len(batch) > size:
            self._queue.appendleft(batch[size:])
            batch = batch[:size]
        self.queued -= len(batch)
        self.running += len(batch)
        dispatch = Dispatch(batch, batch.active.values[:, self.stage.inputs], now, self.capacity.weight)
        self.dispatches[task] = dispatch
        return dispatch

    def withdraw(self, task: int) -> Dispatch:
        dispatch = self.dispatches.pop(task)
        self.running -= len(dispatch.batch)
        return dispatch

    def requeue(self, batch: QueuedBatch) -> None:
        self._queue.appendleft(batch)
        self.queued += len(batch)

    def finish(
        self, task: int, dispatch: Dispatch, attempt: Attempt, worker: str, now: float
    ) -> tuple[list[Attempted], list[StageResults]]:
        """Judge an attempt: what to record, and which trials now have their answer."""
        batch = dispatch.batch
        share = attempt.seconds / len(batch)

        def record(rows: Ints | slice, verdict: AttemptVerdict, note: Note | None = None) -> Attempted:
            ids = batch.active.ids[rows]
            data = ids, batch.keys[rows], dispatch.inputs[rows], attempt.outputs[rows]
            return Attempted(
                self.index, verdict, *data, worker, dispatch.started, now, share * len(ids), note
            )

        verdicts = {row: self._verdict(batch, note) for row, note in attempt.notes.items()}
        records = [record(_without(verdicts, len(batch)), "ok")] if len(verdicts) < len(batch) else []
        records += [record(slice(row, row + 1), *verdict) for row, verdict in verdicts.items()]
        self._learn(task, batch, records, now)
        if batch.remake:
            records = [replace(each, verdict=_AS_REMAKE.get(each.verdict, each.verdict)) for each in records]
        repeated = self._repeat(batch, {row: verdict for row, (verdict, _) in verdicts.items()})
        if len(repeated) == len(batch):
            return records, []
        done = _without(repeated, len(batch))
        return records, self._conclude(batch[done], attempt.outputs[done])

    def _repeat(self, batch: QueuedBatch, verdicts: dict[int, AttemptVerdict]) -> list[int]:
        """Queue again the rows that have no answer yet, and return them."""
        repeated = []
        for again in ("retried", "lost", "busy"):
            if rows := [row for row, verdict in verdicts.items() if verdict == again]:
                failures, losses = batch.failures + (again == "retried"), batch.losses + (again == "lost")
                self.requeue(replace(batch[np.array(rows)], failures=failures, losses=losses))
                repeated += rows
        return repeated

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
        if note.verdict == "failed" and batch.failures < self.simulator.spec.retries:
            return "retried", note
        if note.verdict == "lost" and batch.losses + 1 >= MOST_LOSSES:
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
        first_failures = 0 if batch.failures else counts["failed"] + counts["retried"]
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
        if counts["busy"] and now >= self.closed_until:
            self.backoff = min(max(0.25, 2 * self.backoff), LONGEST_BACKOFF)
            self.closed_until = now + self.backoff

    def _conclude(self, batch: QueuedBatch, outputs: Floats) -> list[StageResults]:
        ids = batch.active.ids
        if not batch.remake:
            self._cache.add(batch.keys, outputs, ids)
            self.spread.add(outputs)
        results = [StageResults(batch.active, outputs, ids)]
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
