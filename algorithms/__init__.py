"""Search and statistics on arrays. No I/O, no clock, no Ray."""

from modco.algorithms._cfde import CFDE
from modco.algorithms._decmo import DECMO
from modco.algorithms._decmo2 import DECMO2
from modco.algorithms._demo import DEMO
from modco.algorithms._gcfde import GCFDE
from modco.algorithms._gde import GDE1, GDE2, GDE3
from modco.algorithms._indicators import (
    epsilon_indicator,
    error_ratio,
    generational_distance,
    hypervolume,
    hypervolume_ratio,
    inverted_generational_distance,
    maximum_spread,
    set_coverage,
    spacing,
    spread,
)
from modco.algorithms._moead import MOEAD
from modco.algorithms._nsga2 import NSGA2
from modco.algorithms._optimizer import Optimizer
from modco.algorithms._pds import PDS, PDSSingle
from modco.algorithms._problem import Desirable, Distinctness, Goals, SearchProblem, Space
from modco.algorithms._records import Outcomes, Population, Trials
from modco.algorithms._spea2 import SPEA2
from modco.algorithms._statistics import Comparison, compare, non_dominated_share, pooled_front

__all__ = [
    "CFDE",
    "DECMO",
    "DECMO2",
    "DEMO",
    "GCFDE",
    "GDE1",
    "GDE2",
    "GDE3",
    "MOEAD",
    "NSGA2",
    "PDS",
    "SPEA2",
    "Comparison",
    "Desirable",
    "Distinctness",
    "Goals",
    "Optimizer",
    "Outcomes",
    "PDSSingle",
    "Population",
    "SearchProblem",
    "Space",
    "Trials",
    "compare",
    "epsilon_indicator",
    "error_ratio",
    "generational_distance",
    "hypervolume",
    "hypervolume_ratio",
    "inverted_generational_distance",
    "maximum_spread",
    "non_dominated_share",
    "pooled_front",
    "set_coverage",
    "spacing",
    "spread",
]
