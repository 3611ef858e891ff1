"""How many designs to send to a worker at once."""

from math import ceil

QUICK = 0.01
"""Slower simulations travel and commit one by one."""
BATCH_SECONDS = 0.05
DISPATCH_SECONDS = 0.002
"""Less work than this is not worth splitting between workers."""


class BatchSizer:
    """A stage's measured cost per design."""

    def __init__(self) -> None:
        self.designs = 0
        self._seconds = 0.0
        self._recent = 0.0

    @property
    def mean(self) -> float:
        return self._seconds / max(self.designs, 1)

    def observe(self, designs: int, seconds: float) -> None:
        self.designs += designs
        self._seconds += seconds
        each = seconds / designs
        self._recent = max(each, (self._recent + each) / 2, 1e-9)

    def largest_batch(self) -> int:
        if not self.designs or max(self.mean, self._recent) >= QUICK:
            return 1
        # Never more than has been measured, in case the first designs happened to be the quick ones.
        return min(int(BATCH_SECONDS / self._recent), self.designs)

    def batch(self, queued: int, slots: int) -> int:
        largest = self.largest_batch()
        if largest == 1:
            return 1
        return min(largest, max(ceil(queued / max(slots, 1)), ceil(DISPATCH_SECONDS / self._recent)))
