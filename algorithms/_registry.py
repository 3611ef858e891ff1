"""The optimisers by the name that a job gives them."""

from modco.algorithms._cfde import CFDE
from modco.algorithms._decmo import DECMO
from modco.algorithms._decmo2 import DECMO2
from modco.algorithms._demo import DEMO
from modco.algorithms._gcfde import GCFDE
from modco.algorithms._gde import GDE1, GDE2, GDE3
from modco.algorithms._moead import MOEAD
from modco.algorithms._nsga2 import NSGA2
from modco.algorithms._optimizer import Optimizer
from modco.algorithms._pds import PDS, PDSSingle
from modco.algorithms._spea2 import SPEA2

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
