"""Tells a stage's outage, such as a licence server that is away, from designs that fail."""

from collections import deque
from collections.abc import Collection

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


class OutageWatch:
    """A design gets its last retry only when a simulation that started after its failure has shown the stage to work.

    So no outage can use up a design's retries. If nothing else will show it, or failures come in a row, a
    design that has worked is repeated as a probe. If that fails too, it is an outage.
    """

    def __init__(self, *, needs_files: bool) -> None:
        self.references: deque[Launched] = deque(maxlen=1 if needs_files else REFERENCES)
        """Designs that have worked. The files that they need are kept for them."""
        self.count, self.seconds = 0, 0.0
        """Of all outages so far."""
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
        self._held: deque[tuple[int, QueuedBatch]] = deque()
        """Each with the last task that was started before it failed."""
        self._streak = 0
        self._last_task = self._last_failure = -1
        self._first_failed = self._failure_seconds = 0.0

    @property
    def is_waiting(self) -> bool:
        """Whether it awaits a sign that the stage works."""
        return bool(self.held or (self._streak >= STREAK and self.references)) or self.since is not None

    def state(self) -> State:
        return {"count": self.count, "seconds": self.seconds, "references": [*map(vars, self.references)]}

    def restore(self, state: State, archives: Collection[str]) -> None:
        self.count, self.seconds = state["count"], state["seconds"]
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

    def hold(self, batch: QueuedBatch) -> None:
        self._held.append((self._last_task, batch))
        self.held += len(batch)

    def probe_failed(self, error: str, seconds: float, now: float) -> None:
        """It is an outage, so the failures that are held do not count."""
        if self.since is None:
            self.since, self.count = self._first_failed, self.count + 1
            self._held = deque((task, batch.excused()) for task, batch in self._held)
        self._lengthen(now)
        self.error, self._failure_seconds, self._last_failure = error, seconds, self._last_task
        self.pause = min(max(FIRST_PAUSE, 2 * self.pause), LONGEST_PAUSE)
        self.probe_at = now + self.pause
        self.references.rotate()

    def works(self, task: int, now: float) -> list[QueuedBatch]:
        """A task has shown that the stage works. Returns the designs that may now be tried again."""
        released = []
        if task > self._last_failure:
            self._lengthen(now)
            self.since, self._streak = None, 0
            self.pause = self.probe_at = self.length = 0.0
        elif self.since is None:
            self._streak = 0
        while self._held and self.since is None and self._held[0][0] < task:
            released.append(self._held.popleft()[1])
            self.held -= len(released[-1])
        return released

    def outliving(self, dispatches: dict[int, Dispatch], now: float) -> int | None:
        """The latest task that has run for long enough to show that the stage works."""
        begun_by = now - OUTLIVED_FACTOR * self._failure_seconds - OUTLIVED_SECONDS
        oldest = self._held[0][0] if self._held and self.since is None else self._last_failure
        for task in reversed(dispatches):
            if task <= oldest:
                break
            if (each := dispatches[task]).may_witness and each.begun is not None and each.begun <= begun_by:
                return task
        return None

    def wants_probe(self, dispatches: dict[int, Dispatch], now: float) -> bool:
        if self.probe is not None or not (self.is_waiting and self.references) or now < self.probe_at:
            return False
        return self.since is not None or self._streak >= STREAK or self._lacks_witness(dispatches)

    def give_up_waiting(self, dispatches: dict[int, Dispatch]) -> list[QueuedBatch]:
        """With nothing to probe, the retries themselves must show whether the stage is broken."""
        if (
            self.references
            or not self.held
            or (self.held < FIRST_FAILURES and not self._lacks_witness(dispatches))
        ):
            return []
        released = [batch for _, batch in self._held]
        self.clear()
        return released

    def clear(self) -> None:
        self._held.clear()
        self.held = 0

    def _lacks_witness(self, dispatches: dict[int, Dispatch]) -> bool:
        return self.has_no_other_witness and not any(
            task > self._held[0][0] and dispatch.may_witness for task, dispatch in dispatches.items()
        )

    def _lengthen(self, now: float) -> None:
        if self.since is not None:
            self.seconds += now - self.since - self.length
            self.length = now - self.since
