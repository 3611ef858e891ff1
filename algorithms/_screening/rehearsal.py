"""Runs the user's algorithm on the model, to find the candidates that it would end up with."""

import numpy as np

from modco.algorithms._arrays import Floats, Ints, State
from modco.algorithms._optimizer import Optimizer
from modco.algorithms._records import NO_PARENT, Outcomes, Population, Trials
from modco.algorithms._screening.model import Model
from modco.algorithms._screening.variation import vary

GENERATIONS = 15


class Rehearsal:
    """The algorithm selects as it always does, among predictions. It goes on from round to round."""

    def __init__(self, algorithm: Optimizer) -> None:
        self._algorithm = algorithm
        self._trials = 0

    def search(self, model: Model, news: Floats, rng: np.random.Generator) -> Floats:
        """Genes of the predicted shortlist, after taking in the designs `news`."""
        algorithm, space = self._algorithm, self._algorithm.problem.space
        members = algorithm.population
        algorithm.population = model.predict(members.genes).designs(members.ids, members.genes)
        if not len(members):
            news = np.concatenate([news, rng.random((algorithm.size, len(space)))])
        self._try(model, news, nearest_members(algorithm, news))
        for _ in range(GENERATIONS):
            members = algorithm.population
            self._try(model, vary(rng, space, members.genes, members.genes), members.ids)
        return algorithm.candidates().genes

    def state(self) -> State:
        return {"algorithm": self._algorithm.state(), "trials": self._trials}

    def restore(self, state: State) -> None:
        self._algorithm.restore(state["algorithm"])
        self._trials = state["trials"]

    def _try(self, model: Model, genes: Floats, parents: Ints) -> None:
        ids = self._trials + np.arange(len(genes))
        self._trials += len(genes)
        offer(self._algorithm, model.predict(genes).designs(ids, genes), parents)


def offer(algorithm: Optimizer, designs: Population, parents: Ints) -> None:
    """Have an algorithm select among evaluated designs that it did not ask for."""
    algorithm.adopt(Trials(designs.ids, designs.genes, parents, np.full(designs.violations.shape, np.inf)))
    algorithm.tell(Outcomes(designs.ids, designs.objectives, designs.violations, np.empty((len(designs), 0))))


def nearest_members(algorithm: Optimizer, genes: Floats) -> Ints:
    """The ids of the members that these designs should duel: none while the population has room."""
    members, space = algorithm.population, algorithm.problem.space
    if len(members) < algorithm.size:
        return np.full(len(genes), NO_PARENT)
    return members.ids[space.distances(space.positions(genes), space.positions(members.genes)).argmin(axis=1)]
