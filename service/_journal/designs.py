"""Evaluated trials, as the journal holds them."""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Rows

SKIPPED = -2
"""The origin of a stage that a trial did not enter."""

REUSED = -1
"""The origin of outputs that `reuse` took from another run."""

IMPORTED = -3
"""The origin of outputs that this job has not simulated, and that are only likely to be right."""


@dataclass(frozen=True, eq=False)
class Designs(Rows):
    """Trials whose evaluation has ended, with all that was computed for them."""

    objectives: Floats
    """Minimised; infinite unless feasible."""
    violations: Floats
    """NaN where not checked."""
    origins: Ints
    outputs: Floats
    genes: Floats

    @property
    def feasible(self) -> Bools:
        # The last column, for objectives that are not finite, is checked only after all others are met.
        return np.equal(self.violations[:, -1], 0)

    @property
    def imported(self) -> Bools:
        return np.asarray((self.origins == IMPORTED).any(axis=1))

    @property
    def unfinished(self) -> Bools:
        """Nothing speaks against them, but they were not simulated in all their cases."""
        return np.isnan(self.violations[:, -1]) & ~(self.violations > 0).any(axis=1)
