"""Turns what a stage is given into numbers of like size for a model.

Each quantity appears as it is, as its logarithm and as its square, and the model finds out which serve.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from modco.algorithms._core import Floats, Ints, State, pack, unpack

HALF_RANGE = 2.0
"""The values seen so far span twice this."""
REACH = 8.0
"""Features are cut off here, so that a wild formula does not make a wild prediction."""
MOST_CHOICES = 30
"""A choice among more is treated as ordered: most of its values would never be simulated."""
_HEAVY_TAIL = 20
_HUGE = 1e150


@dataclass(frozen=True, eq=False)
class Features:
    widths: Floats
    """Of each quantity's logarithm, asinh(x / width)."""
    centres: Floats
    """For the quantities and then their logarithms, like `gains`."""
    gains: Floats
    """0 for a column that says nothing."""

    @classmethod
    def of(cls, quantities: Floats) -> Self:
        """Scales that suit these values, among which may be NaN and infinities."""
        columns = [np.clip(column[np.isfinite(column)], -_HUGE, _HUGE) for column in quantities.T]
        columns = [column if len(column) else np.zeros(1) for column in columns]
        widths = np.array([_width(column) for column in columns])
        low, high = (np.array([end(column) for column in columns]) for end in (np.min, np.max))
        low, high = _both_scales(np.array([low, high]), widths)
        varies = high - low > 1e-12 * np.maximum(np.abs(low), np.abs(high)) + 1 / _HUGE
        gains = np.divide(2 * HALF_RANGE, high - low, out=np.zeros(len(low)), where=varies)
        return cls(widths, (low + high) / 2, gains)

    def __call__(self, quantities: Floats) -> Floats:
        scaled = (_both_scales(np.clip(quantities, -_HUGE, _HUGE), self.widths) - self.centres) * self.gains
        scaled[np.isnan(scaled)] = 0
        np.clip(scaled, -REACH, REACH, out=scaled)
        return np.hstack([scaled, scaled[:, : len(self.widths)] ** 2])

    def state(self) -> State:
        return {name: pack(column) for name, column in vars(self).items()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**{name: unpack(column) for name, column in state.items()})


def indicators(choices: Floats, counts: Ints) -> Floats:
    """A column for each value of each unordered choice."""
    owners = np.repeat(np.arange(len(counts)), counts)
    values = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    return np.asarray(HALF_RANGE * (choices[:, owners] == values), np.float64)


def _both_scales(quantities: Floats, widths: Floats) -> Floats:
    return np.hstack([quantities, np.arcsinh(quantities / widths)])


def _width(values: Floats) -> float:
    """Infinite where a logarithm makes no sense."""
    sizes = np.abs(values[np.abs(values) > 1 / _HUGE])
    if not len(sizes):
        return np.inf
    if values.min() > 0 or values.max() < 0:
        return float(1e-3 * sizes.min())
    if values.min() == 0 or values.max() == 0:
        return float(0.02 * np.quantile(sizes, 0.75))
    typical = float(np.median(sizes))
    return typical if sizes.max() > _HEAVY_TAIL * typical else np.inf
