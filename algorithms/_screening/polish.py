"""Follows the model's slopes from a promising design, as evolution is slow where constraints meet."""

from collections.abc import Callable

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Space
from modco.algorithms._screening.hypervolume import Box
from modco.algorithms._screening.outlook import Outlooks

ITERATIONS = 15
MOST_GENES = 40
"""Those with the steepest slopes are moved."""
_STEP = 1e-6
_CLEARANCE = 1e-7
"""In genes: SLSQP meets a constraint only to within its tolerance."""
_DUST = 1e-9
"""SLSQP may stop this short of a bound."""
_SUM = 2e-3
_WORST = 1e6


class Polish:
    """Moves a design further along the ray of the box on which it lies."""

    def __init__(
        self,
        outlooks: Outlooks,
        space: Space,
        box: Box,
        bounds: tuple[Floats, Floats],
        optimism: float,
        caution: float,
    ) -> None:
        self._outlooks, self._space, self._box = outlooks, space, box
        inset = (space.levels > 0) * 0.5 / np.maximum(space.levels, 1)
        self._bounds = np.clip(np.column_stack(bounds), inset[:, None], 1 - inset[:, None])
        self._optimism, self._caution = np.array([optimism]), np.array([caution])

    def continuous(self, start: Floats) -> Floats:
        """Only continuous variables move."""
        return self._from(start, self._space.levels == 0)

    def stepped(self, start: Floats, rng: np.random.Generator) -> Floats:
        """Ordered discrete variables move too, as if they could take any value, and are rounded at random."""
        levels = self._space.levels
        ordered = (levels > 1) & ~self._space.unordered
        if not ordered.any():
            return self.continuous(start)
        relaxed = self._from(_centres(start, levels), ordered | (levels == 0))
        jitter = ordered * (rng.random(len(start)) - 0.5) / np.maximum(levels, 1)
        return self.continuous(np.clip(relaxed + jitter, 0, 1))

    def _slacks(self, genes: Floats) -> Floats:
        """By design: the heights in the box, then the room within each constraint."""
        outlook = self._outlooks(genes, beyond=True)
        heights = self._box.heights(outlook.hoped_objectives(self._optimism)[:, 0])
        return np.hstack([heights, -outlook.guarded_margins(self._caution)[:, 0]])

    def _from(self, start: Floats, movable: Bools) -> Floats:
        from scipy.optimize import Bounds, minimize

        if not movable.any():
            return start
        goals, levels = len(self._box.span), self._space.levels
        slopes = _Slopes(self._slacks, start, levels, np.flatnonzero(movable))
        values, jacobian = slopes(start[slopes.moved])
        if not np.isfinite(values).all():
            return start
        norms = np.linalg.norm(jacobian, axis=1)
        units = np.where(norms > 0, norms, 1)
        units[:goals] = norms[:goals].max() or 1
        if movable.sum() > MOST_GENES:
            steepest = np.argsort(-np.abs(jacobian / units[:, None]).max(axis=0), kind="stable")
            slopes = _Slopes(self._slacks, start, levels, slopes.moved[np.sort(steepest[:MOST_GENES])])
        ray = np.maximum(values[:goals], 1e-3)
        advance = np.concatenate([ray / ray.max(), np.zeros(len(values) - goals)])
        floor = np.concatenate([values[:goals] / units[:goals], np.full(len(values) - goals, _CLEARANCE)])
        # A constraint that the genes do not move can only hinder SLSQP.
        rows = np.concatenate([np.arange(goals), goals + np.flatnonzero(norms[goals:])])

        # A point's last coordinate is how far the design has advanced along the ray.
        def room(point: Floats) -> Floats:
            slacks = np.clip(slopes(point[:-1])[0] / units, -_WORST, _WORST)
            return np.asarray((slacks - floor - point[-1] * advance)[rows])

        def room_slopes(point: Floats) -> Floats:
            return np.asarray(np.column_stack([slopes(point[:-1])[1] / units[:, None], -advance])[rows])

        def loss(point: Floats) -> float:
            return float(-point[-1] - _SUM * room(point)[:goals].sum())

        def loss_slopes(point: Floats) -> Floats:
            return np.asarray(-np.eye(len(point))[-1] - _SUM * room_slopes(point)[:goals].sum(axis=0))

        # SciPy's stubs allow a constraint in this form but one value.
        found = minimize(  # type: ignore[call-overload]
            loss,
            np.append(start[slopes.moved], 0),
            jac=loss_slopes,
            method="SLSQP",
            bounds=Bounds(*np.vstack([self._bounds[slopes.moved], (-np.inf, np.inf)]).T),
            constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            options={"maxiter": ITERATIONS, "ftol": 1e-6},
        ).x[:-1]
        on_bounds = np.where(np.abs(found - np.rint(found)) < _DUST, np.abs(np.rint(found)), found)
        return slopes.design(on_bounds) if np.isfinite(found).all() else start


class _Slopes:
    """A function's values and slopes, from one call. Between a discrete variable's values it is linear."""

    def __init__(
        self, function: Callable[[Floats], Floats], start: Floats, levels: Ints, moved: Ints
    ) -> None:
        self._function, self._start, self._levels, self.moved = function, start, levels[moved], moved
        self._last: tuple[bytes, Floats, Floats] | None = None

    def design(self, point: Floats) -> Floats:
        genes = self._start.copy()
        genes[self.moved] = np.clip(point, 0, 1)
        return genes

    def __call__(self, point: Floats) -> tuple[Floats, Floats]:
        if self._last is None or self._last[0] != point.tobytes():
            base = _centres(point, self._levels)
            upwards = np.where(np.abs(point - base) > 1e-9, point > base, base < 0.5)
            steps = np.where(upwards, 1, -1) * np.where(
                self._levels > 0, 1 / np.maximum(self._levels, 1), _STEP
            )
            genes = np.tile(self.design(base), (len(point) + 1, 1))
            genes[np.arange(1, len(genes)), self.moved] += steps
            values = self._function(np.clip(genes, 0, 1))
            slopes = np.nan_to_num((values[1:] - values[0]).T / steps, posinf=0, neginf=0)
            self._last = point.tobytes(), values[0] + slopes @ (point - base), slopes
        return self._last[1:]


def _centres(genes: Floats, levels: Ints) -> Floats:
    """Discrete genes in the middle of their bins."""
    bins = np.minimum(np.floor(genes * levels), levels - 1)
    return np.where(levels > 0, (bins + 0.5) / np.maximum(levels, 1), genes)
