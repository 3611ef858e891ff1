"""Selection for survival as in NSGA-II, SPEA2 and IBEA, each extended by constraint-domination."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from modco.algorithms._core import (
    Bools,
    Floats,
    Ints,
    Population,
    Space,
    check_count,
    check_number,
    first_occurrences,
)
from modco.algorithms._operators.crowding import normalized
from modco.algorithms._operators.dominance import nondominated
from modco.algorithms._operators.pruning import prune

LARGEST_PAIRWISE_POPULATION = 2500

_KAPPA = 0.05
_REFERENCE_POINT = 2


def check_pairwise_population(population: int, *, least: int) -> None:
    """For algorithms that compare all pairs, whose time and memory grow with the population's square."""
    check_count("population", population, least)
    check_number("population", population, least, LARGEST_PAIRWISE_POPULATION)


def union(parts: Sequence[Population], space: Space, *, at_least: int) -> Population:
    """Each design once. Trials that repeat a design stay only as far as needed to leave `at_least`."""
    designs = Population.join(parts)
    kept = first_occurrences(space.positions(designs.genes))
    missing = at_least - int(np.count_nonzero(kept))
    if missing > 0:
        trials = np.unique(designs.ids, return_index=True)[1]
        repeats = trials[~kept[trials]]
        kept[repeats[np.argsort(~designs.feasible[repeats], kind="stable")[:missing]]] = True
    return designs[kept]


def crowded_order(designs: Population, ranks: Ints) -> Ints:
    """NSGA-II's order of the rows, best first: by rank, then by crowding distance within the front.

    Infeasible designs of one rank go by the number of constraints that they break.
    """
    feasible = designs.feasible
    room = -np.count_nonzero(designs.violations, axis=1).astype(np.float64)
    room[feasible] = crowding_within_fronts(designs.objectives[feasible], ranks[feasible])
    return np.lexsort((-room, ranks))


def crowding_within_fronts(points: Floats, ranks: Ints) -> Floats:
    """Each point's crowding distance among those of its rank, for all ranks at once."""
    fronts, places = np.sort(ranks), np.arange(len(ranks))
    first, last = np.searchsorted(fronts, fronts), np.searchsorted(fronts, fronts, "right") - 1
    at_end = (places == first) | (places == last)
    distances = np.zeros(len(points))
    for column in points.T:
        order = np.lexsort((column, ranks))
        values = column[order]
        gaps = np.where(at_end, np.inf, values.take(places + 1, mode="clip") - values[places - 1])
        spans = values[last] - values[first]
        distances[order] += np.divide(gaps, spans, out=np.zeros_like(gaps), where=spans > 0)
    return distances


def truncation(front: Floats, count: int) -> Ints:
    """SPEA2's truncation: drop the point nearest to another, on a tie the one with the nearer second."""
    return prune(front, count, method="2nn")


def environmental_selection(
    designs: Population, size: int, truncate: Callable[[Floats, int], Ints] = truncation
) -> Population:
    """SPEA2's best `size` designs, sorted by raw fitness plus density (Zitzler et al. 2002).

    `truncate(objectives, count)` picks the rows to keep when too many designs are non-dominated.
    """
    feasible = np.flatnonzero(designs.feasible)
    front = feasible[nondominated(designs.objectives[feasible])]
    if len(front) > size:
        kept = front[truncate(designs.objectives[front], size)]
        return designs[kept[np.argsort(density(designs, kept), kind="stable")]]
    raw = raw_fitness(designs)
    contending = np.flatnonzero(raw <= np.sort(raw)[:size].max(initial=0))
    fitness = raw[contending] + density(designs, contending)
    return designs[contending[np.argsort(fitness, kind="stable")[:size]]]


def raw_fitness(designs: Population) -> Floats:
    """The summed strengths of each design's dominators; a strength counts the designs that one dominates."""
    violations = designs.violations[:, designs.violations.any(axis=0)]
    no_worse = _no_worse(np.column_stack([violations, designs.objectives]))
    dominates = no_worse & ~no_worse.T
    raw: Floats = np.einsum("i,ij->j", dominates.sum(axis=1, dtype=np.float64), dominates)
    return raw


def density(designs: Population, rows: Ints) -> Floats:
    """For these rows, 1 / (2 + the distance to the k-th nearest design), with k the root of their number.

    An infeasible design has no place among the objectives: it gets the share of constraints that it breaks.
    """
    from scipy.spatial.distance import cdist

    feasible = designs.feasible
    densities = np.count_nonzero(designs.violations[rows], axis=1) / (designs.violations.shape[1] + 1)
    points, placed = normalized(designs.objectives[feasible]), feasible[rows]
    if points.size:
        k = min(math.isqrt(len(designs)), len(points) - 1)
        squares = cdist(points[np.cumsum(feasible)[rows[placed]] - 1], points, "sqeuclidean")
        densities[placed] = 1 / (2 + np.sqrt(np.partition(squares, k, axis=1)[:, k]))
    return np.asarray(densities, np.float64)


def indicator_selection(objectives: Floats, count: int) -> Ints:
    """The rows that IBEA keeps under the hypervolume difference indicator (Zitzler and Künzli 2004)."""
    differences = hypervolume_differences(normalized(objectives))
    pressure = np.exp(-differences / (_KAPPA * (np.abs(differences).max() or 1)))
    np.fill_diagonal(pressure, 0)
    burdens = pressure.sum(axis=0)
    for _ in range(len(objectives) - count):
        worst = burdens.argmax()
        burdens -= pressure[worst]
        burdens[worst] = -np.inf
    return np.flatnonzero(np.isfinite(burdens))


def hypervolume_differences(points: Floats) -> Floats:
    """I_HD(a, b) by row a and column b: the volume that b adds to a, or minus what a adds if it dominates."""
    shared = np.ones((len(points), len(points)))
    for column in points.T:
        shared *= _REFERENCE_POINT - np.maximum(column[:, None], column)
    own = shared.diagonal()
    differences: Floats = own - np.where(_no_worse(points), own[:, None], shared)
    return differences


def _no_worse(points: Floats) -> Bools:
    """Whether the point of each row weakly dominates that of each column."""
    no_worse = np.ones((len(points), len(points)), np.bool_)
    for column in np.ascontiguousarray(points.T):
        no_worse &= column[:, None] <= column
    return no_worse
