"""Single runs of modco and its peers, cached on disk.

A run is the objectives of its simulations in order, infinite for an infeasible design, and its CPU time.
A design that comes up twice counts once, for every optimiser.
"""

import hashlib
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import modco.algorithms
import modco.service._search
from modco.service._search import search
from tests.benchmarks.screening import peers
from tests.benchmarks.screening.problems import BlackBox

CACHE = Path(".benchmarks/screening")
OURS = {
    "gde3 screened": ({"name": "gde3"}, True),
    "gcfde screened": ({"name": "gcfde"}, True),
    "gde3 plain": ({"name": "gde3"}, False),
    "gde3 plain 20": ({"name": "gde3", "population": 20}, False),
    "gcfde plain": ({"name": "gcfde"}, False),
    "gcfde plain 20": ({"name": "gcfde", "population": 20}, False),
}


class Run(NamedTuple):
    method: str
    problem: str
    seed: int
    simulations: int

    @property
    def path(self):
        version = source_digest() if self.method in OURS else "peer"
        return CACHE / ("-".join(map(str, (*self, version))).replace(" ", "_") + ".npz")

    def load(self):
        with np.load(self.path) as saved:
            return saved["objectives"], float(saved["seconds"])

    def pace(self, simulations):
        """CPU milliseconds for each of the last tenth of so many simulations."""
        with np.load(self.path) as saved:
            clock = saved["clock"][simulations - simulations // 10 - 1 : simulations]
        return 1000 * np.ptp(clock) / (len(clock) - 1)


class BudgetSpentError(Exception):
    pass


class Ledger:
    """Notes each new design's result, and ends the run at the budget or when no new designs come."""

    def __init__(self, box, simulations):
        self.box, self.simulations, self.results, self._trials = box, simulations, {}, 0
        self.clock = []

    def note(self, genes, objectives):
        for design, row in zip(self.box.designs(genes), objectives, strict=True):
            if design.tobytes() not in self.results:
                self.results[design.tobytes()] = row
                self.clock.append(time.process_time())
            self._trials += 1
            if len(self.results) >= self.simulations or self._trials >= 3 * self.simulations:
                raise BudgetSpentError

    def __call__(self, genes):
        """The black box as peers see it: a failure is a large violation of one more constraint."""
        objectives, margins = self.box(genes)
        failed = np.isnan(objectives).any(axis=1, keepdims=True)
        margins = np.hstack([np.nan_to_num(margins), np.where(failed, 1e9, -1.0)])
        self.note(np.atleast_2d(genes), np.where((margins > 0).any(axis=1)[:, None], np.inf, objectives))
        return np.nan_to_num(objectives), margins


def complete(runs, jobs):
    """Make those of the runs that are not in the cache."""
    missing = [run for run in dict.fromkeys(runs) if not run.path.exists()]
    with ProcessPoolExecutor(jobs) as pool:
        list(pool.map(make, missing))


def make(run):
    ledger = Ledger(BlackBox(run.problem), run.simulations)
    started = cpu_seconds()
    try:
        with threadpool_limits(1):
            (ours if run.method in OURS else peers.METHODS[run.method])(run, ledger)
    except BudgetSpentError:
        seconds = cpu_seconds() - started
    else:
        raise RuntimeError(f"{run} ended before its budget was spent")
    CACHE.mkdir(parents=True, exist_ok=True)
    partial = run.path.with_suffix(".partial.npz")
    np.savez_compressed(
        partial, objectives=np.array([*ledger.results.values()]), seconds=seconds, clock=ledger.clock
    )
    partial.replace(run.path)


def cpu_seconds():
    """Of this process and its finished children."""
    return sum(os.times()[:4])


def ours(run, ledger):
    algorithm, screening = OURS[run.method]
    for step in search(ledger.box.job(algorithm, seed=run.seed, screening=screening)):
        ledger.note(step.trials.genes, step.outcomes.objectives)


@cache
def source_digest():
    """Changes with the algorithms' code, so that a cached run is never that of an older version."""
    packages = modco.algorithms, modco.service._search
    files = [file for package in packages for file in sorted(Path(package.__file__).parent.rglob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]
