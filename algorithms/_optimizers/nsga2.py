"""The Non-dominated Sorting Genetic Algorithm II (Deb et al. 2002)."""

from modco.algorithms._core import Population, SearchProblem, Trials
from modco.algorithms._operators import breed, constrained_ranks, crowded_order, union
from modco.algorithms._optimizers.optimizer import Optimizer


class NSGA2(Optimizer):
    """Breeds by SBX and polynomial mutation; parents and children survive by rank, then crowding.

        import numpy as np
        from modco.algorithms import NSGA2, SearchProblem

        optimizer = NSGA2(SearchProblem.continuous(variables=3, objectives=2), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            optimizer.tell(trials.outcomes(np.column_stack([x[:, 0], ((x - 1) ** 2).sum(axis=1)])))
        print(optimizer.population.objectives)

    The population is sorted best first.
    """

    def __init__(self, problem: SearchProblem, *, population: int = 100, seed: int | None = None) -> None:
        super().__init__(problem, population=population, seed=seed)

    def _propose(self, count: int | None) -> Trials:
        children = breed(self._rng, self.problem.space, self.population.genes, self.size, p_c=0.9, eta_c=20)
        return self._trials(self._repaired(children))

    def _select(self, trials: Trials, offspring: Population) -> None:
        R = union([offspring, self.population], self.problem.space, at_least=self.size)
        self.population = R[crowded_order(R, constrained_ranks(R))[: self.size]]
