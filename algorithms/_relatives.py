"""The methods of the DECMO2 and desirable-solutions papers, and the papers' baselines, by job name."""

from modco.algorithms._decmo import DECMO
from modco.algorithms._decmo2 import DECMO2
from modco.algorithms._demo import DEMO
from modco.algorithms._moead import MOEAD
from modco.algorithms._nsga2 import NSGA2
from modco.algorithms._optimizer import Optimizer
from modco.algorithms._pds import PDS, PDSSingle
from modco.algorithms._spea2 import SPEA2

RELATIVES: dict[str, type[Optimizer]] = {
    "decmo2": DECMO2,
    "decmo": DECMO,
    "pds": PDS,
    "pds-single": PDSSingle,
    "nsga2": NSGA2,
    "spea2": SPEA2,
    "demo": DEMO,
    "moead": MOEAD,
}
