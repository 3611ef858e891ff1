"""Judging results: quality indicators, statistics and races."""

from modco.algorithms._metrics.convergence import ConvergenceTracker
from modco.algorithms._metrics.indicators import (
    epsilon_indicator,
    error_ratio,
    generational_distance,
    hypervolume,
    hypervolume_ratio,
    hypervolume_ratios,
    inverted_generational_distance,
    maximum_spread,
    set_coverage,
    spacing,
    spread,
)
from modco.algorithms._metrics.racing import SCHEMATA, mean_ranks, race_ranks
from modco.algorithms._metrics.sensitivity import SobolIndices, sobol_indices
from modco.algorithms._metrics.statistics import Comparison, compare, non_dominated_share, pooled_front

__all__ = [
    "SCHEMATA",
    "Comparison",
    "ConvergenceTracker",
    "SobolIndices",
    "compare",
    "epsilon_indicator",
    "error_ratio",
    "generational_distance",
    "hypervolume",
    "hypervolume_ratio",
    "hypervolume_ratios",
    "inverted_generational_distance",
    "maximum_spread",
    "mean_ranks",
    "non_dominated_share",
    "pooled_front",
    "race_ranks",
    "set_coverage",
    "sobol_indices",
    "spacing",
    "spread",
]
