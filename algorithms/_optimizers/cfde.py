"""Cluster-Forming Differential Evolution (Justesen and Ursem, Algorithm 1)."""

import math

import numpy as np

from modco.algorithms._core import Ints, Population, SearchProblem
from modco.algorithms._decision import Preference
from modco.algorithms._operators import DEFAULT_BOUNDS, Bounds, Centroids
from modco.algorithms._optimizers.gcfde import GCFDE


class CFDE(GCFDE):
    """GCFDE's predecessor: subpopulations repel each other in objective space only.

        import numpy as np
        from modco.algorithms import CFDE, SearchProblem

        optimizer = CFDE(SearchProblem.continuous(variables=3, objectives=2), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            f = np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])
            optimizer.tell(trials.outcomes(f))
        print(optimizer.candidates().objectives)

    They do so within sigma = K_PD / K_NC times the diagonal of the scaled objective space.
    """

    supports_async = False
    supports_screening = False

    def __init__(
        self,
        problem: SearchProblem,
        *,
        population: int = 100,
        F: float = 0.5,
        CR: float = 0.3,
        preference: Preference = "knee",
        bounds: Bounds = DEFAULT_BOUNDS,
        seed: int | None = None,
    ) -> None:
        super().__init__(
            problem,
            population=population,
            F=F,
            CR=CR,
            preference=preference,
            centroid="mean",
            bounds=bounds,
            seed=seed,
        )
        self._separation.performance *= math.sqrt(len(problem.goals))
        self._separation.design = 0

    def leaders(self) -> Ints:
        """Each subpopulation's non-dominated member nearest to its centroid."""
        centroids, feasible = self._centroids(self.population), self.population.feasible
        own = centroids.objectives[np.searchsorted(centroids.clusters, self.clusters[feasible])]
        distances = np.zeros(len(self.population))
        distances[feasible] = np.linalg.norm(self._scale(self.population.objectives[feasible]) - own, axis=1)
        return self._best_of_each_cluster(distances)

    def _centroids(self, parents: Population) -> Centroids:
        """Those of `parents`, among which the winning trials already are."""
        return Centroids.of(parents, self.clusters, self.centroid, self._scale, self.problem.space)
