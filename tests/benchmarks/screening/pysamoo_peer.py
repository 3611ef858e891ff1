"""pysamoo's SSA-NSGA-II, which asks for its simulations in lines of JSON. It runs in its own environment."""

import json
import sys
import warnings

import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pysamoo.algorithms.ssansga2 import SSANSGA2


class Remote(Problem):
    def _evaluate(self, genes, out, *args, **kwargs):
        print(json.dumps(genes.tolist()), file=sys.__stdout__, flush=True)
        out["F"], out["G"] = map(np.array, json.loads(input()))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.stdout = sys.stderr
    variables, objectives, constraints, seed = map(int, sys.argv[1:])
    problem = Remote(n_var=variables, n_obj=objectives, n_ieq_constr=constraints, xl=0.0, xu=1.0)
    minimize(problem, SSANSGA2(), ("n_evals", 10**6), seed=seed)
