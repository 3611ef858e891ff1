"""Whether the model's choices or plain search have lately done more for the front.

A model can rank designs well by their broad trend, and yet miss the local optima that decide the front.
"""

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, State, pack, unpack
from modco.algorithms._operators import nondominated
from modco.algorithms._screening.hypervolume import Box, reaches
from modco.algorithms._screening.sampling import directions

MODEL, PLAIN = 0, 1
MEMORY = 0.995
"""How much of the past is left after each trial."""
RAYS = 500
_HOPE = 3e-5
"""Plain search is credited with this gain a trial, in spans of the front: it may yet leave a local optimum."""
_GOODWILL = 10
"""Plain search is taken to have had this many more trials, all in vain, so that one lucky hit counts less."""


class Payoff:
    def __init__(self) -> None:
        self._sources: dict[int, int] = {}
        """By the fingerprints of designs that have yet to be judged."""
        self._gains, self._trials = np.zeros(2), np.zeros(2)
        """By source."""

    def expect(self, designs: Ints, source: int) -> None:
        self._sources.update(dict.fromkeys(designs.tolist(), source))

    def judge(self, records: Population, designs: Ints, rng: np.random.Generator) -> None:
        """Credit the expected designs among the records, whose fingerprints are `designs`."""
        sources = np.array([self._sources.pop(design, -1) for design in designs.tolist()], np.int64)
        new, feasible = sources >= 0, records.feasible
        if not (feasible & ~new).any():
            return
        gains = _gains(records.objectives[feasible & ~new], records.objectives[feasible & new], rng)
        fading = MEMORY ** new.sum()
        self._gains = fading * self._gains + np.bincount(sources[feasible & new], gains, 2)
        self._trials = fading * self._trials + np.bincount(sources[new], minlength=2)

    def share(self) -> float:
        """The part of the trials that the model deserves."""
        rates = self._gains / (self._trials + np.array([1, _GOODWILL]))
        if not rates.any():
            return 1.0
        return float(rates[MODEL] / (rates.sum() + _HOPE))

    def state(self) -> State:
        sources = pack(np.array([*self._sources.items()], np.int64))
        return {"sources": sources, "gains": pack(self._gains), "trials": pack(self._trials)}

    def restore(self, state: State) -> None:
        self._sources = dict(unpack(state["sources"]).tolist())
        self._gains, self._trials = unpack(state["gains"]), unpack(state["trials"])


def _gains(old: Floats, new: Floats, rng: np.random.Generator) -> Floats:
    """How far each new point pushes the old front out, on average over all directions."""
    box, rays = Box.around(np.concatenate([old, new]), 0.1), directions(rng, RAYS, old.shape[1])
    covered = reaches(box.heights(old[nondominated(old)]), rays).max(axis=0, initial=0)
    gains: Floats = np.maximum(reaches(box.heights(new), rays) - covered, 0).mean(axis=1, dtype=np.float64)
    return gains
