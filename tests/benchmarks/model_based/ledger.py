"""Counts a run's simulations, for modco and its peers alike."""

import time

import numpy as np


class Ledger:
    """Notes each simulation's objectives without their noise, infinite for an infeasible design."""

    def __init__(self, problem, seed, simulations):
        self.problem, self.seed, self.simulations = problem, seed, simulations
        self.results, self.clock = [], []
        self._rng, self._started = np.random.default_rng([seed, 1]), None

    @property
    def is_spent(self):
        return len(self.results) >= self.simulations

    def __call__(self, design):
        # From the first simulation, so that nobody pays for imports.
        self._started = self._started or time.process_time()
        objectives, margins = self.problem(design)
        if not self.is_spent:
            self.results.append(np.where((margins <= 0).all(), objectives, np.inf))
            self.clock.append(time.process_time() - self._started)
        return objectives + (self._rng.normal(0, self.problem.noise) if self.problem.noise else 0), margins
