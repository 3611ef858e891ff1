"""Puts designs in the order in which they are worth having."""

import numpy as np

from modco.algorithms._core import Ints, Population, SearchProblem
from modco.algorithms._decision import Variety, contenders, shortlist
from modco.algorithms._operators import constrained_ranks, thinned_front


def best_first(
    problem: SearchProblem,
    designs: Population,
    count: int,
    preference: str | None,
    variety: Variety | None = None,
) -> Ints:
    """At most `count` rows: the shortlist, an even sample of the front, and then by rank."""
    feasible = np.flatnonzero(designs.feasible)
    chosen = front = feasible
    if len(feasible):
        pool = feasible[contenders(problem.goals, designs.objectives[feasible], preference=preference)]
        numbered = Population(pool, designs.genes[pool], designs.objectives[pool], designs.violations[pool])
        chosen = shortlist(problem, numbered, leaders=pool[:0], preference=preference, variety=variety).ids
        front = feasible[thinned_front(designs.objectives[feasible], max(count - len(chosen), 2))]
    ranked = (
        np.lexsort((-designs.ids, np.count_nonzero(designs.violations, axis=1), constrained_ranks(designs)))
        if len(designs)
        else feasible
    )
    rows = np.concatenate([chosen, front, ranked[:count]])
    return rows[np.sort(np.unique(rows, return_index=True)[1])][:count]
