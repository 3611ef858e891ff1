"""The parts that algorithms are made of: variation, repair, dominance, scaling and survival."""

from modco.algorithms._operators.bounds import DEFAULT_BOUNDS, Bounds, reflect, within_bounds
from modco.algorithms._operators.clusters import Centroid, Centroids, shares, truncate
from modco.algorithms._operators.crowding import crowding_distance
from modco.algorithms._operators.decomposition import Subproblems, scattered
from modco.algorithms._operators.dominance import (
    constrained_ranks,
    distance_to_front,
    nondominated,
    weakly_dominates,
)
from modco.algorithms._operators.genetic import breed, polynomial_mutation
from modco.algorithms._operators.pruning import Pruning, default_pruning, prune, survivors, thinned_front
from modco.algorithms._operators.repair import repaired
from modco.algorithms._operators.scaling import EARLIEST, Scale
from modco.algorithms._operators.survival import (
    check_pairwise_population,
    crowded_order,
    environmental_selection,
    indicator_selection,
    truncation,
    union,
)
from modco.algorithms._operators.variation import binomial_crossover, rand_1_bin

__all__ = [
    "DEFAULT_BOUNDS",
    "EARLIEST",
    "Bounds",
    "Centroid",
    "Centroids",
    "Pruning",
    "Scale",
    "Subproblems",
    "binomial_crossover",
    "breed",
    "check_pairwise_population",
    "constrained_ranks",
    "crowded_order",
    "crowding_distance",
    "default_pruning",
    "distance_to_front",
    "environmental_selection",
    "indicator_selection",
    "nondominated",
    "polynomial_mutation",
    "prune",
    "rand_1_bin",
    "reflect",
    "repaired",
    "scattered",
    "shares",
    "survivors",
    "thinned_front",
    "truncate",
    "truncation",
    "union",
    "weakly_dominates",
    "within_bounds",
]
