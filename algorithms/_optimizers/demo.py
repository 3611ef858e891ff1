"""Differential Evolution for Multiobjective Optimization (Robič and Filipič 2005; Tušar and Filipič 2007)."""

from typing import Literal

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, SearchProblem, State, Trials, check_word
from modco.algorithms._decision import Preference, most_preferred
from modco.algorithms._operators import (
    DEFAULT_BOUNDS,
    Bounds,
    Scale,
    check_pairwise_population,
    crowding_distance,
    environmental_selection,
    indicator_selection,
    survivors,
    truncation,
)
from modco.algorithms._optimizers.differential import DifferentialEvolution, duel, replace
from modco.algorithms._optimizers.optimizer import SMALLEST_POPULATION

Selection = Literal["nsga2", "spea2", "indicator"]


class DEMO(DifferentialEvolution):
    """Keeps both of an incomparable pair, then cuts the population back as NSGA-II, SPEA2 or IBEA would.

        import numpy as np
        from modco.algorithms import DEMO, SearchProblem

        optimizer = DEMO(SearchProblem.continuous(variables=3, objectives=2), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            optimizer.tell(trials.outcomes(np.column_stack([x[:, 0], ((x - 1) ** 2).sum(axis=1)])))
        print(optimizer.population.objectives)

    A `preference` takes the place of NSGA-II's crowding or SPEA2's truncation. Unlike in the paper, a trial
    does not mate before the next generation, so that a generation can be evaluated in parallel.
    """

    def __init__(
        self,
        problem: SearchProblem,
        *,
        population: int = 100,
        F: float = 0.5,
        CR: float = 0.3,
        selection: Selection = "nsga2",
        preference: Preference | None = None,
        bounds: Bounds = DEFAULT_BOUNDS,
        seed: int | None = None,
    ) -> None:
        check_word("selection", selection, Selection)
        if selection != "nsga2":
            check_pairwise_population(population, least=SMALLEST_POPULATION)
        if preference is not None:
            check_word("preference", preference, Preference)
            if selection == "indicator":
                raise ValueError(
                    "preference has no effect beside selection 'indicator': leave out one of the two"
                )
        super().__init__(problem, population=population, F=F, CR=CR, bounds=bounds, seed=seed)
        self.selection = selection
        self.preference: Preference | None = preference
        self._scale = Scale(problem.goals)

    def state(self) -> State:
        return super().state() | {"scale": self._scale.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._scale.restore(state["scale"])

    def _select(self, trials: Trials, offspring: Population) -> None:
        if self.preference:
            self._scale.observe(offspring.objectives)
        grown = after_duels(self.population, trials, offspring)
        self.population = self._cut_back(grown) if len(grown) > self.size else grown

    def _cut_back(self, grown: Population) -> Population:
        if self.selection == "spea2":
            return environmental_selection(grown, self.size, self._choose)
        if self.selection == "indicator" and len(feasible := grown[grown.feasible]) > self.size:
            return feasible[indicator_selection(feasible.objectives, self.size)]
        return grown[survivors(grown, self.size, self._choose)]

    def _choose(self, front: Floats, count: int) -> Ints:
        if self.preference:
            weights = self.problem.goals.weights
            return most_preferred(self.preference, self._scale(front), count, weights=weights, rng=self._rng)
        if self.selection == "spea2":
            return truncation(front, count)
        return np.argsort(-crowding_distance(front), kind="stable")[:count]


def after_duels(population: Population, trials: Trials, offspring: Population) -> Population:
    """The winner of each duel between a trial and its parent, and both where neither wins."""
    duels = duel(population, trials, offspring)
    winners = replace(population, offspring, duels.seats, duels.replaces)
    return Population.join([winners, offspring[duels.joins]])
