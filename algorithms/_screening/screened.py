"""The optimiser that screens."""

from collections.abc import Callable

import numpy as np

from modco.algorithms._core import (
    Floats,
    Ints,
    Outcomes,
    Population,
    State,
    Trials,
    check_count,
    pack,
    unpack,
)
from modco.algorithms._optimizers import SMALLEST_POPULATION, DifferentialEvolution, Optimizer
from modco.algorithms._screening.accuracy import POOR
from modco.algorithms._screening.formulas import Formulas
from modco.algorithms._screening.history import Records
from modco.algorithms._screening.model import Model
from modco.algorithms._screening.model_search import nearest_members, offer
from modco.algorithms._screening.proposer import ROUND, Proposer
from modco.algorithms._screening.threads import one_thread


class Screened(Optimizer):
    """Proposes the designs that a model of the costly stages finds most promising.

    `make` returns a new instance of the algorithm to screen for. One of these selects `population` from
    the simulated designs; another runs on the model. A generation is `batch` trials, but for the first.
    """

    supports_async = True

    def __init__(
        self,
        make: Callable[[], DifferentialEvolution],
        formulas: Formulas,
        *,
        batch: int = ROUND,
        seed: int | None = None,
    ) -> None:
        check_count("batch", batch, 1)
        self._plain = make()
        super().__init__(self._plain.problem, population=SMALLEST_POPULATION, seed=seed)
        self.size, self.preference = batch, self._plain.preference
        self._formulas = formulas
        self._proposer = self._make_proposer(make)
        self._queue = self.population.genes
        """Genes that are planned but not yet asked for."""
        self._outputs: dict[int, Floats] = {}
        """Of the trials that are told but not yet selected among."""

    def model_accuracy(self) -> float | None:
        """The rank correlation of recent predictions with the results; None until there are enough."""
        return self._proposer.accuracy.value()

    def model_share(self) -> float:
        """The share of the trials that the model now chooses; the others come from plain search."""
        return self._proposer.share() if self._proposer.has_chosen else 0.0

    def leaders(self) -> Ints:
        return self._proposer.leaders()

    def advice(self) -> list[str]:
        advice = [*self._plain.advice(), *self._formulas.advice()]
        # Near the optimum noise is all that is left to rank, and no model can.
        is_noisy = any(stage.noisy for stage in self._formulas.stages)
        is_poor = (accuracy := self.model_accuracy()) is not None and accuracy < POOR
        if is_poor and self._proposer.share() < 0.5 and not is_noisy:
            advice.append(
                "the screening model predicts poorly, so most trials come from plain search: "
                "have the simulator return smooth quantities, and derive the rest with formulas"
            )
        return advice

    def close(self) -> None:
        """End the processes that the user's surrogates run in."""
        self._formulas.close()

    def adopt(self, trials: Trials) -> None:
        super().adopt(trials)
        self._proposer.remember(trials.genes)

    def inherit(self, genes: Floats, outcomes: Outcomes) -> None:
        super().inherit(genes, outcomes)
        self._inherited = len(outcomes)  # A model learns from the infeasible too.
        self._absorb()

    def state(self) -> State:
        outputs = {"ids": [*self._outputs], "values": pack(np.array([*self._outputs.values()]))}
        parts = {"plain": self._plain.state(), "proposer": self._proposer.state()}
        return super().state() | parts | {"queue": pack(self._queue), "outputs": outputs}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._plain.restore(state["plain"])
        self._proposer.restore(state["proposer"])
        self._queue = unpack(state["queue"])
        self._outputs = dict(zip(state["outputs"]["ids"], unpack(state["outputs"]["values"]), strict=True))

    def _make_proposer(self, make: Callable[[], DifferentialEvolution]) -> Proposer:
        return Proposer(self._plain, make(), Model(self.problem, self._formulas), self._rng)

    @property
    def _designs_so_far(self) -> int:
        return self._inherited + self._own_trials

    def _receive(self, outcomes: Outcomes) -> None:
        self._outputs.update(zip(outcomes.ids.tolist(), outcomes.outputs.copy(), strict=True))
        super()._receive(outcomes)

    def _sampling(self) -> bool:
        return False

    def _propose(self, count: int | None) -> Trials:
        if count is None:
            first = max(self.size, self._proposer.initial - self._inherited, len(self._start))
            count = self.size if self._own_trials else first
        known = self._start[self._own_trials : self._own_trials + count]
        self._proposer.remember(known)
        wanted = count - len(known)
        if wanted > len(self._queue):
            with one_thread():
                self._plan(wanted, self._designs_so_far + len(known))
        genes, self._queue = self._queue[:wanted], self._queue[wanted:]
        return self._trials(np.concatenate([known, genes]))

    def _plan(self, wanted: int, asked: int) -> None:
        while len(self._queue) < wanted:
            pending = np.concatenate([self.pending.genes, self._queue])
            planned = self._proposer.propose(wanted - len(self._queue), asked + len(self._queue), pending)
            self._queue = np.concatenate([self._queue, planned])

    def _select(self, trials: Trials, offspring: Population) -> None:
        outputs = np.array([self._outputs.pop(trial) for trial in offspring.ids.tolist()])
        self._proposer.observe(Records(**vars(offspring), outputs=outputs))
        offer(self._plain, offspring, nearest_members(self._plain, offspring.genes))
        self.population = self._plain.population
