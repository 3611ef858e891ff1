"""Generalized Differential Evolution in its three versions (Kukkonen's thesis, chapter 3)."""

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, SearchProblem, State, Trials, check_word
from modco.algorithms._decision import Preference, most_preferred
from modco.algorithms._operators import (
    DEFAULT_BOUNDS,
    Bounds,
    Pruning,
    Scale,
    default_pruning,
    prune,
    survivors,
)
from modco.algorithms._optimizers.differential import DifferentialEvolution, duel, replace


class GDE1(DifferentialEvolution):
    """A trial replaces its parent if it weakly constraint-dominates it. Nothing keeps the front spread.

    import numpy as np
    from modco.algorithms import GDE1, SearchProblem

    optimizer = GDE1(SearchProblem.continuous(variables=3, objectives=2), seed=1)
    for _ in range(50):
        trials = optimizer.ask()
        x = trials.genes
        f = np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])
        optimizer.tell(trials.outcomes(f))
    print(optimizer.population.objectives)
    """

    def __init__(
        self,
        problem: SearchProblem,
        *,
        population: int = 100,
        F: float = 0.5,
        CR: float = 0.3,
        bounds: Bounds = DEFAULT_BOUNDS,
        seed: int | None = None,
    ) -> None:
        super().__init__(problem, population=population, F=F, CR=CR, bounds=bounds, seed=seed)

    def _settle(self, newcomers: Population) -> None:
        kept = survivors(newcomers, self.size, lambda front, count: prune(front, count, method="crowding"))
        self.population = newcomers[kept]

    def _select(self, trials: Trials, offspring: Population) -> None:
        duels = duel(self.population, trials, offspring)
        self.population = replace(self.population, offspring, duels.seats, duels.replaces)


class GDE2(GDE1):
    """As GDE1, but an incomparable trial also replaces its parent if it is no more crowded.

    import numpy as np
    from modco.algorithms import GDE2, SearchProblem

    optimizer = GDE2(SearchProblem.continuous(variables=3, objectives=2), seed=1)
    for _ in range(50):
        trials = optimizer.ask()
        x = trials.genes
        f = np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])
        optimizer.tell(trials.outcomes(f))
    print(optimizer.population.objectives)
    """

    def _select(self, trials: Trials, offspring: Population) -> None:
        duels = duel(self.population, trials, offspring)
        members, seats = self.population.objectives, duels.seats[duels.joins]
        trial_room = crowding_in_place_of(members, seats, offspring.objectives[duels.joins])
        parent_room = crowding_in_place_of(members, seats, members[seats])
        replaces = duels.replaces.copy()
        replaces[duels.joins] = trial_room >= parent_room
        self.population = replace(self.population, offspring, duels.seats, replaces)


class GDE3(DifferentialEvolution):
    """Keeps both of an incomparable pair, then cuts the population back by rank and crowding.

        import numpy as np
        from modco.algorithms import GDE3, SearchProblem

        optimizer = GDE3(SearchProblem.continuous(variables=3, objectives=2), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            f = np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])
            optimizer.tell(trials.outcomes(f))
        print(optimizer.population.objectives)

    `pruning` defaults to "crowding" for two objectives and "2nn" beyond. A `preference` takes its place, and
    gathers the population where that criterion is best.
    """

    supports_async = True
    supports_screening = True
    preference: Preference | None

    def __init__(
        self,
        problem: SearchProblem,
        *,
        population: int = 100,
        F: float = 0.5,
        CR: float = 0.3,
        pruning: Pruning | None = None,
        preference: Preference | None = None,
        bounds: Bounds = DEFAULT_BOUNDS,
        seed: int | None = None,
    ) -> None:
        super().__init__(problem, population=population, F=F, CR=CR, bounds=bounds, seed=seed)
        self.pruning = default_pruning(len(problem.goals)) if pruning is None else pruning
        check_word("pruning", self.pruning, Pruning)
        if preference is not None:
            check_word("preference", preference, Preference)
            if pruning is not None:
                raise ValueError("pruning has no effect beside a preference: leave out one of the two")
        self.preference = preference
        self._scale = Scale(problem.goals)

    def state(self) -> State:
        return super().state() | {"scale": self._scale.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._scale.restore(state["scale"])

    def _select(self, trials: Trials, offspring: Population) -> None:
        if self.preference:
            self._scale.observe(offspring.objectives)
        duels = duel(self.population, trials, offspring)
        self.population = replace(self.population, offspring, duels.seats, duels.replaces)
        if duels.joins.any():
            grown = Population.join([self.population, offspring[duels.joins]])
            self.population = grown[survivors(grown, self.size, self._choose)]

    def _choose(self, front: Floats, count: int) -> Ints:
        if self.preference is None:
            return prune(front, count, method=self.pruning)
        weights = self.problem.goals.weights
        return most_preferred(self.preference, self._scale(front), count, weights=weights, rng=self._rng)


def crowding_in_place_of(members: Floats, seats: Ints, points: Floats) -> Floats:
    """The crowding distance that each point would have among the feasible members, in one member's seat."""
    distances = np.zeros(len(points))
    for column, values in zip(members.T, points.T, strict=True):
        ordered = np.sort(column[np.isfinite(column)])
        if not len(ordered) or ordered[0] == ordered[-1]:
            continue
        line = np.concatenate([[-np.inf], ordered, [np.inf]])
        vacated = np.searchsorted(line, column[seats])
        # An equal member is a neighbour on both sides, or copies of an extreme would all count as ends.
        above, below = np.searchsorted(line, values), np.searchsorted(line, values, "right") - 1
        gaps = line[above + (above == vacated)] - line[below - (below == vacated)]
        distances += gaps / (ordered[-1] - ordered[0])
    return distances
