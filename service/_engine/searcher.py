"""Tells and asks one run's algorithm, and saves it now and then."""

import time

from modco.algorithms._core import State, Trials, pack
from modco.algorithms._optimizers import PDSSingle
from modco.algorithms._screening import Screened
from modco.service._common import Screening
from modco.service._coordinator import Search, Searched
from modco.service._search import SteppedSearch

SAVE_SECONDS = 0.25
SAVE_COST_FACTOR = 100
"""Encoding the state may take one part in this of the time; writing it takes a few more."""


class Searcher:
    def __init__(self, run: str, search: SteppedSearch) -> None:
        self._run = run
        self._search, self._optimizer = search, search.optimizer
        self._save_at = 0.0

    def pending(self) -> Searched:
        return self._answer(self._search.pending(), None)

    def search(self, order: Search, now: float) -> Searched:
        if order.start is not None:
            self._optimizer.start_from(order.start)
        if order.tell is not None:
            self._search.tell(order.tell)
        trials = self._optimizer.pending[:0] if order.ask == 0 else self._search.ask(order.ask, order.budget)
        saves = order.save == "yes" or (order.save == "if due" and now >= self._save_at)
        return self._answer(trials, self._state(now) if saves else None)

    def close(self) -> None:
        if isinstance(self._optimizer, Screened):
            self._optimizer.close()

    def _state(self, now: float) -> State:
        started = time.thread_time()
        state = search_state(self._search)
        self._save_at = now + max(SAVE_SECONDS, SAVE_COST_FACTOR * (time.thread_time() - started))
        return state

    def _answer(self, trials: Trials, state: State | None) -> Searched:
        optimizer, screening = self._optimizer, None
        if isinstance(optimizer, Screened):
            screening = Screening(accuracy=optimizer.model_accuracy(), share=optimizer.model_share())
        return Searched(self._run, trials, optimizer.generation, state, tuple(optimizer.advice()), screening)


def search_state(search: SteppedSearch) -> State:
    """The algorithm's own state, and beside it what readers need of it."""
    optimizer = search.optimizer
    annotations = optimizer.annotations() if isinstance(optimizer, PDSSingle) else {}
    return {
        **search.state(),
        "population": optimizer.population.state(),
        "leaders": optimizer.leaders().tolist(),
        "preference": optimizer.preference,
        "annotations": {name: pack(values) for name, values in annotations.items()},
        "first_pending": int(optimizer.pending.ids[0]) if len(optimizer.pending) else optimizer.next_id,
    }
