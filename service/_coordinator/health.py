"""Judges from a stage's recent attempts whether it is broken."""

from bisect import insort
from collections.abc import Iterable
from itertools import takewhile
from typing import NamedTuple

FIRST_FAILURES = 20
"""A stage that has never worked is given up after this many failed simulations."""
WINDOW = 100
FAILED_SHARE = 0.95
"""One that has worked is given up when this share of its last WINDOW simulations fail."""


class Verdicts(NamedTuple):
    task: int
    ok: int
    failed: int


class Health:
    def __init__(self, *, has_worked: bool, leniency: int) -> None:
        self.has_worked = has_worked
        self.first_error = ""
        """Of the failures that would be held against the stage."""
        self.last_error = ""
        self._leniency = leniency
        self._window: list[Verdicts] = []
        """In the order of dispatch. In that of arrival, all time-outs would come in a row."""
        self._ok = self._failed = self._given_up = 0

    @property
    def in_doubt(self) -> bool:
        """While this holds no checkpoint is taken, so that a resume can try the failures again."""
        streak = takewhile(lambda verdicts: not verdicts.ok, reversed(self._window))
        return sum(verdicts.failed for verdicts in streak) >= (3 if self.has_worked else 1)

    @property
    def only_fails(self) -> bool:
        return bool(self.first_error) and not self.has_worked

    def observe(self, verdicts: Verdicts) -> None:
        """Count successes, and failures of first attempts only."""
        insort(self._window, verdicts)
        self._ok += verdicts.ok
        self._failed += verdicts.failed
        self.has_worked |= verdicts.ok > 0
        while self._ok + self._failed - sum(self._window[0][1:]) >= WINDOW * self._leniency:
            oldest = self._window.pop(0)
            self._ok -= oldest.ok
            self._failed -= oldest.failed
        if self._ok > self._failed:
            self.first_error, self._given_up = "", 0

    def give_up(self, error: str) -> None:
        """Note a simulation whose retries are spent."""
        self._given_up += 1
        self.first_error, self.last_error = self.first_error or error, error

    def is_broken(self, running: Iterable[int]) -> bool:
        seen = self._ok + self._failed
        needed = (WINDOW if self.has_worked else FIRST_FAILURES) * self._leniency
        if (
            self._given_up < FIRST_FAILURES * self._leniency
            or seen < needed
            or self._failed < FAILED_SHARE * seen
        ):
            return False
        # Failures tend to come back sooner than successes, so their slower peers get the benefit of the doubt.
        first, last = self._window[0].task, self._window[-1].task
        undecided = sum(first < task < last for task in running)
        return self._failed >= FAILED_SHARE * (seen + undecided)

    def complaint(self, stage: str, case: str = "") -> str:
        """Why the run is given up."""
        designs = "nearly all designs" if self.has_worked else "all designs"
        example = f"first failure was {self.first_error}"
        if case:
            designs, example = f"all designs in the case {case!r}", f"latest failure was {self.last_error}"
        return (
            f"Stage {stage!r} failed for {designs}. Fix the cause and resume the run "
            f"to try them again. The {example}"
        )
