"""Decides what to simulate next: a first sample, the model's choices, and some trials of plain search."""

import numpy as np

from modco.algorithms._core import Floats, Ints, State, pack, unpack
from modco.algorithms._operators import rand_1_bin
from modco.algorithms._optimizers import SMALLEST_POPULATION, DifferentialEvolution, Optimizer
from modco.algorithms._screening.accuracy import Accuracy
from modco.algorithms._screening.front import FrontSearch
from modco.algorithms._screening.history import Records, best, bounded, fingerprints, tempered
from modco.algorithms._screening.model import Model
from modco.algorithms._screening.model_search import ModelSearch
from modco.algorithms._screening.payoff import MODEL, PLAIN, Payoff
from modco.algorithms._screening.sampling import latin_hypercube
from modco.algorithms._screening.variation import vary

ROUND = 10
"""The fewest trials planned from one fit of the model."""
LONGEST_ROUND = 50
MOST_PENDING = 500
"""Of the trials in flight, the latest so many count when choosing more."""
ELITE = 60
LEAST_SHARE, MOST_SHARE = 0.2, 0.95
"""Of the trials that the model chooses. Each side always gets some, to show what it can do."""
BREEDERS = 20
"""Plain search varies this many of the best designs: with few simulations, a small population does best."""
_SCOUTS = 100
_SCOUTING_GENERATIONS = 100


