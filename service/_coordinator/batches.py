"""Trials on their way through one stage."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.service._journal import Launched
from modco.service._search import ActiveTrials
from modco.simulators._stages import Archives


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
    launch: Launched | None = None
    """What to simulate, for a probe and for a detached simulation that may be under way."""
    has_trials: bool = True
    """If not, `active` is only a number, and the first trial that waits for the key will take its place."""
    interruptions: int = 0
    """Losses for which no design can be blamed, such as pre-emption."""
    witness: int | None = None
    """The task of the probe on which the verdict of this retry hangs."""

    @classmethod
    def of(cls, launch: Launched) -> "QueuedBatch":
        nothing = np.empty((1, 0))
        active = ActiveTrials(
            np.array([launch.trial]), nothing, nothing, nothing, nothing, np.empty((1, 0), np.int64)
        )
        return cls(
            active,
            np.array([launch.key]),
            launch.failures,
            remake=launch.remake,
            launch=launch,
            has_trials=False,
        )

    @property
    def is_probe(self) -> bool:
        return self.launch is not None and self.launch.is_probe

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: Ints | Bools | slice) -> "QueuedBatch":
        luck = self.failures, self.losses, self.alone, self.remake
        return QueuedBatch(
            self.active[rows],
            self.keys[rows],
            *luck,
            self.launch,
            self.has_trials,
            self.interruptions,
            self.witness,
        )

    def excused(self) -> "QueuedBatch":
        return replace(self, failures=0)


class Dispatch(NamedTuple):
    """A batch at a worker."""

    batch: QueuedBatch
    trials: Ints
    """The numbers that the simulator sees."""
    inputs: Floats
    archives: tuple[Archives, ...]
    started: float
    weight: float
    job_seconds: float | None
    """How long a batch job has been seen to run. It may wait for long, and its end is heard late."""
    may_witness: bool
    """Whether it started now, so that its success says that the stage works now."""

    def running_time(self, now: float) -> float:
        return now - self.started if self.job_seconds is None else self.job_seconds

    def launch(self, stage: int, row: int) -> Launched:
        batch, archives = self.batch, self.archives[row] if self.archives else None
        numbers = int(batch.active.ids[row]), int(self.trials[row]), int(batch.keys[row])
        past = batch.failures, batch.remake, self.started
        return Launched("", stage, *numbers, self.inputs[row].tolist(), archives, *past)


class StageResults(NamedTuple):
    active: ActiveTrials
    outputs: Floats
    origins: Ints
