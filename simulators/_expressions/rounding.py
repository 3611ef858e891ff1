"""How far rounding may have moved a computed value."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

_NUDGE = 2.0**-40
"""Relative. Far above rounding, and small enough for a function to be straight over it."""
_SHORT_BITS = 30
"""A number that needs no more, as 0.5 and 4700.25, was not rounded. One that was needs about 53."""


class Rounding(NamedTuple):
    size: Any
    """The error is about this times a float's precision. For `a - b` it is |a| + |b|, however small the difference."""
    largest: Any
    """Of the results on the way."""


def inexact_size(numbers: Any) -> Any:
    """0 for those that a float holds exactly, so that `1e20 * (1 - flag)` has no error."""
    bits = np.ldexp(np.frexp(numbers)[0], _SHORT_BITS)
    return np.where((numbers == np.rint(numbers)) | (bits == np.rint(bits)), 0.0, np.abs(numbers))


def size_of(function: Callable[..., Any], result: Any, operands: Sequence[Any], sizes: Sequence[Any]) -> Any:
    """Of a function's result: its own rounding, or what it makes of its operands' errors."""
    inherited = 0.0
    for at, (operand, size) in enumerate(zip(operands, sizes, strict=True)):
        if np.any(size):
            up, down = (
                function(*operands[:at], operand + nudge * size, *operands[at + 1 :])
                for nudge in (_NUDGE, -_NUDGE)
            )
            inherited += np.fmax(np.abs(up - result), np.abs(down - result)) / _NUDGE
    return np.maximum(inherited, np.where(inherited > 0, np.abs(result), inexact_size(result)))
