"""Screened searches that a test drives by hand."""

from contextlib import closing

import numpy as np

import modco
from modco.algorithms._core import Outcomes
from modco.service._search import make_optimizer
from modco.service._search.direct import evaluate

UNIT = {"min": 0, "max": 1}


class Search:
    """A screened search, driven by hand."""

    def __init__(self, data):
        job = modco.Job(**data | {"run": data.get("run", {}) | {"screening": True}})
        self.plan = job.plan()
        self.optimizer = make_optimizer(job, self.plan)
        self.designs, self.results = np.empty((0, len(self.plan.variables))), []

    def ask(self, count=None):
        trials = self.optimizer.ask(count)
        self.designs = np.vstack([self.designs, self.plan.decode(trials.genes)[:, : self.designs.shape[1]]])
        return trials

    def tell(self, trials):
        self.results.append(evaluate(self.plan, trials))
        self.optimizer.tell(self.results[-1])

    def until(self, trials):
        with closing(self.optimizer):
            while len(self.designs) < trials:
                self.tell(self.ask())
        return self

    @property
    def objectives(self):
        return Outcomes.join(self.results).objectives


def simple(function, variables, *, outputs=("f",), stage=None, **keys):
    return {
        "seed": 1,
        "variables": variables,
        "stages": [{"name": "solver", "python": function, "outputs": list(outputs)} | (stage or {})],
        "objectives": {name: name for name in outputs},
        "algorithm": {"name": "gde3"},
        "budget": {"simulations": 30},
    } | keys


def bowl(design):
    return {"f": (design["x"] - 0.3) ** 2 + (design["y"] - 0.6) ** 2}
