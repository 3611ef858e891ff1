"""Decides what to simulate next: a first sample, the model's choices, and some trials of plain search."""

import numpy as np

from modco.algorithms._core import Floats, Ints, State, pack, unpack
from modco.algorithms._operators import nondominated
from modco.algorithms._optimizers import SMALLEST_POPULATION, DifferentialEvolution, Optimizer
from modco.algorithms._screening.accuracy import Accuracy
from modco.algorithms._screening.filling import FrontFilling, Region
from modco.algorithms._screening.history import Records, bounded, fingerprints
from modco.algorithms._screening.model import Model
from modco.algorithms._screening.model_search import ModelSearch
from modco.algorithms._screening.novelty import Novelty
from modco.algorithms._screening.payoff import MODEL, PLAIN, Payoff
from modco.algorithms._screening.plain_search import plain_trials
from modco.algorithms._screening.redundancy import redundant
from modco.algorithms._screening.regions import ELITE, around, everywhere
from modco.algorithms._screening.scouting import SCOUTS, Scouting

FIRST_SAMPLE = 10
ROUND = 10
"""The trials of a generation; and the fewest planned from one fit of the model, late in a run."""
LONGEST_ROUND = 50
TRIALS_PER_ROUND = 60
"""The shortest round is a trial for every so many before it: fewer would teach the model little."""
OUTPUTS_PER_TRIAL = 30
"""And one for every so many outputs, as each of those has a model to fit and to search."""
MOST_PENDING = 500
"""Of the trials in flight, the latest so many count when choosing more."""
LEAST_SHARE, MOST_SHARE = 0.2, 0.95
"""Of the trials that the model chooses. Each side always gets some, to show what it can do."""
PROBATION = (40, 100)
"""Between so many simulations the least share falls from the most: plain search needs some to breed from."""
PREFERRED_FROM, PREFERRED_SHARE = 50, 0.4
"""From so many simulations on, up to this part of the model's trials go to the shortlist."""
LOCAL_FROM, LOCAL_SHARE = 200, 0.5
"""From so many simulations on, this part of the rounds use a local model."""


