"""Single runs of modco and its peers, cached on disk."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from tests.benchmarks.model_based import peers
from tests.benchmarks.model_based.ledger import Ledger
from tests.benchmarks.model_based.problems import ALL
from tests.benchmarks.model_based.scoring import CACHE, reference_point, regret

PEERS = {
    "optuna": lambda name, ledger: peers.optuna_gp(ledger),
    "botorch": lambda name, ledger: peers.botorch_nehvi(ledger, reference_point(name)),
}


class Trace(NamedTuple):
    objectives: np.ndarray
    """Of each simulation, infinite for an infeasible design."""
    clock: np.ndarray
    """The CPU seconds until each simulation."""


class Entry(NamedTuple):
    method: str
    """A peer, "batch N" or "async N"."""
    problem: str
    seed: int
    simulations: int

    @property
    def path(self):
        version = "peer" if self.method in PEERS else _ours().source_digest()
        return CACHE / ("-".join(map(str, (*self, version))).replace(" ", "_") + ".npz")

    def load(self):
        with np.load(self.path) as saved:
            return Trace(saved["objectives"], saved["clock"])

    def regret(self, simulations):
        return regret(self.problem, self.load().objectives[:simulations])


def complete(entries, jobs):
    """Make those of the runs that are not in the cache, each on one core."""
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_make, [entry for entry in entries if not entry.path.exists()]))


def _make(entry):
    if entry.path.exists():
        return
    ledger = Ledger(ALL[entry.problem], entry.seed, entry.simulations)
    if entry.method in PEERS:
        PEERS[entry.method](entry.problem, ledger)
    else:
        schedule, count = entry.method.split()
        _ours().SCHEDULES[schedule](ledger, int(count))
    CACHE.mkdir(parents=True, exist_ok=True)
    partial = entry.path.with_suffix(".partial.npz")
    np.savez_compressed(partial, objectives=np.array(ledger.results), clock=ledger.clock)
    partial.replace(entry.path)


def _ours():
    """Imported late, so that the peers can run in an environment without modco."""
    from tests.benchmarks.model_based import ours

    return ours
