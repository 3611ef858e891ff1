"""Subpopulations: their centroids, and cutting each back to its share of the population."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, Space, first_occurrences
from modco.algorithms._operators.scaling import Scale

Centroid = Literal["mean", "leader"]


@dataclass(frozen=True, eq=False)
class Centroids:
    """One row for each subpopulation that has a feasible member."""

    clusters: Ints
    objectives: Floats
    """Scaled."""
    positions: Floats

    @classmethod
    def of(
        cls, members: Population, clusters: Ints, kind: Centroid, scale: Scale, space: Space
    ) -> "Centroids":
        """`members` are sorted by subpopulation, each with its leader first."""
        feasible = members.feasible
        present, first, sizes = np.unique(clusters[feasible], return_index=True, return_counts=True)
        objectives, positions = scale(members.objectives[feasible]), space.positions(members.genes[feasible])
        if kind == "leader" or not len(present):
            return cls(present, objectives[first], positions[first])
        mean_objectives = np.add.reduceat(objectives, first) / sizes[:, None]
        mean_positions = np.add.reduceat(positions, first) / sizes[:, None]
        # Unordered choices have no mean.
        return cls(present, mean_objectives, np.where(space.unordered, positions[first], mean_positions))

    def to_nearest_other(self, distances: Floats, clusters: Ints) -> Floats:
        """Of each row's distances to the centroids, the least but that to its own subpopulation's."""
        others = np.where(clusters[:, None] == self.clusters, np.inf, distances)
        nearest: Floats = others.min(axis=1, initial=np.inf)
        return nearest

    def too_close(self, distances: Floats, threshold: float) -> Ints:
        """The subpopulations whose centroid is nearer than `threshold` to another."""
        return self.clusters[self.to_nearest_other(distances, self.clusters) < threshold]


def shares(total: int, count: int) -> Ints:
    """`count` sizes that add up to `total` and differ by one at most."""
    return total // count + (np.arange(count) < total % count)


def truncate(order: Ints, clusters: Ints, positions: Floats, sizes: Ints) -> Ints:
    """Each subpopulation's first distinct designs, up to its size. `order` sorts rows by subpopulation."""
    order = order[first_occurrences(np.column_stack([clusters, positions])[order])]
    sorted_clusters = clusters[order]
    places = np.arange(len(order)) - np.searchsorted(sorted_clusters, sorted_clusters)
    kept: Ints = order[places < sizes[sorted_clusters]]
    return kept
