"""Search and statistics on arrays. No I/O, no clock, no Ray."""

from modco.algorithms._cfde import CFDE
from modco.algorithms._gcfde import GCFDE
from modco.algorithms._gde import GDE1, GDE2, GDE3
from modco.algorithms._optimizer import Optimizer
from modco.algorithms._problem import Desirable, Distinctness, Goals, SearchProblem, Space
from modco.algorithms._records import Outcomes, Population, Trials

__all__ = [
    "CFDE",
    "GCFDE",
    "GDE1",
    "GDE2",
    "GDE3",
    "Desirable",
    "Distinctness",
    "Goals",
    "Optimizer",
    "Outcomes",
    "Population",
    "SearchProblem",
    "Space",
    "Trials",
]
