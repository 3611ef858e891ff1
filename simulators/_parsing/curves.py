"""A quantity over another, taken as straight between its points. Nothing is extrapolated."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from modco.simulators._common import Floats

DRAWN_POINTS = 500
_SAME_X = 1e-9
"""Relative. Solvers add up their steps, and so miss round values by a little."""
_OF_A_STEP = 1e-3
"""Far from 0, as with dates or a narrow sweep, neighbours are closer than `_SAME_X`."""


class NotCoveredError(Exception):
    """The curve does not hold what was asked of it."""


@dataclass(frozen=True, eq=False)
class Curve:
    x: Floats
    y: Floats
    units: tuple[str, str] = ("", "")
    """Of x and y, where their headings name any."""

    def __len__(self) -> int:
        return len(self.x)

    def rising(self) -> Self:
        """In the order of x. Raises NotCoveredError if x turns back, as between two runs in one file."""
        steps = np.diff(self.x)
        if (steps >= 0).all():
            return self
        if (steps <= 0).all():
            return type(self)(self.x[::-1], self.y[::-1])
        turn = np.flatnonzero(steps * steps[np.flatnonzero(steps)[0]] < 0)[0]
        raise NotCoveredError(
            f"x turns back from {self.x[turn]:g} to {self.x[turn + 1]:g}, so this is not one curve. "
            "Pick one table with `after`, or have the solver sweep one way."
        )

    def require(self, low: float, high: float) -> None:
        first, last = self.x.min(), self.x.max()
        if not (first <= low or is_at(first, low, self.x)) or not (high <= last or is_at(last, high, self.x)):
            wanted = f"{low:.10g}" if low == high else f"{low:.10g} to {high:.10g}"
            raise NotCoveredError(f"x runs from {first:.10g} to {last:.10g}, which does not cover {wanted}.")

    def at(self, points: Floats) -> Floats:
        curve = self.rising()
        curve.require(points.min(), points.max())
        return np.interp(points, curve.x, curve.y)

    def within(self, low: float, high: float) -> Self:
        """The points in the window."""
        inside = (self.x >= low) & (self.x <= high) | is_at(self.x, low, self.x) | is_at(self.x, high, self.x)
        return type(self)(self.x[inside], self.y[inside])

    def cut(self, low: float, high: float) -> Self:
        """The part in the window, up to its very ends, and in the curve's own direction."""
        inner, ends = self.rising().within(low, high), np.array([low, high])
        needed = [not is_at(inner.x, end, self.x).any() for end in ends]
        places = np.array([0, len(inner)])[needed]
        x, y = np.insert(inner.x, places, ends[needed]), np.insert(inner.y, places, self.at(ends)[needed])
        return type(self)(x, y) if self.x[0] <= self.x[-1] else type(self)(x[::-1], y[::-1])

    def crossings(self, level: float) -> Floats:
        """Where it passes from one side of the level to the other, or ends on it. In the order of x."""
        curve = self.rising()
        excess = curve.y - level
        off = np.flatnonzero(excess)
        # The last point before each crossing. The one after it is on the level or beyond.
        before = off[
            np.sign(excess[off]) != np.append(np.sign(excess[off[1:]]), np.sign(excess[-1]))[: len(off)]
        ]
        if not len(before):
            span = f"{curve.y.min():.6g} and {curve.y.max():.6g}"
            raise NotCoveredError(f"It stays between {span}, and never crosses {level:g}.")
        share = excess[before] / (excess[before] - excess[before + 1])
        return np.asarray(curve.x[before] * (1 - share) + curve.x[before + 1] * share)

    def integral(self) -> float:
        """By the trapezoidal rule, from the least x to the greatest."""
        curve = self.rising()
        if curve.x[0] == curve.x[-1]:
            raise NotCoveredError(
                f"It has a value only at x = {curve.x[0]:g}, so there is nothing to integrate over."
            )
        return float(np.trapezoid(curve.y, curve.x))

    def mean(self) -> float:
        return self.integral() / float(np.ptp(self.x))

    def rms(self) -> float:
        scale = float(np.abs(self.y).max()) or 1.0  # Squares may leave the range of a float.
        return scale * float(np.sqrt(Curve(self.x, (self.y / scale) ** 2).mean()))

    def is_on_a_grid(self) -> bool:
        """Whether its steps are whole multiples of one, as in a sweep that may have left rows out."""
        steps = np.abs(np.diff(self.x))
        multiples = steps / steps[steps > 0].min(initial=np.inf)
        return bool((np.abs(multiples - multiples.round()) < 1e-3).all() and multiples.max(initial=0) < 50)

    def thinned(self) -> Self:
        """Few enough points to store: the ends, and the lowest and highest of each stretch."""
        if not (finite := np.isfinite(self.y)).all():
            return type(self)(self.x[finite], self.y[finite]).thinned()
        if len(self) <= DRAWN_POINTS:
            return self
        edges = np.linspace(0, len(self), DRAWN_POINTS // 2).astype(int)
        kept = {0, len(self) - 1}
        for start, stretch in zip(edges, np.split(self.y, edges[1:-1]), strict=False):
            kept |= {start + stretch.argmin(), start + stretch.argmax()}
        return type(self)(self.x[sorted(kept)], self.y[sorted(kept)])


def is_at(x: Floats, wanted: float, whole: Floats) -> np.typing.NDArray[np.bool_]:
    """Whether x is `wanted` but for rounding. Near 0, the nearest other point of the `whole` sets the scale."""
    others = np.abs(whole[np.abs(whole) > _SAME_X**1.5 * np.abs(whole).max()])
    scale = abs(wanted) or (others.min() if len(others) else 0)
    mean_step = np.ptp(whole) / len(whole) or np.inf
    return np.asarray(np.abs(x - wanted) <= min(_SAME_X * scale, _OF_A_STEP * mean_step))
