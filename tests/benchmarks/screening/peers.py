"""Other optimisers, with their default settings. Each runs until the ledger stops it."""

import json
import os
import warnings
from functools import partial
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np


def pymoo_problem(ledger):
    from pymoo.core.problem import Problem

    class Wrapped(Problem):
        def _evaluate(self, genes, out):
            out["F"], out["G"] = ledger(genes)

    box = ledger.box
    return Wrapped(
        n_var=box.variables, n_obj=box.objectives, n_ieq_constr=box.constraints + 1, xl=0.0, xu=1.0
    )


def nsga2(run, ledger, *, population):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.termination import NoTermination

    algorithm = NSGA2(pop_size=population)
    algorithm.setup(pymoo_problem(ledger), termination=NoTermination(), seed=run.seed)
    algorithm.run()


def optuna_study(run, ledger, *, sampler):
    import optuna

    def objective(trial):
        genes = [trial.suggest_float(f"x{number}", 0, 1) for number in range(ledger.box.variables)]
        objectives, margins = ledger(np.array(genes))
        trial.set_user_attr("margins", margins[0].tolist())
        return objectives[0].tolist()

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    warnings.simplefilter("ignore")
    kind = getattr(optuna.samplers, sampler)
    chosen = kind(seed=run.seed, constraints_func=lambda trial: trial.user_attrs["margins"])
    optuna.create_study(sampler=chosen, directions=["minimize"] * ledger.box.objectives).optimize(objective)


def pysamoo(run, ledger):
    """It needs older NumPy and pymoo, so it runs in the Python that PYSAMOO_PYTHON names."""
    box, script = ledger.box, Path(__file__).with_name("pysamoo_peer.py")
    sizes = map(str, (box.variables, box.objectives, box.constraints + 1, run.seed))
    command = [os.environ["PYSAMOO_PYTHON"], "-I", script, *sizes]
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with Popen(command, stdin=PIPE, stdout=PIPE, text=True, env=os.environ | threads) as peer:
        try:
            for line in peer.stdout:
                answer = [part.tolist() for part in ledger(np.array(json.loads(line)))]
                print(json.dumps(answer), file=peer.stdin, flush=True)
        finally:
            peer.kill()


METHODS = {
    "nsga2 40": partial(nsga2, population=40),
    "nsga2 100": partial(nsga2, population=100),
    "optuna nsga2": partial(optuna_study, sampler="NSGAIISampler"),
    "optuna tpe": partial(optuna_study, sampler="TPESampler"),
    "pysamoo": pysamoo,
}
