"""How many simulations trials will still cost, by how many of those before them went on from stage to stage."""

from collections.abc import Sequence

import numpy as np

MEMORY = 0.99
"""How much of a stage's past is left after each of its simulations: a search learns to pass its constraints."""
OVERBOOKING = 1.5
"""In standard deviations. Budget that is left over would go to ever fewer trials, one stage after another."""


class StageCosts:
    """Until it has seen otherwise, it expects every trial to pass every stage."""

    def __init__(self, stages: int) -> None:
        self._ended, self._passed = np.zeros((2, stages))
        self.means = np.arange(stages, 0, -1.0)
        """By stage, what a trial costs from there on."""
        self._variances = np.zeros(stages)

    def observe(self, stage: int, ended: int, passed: int) -> None:
        """Of so many trials that left a stage, so many went on to the next."""
        if stage == len(self.means) - 1:
            return
        self._ended[stage] = MEMORY**ended * self._ended[stage] + ended
        self._passed[stage] = MEMORY**ended * self._passed[stage] + passed
        for at in range(stage, -1, -1):
            share, later = (self._passed[at] + 1) / (self._ended[at] + 1), self.means[at + 1]
            self.means[at] = 1 + share * later
            self._variances[at] = share * self._variances[at + 1] + share * (1 - share) * later**2

    def room(self, left: float, present: Sequence[int]) -> int:
        """How many new trials so many simulations will pay for, beside those at each stage."""
        spare = left - self.means @ present
        doubt = self._variances @ present + max(spare, 0) / self.means[0] * self._variances[0]
        return max(0, int((spare + OVERBOOKING * np.sqrt(doubt)) / self.means[0] + 1e-9))