class Proposer:
    def __init__(
        self, plain: DifferentialEvolution, spare: Optimizer, model: Model, rng: np.random.Generator
    ) -> None:
        """`plain` holds the real population. `spare` is a new instance of the same algorithm."""
        problem = plain.problem
        self._plain, self._space, self._model, self._rng = plain, problem.space, model, rng
        outputs, needed = model.blank(0)
        self._records = Records(**vars(plain.population), outputs=outputs)
        # With one objective, and no wish for unlike designs, the front is the shortlist.
        has_shortlist = spare.preference and (len(problem.goals) != 1 or problem.distinctness.design)
        self._model_search = ModelSearch(spare, plain, model, rng) if has_shortlist else None
        self._hopefuls = plain.population.genes
        """Where the last search on the model ended."""
        self._novelty = Novelty(self._space, model)
        self._scouting = Scouting(self._space, model, self._novelty, rng)
        self._barren = 0
        """The rounds since one found a new design."""
        self.accuracy = Accuracy(needed.shape[1])
        self._payoff = Payoff()
        self.initial = min(2 * len(self._space) + 2, FIRST_SAMPLE)
        """The size of the first sample."""
        self.has_chosen = False
        """Whether the model has chosen a trial."""

    def share(self) -> float:
        """Of the trials, for the model to choose."""
        least = np.interp(len(self._records), PROBATION, (MOST_SHARE, LEAST_SHARE))
        return float(np.clip(min(self.accuracy.share(), self._payoff.share()), least, MOST_SHARE))

    def leaders(self) -> Ints:
        return self._model_search.leaders(self._records) if self._model_search else self._records.ids[:0]

    def remember(self, genes: Floats) -> None:
        """These designs are not to be proposed again."""
        self._novelty.remember(genes)

    def observe(self, news: Records) -> None:
        self._model.count(news.violations)
        self.accuracy.observe(fingerprints(self._space, news.genes), self._model.needed(news.outputs))
        records = Records.join([self._records, news])
        self._records = bounded(records[np.argsort(records.ids)])

    def propose(self, wanted: int, asked: int, pending: Floats) -> Floats:
        """Genes of a round of trials, which may be more or fewer than `wanted`."""
        count = min(max(wanted, self._shortest_round(asked)), LONGEST_ROUND)
        # When the space seems exhausted, effort goes only into every 1st, 2nd, 4th, 8th... round.
        if self._barren.bit_count() > 1:
            chosen = self._novelty.take(self._rng.random((SCOUTS, len(self._space))), count)
        elif asked < self.initial:
            chosen = self._scouting.take(max(count, self.initial - asked))
        else:
            chosen = self._learn_and_choose(count, pending)
        self._barren = 0 if len(chosen) else self._barren + 1
        # Designs that were tried before, or that the free constraints reject, cost no simulation.
        return chosen if len(chosen) else np.resize(self._scouting.nearest, (count, len(self._space)))

    def state(self) -> State:
        return {
            "model": self._model.state(),
            "records": self._records.state(),
            # Stored checkpoints know the search on the model by this name.
            "rehearsal": self._model_search.state() if self._model_search else None,
            "hopefuls": pack(self._hopefuls),
            "scouts": pack(self._scouting.nearest),
            "payoff": self._payoff.state(),
            "barren": self._barren,
            "seen": pack(np.array(sorted(self._novelty.seen), np.int64)),
            "accuracy": self.accuracy.state(),
            "has_chosen": self.has_chosen,
        }

    def restore(self, state: State) -> None:
        self._model.restore(state["model"])
        self._records = Records.from_state(state["records"])
        if self._model_search:
            self._model_search.restore(state["rehearsal"])
        self._hopefuls, self._novelty.seen = unpack(state["hopefuls"]), set(unpack(state["seen"]).tolist())
        self._scouting.nearest, self._barren = unpack(state["scouts"]), state["barren"]
        self._payoff.restore(state["payoff"])
        self.accuracy.restore(state["accuracy"])
        self.has_chosen = state.get("has_chosen", len(self._hopefuls) > 0)

    def _shortest_round(self, asked: int) -> int:
        return min(max(asked // TRIALS_PER_ROUND, self._model.unknowns // OUTPUTS_PER_TRIAL), ROUND)

    def _learn_and_choose(self, count: int, pending: Floats) -> Floats:
        self._model.learn(self._records)
        return self._choose(count, pending)

    def _choose(self, count: int, pending: Floats) -> Floats:
        self.has_chosen |= self._model.ready
        chosen = self._screen(count, pending) if self._model.ready else pending[:0]
        if len(chosen) < count:
            chosen = np.concatenate([chosen, self._scouting.take(count - len(chosen))])
        self._await(chosen, self._model)
        return chosen

    def _await(self, genes: Floats, model: Model) -> None:
        """Note the predictions for these trials, unless the model that chose them has made its own."""
        designs = fingerprints(self._space, genes)
        new = ~self.accuracy.awaits(designs)
        self.accuracy.expect(designs[new], model.predict(genes[new]).outputs)

    def _screen(self, count: int, pending: Floats) -> Floats:
        """The model's share of `count` trials, and plain search for the rest. What is missing is for scouts."""
        records, rng, space = self._records, self._rng, self._space
        has_objectives = len(self._plain.problem.goals) > 0
        if has_objectives:
            self._payoff.judge(records, fingerprints(space, records.genes), rng)
        modelled = int(count * self.share() + rng.random())
        preferred = filling = plain = pending[:0]
        if self._model_search and (len(records) >= PREFERRED_FROM or not has_objectives):
            contenders = self._novelty.new(self._model_search.contenders(records, count))
            most = int(modelled * PREFERRED_SHARE + rng.random()) if has_objectives else modelled
            preferred = self._novelty.take(contenders, most)
        if has_objectives and modelled > len(preferred):
            filling = self._improve_front(np.concatenate([pending, preferred]), modelled - len(preferred))
        if left := count - (len(preferred) + len(filling) if has_objectives else modelled):
            plain = self._novelty.take(self._plain_trials(), left)
        filling = filling[~redundant(space, filling, np.concatenate([records.genes, pending]), rng)]
        self._payoff.expect(fingerprints(space, filling), MODEL)
        self._payoff.expect(fingerprints(space, plain), PLAIN)
        return np.concatenate([preferred, filling, plain])

    def _improve_front(self, pending: Floats, count: int) -> Floats:
        records = self._records
        achieved = records.objectives[records.feasible]
        achieved = achieved[nondominated(achieved, duplicates=False)]
        region = self._region()
        filling = FrontFilling(region, self._space, achieved, self._novelty, self._rng)
        pending, latest = pending[-MOST_PENDING:], records.genes[-min(ROUND * count, ELITE) :]
        if region.model is self._model:
            chosen, self._hopefuls = filling.take(count, self._hopefuls, pending, latest)
            return chosen
        chosen, _ = filling.take(count, self._hopefuls[:0], region.within(pending), region.within(latest))
        self._await(chosen, region.model)
        return chosen

    def _region(self) -> Region:
        records, rng = self._records, self._rng
        whole = everywhere(self._model, records)
        if len(records) < LOCAL_FROM or not self._model.can_be_local or rng.random() >= LOCAL_SHARE:
            return whole
        front = max(int(nondominated(records.objectives[records.feasible]).sum()), 1)
        local = around(rng.choice(whole.elite[:front]), self._model, records, self._space)
        return local if local.model.ready else whole

    def _plain_trials(self) -> Floats:
        records, rng = self._records, self._rng
        if len(records) < SMALLEST_POPULATION:
            return records.genes[:0]
        trials = plain_trials(rng, records, SCOUTS, F=self._plain.F, CR=self._plain.CR)
        trials = self._model.repaired(trials)
        return trials[np.argsort(self._model.expects_failure(trials), kind="stable")]
