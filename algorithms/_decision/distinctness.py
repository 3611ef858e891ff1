"""How far apart two designs perform, under K_PD and K_SA, and how far apart they must be."""

import numpy as np

from modco.algorithms._core import Floats, SearchProblem


class Separation:
    """`performance` and `design` are the least distances between candidates: K_PD / K_NC and K_DD / K_NC."""

    def __init__(self, problem: SearchProblem) -> None:
        wishes = problem.distinctness
        by_objective = np.broadcast_to(wishes.performance, len(problem.goals))
        largest = float(by_objective.max(initial=0))
        self.performance = largest / wishes.count
        self.design = wishes.design / wishes.count
        self.resolution: Floats = 1 - problem.goals.accuracy
        self._emphasis = np.ones(len(by_objective))
        np.divide(by_objective, largest, out=self._emphasis, where=by_objective < largest)

    def distances(self, a: Floats, b: Floats) -> Floats:
        """Performance distance from each row of scaled objectives `a` to each of `b`."""
        gaps = np.abs(a[:, None, :] - b[None, :, :])
        return _lengths(np.maximum(gaps - self.resolution, 0) * self._emphasis)


def euclidean(a: Floats, b: Floats) -> Floats:
    """Distance from each row of `a` to each of `b`."""
    return _lengths(a[:, None, :] - b[None, :, :])


def _lengths(gaps: Floats) -> Floats:
    squares: Floats = np.einsum("ijk,ijk->ij", gaps, gaps)
    return np.sqrt(squares)
