"""Decomposition: one seat for each weight vector, held by the design of least Chebyshev distance."""

import itertools
import math

import numpy as np

from modco.algorithms._core import Floats, Goals, Ints, Population, State, pack, unpack
from modco.algorithms._operators.dominance import constrained_ranks

_LEAST_WEIGHT = 1e-6
_GREATEST_GAP = 1e100
_SHRINKAGE = 0.7
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def scattered(numbers: Ints) -> Floats:
    """Values in [0, 1) that are evenly spread for any run of numbers, and need no generator."""
    return np.asarray(numbers * _GOLDEN_RATIO % 1, np.float64)


def spread_weights(count: int, objectives: int) -> Floats:
    """`count` weight vectors from the coarsest simplex lattice that has as many, the corners among them."""
    if objectives < 2:
        return np.ones((count, objectives))
    steps = next(h for h in itertools.count(1) if math.comb(h + objectives - 1, h) >= count)
    lattice = np.array(
        [
            np.bincount(shares, minlength=objectives)
            for shares in itertools.combinations_with_replacement(range(objectives), steps)
        ]
    )
    corners_first = np.lexsort((scattered(np.arange(len(lattice))), lattice.max(axis=1) < steps))
    return np.maximum(lattice[np.sort(corners_first[:count])] / steps, _LEAST_WEIGHT)


class Subproblems:
    """`holders` has the design in each seat; it is shorter than `weights` until all seats are taken."""

    def __init__(self, goals: Goals, count: int, nobody: Population) -> None:
        self.weights = spread_weights(count, len(goals))
        self.holders = nobody
        self._goals = goals
        self._ideal, self._span = np.full(len(goals), np.inf), np.zeros(len(goals))

    def admit(self, newcomers: Population) -> int:
        """Moves the reference point, gives empty seats to the first newcomers and says how many got one."""
        self._ideal = np.minimum(self._ideal, newcomers.objectives.min(axis=0, initial=np.inf))
        seated = newcomers[: len(self.weights) - len(self.holders)]
        if len(seated):
            self.holders = Population.join([self.holders, seated])
        self._rescale(generations=len(newcomers) / len(self.weights))
        return len(seated)

    def costs(self, challengers: Population) -> tuple[Floats, Floats]:
        """Each holder's cost in its own seat, and each challenger's in every seat.

        The cost is the Chebyshev distance of the scaled objectives from the reference point. Infeasible
        designs cost more than any feasible one, in the order of their ranks by constraint-domination.
        """
        designs, seats = Population.join([self.holders, challengers]), len(self.holders)
        feasible, weights = designs.feasible, self.weights[:seats]
        gaps = np.zeros_like(designs.objectives)
        span = np.where(self._span > 0, self._span, 1)
        with np.errstate(over="ignore"):
            gaps[feasible] = np.minimum((designs.objectives[feasible] - self._ideal) / span, _GREATEST_GAP)
        penalties = np.zeros(len(designs))
        if not feasible.all():
            penalties[~feasible] = (1 + gaps.max(initial=0)) * (1 + constrained_ranks(designs[~feasible]))
        held = np.maximum(penalties[:seats], (gaps[:seats] * weights).max(axis=1, initial=0))
        offered = np.repeat(penalties[seats:, None], seats, axis=1)
        for gap, weight in zip(gaps[seats:].T, weights.T.copy(), strict=True):
            np.maximum(offered, gap[:, None] * weight, out=offered)
        return held, offered

    def seat(self, challengers: Population, winners: Ints) -> None:
        """`winners` has, for each seat, the row of the challenger that takes it, or -1."""
        seats = np.arange(len(self.holders))
        rows = np.where(winners < 0, seats, len(seats) + winners)
        self.holders = Population.join([self.holders, challengers])[rows]

    def state(self) -> State:
        return {"holders": self.holders.state(), "ideal": pack(self._ideal), "span": pack(self._span)}

    def restore(self, state: State) -> None:
        self.holders = Population.from_state(state["holders"])
        self._ideal, self._span = unpack(state["ideal"]), unpack(state["span"])

    def _rescale(self, *, generations: float) -> None:
        """From `best` to `worst`, or else from the reference point to the holders' second greatest value.

        That leaves out one outlier or a simulator's fixed penalty. `Scale` leaves out more, and on DTLZ4,
        where few designs reach most of the front, that turns every seat to one corner. For the same reason
        the span keeps most of its size from one generation to the next.
        """
        held, best, worst = (
            self.holders.objectives[self.holders.feasible],
            self._goals.best,
            self._goals.worst,
        )
        end = held.max(axis=0, where=held < held.max(axis=0, initial=-np.inf), initial=-np.inf)
        span = np.where(np.isnan(worst), end, worst) - np.where(np.isnan(best), self._ideal, best)
        self._span = np.maximum(span, self._span * _SHRINKAGE**generations)
