"""Counts over the trials that the algorithm has been told."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from modco.algorithms._core import Ints, State
from modco.service._journal import REUSED, SKIPPED, Designs

_ARRAYS = ("checked", "violated", "entered", "cached")


@dataclass
class TrialCounts:
    checked: Ints
    """By violation column, like `violated`."""
    violated: Ints
    entered: Ints
    """By stage, like `cached`."""
    cached: Ints
    trials: int = 0
    feasible: int = 0
    asked_at_last_simulation: int = 0
    has_reused: bool = True
    """Whether `reuse` has answered a trial. It is taken so of a checkpoint that does not say."""

    @classmethod
    def empty(cls, columns: int, stages: int) -> Self:
        by_column, by_stage = np.zeros(columns, np.int64), np.zeros(stages, np.int64)
        return cls(by_column, by_column.copy(), by_stage, by_stage.copy(), has_reused=False)

    @classmethod
    def from_state(cls, state: State) -> Self:
        arrays: State = {name: np.array(state[name], np.int64) for name in _ARRAYS}
        return cls(**state | arrays)

    def state(self) -> State:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    def add(self, designs: Designs, asked: int) -> None:
        entered = designs.origins != SKIPPED
        simulated = designs.origins == designs.ids[:, None]
        self.trials += len(designs)
        self.feasible += int(designs.feasible.sum())
        self.checked += (designs.violations >= 0).sum(axis=0)
        self.violated += (designs.violations > 0).sum(axis=0)
        self.entered += entered.sum(axis=0)
        self.cached += (entered & ~simulated).sum(axis=0)
        self.has_reused = self.has_reused or bool((designs.origins == REUSED).any())
        if simulated.any():
            self.asked_at_last_simulation = asked
