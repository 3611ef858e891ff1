"""The ask/tell contract, one file per algorithm, and the registry."""

from modco.algorithms._optimizers.cfde import CFDE
from modco.algorithms._optimizers.decmo import DECMO
from modco.algorithms._optimizers.decmo2 import DECMO2
from modco.algorithms._optimizers.demo import DEMO
from modco.algorithms._optimizers.differential import DifferentialEvolution
from modco.algorithms._optimizers.gcfde import GCFDE
from modco.algorithms._optimizers.gde import GDE1, GDE2, GDE3
from modco.algorithms._optimizers.moead import MOEAD
from modco.algorithms._optimizers.nsga2 import NSGA2
from modco.algorithms._optimizers.optimizer import SMALLEST_POPULATION, Optimizer
from modco.algorithms._optimizers.pds import PDS, PDSSingle
from modco.algorithms._optimizers.registry import ALGORITHMS
from modco.algorithms._optimizers.spea2 import SPEA2

__all__ = [
    "ALGORITHMS",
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
    "SMALLEST_POPULATION",
    "SPEA2",
    "DifferentialEvolution",
    "Optimizer",
    "PDSSingle",
]
