"""The optimisers by the name that a job gives them."""

from modco.algorithms._cfde import CFDE
from modco.algorithms._gcfde import GCFDE
from modco.algorithms._gde import GDE1, GDE2, GDE3
from modco.algorithms._optimizer import Optimizer
from modco.algorithms._relatives import RELATIVES

ALGORITHMS: dict[str, type[Optimizer]] = {
    "gcfde": GCFDE,
    "cfde": CFDE,
    "gde3": GDE3,
    "gde2": GDE2,
    "gde1": GDE1,
    **RELATIVES,
}
