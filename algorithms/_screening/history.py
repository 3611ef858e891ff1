"""What screening remembers of past trials."""

from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, Space
from modco.algorithms._operators import constrained_ranks, thinned_front
from modco.algorithms._screening.hypervolume import Box

MOST_RECORDS = 6000
"""Beyond this many, a third of the records are forgotten."""
_TEMPER = 0.03


@dataclass(frozen=True, eq=False)
class Records(Population):
    """Evaluated designs, sorted by id."""

    outputs: Floats


def bounded(records: Records) -> Records:
    if len(records) <= MOST_RECORDS:
        return records
    return records[
        np.union1d(best(records, MOST_RECORDS // 2), np.arange(len(records))[-MOST_RECORDS // 6 :])
    ]


def best(designs: Population, count: int) -> Ints:
    """The rows of an even sample of the front; if that has too few, of the best ranks."""
    feasible = np.flatnonzero(designs.feasible)
    front = feasible[thinned_front(designs.objectives[feasible], count)] if len(feasible) else feasible
    if len(front) >= min(count, len(designs)):
        return front
    ranks = constrained_ranks(designs)
    ranks[front] = -1
    return np.lexsort((-designs.ids, np.count_nonzero(designs.violations, axis=1), ranks))[:count]


def tempered(designs: Population) -> Population:
    """With a little of each objective added to the others, so that lopsided trade-offs are dominated."""
    feasible, objectives = designs.feasible, designs.objectives.copy()
    if objectives[feasible].size:
        scaled = -Box.around(objectives[feasible], 0).heights(objectives[feasible])
        objectives[feasible] = scaled + _TEMPER * scaled.sum(axis=1, keepdims=True)
    return Population(designs.ids, designs.genes, objectives, designs.violations)


def instructive(records: Records, space: Space, count: int) -> Ints:
    """The rows to learn from: the best, the latest, and those farthest from all of these."""
    if len(records) <= count:
        return np.arange(len(records))
    chosen = np.union1d(best(records, 2 * count // 5), np.arange(len(records))[-count // 4 :])
    return with_farthest(space.positions(records.genes), chosen, count)


def with_farthest(positions: Floats, rows: Ints, count: int) -> Ints:
    """These rows, and up to `count` those that are farthest from all before."""
    chosen = rows.tolist()
    lengths = (positions**2).sum(axis=1)
    gaps = (lengths[:, None] + lengths[chosen] - 2 * positions @ positions[chosen].T).min(axis=1)
    while len(chosen) < count:
        chosen.append(farthest := int(gaps.argmax()))
        gaps = np.minimum(gaps, lengths + lengths[farthest] - 2 * positions @ positions[farthest])
    return np.unique(chosen)


def fingerprints(space: Space, genes: Floats) -> Ints:
    """A number for each design, the same for all genes that decode to it."""
    rows = space.decode(genes) + 0.0
    return np.frombuffer(b"".join(blake2b(row.tobytes(), digest_size=8).digest() for row in rows), "<i8")
