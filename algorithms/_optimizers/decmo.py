"""DECMO, and the two coevolved subpopulations that it shares with DECMO2 (Zăvoianu et al. 2015)."""

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, SearchProblem, State, Trials
from modco.algorithms._operators import (
    DEFAULT_BOUNDS,
    Bounds,
    breed,
    check_pairwise_population,
    environmental_selection,
    union,
)
from modco.algorithms._optimizers.demo import after_duels
from modco.algorithms._optimizers.differential import DifferentialOptimizer, completed, variation_advice
from modco.algorithms._optimizers.optimizer import SMALLEST_POPULATION

SPEA2, DE = 0, 1
"""The strategies that make trials. A trial's id tells which, so that an adopted trial needs no record."""

_SMALLEST_COEVOLUTION = 10
_SHARING_INTERVAL = 10


class Coevolution(DifferentialOptimizer):
    """Subpopulation P evolves as in SPEA2 and Q by DE/rand/1/bin. Both are sorted best first."""

    def __init__(
        self,
        problem: SearchProblem,
        *,
        population: int,
        F: float,
        CR: float,
        bounds: Bounds,
        seed: int | None,
    ) -> None:
        check_pairwise_population(population, least=_SMALLEST_COEVOLUTION)
        super().__init__(problem, population=population, F=F, CR=CR, bounds=bounds, seed=seed)
        self._P = self._Q = self.population
        self._half = population // 2

    def advice(self) -> list[str]:
        return variation_advice(F=self.F, CR=self.CR, population=self._half)

    def state(self) -> State:
        return super().state() | {"P": self._P.state(), "Q": self._Q.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._P, self._Q = Population.from_state(state["P"]), Population.from_state(state["Q"])

    def _sampling(self) -> bool:
        return super()._sampling() or not len(self._P) or len(self._Q) < SMALLEST_POPULATION

    def _vary(self, ids: Ints, strategies: Ints) -> Trials:
        """Trials with these ids; those of any other strategy than the two are left to be filled in."""
        trials = self._orphans(ids, np.empty((len(ids), len(self.problem.space))))
        bred, evolved = strategies == SPEA2, strategies == DE
        trials.genes[bred] = self._breed(int(bred.sum()))
        targets = self._targets(ids[evolved])
        trials.genes[evolved] = self._rand_1_bin(self._Q.genes, targets, F=self.F, CR=self.CR)
        trials.parents[evolved], trials.limits[evolved] = self._Q.ids[targets], self._Q.violations[targets]
        return trials

    def _breed(self, count: int) -> Floats:
        return breed(self._rng, self.problem.space, self._P.genes, count, p_c=1, eta_c=20)

    def _targets(self, ids: Ints) -> Ints:
        """Each member of Q once in a generation; any further trials vary random members."""
        turns = ids % self.size // 2
        return np.where(turns < len(self._Q), turns, self._rng.integers(len(self._Q), size=len(ids)))

    def _share(self, elite: Population) -> None:
        self._P = self._best(self._half, self._P, elite)
        self._Q = self._best(self._half, self._Q, elite)

    def _best(self, count: int, *parts: Population) -> Population:
        """The paper's E_sel on the union of the parts, with SPEA2's own truncation."""
        return environmental_selection(union(parts, self.problem.space, at_least=count), count)


class DECMO(Coevolution):
    """Coevolves a SPEA2 and a DE subpopulation, which swap one child a generation and at times their elite.

        import numpy as np
        from modco.algorithms import DECMO, SearchProblem

        optimizer = DECMO(SearchProblem.continuous(variables=3, objectives=2), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            optimizer.tell(trials.outcomes(np.column_stack([x[:, 0], ((x - 1) ** 2).sum(axis=1)])))
        print(optimizer.population.objectives)

    `F` and `CR` are those of the DE subpopulation.
    """

    def __init__(
        self,
        problem: SearchProblem,
        *,
        population: int = 100,
        F: float = 0.5,
        CR: float = 0.2,
        bounds: Bounds = DEFAULT_BOUNDS,
        seed: int | None = None,
    ) -> None:
        super().__init__(problem, population=population, F=F, CR=CR, bounds=bounds, seed=seed)

    def _propose(self, count: int | None) -> Trials:
        ids = self._asked + np.arange(self.size)
        trials = self._vary(ids, self._strategies(ids))
        trials.genes[:] = self._repaired(trials.genes)
        return trials

    def _select(self, trials: Trials, offspring: Population) -> None:
        bred = self._strategies(trials.ids) == SPEA2
        P_children = offspring[bred]
        Q_children = offspring[~bred & completed(trials, offspring)]
        Q_grown = after_duels(self._Q, trials[~bred], offspring[~bred])
        self._P = self._best(self._half, P_children, self._P, self._any_one(Q_children))
        self._Q = self._best(self._half, Q_grown, self._any_one(P_children))
        if self._rounds and self._rounds % _SHARING_INTERVAL == 0:
            self._share(self._best(max(1, self._half // 10), self._P, self._Q))
        self.population = union([self._P, self._Q], self.problem.space, at_least=self.size)

    def _strategies(self, ids: Ints) -> Ints:
        return ids % self.size % 2

    def _any_one(self, children: Population) -> Population:
        return children[self._rng.permutation(len(children))[:1]]
