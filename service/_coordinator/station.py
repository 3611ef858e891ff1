"""One costly stage of one run: its queue, cache and retries."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from modco.algorithms._arrays import Bools, Floats, Ints
from modco.service._coordinator.batching import Pace
from modco.service._coordinator.cache import MISS, Cache, keys_of
from modco.service._coordinator.health import Health, Verdicts
from modco.service._evaluation import IMPORTED, Flight
from modco.service._models import AttemptVerdict
from modco.service._records import Attempted
from modco.simulators._plan import CostlyStage
from modco.simulators._simulator import Attempt, Note
from modco.workers._pool import Room

MOST_LOSSES = 5
"""A design is failed once this many workers have died with nothing else on them."""
LONGEST_BACKOFF = 60.0
STRAGGLER_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Parcel:
    """Trials with distinct inputs that have had the same luck so far."""

    flight: Flight
    keys: Ints
    failures: int = 0
    losses: int = 0
    alone: bool = False

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Parcel":
        return Parcel(self.flight[rows], self.keys[rows], self.failures, self.losses, self.alone)


class Trip(NamedTuple):
    """A parcel at a worker."""

    parcel: Parcel
    inputs: Floats
    started: float
    weight: float


class Delivery(NamedTuple):
    flight: Flight
    outputs: Floats
    origins: Ints


@dataclass(frozen=True, eq=False)
class History:
    """What a journal holds of one stage."""

    keys: Ints
    outputs: Floats
    origins: Ints
    simulations: int
    failed: int
    seconds: float


class Station:
    def __init__(self, index: int, stage: CostlyStage, history: History, leniency: int) -> None:
        self.index = index
        self.stage = stage
        self.simulator = stage.simulator
        self.room = Room(limit=0)
        self.simulations, self.failed, self.seconds = history.simulations, history.failed, history.seconds
        self.health = Health(has_worked=self.simulations > self.failed, leniency=leniency)
        self.imported = int(np.count_nonzero(history.origins == IMPORTED))
        self.pace = Pace()
        self.trips: dict[int, Trip] = {}
        """By task, oldest first."""
        self.queued = 0
        self.running = 0
        self.present = 0
        """Trials that are queued, running, or waiting for another with the same inputs."""
        self.backoff = 0.0
        self.closed_until = 0.0
        self._queue: deque[Parcel] = deque()
        self._twins: dict[int, tuple[Flight, ...]] = {}
        """For each key that is queued or running, the other trials that wait for it."""
        self._cache = Cache(len(stage.outputs))
        self._cache.add(history.keys, history.outputs, history.origins)

    def arrive(self, flight: Flight) -> list[Delivery]:
        """Queue the trials whose inputs are new, and answer those that the cache knows."""
        keys = keys_of(flight.values[:, self.stage.inputs])
        places = self._cache.find(keys)
        known = places != MISS
        deliveries = [Delivery(flight.where(known), *self._cache.read(places[known]))] if known.any() else []
        if not known.all():
            self._enqueue(Parcel(flight.where(~known), keys[~known]))
        return deliveries

    def depart(self, task: int, most: int, slots: int, now: float) -> Trip:
        oldest = next(iter(self.trips.values()), None)
        straggling = oldest is not None and now - oldest.started > STRAGGLER_SECONDS
        size = 1 if straggling else min(most, self.pace.batch(self.queued + self.running, slots))
        parcel = self._queue.popleft()
        if parcel.losses or parcel.alone:
            size = 1
        if len(parcel) > size:
            self._queue.appendleft(parcel[size:])
            parcel = parcel[:size]
        self.queued -= len(parcel)
        self.running += len(parcel)
        trip = Trip(parcel, parcel.flight.values[:, self.stage.inputs], now, self.room.weight)
        self.trips[task] = trip
        return trip

    def recall(self, task: int) -> Trip:
        trip = self.trips.pop(task)
        self.running -= len(trip.parcel)
        return trip

    def requeue(self, parcel: Parcel) -> None:
        self._queue.appendleft(parcel)
        self.queued += len(parcel)

    def finish(
        self, task: int, trip: Trip, attempt: Attempt, worker: str, now: float
    ) -> tuple[list[Attempted], list[Delivery]]:
        """Judge an attempt: what to record, and which trials now have their answer."""
        parcel = trip.parcel
        share = attempt.seconds / len(parcel)

        def record(rows: Ints | slice, verdict: AttemptVerdict, note: Note | None = None) -> Attempted:
            ids = parcel.flight.ids[rows]
            data = ids, parcel.keys[rows], trip.inputs[rows], attempt.outputs[rows]
            return Attempted(self.index, verdict, *data, worker, trip.started, now, share * len(ids), note)

        verdicts = {row: self._verdict(parcel, note) for row, note in attempt.notes.items()}
        records = [record(_without(verdicts, len(parcel)), "ok")] if len(verdicts) < len(parcel) else []
        records += [record(slice(row, row + 1), *verdict) for row, verdict in verdicts.items()]
        self._learn(task, parcel, records, now)
        repeated = self._repeat(parcel, {row: verdict for row, (verdict, _) in verdicts.items()})
        if len(repeated) == len(parcel):
            return records, []
        done = _without(repeated, len(parcel))
        return records, self._conclude(parcel[done], attempt.outputs[done])

    def _repeat(self, parcel: Parcel, verdicts: dict[int, AttemptVerdict]) -> list[int]:
        """Queue again the rows that have no answer yet, and return them."""
        repeated = []
        for again in ("retried", "lost", "busy"):
            if rows := [row for row, verdict in verdicts.items() if verdict == again]:
                failures, losses = parcel.failures + (again == "retried"), parcel.losses + (again == "lost")
                self.requeue(replace(parcel[np.array(rows)], failures=failures, losses=losses))
                repeated += rows
        return repeated

    def _enqueue(self, parcel: Parcel) -> None:
        self.present += len(parcel)
        first = np.ones(len(parcel), np.bool_)
        for row, key in enumerate(parcel.keys.tolist()):
            if key in self._twins:
                self._twins[key] += (parcel.flight[np.array([row])],)
                first[row] = False
            else:
                self._twins[key] = ()
        if count := int(first.sum()):
            self._queue.append(parcel if count == len(parcel) else parcel[first])
            self.queued += count

    def _verdict(self, parcel: Parcel, note: Note) -> tuple[AttemptVerdict, Note]:
        if note.verdict == "failed" and parcel.failures < self.simulator.retries:
            return "retried", note
        if note.verdict == "lost" and parcel.losses + 1 >= MOST_LOSSES:
            return "failed", replace(
                note, error=f"The design killed its worker {MOST_LOSSES} times\n{note.error}"
            )
        return note.verdict, note

    def _learn(self, task: int, parcel: Parcel, records: list[Attempted], now: float) -> None:
        counts = dict.fromkeys(("ok", "failed", "retried", "lost", "busy"), 0)
        for record in records:
            counts[record.verdict] += len(record.trials)
            self.seconds += record.seconds
        self.simulations += counts["ok"] + counts["failed"]
        self.failed += counts["failed"]
        first_failures = 0 if parcel.failures else counts["failed"] + counts["retried"]
        if counts["ok"] or first_failures:
            self.health.observe(Verdicts(task, counts["ok"], first_failures))
        for record in records:
            if record.verdict == "failed" and record.note:
                self.health.give_up(
                    f"trial {record.trials[0]}: {record.note.error}\n{record.note.log}".strip()
                )
        if counts["ok"]:
            self.pace.observe(len(parcel), sum(record.seconds for record in records))
            self.backoff = self.closed_until = 0.0
        if counts["busy"] and now >= self.closed_until:
            self.backoff = min(max(0.25, 2 * self.backoff), LONGEST_BACKOFF)
            self.closed_until = now + self.backoff

    def _conclude(self, parcel: Parcel, outputs: Floats) -> list[Delivery]:
        ids = parcel.flight.ids
        self._cache.add(parcel.keys, outputs, ids)
        deliveries = [Delivery(parcel.flight, outputs, ids)]
        for row, twins in enumerate(map(self._twins.pop, parcel.keys.tolist())):
            if twins:
                deliveries += [Delivery(twin, outputs[row : row + 1], ids[row : row + 1]) for twin in twins]
        self.present -= sum(len(delivery.flight) for delivery in deliveries)
        return deliveries


def _without(rows: Collection[int], size: int) -> Ints | slice:
    """An index of all other rows; in the usual case a slice, which copies nothing."""
    return np.delete(np.arange(size), list(rows)) if rows else slice(None)
