"""What the differential evolution family shares: how trials are made, and their duel with a parent."""

import math
from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import (
    Bools,
    Floats,
    Ints,
    Population,
    SearchProblem,
    State,
    Trials,
    check_number,
    check_word,
)
from modco.algorithms._operators import Bounds, rand_1_bin, weakly_dominates
from modco.algorithms._optimizers.optimizer import Optimizer


class DifferentialOptimizer(Optimizer):
    """Makes some or all of its trials by differential mutation."""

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
        super().__init__(problem, population=population, seed=seed)
        check_number("F", F, 0, 2)
        check_number("CR", CR, 0, 1)
        check_word("bounds", bounds, Bounds)
        self.F, self.CR, self.bounds = F, CR, bounds

    def state(self) -> State:
        return super().state() | {"bounds": self.bounds}

    def restore(self, state: State) -> None:
        super().restore(state)
        # A state without the key is from when there was only reflection.
        self.bounds = state.get("bounds", "reflect")

    def _rand_1_bin(self, genes: Floats, targets: Ints, *, F: float, CR: float) -> Floats:
        return rand_1_bin(self._rng, genes, targets, F=F, CR=CR, bounds=self.bounds, space=self.problem.space)


class DifferentialEvolution(DifferentialOptimizer):
    """Proposes DE/rand/1/bin trials, taking the members as parents in turn."""

    def advice(self) -> list[str]:
        return variation_advice(F=self.F, CR=self.CR, population=self.size)

    def _propose(self, count: int | None) -> Trials:
        turns = np.arange(self.size) if count is None else self._asked + np.arange(count)
        targets = turns % len(self.population)
        genes = self._rand_1_bin(self.population.genes, targets, F=self.F, CR=self.CR)
        return self._trials(self._repaired(genes), self.population[targets])


def variation_advice(*, F: float, CR: float, population: int) -> list[str]:
    """Warns when variation multiplies the population's spread by a factor c outside 1 to 1.5.

    Equation 3.5 of Kukkonen's thesis.
    """
    c = math.sqrt(2 * F**2 * CR - 2 * CR / population + CR**2 / population + 1)
    cause = f"F = {F:g} and CR = {CR:g} multiply the population's spread by {c:.3f} a generation"
    if c < 1:
        return [
            f"{cause}, so the search may converge too early: raise F or the population (aim for 1 to 1.5)"
        ]
    if c > 1.5:
        return [f"{cause}, so the search will be slow: lower F or CR (aim for 1 to 1.5)"]
    return []


@dataclass(frozen=True, eq=False)
class Duels:
    """One entry per trial. A trial that neither replaces nor joins has lost."""

    seats: Ints
    """The parent's row in the population, or -1 if it is not there."""
    replaces: Bools
    joins: Bools
    """It is incomparable with its parent, or has no parent to replace."""


def duel(population: Population, trials: Trials, offspring: Population) -> Duels:
    """Compares each trial with its parent by weak constraint-domination."""
    seats = population.rows_of(trials.parents)
    seated = seats >= 0
    standing = completed(trials, offspring)
    if not seated.any():
        return Duels(seats, seated, standing)
    parents = population[seats]
    wins = seated & weakly_dominates(offspring, parents)
    loses = seated & ~wins & weakly_dominates(parents, offspring)
    replaces = _first_for_each_seat(wins, seats)
    return Duels(seats, replaces, standing & ~loses & ~replaces)


def completed(trials: Trials, offspring: Population) -> Bools:
    """Which trials kept within their limits. The others were cut short, and lose even without a parent."""
    return np.asarray((offspring.violations <= trials.limits).all(axis=1))


def replace(population: Population, offspring: Population, seats: Ints, replaces: Bools) -> Population:
    """The population with the offspring marked in `replaces` in their parents' seats."""
    if not replaces.any():
        return population
    rows = np.arange(len(population))
    rows[seats[replaces]] = len(population) + np.flatnonzero(replaces)
    return Population.join([population, offspring])[rows]


def _first_for_each_seat(wins: Bools, seats: Ints) -> Bools:
    winners = np.flatnonzero(wins)
    if len(winners) < 2:
        return wins
    first = np.zeros_like(wins)
    first[winners[np.unique(seats[winners], return_index=True)[1]]] = True
    return first
