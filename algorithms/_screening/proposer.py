"""Decides what to simulate next: a first sample, the model's choices, and some trials of plain search."""

import numpy as np

from modco.algorithms._arrays import Floats, State, pack, unpack
from modco.algorithms._differential import DifferentialEvolution
from modco.algorithms._optimizer import SMALLEST_POPULATION, Optimizer
from modco.algorithms._screening.accuracy import Accuracy
from modco.algorithms._screening.formulas import Formulas
from modco.algorithms._screening.front import FrontSearch
from modco.algorithms._screening.history import Records, best, bounded, fingerprints
from modco.algorithms._screening.model import Model
from modco.algorithms._screening.rehearsal import Rehearsal
from modco.algorithms._screening.sampling import latin_hypercube
from modco.algorithms._screening.variation import vary
from modco.algorithms._variation import rand_1_bin

ROUND = 10
"""The fewest trials planned from one fit of the model."""
LONGEST_ROUND = 50
ELITE = 60
_SCOUTS = 100
_SCOUTING_GENERATIONS = 100


class Proposer:
    def __init__(
        self, plain: DifferentialEvolution, spare: Optimizer, formulas: Formulas, rng: np.random.Generator
    ) -> None:
        """`plain` holds the real population. `spare` is a new instance of the same algorithm."""
        self._plain, self._space, self._rng = plain, plain.problem.space, rng
        self._model = Model(plain.problem, formulas)
        outputs, needed = self._model.blank(0)
        self._records = Records(**vars(plain.population), outputs=outputs)
        self._rehearsal = Rehearsal(spare) if spare.preference else None
        self._hopefuls = plain.population.genes
        """Where the last search on the model ended."""
        self._seen: set[int] = set()
        self.accuracy = Accuracy(needed.shape[1])
        guided = all(stage.surrogate for stage in formulas.stages)
        self.initial = ROUND * (1 if guided else min(2 + len(self._space) // 8, 10))
        """The size of the first sample."""

    def remember(self, genes: Floats) -> None:
        """These designs are not to be proposed again."""
        self._seen.update(fingerprints(self._space, genes).tolist())

    def observe(self, news: Records) -> None:
        self._model.count(news.violations)
        self.accuracy.observe(fingerprints(self._space, news.genes), self._model.needed(news.outputs))
        records = Records.join([self._records, news])
        self._records = bounded(records[np.argsort(records.ids)])

    def propose(self, wanted: int, asked: int, pending: Floats) -> Floats:
        """Genes of a round of trials, which may be more or fewer than `wanted`."""
        count = min(max(wanted, ROUND), LONGEST_ROUND)
        if asked < self.initial:
            return self._explore(max(count, self.initial - asked))
        self._model.learn(self._records)
        chosen = self._screen(count, pending) if self._model.ready else pending[:0]
        chosen = np.concatenate([chosen, self._explore(count - len(chosen))])
        self.accuracy.expect(fingerprints(self._space, chosen), self._model.predict(chosen).outputs)
        return chosen

    def state(self) -> State:
        return {
            "model": self._model.state(),
            "records": self._records.state(),
            "rehearsal": self._rehearsal.state() if self._rehearsal else None,
            "hopefuls": pack(self._hopefuls),
            "seen": pack(np.array(sorted(self._seen), np.int64)),
            "accuracy": self.accuracy.state(),
        }

    def restore(self, state: State) -> None:
        self._model.restore(state["model"])
        self._records = Records.from_state(state["records"])
        if self._rehearsal:
            self._rehearsal.restore(state["rehearsal"])
        self._hopefuls, self._seen = unpack(state["hopefuls"]), set(unpack(state["seen"]).tolist())
        self.accuracy.restore(state["accuracy"])

    def _screen(self, count: int, pending: Floats) -> Floats:
        """The model's share of `count` trials, and plain search for the rest."""
        modelled = int(count * self.accuracy.share() + self._rng.random())
        elite = self._records.genes[best(self._records, ELITE)]
        chosen = pending[:0]
        if self._rehearsal:
            shortlist = self._rehearsal.search(self._model, self._records.genes[-count:], self._rng)
            chosen = self._take(self._rng.permutation(shortlist), (modelled + 1) // 2)
        if len(self._plain.problem.goals):
            found = self._improve_front(elite, np.concatenate([pending, chosen]), modelled - len(chosen))
            chosen = np.concatenate([chosen, found])
        return np.concatenate([chosen, self._take(self._plain_trials(), count - len(chosen))])

    def _improve_front(self, elite: Floats, pending: Floats, count: int) -> Floats:
        rng, records = self._rng, self._records
        search = FrontSearch(self._model, self._space, records.objectives[records.feasible], rng)
        strangers = rng.random((20, len(self._space)))
        self._hopefuls = found = search.search(np.concatenate([elite, self._hopefuls, strangers]))
        neighbours = vary(rng, self._space, np.concatenate([found, elite]), np.concatenate([found, elite]))
        pool = self._new(np.concatenate([found, neighbours, strangers]))
        # Where the model is too hopeful, it is so of the simulated designs too, and their like gains nothing.
        pending = np.concatenate([pending, elite, records.genes[-ELITE:]])
        return self._take(pool[search.pick(pool, pending, count)], count) if len(pool) else pool

    def _plain_trials(self) -> Floats:
        plain, genes = self._plain, self._plain.population.genes
        if len(genes) < SMALLEST_POPULATION:
            return genes[:0]
        genes = genes[best(plain.population, max(30, len(genes) // 3))]
        return rand_1_bin(
            self._rng, genes, self._rng.integers(len(genes), size=_SCOUTS), F=plain.F, CR=plain.CR
        )

    def _explore(self, count: int) -> Floats:
        """Scattered designs that are expected to meet the constraints, as far as such can be found."""
        rng, variables = self._rng, len(self._space)
        if not count:
            return np.empty((0, variables))
        scouts = np.concatenate([latin_hypercube(rng, count, variables), rng.random((_SCOUTS, variables))])
        if len(self._records):
            known = self._records.genes[best(self._records, 5)]
            scouts[-len(known) :] = known
        misses = self._misses(scouts)
        for _ in range(_SCOUTING_GENERATIONS):
            if (misses == 0).sum() >= count:
                break
            children = vary(rng, self._space, scouts, scouts)
            theirs = self._misses(children)
            better = (theirs <= misses) & (misses > 0)
            scouts[better], misses[better] = children[better], theirs[better]
        scouts = scouts[np.argsort(misses, kind="stable")]
        chosen = self._take(scouts, count)
        # There may be no new design left, or none that meets the free constraints.
        return chosen if len(chosen) else scouts[:count]

    def _misses(self, genes: Floats) -> Floats:
        margins = self._model.predict(genes).margins
        seen = np.array([design in self._seen for design in fingerprints(self._space, genes).tolist()])
        total: Floats = np.log1p(np.clip(margins, 0, 1e300)).sum(axis=1) + seen
        return total

    def _new(self, genes: Floats) -> Floats:
        """Those that meet the free constraints and were never proposed, each design once."""
        genes = genes[self._model.admits(genes)]
        designs, first = np.unique(fingerprints(self._space, genes), return_index=True)
        return genes[np.sort(first[[design not in self._seen for design in designs.tolist()]])]

    def _take(self, genes: Floats, count: int) -> Floats:
        taken = self._new(genes)[:count]
        self.remember(taken)
        return taken
