"""MOEA/D-DE (Li and Zhang 2009), with the neighbourhood sizes of Zhang, Liu and Li (2009)."""

import numpy as np

from modco.algorithms._core import Bools, Ints, Population, SearchProblem, State, Trials
from modco.algorithms._operators import (
    DEFAULT_BOUNDS,
    Bounds,
    Subproblems,
    binomial_crossover,
    check_pairwise_population,
    polynomial_mutation,
    scattered,
    within_bounds,
)
from modco.algorithms._optimizers.differential import DifferentialOptimizer
from modco.algorithms._optimizers.optimizer import SMALLEST_POPULATION

_DELTA = 0.9
"""The share of trials that mate and compete within their neighbourhood."""


class MOEAD(DifferentialOptimizer):
    """Solves one weighted Chebyshev subproblem for each member; neighbouring subproblems help each other.

        import numpy as np
        from modco.algorithms import MOEAD, SearchProblem

        optimizer = MOEAD(SearchProblem.continuous(variables=3, objectives=2), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            optimizer.tell(trials.outcomes(np.column_stack([x[:, 0], ((x - 1) ** 2).sum(axis=1)])))
        print(optimizer.population.objectives)

    One design may hold several subproblems, so `population` can have fewer rows than were asked for.
    Unlike in the paper, a trial does not mate before the next generation.
    """

    def __init__(
        self,
        problem: SearchProblem,
        *,
        population: int = 100,
        F: float = 0.5,
        CR: float = 1.0,
        bounds: Bounds = DEFAULT_BOUNDS,
        seed: int | None = None,
    ) -> None:
        check_pairwise_population(population, least=SMALLEST_POPULATION)
        super().__init__(problem, population=population, F=F, CR=CR, bounds=bounds, seed=seed)
        self._subproblems = Subproblems(problem.goals, population, self.population)
        self._T, self._n_r = max(SMALLEST_POPULATION, population // 10), max(1, population // 100)
        self._neighbours = self._nearest_subproblems()

    def state(self) -> State:
        return super().state() | {"subproblems": self._subproblems.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._subproblems.restore(state["subproblems"])

    def _sampling(self) -> bool:
        return len(self._subproblems.holders) < self.size

    def _propose(self, count: int | None) -> Trials:
        x, space = self._subproblems.holders.genes, self.problem.space
        i, local = self._scopes(self._asked + np.arange(self.size))
        r2, r3 = self._mates(i, local)
        mutants = within_bounds(space, x[i] + self.F * (x[r2] - x[r3]), x[i], self.bounds)
        crossed = binomial_crossover(self._rng, x[i], mutants, CR=self.CR)
        return self._trials(self._repaired(polynomial_mutation(self._rng, space, crossed)))

    def _select(self, trials: Trials, offspring: Population) -> None:
        challengers = offspring[self._subproblems.admit(offspring) :]
        self._subproblems.seat(challengers, self._replacements(challengers))
        holders = self._subproblems.holders
        self.population = holders[np.unique(holders.ids, return_index=True)[1]]

    def _replacements(self, challengers: Population) -> Ints:
        """In random order, each challenger takes up to n_r of the seats that it improves within its scope."""
        held, offered = self._subproblems.costs(challengers)
        i, local = self._scopes(challengers.ids)
        within_scope = np.repeat(~local[:, None], self.size, axis=1)
        np.put_along_axis(within_scope, self._neighbours[i], True, axis=1)
        offered[~within_scope] = np.inf
        winners = np.full(self.size, -1)
        for row in self._rng.permutation(np.flatnonzero((offered < held).any(axis=1))):
            (seats,) = (offered[row] < held).nonzero()
            if len(seats) > self._n_r:
                seats = self._rng.permutation(seats)[: self._n_r]
            held[seats], winners[seats] = offered[row, seats], row
        return winners

    def _scopes(self, ids: Ints) -> tuple[Ints, Bools]:
        """Each trial's subproblem, and whether it keeps to the neighbourhood.

        Both follow from the id, so that a trial adopted after a restore needs no record.
        """
        return ids % self.size, scattered(ids) < _DELTA

    def _mates(self, i: Ints, local: Bools) -> Ints:
        """Two different seats for each subproblem, as two rows."""
        choices = np.where(local, self._T, self.size)
        first = self._rng.integers(choices)
        places = np.stack([first, (first + self._rng.integers(1, choices)) % choices])
        places[:, local] = self._neighbours[i[local], places[:, local]]
        return places

    def _nearest_subproblems(self) -> Ints:
        """The T seats of the most similar weights; among equal weights, those next in line."""
        from scipy.spatial.distance import cdist

        weights, seats = self._subproblems.weights, np.arange(self.size)
        distances = cdist(weights, weights).round(12)
        return np.lexsort((np.abs(seats[:, None] - seats), distances))[:, : self._T].copy()
