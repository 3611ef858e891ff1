"""The Strength Pareto Evolutionary Algorithm 2 (Zitzler, Laumanns and Thiele 2002)."""

from modco.algorithms._core import Population, SearchProblem, Trials
from modco.algorithms._operators import check_pairwise_population, environmental_selection, union
from modco.algorithms._optimizers.nsga2 import NSGA2
from modco.algorithms._optimizers.optimizer import SMALLEST_POPULATION


class SPEA2(NSGA2):
    """Breeds as NSGA-II does; designs survive by the strength of their dominators, then by distance.

        import numpy as np
        from modco.algorithms import SPEA2, SearchProblem

        optimizer = SPEA2(SearchProblem.continuous(variables=3, objectives=2), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            optimizer.tell(trials.outcomes(np.column_stack([x[:, 0], ((x - 1) ** 2).sum(axis=1)])))
        print(optimizer.population.objectives)

    The population is the paper's archive, sorted best first.
    """

    def __init__(self, problem: SearchProblem, *, population: int = 100, seed: int | None = None) -> None:
        check_pairwise_population(population, least=SMALLEST_POPULATION)
        super().__init__(problem, population=population, seed=seed)

    def _select(self, trials: Trials, offspring: Population) -> None:
        designs = union([offspring, self.population], self.problem.space, at_least=self.size)
        self.population = environmental_selection(designs, self.size)
