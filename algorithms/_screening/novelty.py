"""Keeps a design from being proposed twice, or against a free constraint."""

import numpy as np

from modco.algorithms._core import Bools, Floats, Space
from modco.algorithms._screening.history import fingerprints
from modco.algorithms._screening.model import Model


class Novelty:
    def __init__(self, space: Space, model: Model) -> None:
        self._space, self._model = space, model
        self.seen: set[int] = set()
        """Fingerprints."""

    def remember(self, genes: Floats) -> None:
        self.seen.update(fingerprints(self._space, genes).tolist())

    def was_seen(self, genes: Floats) -> Bools:
        return np.array(
            [design in self.seen for design in fingerprints(self._space, genes).tolist()], np.bool_
        )

    def new(self, genes: Floats) -> Floats:
        """Those that meet the free constraints and were never proposed, each design once."""
        genes = genes[self._model.admits(genes)]
        designs, first = np.unique(fingerprints(self._space, genes), return_index=True)
        return genes[np.sort(first[[design not in self.seen for design in designs.tolist()]])]

    def take(self, genes: Floats, count: int) -> Floats:
        """The first `count` new ones, which are then new no more."""
        taken = self.new(genes)[:count]
        self.remember(taken)
        return taken
