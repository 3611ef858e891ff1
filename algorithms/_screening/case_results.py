"""What screening remembers of designs that were simulated in some of their cases."""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Population, Rows, Space
from modco.algorithms._screening.history import best, fingerprints, with_farthest

_WHOLE_DESIGNS = 1
"""So many of the latest designs that are known in all cases teach the model how the cases differ."""


@dataclass(frozen=True, eq=False)
class CaseResults(Rows):
    """One row for each design and case, oldest first. The ids are the designs' fingerprints."""

    genes: Floats
    cases: Ints
    outputs: Floats
    objectives: Floats
    margins: Floats

    def owners(self, space: Space, genes: Floats) -> Ints:
        """For each row, that of its design among these, or -1."""
        return Rows(fingerprints(space, genes)).rows_of(self.ids)

    def instructive(self, space: Space, designs: Population, modelled: Bools, count: int) -> Ints:
        """The rows to learn from. As for designs, but those in the `modelled` cases go first."""
        if len(self) <= count:
            return np.arange(len(self))
        owners, relevant = self.owners(space, designs.genes), np.flatnonzero(modelled[self.cases])
        elite = Rows(best(designs, count // 5)).rows_of(owners[relevant])
        # Each good design gives one row before any gives a second.
        turns = _occurrence(owners[relevant])
        chosen = relevant[elite >= 0][np.lexsort((elite[elite >= 0], turns[elite >= 0]))][: 2 * count // 5]
        whole = self.ids[_occurrence(self.ids) == len(modelled) - 1][-_WHOLE_DESIGNS:]
        across = np.flatnonzero(np.isin(self.ids, whole))
        across = across[np.linspace(0, len(across) - 1, min(len(across), count // 10)).astype(np.int64)]
        chosen = np.unique(np.concatenate([chosen, relevant[-count // 4 :], across, [len(self) - 1]]))
        return with_farthest(space.positions(self.genes), chosen, count)


def _occurrence(values: Ints) -> Ints:
    """How many equal ones precede each."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), np.int64)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts
