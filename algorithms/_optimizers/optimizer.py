"""The ask/tell contract that every algorithm keeps."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from modco.algorithms._core import (
    NO_PARENT,
    Floats,
    Ints,
    Outcomes,
    Pending,
    Population,
    SearchProblem,
    State,
    Trials,
    check_count,
)
from modco.algorithms._decision import shortlist
from modco.algorithms._operators import repaired

SMALLEST_POPULATION = 4
"""Differential evolution needs a parent and three others."""


class Optimizer(ABC):
    """Proposes trials and learns from their outcomes; the caller owns the loop.

    By generations: `ask()` returns a whole generation, and then nothing until all of it has been told.
    Outcomes may be told in any order and grouping without changing what follows.

    Without a barrier, where `supports_async`: `ask(count)` returns trials drawn from the population as it
    stands, and `tell` takes effect at once. One optimiser is driven in one of the two ways only.

    `state()` may be taken between any two calls. `restore` on an optimiser made with the same arguments
    continues exactly as the first would.
    """

    supports_async: ClassVar[bool] = False
    supports_screening: ClassVar[bool] = False
    preference: str | None = None
    """The secondary criterion, if one is in use."""

    def __init__(self, problem: SearchProblem, *, population: int, seed: int | None) -> None:
        check_count("population", population, SMALLEST_POPULATION)
        self.problem = problem
        self.size = population
        self.population = Population(
            np.empty(0, np.int64),
            np.empty((0, len(problem.space))),
            np.empty((0, len(problem.goals))),
            np.empty((0, problem.constraints)),
        )
        self._rng = np.random.default_rng(seed)
        self._start = self.population.genes if problem.start is None else problem.start
        self._asked = 0
        self._first_id = 0
        self._inherited = 0
        self._rounds = 0
        self._barrier = True
        self._pending = Pending(self._trials(self.population.genes))
        self._arrived: list[tuple[Trials, Population]] = []

    @abstractmethod
    def _propose(self, count: int | None) -> Trials:
        """Vary the population into a generation, or into `count` trials.

        Pass their genes through `_repaired`, and use `_trials` to number them.
        """

    @abstractmethod
    def _select(self, trials: Trials, offspring: Population) -> None:
        """Update `population` with evaluated trials, which come sorted by id."""

    def _settle(self, newcomers: Population) -> None:
        """Take in designs of the initial sample, which may be larger than `size`."""
        self._select(self._orphans(newcomers.ids, newcomers.genes), newcomers)

    @property
    def generation(self) -> int:
        """Generations completed after the initial one; without a barrier, trials told over `size`."""
        told = self._own_trials - len(self._pending)
        return max(0, (self._rounds if self._barrier else told // self.size) - 1)

    @property
    def pending(self) -> Trials:
        """Trials asked for and not yet told, sorted by id."""
        return self._pending.trials()

    @property
    def next_id(self) -> int:
        return self._asked

    def leaders(self) -> Ints:
        """Ids of the designs that the shortlist starts from."""
        return np.empty(0, np.int64)

    def candidates(self) -> Population:
        """The shortlist of the population: feasible designs as distinct as `problem.distinctness` asks."""
        feasible = self.population[self.population.feasible]
        chosen = shortlist(self.problem, feasible, leaders=self.leaders(), preference=self.preference)
        return feasible[feasible.rows_of(chosen.ids)]

    def advice(self) -> list[str]:
        """Warnings about the settings."""
        return []

    def ask(self, count: int | None = None) -> Trials:
        if count is not None:
            if not self.supports_async:
                raise ValueError(f"{type(self).__name__} works by generations: call ask() without a count")
            check_count("count", count, 0)
        self._barrier = count is None
        if self._barrier and len(self._pending):
            return self._trials(self.population.genes[:0])
        if self._inherited and not self._own_trials and self._arrived and (count or not self._sample_size()):
            self._absorb()
        trials = self._sample(count) if self._sampling() else self._propose(count)
        self.adopt(trials)
        return trials

    def adopt(self, trials: Trials) -> None:
        """Await trials that were asked for after the restored state was taken."""
        if len(trials):
            self._pending.add(trials)
            self._asked = int(trials.ids[-1]) + 1

    def tell(self, outcomes: Outcomes) -> None:
        if not len(outcomes):
            return
        self._receive(outcomes)
        if not (self._barrier and len(self._pending)):
            self._absorb()

    def inherit(self, genes: Floats, outcomes: Outcomes) -> None:
        """Before the first `ask`: designs evaluated elsewhere, sorted by id, count towards the initial sample.

        Not if none is feasible: they may all have gathered in a place that is of no use now.
        """
        self.adopt(self._orphans(outcomes.ids, genes))
        self._receive(outcomes)
        self._first_id, self._inherited = (
            self._asked,
            len(outcomes) * bool(self._arrived[-1][1].feasible.any()),
        )

    def number_from(self, first_id: int) -> None:
        """Before the first `ask`. It must be above the ids that were inherited."""
        self._asked = self._first_id = first_id

    def start_from(self, genes: Floats) -> None:
        """In place of `problem.start`. Like that, they are not part of the state."""
        self._start = genes

    def state(self) -> State:
        return {
            "rng": self._rng.bit_generator.state,
            "asked": self._asked,
            "first_id": self._first_id,
            "inherited": self._inherited,
            "rounds": self._rounds,
            "barrier": self._barrier,
            "population": self.population.state(),
            "pending": self.pending.state(),
            "arrived": [[trials.state(), offspring.state()] for trials, offspring in self._arrived],
        }

    def restore(self, state: State) -> None:
        self._rng.bit_generator.state = state["rng"]
        self._asked, self._rounds, self._barrier = state["asked"], state["rounds"], state["barrier"]
        self._first_id, self._inherited = state.get("first_id", 0), state.get("inherited", 0)
        self.population = Population.from_state(state["population"])
        self._pending = Pending(Trials.from_state(state["pending"]))
        self._arrived = [(Trials.from_state(a), Population.from_state(b)) for a, b in state["arrived"]]

    def _trials(self, genes: Floats, parents: Population | None = None) -> Trials:
        ids = np.arange(self._asked, self._asked + len(genes))
        if parents is None:
            return self._orphans(ids, genes)
        return Trials(ids, genes, parents.ids, parents.violations)

    def _orphans(self, ids: Ints, genes: Floats) -> Trials:
        limits = np.full((len(ids), self.problem.constraints), np.inf)
        return Trials(ids, genes, np.full(len(ids), NO_PARENT), limits)

    def _receive(self, outcomes: Outcomes) -> None:
        outcomes = outcomes[np.argsort(outcomes.ids)]
        offspring = self._checked(outcomes)
        trials = self._pending.claim(outcomes.ids)
        self._arrived.append((trials, Population(trials.ids, trials.genes, *offspring)))

    @property
    def _own_trials(self) -> int:
        return self._asked - self._first_id

    def _sample_size(self) -> int:
        return max(self.size - self._inherited, len(self._start))

    def _sampling(self) -> bool:
        too_few = len(self.population) < SMALLEST_POPULATION
        return self._own_trials < self._sample_size() or too_few

    def _sample(self, count: int | None) -> Trials:
        if count is None:
            count = self._sample_size() or self.size
        known = self._start[self._own_trials : self._own_trials + count]
        drawn = self._rng.random((count - len(known), len(self.problem.space)))
        return self._trials(np.concatenate([known, self._repaired(drawn)]))

    def _repaired(self, genes: Floats) -> Floats:
        margins = self.problem.free_margins
        return genes if margins is None else repaired(genes, self.problem.space, margins)

    def _checked(self, outcomes: Outcomes) -> tuple[Floats, Floats]:
        objectives, violations = outcomes.objectives, outcomes.violations
        shapes = (len(outcomes), len(self.problem.goals)), (len(outcomes), self.problem.constraints)
        if (objectives.shape, violations.shape) != shapes:
            raise ValueError(f"objectives and violations must have the shapes {shapes[0]} and {shapes[1]}")
        infeasible = violations.any(axis=1, keepdims=True)
        if not (violations >= 0).all() or not (np.isfinite(objectives) | infeasible).all():
            raise ValueError(
                "violations must be 0 or more, and a feasible design's objectives finite: "
                "tell a failure as an infinite violation of a constraint that the problem sets aside for it"
            )
        return np.where(infeasible, np.inf, objectives), violations

    def _absorb(self) -> None:
        trials = Trials.join([trials for trials, _ in self._arrived])
        offspring = Population.join([offspring for _, offspring in self._arrived])
        if len(self._arrived) > 1:
            order = np.argsort(trials.ids)
            trials, offspring = trials[order], offspring[order]
        self._arrived = []
        if self._rounds == 0:
            self._settle(offspring)
        else:
            self._select(trials, offspring)
        self._rounds += 1
