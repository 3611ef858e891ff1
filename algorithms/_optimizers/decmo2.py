"""DECMO2 (Zăvoianu et al. 2015, Algorithm 1)."""

import numpy as np

from modco.algorithms._core import (
    NO_PARENT,
    Bools,
    Floats,
    Ints,
    Population,
    SearchProblem,
    State,
    Trials,
    pack,
    unpack,
)
from modco.algorithms._operators import DEFAULT_BOUNDS, Bounds, Subproblems
from modco.algorithms._optimizers.decmo import DE, SPEA2, Coevolution
from modco.algorithms._optimizers.demo import after_duels
from modco.algorithms._optimizers.differential import completed
from modco.algorithms._optimizers.optimizer import SMALLEST_POPULATION

ARCHIVE = 2
"""The third strategy: DE on members of the archive."""


class DECMO2(Coevolution):
    """Coevolves a SPEA2 and a DE subpopulation and a decomposition archive; the best earns bonus trials.

        import numpy as np
        from modco.algorithms import DECMO2, SearchProblem

        optimizer = DECMO2(SearchProblem.continuous(variables=3, objectives=2), seed=1)
        for _ in range(50):
            trials = optimizer.ask()
            x = trials.genes
            optimizer.tell(trials.outcomes(np.column_stack([x[:, 0], ((x - 1) ** 2).sum(axis=1)])))
        print(optimizer.population.objectives)

    `population` is the archive's size and the number of trials in a generation: 45 % for each subpopulation
    and 10 % for the bonus. `F` and `CR` are those of the DE subpopulation. Without a barrier, results take
    effect at once, while sharing and the bonus wait for a generation's worth of them.
    """

    supports_async = True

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
        self._half = (population - population // 10) // 2
        self._B_size = population - 2 * self._half
        self._A = Subproblems(problem.goals, population, self.population)
        self._t = 0
        self._bonus = ARCHIVE
        self._told, self._inserted = np.zeros((2, 3), np.int64)

    def state(self) -> State:
        adaptation = {
            "t": self._t,
            "bonus": self._bonus,
            "told": pack(self._told),
            "inserted": pack(self._inserted),
        }
        return super().state() | {"archive": self._A.state()} | adaptation

    def restore(self, state: State) -> None:
        super().restore(state)
        self._A.restore(state["archive"])
        self._t, self._bonus = state["t"], state["bonus"]
        self._told, self._inserted = unpack(state["told"]), unpack(state["inserted"])

    def _propose(self, count: int | None) -> Trials:
        ids = self._asked + np.arange(self.size if count is None else count)
        strategies = self._strategies(ids)
        trials = self._vary(ids, strategies)
        from_archive = strategies == ARCHIVE
        trials.genes[from_archive] = self._vary_archive(int(from_archive.sum()))
        trials.genes[:] = self._repaired(trials.genes)
        return trials

    def _select(self, trials: Trials, offspring: Population) -> None:
        # Without a barrier the bonus may have changed hands since a trial was made.
        strategies = np.where(trials.parents == NO_PARENT, self._strategies(trials.ids), DE)
        bred, evolved = strategies == SPEA2, strategies == DE
        if bred.any():
            self._P = self._best(self._half, offspring[bred], self._P)
        if evolved.any():
            self._Q = self._best(self._half, after_duels(self._Q, trials[evolved], offspring[evolved]))
        in_turn = np.argsort(strategies, kind="stable")
        in_turn = in_turn[completed(trials, offspring)[in_turn]]
        inserted = in_turn[self._update_archive(offspring[in_turn])]
        self._told += np.bincount(strategies, minlength=3)
        self._inserted += np.bincount(strategies[inserted], minlength=3)
        self.population = self._best(self.size, self._P, self._Q, self._A.holders)
        if self._told.sum() >= self.size:
            self._end_generation()

    def _end_generation(self) -> None:
        if self._t:
            self._share(self._best(self._B_size, self.population))
        phi = self._inserted / np.maximum(self._told, 1)
        (most_successful,) = np.nonzero(phi == phi.max())
        earned = self._t % 2 == 0 and len(most_successful) == 1
        self._bonus = int(most_successful[0]) if earned else ARCHIVE
        self._told, self._inserted = np.zeros((2, 3), np.int64)
        self._t += 1

    def _strategies(self, ids: Ints) -> Ints:
        turns = ids % self.size
        return np.where(turns < 2 * self._half, turns % 2, self._bonus)

    def _vary_archive(self, count: int) -> Floats:
        """DE/rand/1 among the holders of the seats that have gone longest without a change."""
        holders = self._A.holders
        stalest = holders.genes[np.argsort(holders.ids)[: max(self._B_size, SMALLEST_POPULATION)]]
        return self._rand_1_bin(stalest, self._rng.integers(len(stalest), size=count), F=0.5, CR=1)

    def _update_archive(self, offspring: Population) -> Bools:
        """Each in turn takes the seat that it improves most (section 3.3). Says which of them took one."""
        inserted = np.arange(len(offspring)) < self._A.admit(offspring)
        held, offered = self._A.costs(offspring)
        winners = np.full(len(held), -1)
        for row in np.flatnonzero(~inserted & (offered < held).any(axis=1)).tolist():
            gains = held - offered[row]
            seat = gains.argmax()
            if gains[seat] > 0:
                held[seat], winners[seat], inserted[row] = offered[row, seat], row, True
        self._A.seat(offspring, winners)
        return inserted
