"""Runs the user's algorithm on the model, to find the candidates that it would end up with."""

import numpy as np

from modco.algorithms._core import (
    NO_PARENT,
    Bools,
    Floats,
    Ints,
    Outcomes,
    Population,
    SearchProblem,
    State,
    Trials,
    pack,
    unpack,
)
from modco.algorithms._decision import Separation, euclidean, shortlist
from modco.algorithms._operators import Scale, nondominated
from modco.algorithms._optimizers import Optimizer
from modco.algorithms._screening.model import Model
from modco.algorithms._screening.stock_search import StockSearch
from modco.algorithms._screening.variation import vary

TRIALS = 4000
"""On the model, in each search."""
INTERVAL = 10
"""The real trials between two searches."""
MOST_GENERATIONS = 40
PATIENCE = 6
"""After this many searches with nothing worth simulating, the algorithm starts again from random designs."""
NEGLIGIBLE = 1e-3
"""Of an objective's scale."""


class ModelSearch:
    """The algorithm selects as it always does, among predictions. It goes on from search to search."""

    def __init__(self, algorithm: Optimizer, real: Optimizer, model: Model, rng: np.random.Generator) -> None:
        """`real` is the instance of the algorithm that is told the simulated designs."""
        self._algorithm, self._real, self._model, self._rng = algorithm, real, model, rng
        self._blank = algorithm.state()
        space, weights = algorithm.problem.space, algorithm.problem.goals.weights
        has_stock = algorithm.preference == "weighted" and (space.levels[~space.unordered] > 0).sum() > 1
        self._stock = StockSearch(space, weights, model, rng) if has_stock and len(weights) else None
        self._trials = self._idle = self._restarts = 0
        self._unsearched, self._found = INTERVAL, algorithm.population.genes
        self._last_leaders = algorithm.population.objectives
        """The predicted objectives that the algorithm had settled on before it last started again."""

    def contenders(self, simulated: Population, trials: int) -> Floats:
        """Genes of designs that are expected to improve the shortlist, for a round of so many trials."""
        self._unsearched += trials
        if self._unsearched >= INTERVAL:
            self._found = self._rng.permutation(self._search(simulated, simulated.genes[-self._unsearched :]))
            self._unsearched = 0
        return self._found

    def leaders(self, simulated: Population) -> Ints:
        """Ids of the simulated designs that perform most like the algorithm's leaders."""
        wanted = self._last_leaders if len(self._last_leaders) else self._leading()
        simulated = simulated[simulated.feasible]
        if not len(simulated) or not wanted.size:
            return simulated.ids[:0]
        scale = _scale(self._algorithm.problem, simulated)
        return np.unique(simulated.ids[euclidean(scale(wanted), scale(simulated.objectives)).argmin(axis=1)])

    def state(self) -> State:
        counts = {
            "trials": self._trials,
            "idle": self._idle,
            "restarts": self._restarts,
            "unsearched": self._unsearched,
        }
        parts = {"algorithm": self._algorithm.state(), "stock": self._stock.state() if self._stock else None}
        return parts | counts | {"last_leaders": pack(self._last_leaders), "found": pack(self._found)}

    def restore(self, state: State) -> None:
        self._algorithm.restore(state["algorithm"])
        if "found" in state:
            self._unsearched, self._found = state["unsearched"], unpack(state["found"])
        if self._stock and "stock" in state:
            self._stock.restore(state["stock"])
        self._last_leaders = unpack(state["last_leaders"])
        self._trials, self._idle, self._restarts = state["trials"], state["idle"], state["restarts"]

    def _search(self, simulated: Population, news: Floats) -> Floats:
        """`news` are the latest simulated."""
        algorithm, space = self._algorithm, self._algorithm.problem.space
        self._prepare(news)
        for _ in range(min(max(TRIALS // algorithm.size, 1), MOST_GENERATIONS)):
            members = algorithm.population
            self._try(vary(self._rng, space, members.genes, members.genes), members.ids)
        simulated, hopefuls = simulated[simulated.feasible], algorithm.population
        if self._stock and len(simulated):
            genes = self._stock.search(_scale(algorithm.problem, simulated), simulated.genes)
            ids = self._trials + np.arange(len(genes))
            hopefuls = Population.join([hopefuls, self._model.predict(genes).designs(ids, genes)])
        contenders = self._contenders(hopefuls[hopefuls.feasible], simulated)
        self._idle = 0 if len(contenders) else self._idle + 1
        return contenders.genes

    def _leading(self) -> Floats:
        members = self._algorithm.population
        return members.objectives[members.rows_of(self._algorithm.leaders())]

    def _prepare(self, news: Floats) -> None:
        """Bring the population up to date with the model."""
        algorithm = self._algorithm
        if self._idle >= PATIENCE:
            self._last_leaders = self._leading()
            algorithm.restore(self._blank | {"rng": algorithm.state()["rng"]})
            self._idle, self._restarts = 0, self._restarts + 1
        # Its own scale would remember for ever what earlier models wrongly promised.
        algorithm.restore(algorithm.state() | {"scale": self._real.state()["scale"]})
        if len(members := algorithm.population):
            algorithm.population = self._model.predict(members.genes).designs(members.ids, members.genes)
        else:
            strangers = self._rng.random((algorithm.size, len(algorithm.problem.space)))
            self._try(strangers, nearest_members(algorithm, strangers))
        # After a restart, simulated designs would only lead it back to where it was.
        if not self._restarts:
            self._try(news, nearest_members(algorithm, news))

    def _try(self, genes: Floats, parents: Ints) -> None:
        ids = self._trials + np.arange(len(genes))
        self._trials += len(genes)
        offer(self._algorithm, self._model.predict(genes).designs(ids, genes), parents)

    def _contenders(self, members: Population, simulated: Population) -> Population:
        """The members that would get on a shortlist of them and the simulated designs together."""
        algorithm, problem = self._algorithm, self._algorithm.problem
        # Negative ids keep the simulated designs apart from the members, and first.
        rivals = Population(
            np.arange(-len(simulated), 0), simulated.genes, simulated.objectives, simulated.violations
        )
        field = Population.join([rivals, members[np.argsort(members.ids)]])
        ids = shortlist(problem, field, leaders=algorithm.leaders(), preference=algorithm.preference).ids
        chosen = field[field.rows_of(ids[ids >= 0])]
        return chosen[~_matched(problem, chosen, rivals)] if len(rivals) else chosen


def _scale(problem: SearchProblem, feasible: Population) -> Scale:
    front = feasible.objectives[nondominated(feasible.objectives, duplicates=False)]
    return Scale.of(problem.goals, feasible.objectives, front)


def _matched(problem: SearchProblem, designs: Population, rivals: Population) -> Bools:
    """For which designs a rival is as good as makes no difference, and could stand in for it."""
    slack = NEGLIGIBLE * _scale(problem, rivals).span
    matches = np.asarray((rivals.objectives <= designs.objectives[:, None] + slack).all(axis=2))
    if apart := Separation(problem).design:
        space = problem.space
        matches &= space.distances(space.positions(designs.genes), space.positions(rivals.genes)) < apart / 4
    return np.asarray(matches.any(axis=1))


def offer(algorithm: Optimizer, designs: Population, parents: Ints) -> None:
    """Have an algorithm select among evaluated designs that it did not ask for."""
    algorithm.adopt(Trials(designs.ids, designs.genes, parents, np.full(designs.violations.shape, np.inf)))
    algorithm.tell(Outcomes(designs.ids, designs.objectives, designs.violations, np.empty((len(designs), 0))))


def nearest_members(algorithm: Optimizer, genes: Floats) -> Ints:
    """The ids of the members that these designs should duel: none while the population has room."""
    members, space = algorithm.population, algorithm.problem.space
    if len(members) < algorithm.size:
        return np.full(len(genes), NO_PARENT)
    distances = space.distances(space.positions(genes), space.positions(members.genes))
    nearest: Ints = members.ids[distances.argmin(axis=1)]
    return nearest
