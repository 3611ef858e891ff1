"""Whether a row's key, such as its time or step, goes on from those above it."""

from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

from modco.simulators._parsing.numbers import read_number

_GROWTH = 20
"""How much longer a step may be than any before it. A sweep by decades needs 10."""


class KeyTrend(Enum):
    NEXT_STEP = auto()
    """One more of equal steps."""
    ONWARD = auto()
    LEAP = auto()
    """Onward, but by much more than before."""
    BACK = auto()
    UNKNOWN = auto()

    @property
    def continues(self) -> bool:
        return self in (KeyTrend.NEXT_STEP, KeyTrend.ONWARD)

    @property
    def is_forward(self) -> bool:
        return self.continues or self == KeyTrend.LEAP


def key_of(cell: str) -> float:
    return read_number(cell.replace(",", "."))


def trend_of(keys: Sequence[float]) -> KeyTrend:
    """Of the last of two or more."""
    *steps, step = [after - before for before, after in pairwise(keys)]
    if steps and step and all(abs(step - earlier) <= 1e-3 * abs(step) for earlier in steps):
        return KeyTrend.NEXT_STEP
    if min(steps, default=0) < 0 < max(steps, default=0):
        return KeyTrend.UNKNOWN
    direction = -1 if min(steps, default=0) < 0 else 1
    if step * direction <= 0 and not (step == 0 and 0 in steps):
        return KeyTrend.BACK
    longest = max(map(abs, steps), default=0) or max(abs(keys[0]), 1)
    return KeyTrend.ONWARD if abs(step) <= _GROWTH * longest else KeyTrend.LEAP
