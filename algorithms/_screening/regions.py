"""Where a round searches: everywhere, or around one design of the front with a model of that place alone."""

import numpy as np

from modco.algorithms._core import Floats, Space
from modco.algorithms._screening.filling import Region
from modco.algorithms._screening.history import Records, best
from modco.algorithms._screening.model import Model

ELITE = 60
BOLDNESS = (0.3, 1.0, 1.0, 2.5)
"""A model is often too sure of what it has not seen, so some passes doubt it more than it does itself."""
LOCAL_BOLDNESS = (0.3,)
"""A local model's doubt is partly about places that the rest of the history has shown to be poor."""
NEIGHBOURS = 150
_ROOM = 0.1
"""Around the nearer half of the neighbours, as a share of their extent."""


def everywhere(model: Model, records: Records) -> Region:
    variables = records.genes.shape[1]
    return Region(
        model, records.genes[best(records, ELITE)], np.zeros(variables), np.ones(variables), BOLDNESS
    )


def around(centre: Floats, model: Model, records: Records, space: Space) -> Region:
    """Its model learns from the nearest designs of the whole history, at their own scale."""
    distances = space.distances(space.positions(centre[None]), space.positions(records.genes))[0]
    order = np.argsort(distances, kind="stable")
    neighbours, nearer = records[np.sort(order[:NEIGHBOURS])], records[np.sort(order[: NEIGHBOURS // 2])]
    low, high = nearer.genes.min(axis=0), nearer.genes.max(axis=0)
    room = _ROOM * (high - low) + (space.levels > 0) / np.maximum(space.levels, 1) + space.unordered
    low, high = np.maximum(low - room, 0), np.minimum(high + room, 1)
    local = model.local(np.array([low, high]))
    local.count(neighbours.violations)
    local.learn(neighbours)
    return Region(local, nearer.genes[best(nearer, ELITE)], low, high, LOCAL_BOLDNESS)
