"""Sobol's indices from pairs of designs that differ in one variable.

SciPy's own estimator cannot leave out designs that have no value, as those beyond a constraint have not.
"""

from typing import NamedTuple

import numpy as np

from modco.algorithms._core import Floats


class SobolIndices(NamedTuple):
    """One entry per variable."""

    total: Floats
    first_order: Floats
    """It has a meaning only where no design was left out."""
    error: Floats
    """The standard error of `total`, were the designs independent."""


def sobol_indices(base: Floats, other: Floats, mixed: Floats) -> SobolIndices:
    """Row i of `mixed` has the values of the `base` designs with variable i taken from the `other` ones.

    NaN marks a design to leave out. The estimators are Jansen's for the total index and Saltelli's for the first.
    """
    known = np.concatenate([base, other])
    known = known[np.isfinite(known)]
    base, other, mixed = ((values - known.mean()) / known.std() for values in (base, other, mixed))
    halves, products = (
        np.ma.masked_invalid((mixed - base) ** 2 / 2),
        np.ma.masked_invalid(other * (mixed - base)),
    )
    total = np.clip(halves.mean(axis=1).filled(0), 0, 1)
    error = (halves.std(axis=1) / np.ma.sqrt(halves.count(axis=1) - 1)).filled(np.inf)
    return SobolIndices(total, np.clip(products.mean(axis=1).filled(0), 0, total), error)
