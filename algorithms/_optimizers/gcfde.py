"""General Cluster-Forming Differential Evolution (Ursem and Justesen, Algorithm 1)."""

import numpy as np

from modco.algorithms._core import (
    NO_PARENT,
    Floats,
    Ints,
    Population,
    SearchProblem,
    State,
    Trials,
    check_word,
    pack,
    unpack,
)
from modco.algorithms._decision import Preference, Separation, euclidean, preference_scores
from modco.algorithms._operators import (
    DEFAULT_BOUNDS,
    Bounds,
    Centroid,
    Centroids,
    Scale,
    constrained_ranks,
    shares,
    truncate,
)
from modco.algorithms._optimizers.differential import DifferentialEvolution, duel, replace

_SMALLEST_USEFUL_CLUSTER = 4


class GCFDE(DifferentialEvolution):
    """Evolves one subpopulation for each candidate wanted; they repel each other until they are distinct.

        import numpy as np
        from modco.algorithms import GCFDE, SearchProblem

        optimizer = GCFDE(SearchProblem.continuous(variables=3, objectives=2), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            f = np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])
            optimizer.tell(trials.outcomes(f))
        print(optimizer.candidates().objectives)

    `problem.distinctness` says how many candidates, and how different. `centroid` defaults to "mean" for up
    to three objectives and "leader" beyond. `clusters` holds each member's subpopulation.
    """

    supports_async = True
    supports_screening = True
    preference: Preference

    def __init__(
        self,
        problem: SearchProblem,
        *,
        population: int = 100,
        F: float = 0.5,
        CR: float = 0.3,
        preference: Preference = "knee",
        centroid: Centroid | None = None,
        bounds: Bounds = DEFAULT_BOUNDS,
        seed: int | None = None,
    ) -> None:
        super().__init__(problem, population=population, F=F, CR=CR, bounds=bounds, seed=seed)
        usual: Centroid = "mean" if len(problem.goals) <= 3 else "leader"
        self.preference, self.centroid = preference, usual if centroid is None else centroid
        check_word("preference", self.preference, Preference)
        check_word("centroid", self.centroid, Centroid)
        self.clusters: Ints = np.empty(0, np.int64)
        self._sizes = shares(population, min(problem.distinctness.count, population))
        self._separation = Separation(problem)
        self._scale = Scale(problem.goals)

    def leaders(self) -> Ints:
        # Looking at a run must not draw from its generator.
        scores = self._preferred(self.population, np.random.default_rng(0))
        return self._best_of_each_cluster(scores)

    def advice(self) -> list[str]:
        count = self.problem.distinctness.count
        enough = _SMALLEST_USEFUL_CLUSTER * count
        if self.size >= enough:
            return super().advice()
        cramped = f"a population of {self.size} is small for {count} candidates: raise it to {enough} or more"
        return [*super().advice(), cramped]

    def state(self) -> State:
        return super().state() | {"clusters": pack(self.clusters), "scale": self._scale.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.clusters = unpack(state["clusters"])
        self._scale.restore(state["scale"])

    def _settle(self, newcomers: Population) -> None:
        self._scale.observe(newcomers.objectives)
        clusters = newcomers.ids % len(self._sizes)
        if len(self.problem.goals) == 2:
            clusters[np.argsort(newcomers.objectives[:, 0], kind="stable")] = np.sort(clusters)
        self._truncate(newcomers, clusters, self._preferred(newcomers, self._rng))

    def _select(self, trials: Trials, offspring: Population) -> None:
        self._scale.observe(offspring.objectives)
        duels = duel(self.population, trials, offspring)
        if not (duels.replaces | duels.joins).any():
            return
        parents = replace(self.population, offspring, duels.seats, duels.replaces)
        centroids = self._centroids(parents)
        migrants = offspring[duels.joins]
        members = Population.join([parents, migrants])
        homes = self._migrate(migrants, trials.parents[duels.joins], centroids)
        clusters = np.concatenate([self.clusters, homes])
        self._truncate(members, clusters, self._secondary_fitness(members, clusters, centroids))

    def _centroids(self, parents: Population) -> Centroids:
        """Those of the generation's start, before trials replaced any of `parents`."""
        return Centroids.of(self.population, self.clusters, self.centroid, self._scale, self.problem.space)

    def _migrate(self, migrants: Population, parent_ids: Ints, centroids: Centroids) -> Ints:
        """The nearest subpopulation in objective space. Random and infeasible designs are dealt in turn."""
        homes = migrants.ids % len(self._sizes)
        placed = migrants.feasible & (parent_ids != NO_PARENT)
        if centroids.objectives.size:
            distances = euclidean(self._scale(migrants.objectives[placed]), centroids.objectives)
            homes[placed] = centroids.clusters[distances.argmin(axis=1)]
        return homes

    def _secondary_fitness(self, members: Population, clusters: Ints, centroids: Centroids) -> Floats:
        """Lower is better. Distinctness in performance overrides that in design, and both the preference."""
        scores = self._preferred(members, self._rng)
        space, apart, feasible = self.problem.space, self._separation, members.feasible
        designs, performances = space.positions(members.genes), self._scale(members.objectives)
        for threshold, distances, points, centres in (
            (apart.design, space.distances, designs, centroids.positions),
            (apart.performance, apart.distances, performances, centroids.objectives),
        ):
            if threshold and len(crowded := centroids.too_close(distances(centres, centres), threshold)):
                rows = feasible & (clusters[:, None] == crowded).any(axis=1)
                scores[rows] = -centroids.to_nearest_other(distances(points[rows], centres), clusters[rows])
        return scores

    def _preferred(self, members: Population, rng: np.random.Generator) -> Floats:
        """Preference scores; for an infeasible member, the number of constraints that it breaks."""
        feasible, weights = members.feasible, self.problem.goals.weights
        scores: Floats = np.count_nonzero(members.violations, axis=1).astype(np.float64)
        scaled = self._scale(members.objectives[feasible])
        scores[feasible] = preference_scores(self.preference, scaled, weights=weights, rng=rng)
        return scores

    def _truncate(self, members: Population, clusters: Ints, scores: Floats) -> None:
        order = np.lexsort((scores, constrained_ranks(members), clusters))
        kept = truncate(order, clusters, self.problem.space.positions(members.genes), self._sizes)
        self.population, self.clusters = members[kept], clusters[kept]

    def _best_of_each_cluster(self, scores: Floats) -> Ints:
        order = np.lexsort((scores, constrained_ranks(self.population), self.clusters))
        best = self.population[order[np.unique(self.clusters[order], return_index=True)[1]]]
        return best.ids[best.feasible]