class Proposer:
    def __init__(
        self, plain: DifferentialEvolution, spare: Optimizer, model: Model, rng: np.random.Generator
    ) -> None:
        """`plain` holds the real population. `spare` is a new instance of the same algorithm."""
        self._plain, self._space, self._rng = plain, plain.problem.space, rng
        self._model = model
        outputs, needed = self._model.blank(0)
        self._records = Records(**vars(plain.population), outputs=outputs)
        self._model_search = ModelSearch(spare, plain, self._model, rng) if spare.preference else None
        self._hopefuls = plain.population.genes
        """Where the last search on the model ended."""
        self._scouts = plain.population.genes
        """The best of the last search for designs that meet the constraints."""
        self._seen: set[int] = set()
        self._barren = 0
        """The rounds since one found a new design."""
        self.accuracy = Accuracy(needed.shape[1])
        self._payoff = Payoff()
        self.initial = ROUND * (1 if model.is_guided else min(2 + len(self._space) // 8, 10))
        """The size of the first sample."""

    def share(self) -> float:
        """Of the trials, for the model to choose."""
        return float(np.clip(min(self.accuracy.share(), self._payoff.share()), LEAST_SHARE, MOST_SHARE))

    def leaders(self) -> Ints:
        return self._model_search.leaders(self._records) if self._model_search else self._records.ids[:0]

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
        # When the space seems exhausted, effort goes only into every 1st, 2nd, 4th, 8th... round.
        if self._barren.bit_count() > 1:
            chosen = self._take(self._rng.random((_SCOUTS, len(self._space))), count)
        elif asked < self.initial:
            chosen = self._explore(max(count, self.initial - asked))
        else:
            chosen = self._learn_and_choose(count, pending)
        self._barren = 0 if len(chosen) else self._barren + 1
        return chosen if len(chosen) else self._nearest_misses(count)

    def state(self) -> State:
        return {
            "model": self._model.state(),
            "records": self._records.state(),
            # Stored checkpoints know the search on the model by this name.
            "rehearsal": self._model_search.state() if self._model_search else None,
            "hopefuls": pack(self._hopefuls),
            "scouts": pack(self._scouts),
            "payoff": self._payoff.state(),
            "barren": self._barren,
            "seen": pack(np.array(sorted(self._seen), np.int64)),
            "accuracy": self.accuracy.state(),
        }

    def restore(self, state: State) -> None:
        self._model.restore(state["model"])
        self._records = Records.from_state(state["records"])
        if self._model_search:
            self._model_search.restore(state["rehearsal"])
        self._hopefuls, self._seen = unpack(state["hopefuls"]), set(unpack(state["seen"]).tolist())
        self._scouts, self._barren = unpack(state["scouts"]), state["barren"]
        self._payoff.restore(state["payoff"])
        self.accuracy.restore(state["accuracy"])

    def _learn_and_choose(self, count: int, pending: Floats) -> Floats:
        self._model.learn(self._records)
        return self._choose(count, pending)

    def _choose(self, count: int, pending: Floats) -> Floats:
        chosen = self._screen(count, pending) if self._model.ready else pending[:0]
        if len(chosen) < count:
            chosen = np.concatenate([chosen, self._explore(count - len(chosen))])
        self.accuracy.expect(fingerprints(self._space, chosen), self._model.predict(chosen).outputs)
        return chosen

    def _screen(self, count: int, pending: Floats) -> Floats:
        """The model's share of `count` trials, and plain search for the rest."""
        records, rng, space = self._records, self._rng, self._space
        has_objectives = len(self._plain.problem.goals) > 0
        if has_objectives:
            self._payoff.judge(records, fingerprints(space, records.genes), rng)
        modelled = int(count * self.share() + rng.random())
        preferred = filling = pending[:0]
        if self._model_search:
            contenders = self._model_search.search(records, records.genes[-count:])
            preferred = self._take(rng.permutation(contenders), (modelled + 1) // 2)
        if has_objectives and modelled > len(preferred):
            filling = self._improve_front(np.concatenate([pending, preferred]), modelled - len(preferred))
        plain = self._take(self._plain_trials(), count - len(preferred) - len(filling))
        self._payoff.expect(fingerprints(space, filling), MODEL)
        self._payoff.expect(fingerprints(space, plain), PLAIN)
        return np.concatenate([preferred, filling, plain])

    def _improve_front(self, pending: Floats, count: int) -> Floats:
        rng, records = self._rng, self._records
        elite = records.genes[best(records, ELITE)]
        search = FrontSearch(self._model, self._space, records.objectives[records.feasible], rng)
        strangers = rng.random((20, len(self._space)))
        self._hopefuls = found = search.search(np.concatenate([elite, self._hopefuls, strangers]))
        neighbours = vary(rng, self._space, np.concatenate([found, elite]), np.concatenate([found, elite]))
        pool = self._new(np.concatenate([found, neighbours, strangers]))
        # Where the model is too hopeful, it is so of the simulated designs too, and their like gains nothing.
        pending = np.concatenate([pending[-MOST_PENDING:], elite, records.genes[-ELITE:]])
        return self._take(pool[search.pick(pool, pending, count)], count) if len(pool) else pool

    def _plain_trials(self) -> Floats:
        records, rng = self._records, self._rng
        if len(records) < SMALLEST_POPULATION:
            return records.genes[:0]
        genes = records.genes[best(tempered(records), BREEDERS)]
        targets = rng.integers(len(genes), size=_SCOUTS)
        trials = rand_1_bin(rng, genes, targets, F=self._plain.F, CR=self._plain.CR)
        return trials[np.argsort(self._model.expects_failure(trials), kind="stable")]

    def _explore(self, count: int) -> Floats:
        """New, scattered designs that are expected to meet the constraints, as far as such can be found."""
        rng, variables = self._rng, len(self._space)
        fresh = latin_hypercube(rng, count, variables), rng.random((_SCOUTS, variables))
        scouts = np.concatenate([*fresh, self._scouts])
        misses = self._misses(scouts)
        for _ in range(_SCOUTING_GENERATIONS):
            if (misses == 0).sum() >= count:
                break
            # Those that have arrived stay where they are, or they would all gather in one place.
            children = vary(rng, self._space, scouts, scouts)
            theirs = self._misses(children)
            better = (theirs <= misses) & (misses > 0)
            scouts[better], misses[better] = children[better], theirs[better]
        scouts = scouts[np.argsort(misses, kind="stable")]
        self._scouts = scouts[:_SCOUTS] if (misses == 0).sum() < count else scouts[:0]
        return self._take(scouts, count)

    def _nearest_misses(self, count: int) -> Floats:
        """Designs that were tried before, or that the free constraints reject: they cost no simulation."""
        return np.resize(self._scouts, (count, len(self._space)))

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
