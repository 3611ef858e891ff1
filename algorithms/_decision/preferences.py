"""Secondary criteria, which order designs of equal rank. A lower score is better."""

from typing import Literal

import numpy as np

from modco.algorithms._core import Floats, Ints

Preference = Literal["knee", "weighted", "marginal-utility", "epsilon", "average-rank"]

PRECISION = 100
"""The number of random weight vectors."""

_BLOCK = 256


def preference_scores(
    preference: Preference, scaled: Floats, *, weights: Floats, rng: np.random.Generator
) -> Floats:
    """Scores of feasible designs, from their scaled objectives."""
    count, objectives = scaled.shape
    if count < 2 or not objectives:
        return np.zeros(count)
    match preference:
        case "weighted":
            return weighted_sum(scaled, weights)
        case "knee":
            # The mean of many weighted sums is the sum under their mean weights.
            return weighted_sum(scaled, _random_weights(rng, objectives).mean(axis=0))
        case "marginal-utility":
            utility = marginal_utility(scaled, _random_weights(rng, objectives))
            mean = scaled.mean(axis=1)
            return np.where(utility > 0, -utility, mean - mean.min())
        case "epsilon":
            return -epsilon_margin(scaled)
        case "average-rank":
            return average_rank(scaled)


def most_preferred(
    preference: Preference, scaled: Floats, count: int, *, weights: Floats, rng: np.random.Generator
) -> Ints:
    """The rows of the `count` best scores."""
    return np.argsort(preference_scores(preference, scaled, weights=weights, rng=rng), kind="stable")[:count]


def weighted_sum(points: Floats, weights: Floats) -> Floats:
    # A matrix product's rounding depends on the machine's BLAS, and so would a seeded run.
    sums: Floats = (points * weights).sum(axis=1)
    return sums


def marginal_utility(points: Floats, weights: Floats) -> Floats:
    """The mean, over the rows of `weights`, of what losing each point would cost (Branke et al. 2004)."""
    costs = np.einsum("wj,pj->wp", weights, points)
    best, runner_up = np.partition(costs, 1, axis=1)[:, :2].T
    return np.bincount(costs.argmin(axis=1), runner_up - best, len(points)) / len(weights)


def epsilon_margin(points: Floats) -> Floats:
    """What must be added to all of a point's objectives before another weakly dominates it.

    After Köppen and Yoshida (2007). Quadratic time.
    """
    margins = np.empty(len(points))
    for start in range(0, len(points), _BLOCK):
        rows = np.arange(start, min(start + _BLOCK, len(points)))
        leads = np.full((len(rows), len(points)), -np.inf)
        for column in points.T:
            np.maximum(leads, column - column[rows, None], out=leads)
        leads[rows - start, rows] = np.inf
        margins[rows] = leads.min(axis=1)
    return margins


def average_rank(points: Floats) -> Floats:
    """The mean of a point's places, from 1, in each objective (Corne and Knowles 2007). Ties share theirs."""
    total = np.zeros(len(points))
    for column in points.T:
        ordered = np.sort(column)
        total += (
            np.searchsorted(ordered, column, "left") + np.searchsorted(ordered, column, "right") + 1
        ) / 2
    return total / int(points.shape[1])


def _random_weights(rng: np.random.Generator, objectives: int) -> Floats:
    return rng.dirichlet(np.ones(objectives), PRECISION)
