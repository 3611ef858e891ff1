"""Search for practically desirable solutions (Sagawa et al. 2017, section 2)."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modco.algorithms._core import Floats, Ints, Population, SearchProblem, State, Trials
from modco.algorithms._operators import (
    breed,
    constrained_ranks,
    crowded_order,
    distance_to_front,
    nondominated,
    union,
)
from modco.algorithms._optimizers.optimizer import Optimizer

_SAME_VALUE = 0.005
"""How near to a preferred value, as a share of a continuous variable's range, the paper counts as at it."""


class PDSSingle(Optimizer):
    """NSGA-II with one more objective for each preferred value, which favours designs near its own front.

        import numpy as np
        from modco.algorithms import PDSSingle, Desirable, Goals, SearchProblem, Space

        desirable = Desirable(variables=np.array([2]), positions=np.array([0.7]), distance=0.2)
        optimizer = PDSSingle(SearchProblem(Space.continuous(3), Goals.plain(2), desirable=desirable), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            optimizer.tell(trials.outcomes(np.column_stack([x[:, 0], ((x - 1) ** 2).sum(axis=1)])))
        print(optimizer.population.genes[optimizer.annotations()["desirable"]])

    A design is desirable if it is nearer than `problem.desirable.distance` to the front of the problem's own
    objectives. `population` holds only those objectives.
    """

    def __init__(self, problem: SearchProblem, *, population: int = 100, seed: int | None = None) -> None:
        if problem.desirable is None:
            raise ValueError(
                "desirable is missing: this algorithm seeks preferred values of variables, "
                "so give their values and a distance under [desirable], or choose another algorithm"
            )
        super().__init__(problem, population=population, seed=seed)
        self._desirable = problem.desirable

    def annotations(self) -> dict[str, NDArray[Any]]:
        """By row of `population`: "desirable", and "distance_to_front", infinite for an infeasible design."""
        distances = _distances(self.population, _front(self.population))
        return {"desirable": distances < self._desirable.distance, "distance_to_front": distances}

    def leaders(self) -> Ints:
        """For each preferred value, of the desirable designs that come closest, the one nearest the front."""
        notes = self.annotations()
        designs, distances = (
            self.population[notes["desirable"]],
            notes["distance_to_front"][notes["desirable"]],
        )
        if not len(designs):
            return designs.ids
        gaps = self._gaps(designs)
        tolerance = np.where(self.problem.space.levels[self._desirable.variables], 0, _SAME_VALUE)
        closest = gaps <= gaps.min(axis=0) + tolerance
        return np.unique(designs.ids[np.where(closest, distances[:, None], np.inf).argmin(axis=0)])

    def _propose(self, count: int | None) -> Trials:
        return self._trials(self._repaired(self._breed(self.population, self.size)))

    def _select(self, trials: Trials, offspring: Population) -> None:
        R = union([offspring, self.population], self.problem.space, at_least=self.size)
        self.population = self._most_desirable(R, _front(R), self.size)

    def _breed(self, parents: Population, count: int) -> Floats:
        return breed(self._rng, self.problem.space, parents.genes, count, p_c=1, eta_c=15)

    def _most_desirable(self, R: Population, front: Population, size: int) -> Population:
        """Steps 2 to 5: rank in the extended space, with the undesirable behind the others. Best first."""
        extended = dataclasses.replace(R, objectives=np.column_stack([R.objectives, self._gaps(R)]))
        ranks = constrained_ranks(extended)
        undesirable = _distances(R, front) >= self._desirable.distance
        ranks[undesirable] += ranks.max() + 1
        return R[crowded_order(extended, ranks)[:size]]

    def _gaps(self, designs: Population) -> Floats:
        """The added objectives: one column for each preferred value."""
        space, variables = self.problem.space, self._desirable.variables
        gaps = np.abs(space.positions(designs.genes)[:, variables] - self._desirable.positions)
        return np.where(space.unordered[variables], gaps > 0, gaps)


class PDS(PDSSingle):
    """Population A seeks the preferred values near the front that a small population B finds undisturbed.

        import numpy as np
        from modco.algorithms import PDS, Desirable, Goals, SearchProblem, Space

        desirable = Desirable(variables=np.array([2]), positions=np.array([0.7]), distance=0.2)
        optimizer = PDS(SearchProblem(Space.continuous(3), Goals.plain(2), desirable=desirable), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            optimizer.tell(trials.outcomes(np.column_stack([x[:, 0], ((x - 1) ** 2).sum(axis=1)])))
        print(optimizer.population.genes[optimizer.annotations()["desirable"]])

    B takes `problem.desirable.reference_share` of `population`. A holds copies of B's best designs, which
    `population` lists once.
    """

    def __init__(self, problem: SearchProblem, *, population: int = 100, seed: int | None = None) -> None:
        super().__init__(problem, population=population, seed=seed)
        self._B_size = min(max(2, round(self._desirable.reference_share * population)), population - 2)
        self._A_size = population - self._B_size
        self._A = self._B = self.population

    def state(self) -> State:
        return super().state() | {"A": self._A.state(), "B": self._B.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._A, self._B = Population.from_state(state["A"]), Population.from_state(state["B"])

    def _propose(self, count: int | None) -> Trials:
        children = [self._breed(self._B, self._B_size), self._breed(self._A, self._A_size)]
        return self._trials(self._repaired(np.concatenate(children)))

    def _select(self, trials: Trials, offspring: Population) -> None:
        space = self.problem.space
        R_B = union([offspring[: self._B_size], self._B], space, at_least=self._B_size)
        self._B = R_B[crowded_order(R_B, constrained_ranks(R_B))[: self._B_size]]
        F_1 = _front(self._B)
        R_A = union([offspring[self._B_size :], self._A, F_1], space, at_least=self._A_size)
        self._A = self._most_desirable(R_A, F_1, self._A_size)
        self.population = union([self._A, self._B], space, at_least=self.size)


def _front(designs: Population) -> Population:
    feasible = designs[designs.feasible]
    return feasible[nondominated(feasible.objectives)]


def _distances(designs: Population, front: Population) -> Floats:
    distances, feasible = np.full(len(designs), np.inf), designs.feasible
    if len(front):
        distances[feasible] = distance_to_front(designs.objectives[feasible], front.objectives)
    return distances
