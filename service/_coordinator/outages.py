"""Tells a stage's outage, such as a licence server that is away, from designs that fail."""

from collections import deque
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from modco.algorithms._core import State
from modco.service._coordinator.batches import Dispatch, QueuedBatch
from modco.service._coordinator.health import FIRST_FAILURES
from modco.service._journal import Launched

STREAK = 5
"""So many designs that fail with no success between them call for a probe."""
REFERENCES = 3
"""Probes take turns among so many designs, in case one of them worked only by luck."""
FIRST_PAUSE, LONGEST_PAUSE = 1.0, 300.0
LONGEST_OUTAGE = 24 * 3600.0
OUTLIVED_FACTOR, OUTLIVED_SECONDS = 3, 10.0
"""A simulation that has run this much longer than the failures did has got past what stopped them."""


REFUTATIONS = 2
"""One may come from a second outage."""
SLOW_FAILURE_SECONDS = 1.0
PROBE_NUMBERS = 1_000_000_000
"""A script may keep files by trial number, so each probe has a number of its own from here up."""


class _Held(NamedTuple):
    last_task: int
    """The last that was started before it failed."""
    own_task: int
    batch: QueuedBatch


class OutageWatch:
    """A design gets its last retry only when a simulation that started after its failure has shown the stage to work.

    So an outage cannot use up a design's retries. If nothing else will show it, or failures come in a row, a
    design that has worked is repeated as a probe. If that fails too, it is an outage.

    Where waiting for the probe would leave the run idle for long, the retry starts beside it, and its failure
    counts only if the probe works.
    """

    def __init__(self, *, needs_files: bool) -> None:
        self.references: deque[Launched] = deque(maxlen=1 if needs_files else REFERENCES)
        """Designs that have worked. The files that they need are kept for them."""
        self.count, self.seconds = 0, 0.0
        """Of all outages so far."""
        self.probes = 0
        self.length = 0.0
        """Of the present one, up to its latest probe."""
        self.since: float | None = None
        """When the outage began, if there is one."""
        self.error = ""
        """Of its latest probe."""
        self.pause = self.probe_at = 0.0
        self.probe: int | None = None
        """Its task."""
        self.has_no_other_witness = False
        self.held = 0
        """Designs that wait for their retry."""
        self._held: deque[_Held] = deque()
        self._beside_probe = 0
        """Retries whose verdict hangs on the present probe."""
        self._good_probes: set[int] = set()
        self._doubts_probes = False
        """A design has ended an outage, and no probe has ever worked. So one more shows whether they can."""
        self._refutations = 0
        """How often that one has failed."""
        self._is_designs_turn = False
        self._streak = self._failed_probes = 0
        self._last_task = self._last_failure = -1
        self._first_failed = self._failure_seconds = 0.0

    @property
    def is_waiting(self) -> bool:
        """Whether it awaits a sign that the stage works."""
        has_streak = self._streak >= STREAK and self.references
        return (
            bool(self.held or self._beside_probe or has_streak or self._doubts_probes)
            or self.since is not None
        )

    @property
    def wants_designs(self) -> bool:
        """Whether new ones could show that the stage works."""
        return self.since is None or self._is_designs_turn

    def state(self) -> State:
        return {
            "count": self.count,
            "seconds": self.seconds,
            "probes": self.probes,
            "references": [*map(vars, self.references)],
        }

    def restore(self, state: State, archives: Collection[str]) -> None:
        self.count, self.seconds = state["count"], state["seconds"]
        self.probes = state["probes"] + 100  # A kill may have lost the latest numbers.
        for reference in map(Launched.from_document, state["references"]):
            if not reference.archives or all(name in archives for name in reference.archives.needed):
                self.references.append(reference)

    def started(self, task: int) -> None:
        self._last_task = task

    def failed(self, designs: int, seconds: float, now: float) -> None:
        """`designs` counts those that had not failed before."""
        if not self._streak:
            self._first_failed = now
        if self.since is None:
            self._failure_seconds = max(seconds, self._failure_seconds if self.is_waiting else 0)
            self._last_failure = self._last_task
        self._streak += designs

    def hold(self, task: int, batch: QueuedBatch) -> None:
        self._held.append(_Held(self._last_task, task, replace(batch, witness=None)))
        self.held += len(batch)

    def add_reference(self, launch: Launched) -> None:
        if self._refutations < REFUTATIONS:
            self.references.append(launch)

    def next_probe(self) -> Launched:
        self.probes += 1
        return replace(self.references[-1], number=PROBE_NUMBERS + self.probes, is_probe=True)

    def take_designs_turn(self) -> bool:
        """After each of the first probes that fail, a design may try, in case a script cannot repeat a design."""
        is_its_turn, self._is_designs_turn = self._is_designs_turn, False
        return is_its_turn

    def release_one(self, *, has_new_design: bool) -> list[QueuedBatch]:
        """For the designs' turn, where there is no new one, and once at the start."""
        if not self._held or (has_new_design and self._failed_probes > 1):
            return []
        self.held -= len(batch := self._held.popleft().batch)
        return [batch]

    def probe_ended(self) -> None:
        self.probe, self._beside_probe = None, 0

    def probe_failed(self, error: str, seconds: float, now: float) -> None:
        """It is an outage, so the failures that are held do not count."""
        if self._doubts_probes:
            self._refute()
            return
        if self.since is None:
            self.since, self.count = self._first_failed, self.count + 1
            self._last_failure, self._failed_probes = self._last_task, 0
            self._held = deque(held._replace(batch=held.batch.excused()) for held in self._held)
        self._lengthen(now)
        self.error, self._failure_seconds = error, seconds
        self.pause = min(max(FIRST_PAUSE, 2 * self.pause), LONGEST_PAUSE)
        self._failed_probes += 1
        self.probe_at, self._is_designs_turn = now + self.pause, self._failed_probes <= FIRST_FAILURES
        self.references.rotate()

    def works(self, task: int, now: float, *, is_probe: bool = False) -> list[QueuedBatch]:
        """A task has shown that the stage works. Returns the designs that may now be tried again."""
        if is_probe:
            self._good_probes.add(task)
            self._doubts_probes = False
            self._beside_probe = 0
        if task > self._last_failure:
            self._lengthen(now)
            self._doubts_probes |= self.since is not None and not self._good_probes
            self.since, self._streak, self._is_designs_turn = None, 0, False
            self.pause = self.probe_at = self.length = 0.0
        elif self.since is None:
            self._streak = 0
        released = []
        while self._held and self.since is None and self._held[0].last_task < task:
            released.append(self._held.popleft().batch)
            self.held -= len(released[-1])
        return released

    def release_beside_probe(self, usual_seconds: float) -> list[QueuedBatch]:
        if self.probe is None or self.since is not None or not self._is_waiting_costly(usual_seconds):
            return []
        released = [
            replace(held.batch, witness=self.probe) for held in self._held if held.own_task < self.probe
        ]
        self._held = deque(held for held in self._held if held.own_task > self.probe)
        self.held -= (count := sum(map(len, released)))
        self._beside_probe += count
        return released

    def is_undecided(self, batch: QueuedBatch) -> bool:
        """Whether a failure of these designs must await the probe."""
        return batch.witness is not None and batch.witness == self.probe and not self.counts(batch)

    def counts(self, batch: QueuedBatch) -> bool:
        """Whether a failure of these designs is their own."""
        return self.since is None and (batch.witness is None or batch.witness in self._good_probes)

    def judged(self, batch: QueuedBatch) -> None:
        if batch.witness is not None and batch.witness == self.probe:
            self._beside_probe = max(0, self._beside_probe - len(batch))

    def outliving(self, dispatches: dict[int, Dispatch], now: float) -> int | None:
        """The latest task that has run for long enough to show that the stage works."""
        enough = OUTLIVED_FACTOR * self._failure_seconds + OUTLIVED_SECONDS
        if (
            (self._beside_probe or self._doubts_probes)
            and self.probe is not None
            and dispatches[self.probe].running_time(now) >= enough
        ):
            return self.probe
        oldest = self._held[0].last_task if self._held and self.since is None else self._last_failure
        for task in reversed(dispatches):
            if task <= oldest:
                break
            if dispatches[task].may_witness and dispatches[task].running_time(now) >= enough:
                return task
        return None

    def wants_probe(self, dispatches: dict[int, Dispatch], usual_seconds: float, now: float) -> bool:
        if self.probe is not None or not (self.is_waiting and self.references) or now < self.probe_at:
            return False
        if self.since is not None or self._streak >= STREAK or self._doubts_probes:
            return True
        return self._is_waiting_costly(usual_seconds) or self._lacks_witness(dispatches)

    def give_up_waiting(self, dispatches: dict[int, Dispatch]) -> list[QueuedBatch]:
        """With nothing to probe, the retries themselves must show whether the stage is broken."""
        if (
            self.references
            or not self.held
            or (self.held < FIRST_FAILURES and not self._lacks_witness(dispatches))
        ):
            return []
        released = [held.batch for held in self._held]
        self.clear()
        return released

    def clear(self) -> None:
        self._held.clear()
        self.held = 0

    def _refute(self) -> None:
        """A script that cannot repeat a design is probed no more, and has had no outage."""
        self._refutations, self._doubts_probes = self._refutations + 1, False
        if self._refutations >= REFUTATIONS:
            self.references.clear()
            self.count, self.seconds = 0, 0.0

    def _lacks_witness(self, dispatches: dict[int, Dispatch]) -> bool:
        """A retry is none, as it will most likely fail."""
        return bool(self.held and self.has_no_other_witness) and not any(
            task > self._held[0].last_task and dispatch.may_witness and not dispatch.batch.failures
            for task, dispatch in dispatches.items()
        )

    def _is_waiting_costly(self, usual_seconds: float) -> bool:
        """Nothing else is to start, and outliving the failures takes much of a simulation."""
        slow = max(SLOW_FAILURE_SECONDS, usual_seconds / (2 * OUTLIVED_FACTOR))
        return bool(self.held) and self.has_no_other_witness and self._failure_seconds >= slow

    def _lengthen(self, now: float) -> None:
        if self.since is not None:
            self.seconds += now - self.since - self.length
            self.length = now - self.since
