"""How far a built part may be from its drawn value."""

from dataclasses import dataclass

import numpy as np

from modco.simulators._common import Bools, Floats, Ints
from modco.simulators._expressions import Term
from modco.simulators._problem import draws

SIGMAS = 3
"""A normal distribution's standard deviations within the tolerance."""
_GRID = 2.0**20
"""Deviations are rounded to this, so that they do not depend on a library's last digit."""
_BUILDS = 2**32
"""The stream of draws. Those below it are for the stages' seeds."""


@dataclass(frozen=True, eq=False)
class Tolerances:
    """One entry for each variable that has one. A build is a row of deviations, in units of the tolerances."""

    names: tuple[str, ...]
    columns: Ints
    widths: tuple[Term, ...]
    """In the variables' own units."""
    normal: Bools

    def __len__(self) -> int:
        return len(self.names)

    def random_builds(self, seed: int, numbers: range) -> Floats:
        """Independent of each other, and of those that the search sees."""
        return self._deviations(draws.uniform(seed, _BUILDS, numbers, len(self)))

    def even_builds(self, seed: int, count: int) -> Floats:
        """For the search: more evenly spread than random ones, and so is each first half of them."""
        from scipy.stats import qmc

        return self._deviations(qmc.Sobol(len(self), rng=seed).random(count).clip(1e-9, 1 - 1e-9))

    @np.errstate(all="ignore")
    def of(self, values: Floats) -> Floats:
        """Each design's tolerances."""
        table = np.empty((len(values), len(self)))
        for place, width in enumerate(self.widths):
            table[:, place] = np.abs(width.evaluate(values))
        return table

    def apply(self, values: Floats, deviations: Floats) -> None:
        """Turns each design into a build of it."""
        values[:, self.columns] += self.of(values) * deviations

    def _deviations(self, shares: Floats) -> Floats:
        from scipy.special import ndtri

        deviations = np.where(self.normal, ndtri(shares) / SIGMAS, 2 * shares - 1)
        return np.round(deviations * _GRID) / _GRID
