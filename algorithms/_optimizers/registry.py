"""The optimisers by the name that a job gives them."""

from modco.algorithms._optimizers.cfde import CFDE
from modco.algorithms._optimizers.decmo import DECMO
from modco.algorithms._optimizers.decmo2 import DECMO2
from modco.algorithms._optimizers.demo import DEMO
from modco.algorithms._optimizers.gcfde import GCFDE
from modco.algorithms._optimizers.gde import GDE1, GDE2, GDE3
from modco.algorithms._optimizers.moead import MOEAD
from modco.algorithms._optimizers.nsga2 import NSGA2
from modco.algorithms._optimizers.optimizer import Optimizer
from modco.algorithms._optimizers.pds import PDS, PDSSingle
from modco.algorithms._optimizers.spea2 import SPEA2

ALGORITHMS: dict[str, type[Optimizer]] = {
    "gcfde": GCFDE,
    "cfde": CFDE,
    "gde3": GDE3,
    "gde2": GDE2,
    "gde1": GDE1,
    "decmo2": DECMO2,
    "decmo": DECMO,
    "pds": PDS,
    "pds-single": PDSSingle,
    "nsga2": NSGA2,
    "spea2": SPEA2,
    "demo": DEMO,
    "moead": MOEAD,
}
