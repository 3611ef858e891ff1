"""Small problems on arrays, and loops that drive an optimiser over them."""

import json

import numpy as np

from modco.algorithms import Population


def bowls(objectives):
    """One bowl for each objective, with its bottom at a different place."""
    centres = np.linspace(0.2, 0.8, objectives)
    return lambda x: ((x[:, None, :] - centres[:, None]) ** 2).sum(axis=2)


def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], g * (1 - np.sqrt(x[:, 0] / g))])


def deb2dk(x):
    g, u = 1 + 9 * x[:, 1:].mean(axis=1), x[:, 0]
    radius = g * (5 + 10 * (u - 0.5) ** 2 + np.cos(8 * np.pi * u) / 4)
    return np.column_stack([radius * np.sin(np.pi * u / 2), radius * np.cos(np.pi * u / 2)])


def outcomes(trials, objectives, constraints=None):
    return trials.outcomes(objectives(trials.genes), constraints and constraints(trials.genes))


def evolve(optimizer, objectives, generations, constraints=None):
    """Returns every design evaluated."""
    history = []
    for _ in range(generations + 1):
        trials = optimizer.ask()
        told = outcomes(trials, objectives, constraints)
        optimizer.tell(told)
        history.append(Population(trials.ids, trials.genes, told.objectives, told.violations))
    return Population.join(history)


def saved(optimizer):
    return json.loads(json.dumps(optimizer.state(), allow_nan=False))


def designs(objectives, violations=None, genes=None):
    """A population numbered from 0, in which an infeasible design has infinite objectives."""
    objectives = np.array(objectives, float)
    count = len(objectives)
    violations = np.zeros((count, 0)) if violations is None else np.array(violations, float)
    objectives[violations.any(axis=1)] = np.inf
    genes = np.linspace(0, 1, count)[:, None] if genes is None else np.array(genes, float)
    return Population(np.arange(count), genes, objectives, violations)


def dominates(a, b):
    return bool((a <= b).all() and (a < b).any())
