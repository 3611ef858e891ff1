"""Tells by its numbers whether a row sums up those above it."""

import math
from collections.abc import Sequence

_PRINTED = 5e-3
"""Relative. The rows and their summary are each rounded."""


def summarises(value: float, above: Sequence[float]) -> bool:
    """Whether it is their sum or mean."""
    total = sum(above)
    return len(above) > 1 and any(
        math.isclose(value, summary, rel_tol=_PRINTED) for summary in (total, total / len(above))
    )
