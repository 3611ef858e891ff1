"""Tells by its numbers whether a row sums up those above it."""

import math
from collections.abc import Sequence

_PRINTED = 5e-3
"""Relative. The rows and their summary are each rounded."""


def is_sum(value: float, above: Sequence[float]) -> bool:
    return len(above) > 1 and math.isclose(value, sum(above), rel_tol=_PRINTED)


def summarises(value: float, above: Sequence[float]) -> bool:
    """Whether it is their sum or mean."""
    return is_sum(value, above) or is_sum(value * len(above), above)
