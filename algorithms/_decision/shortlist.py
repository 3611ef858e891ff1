"""The shortlist: a few good designs, guaranteed to differ as much as the user asked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import (
    Bools,
    Desirable,
    Floats,
    Goals,
    Ints,
    Population,
    SearchProblem,
    first_occurrences,
)
from modco.algorithms._decision.distinctness import euclidean
from modco.algorithms._decision.field import DesignField, score_weights
from modco.algorithms._decision.preferences import weighted_sum
from modco.algorithms._decision.variety import Variety, varied
from modco.algorithms._operators import EARLIEST, Scale, distance_to_front, thinned_front

_FRONT_CONTENDERS, _BEST_CONTENDERS, _SAMPLED_CONTENDERS = 5_000, 15_000, 4_900
_HASTY_FRONT = 1_000
_SAME_VALUE = 1e-3
"""Designs this near a preferred value, as a share of the variable's range, meet it equally well."""


@dataclass(frozen=True, eq=False)
class Shortlist:
    ids: Ints
    """The most preferred first."""
    dominated: Bools
    shortfall: str
    """Why there are fewer candidates than were asked for, or ""."""


def shortlist(
    problem: SearchProblem,
    designs: Population,
    *,
    leaders: Ints,
    preference: str | None,
    include: Sequence[int] = (),
    variety: Variety | None = None,
) -> Shortlist:
    """Chooses among feasible designs; any two chosen are K_PD / K_NC and K_DD / K_NC apart.

    Up to K_NC of the designs' ids may be given to `include`. Those need not be apart from each other.
    Without `variety` it is the papers' list, which stays close to the leaders.
    """
    if not len(designs):
        return Shortlist(designs.ids, np.empty(0, np.bool_), "no feasible design was found")
    field = DesignField(problem, designs, preference)
    rows, views = designs.rows_of(leaders), field.views()
    given = designs.rows_of(np.array(include, np.int64)).tolist()
    lists = [_choose(view, rows[rows >= 0], given) for view in views]
    best = max(lists, key=field.merit)
    if variety and not problem.desirable:
        best = varied(views[lists.index(best)], best, given, variety)
    chosen = np.array(best, np.int64)
    chosen = chosen[np.lexsort((chosen, field.scores[chosen]))]
    return Shortlist(designs.ids[chosen], field.outclassed(chosen), _shortfall(field, len(chosen)))


def contenders(goals: Goals, objectives: Floats, *, preference: str | None, hasty: bool = False) -> Ints:
    """The rows, in order, worth offering to `shortlist`: the front, the best scores, a sample of the rest.

    Thinning the front takes most of the time, and a `hasty` choice keeps less of it.
    """
    count = len(objectives)
    if count <= EARLIEST + _FRONT_CONTENDERS + _BEST_CONTENDERS + _SAMPLED_CONTENDERS:
        return np.arange(count)
    front = thinned_front(objectives, _HASTY_FRONT if hasty else _FRONT_CONTENDERS)
    sample = np.linspace(0, count - 1, _SAMPLED_CONTENDERS).astype(np.int64)
    scale = Scale.of(goals, objectives, objectives[front])
    scores = weighted_sum(scale(objectives), score_weights(goals, preference))
    best = np.argpartition(scores, _BEST_CONTENDERS)[:_BEST_CONTENDERS]
    return np.unique(np.concatenate([np.arange(EARLIEST), front, best, sample]))


def _choose(field: DesignField, leaders: Ints, given: list[int]) -> list[int]:
    """The first full, non-dominated list; failing that, the longest with the most non-dominated designs."""
    desired = _desired(field, field.problem.desirable, given) if field.problem.desirable else given
    led = _follow(field, desired, _with_the_best(field, leaders))
    # A greedy choice can leave gaps just too narrow for another design; sweeping along an axis packs tightly.
    axes = [*field.scaled.T] + ([*field.positions.T[:3]] if field.separation.design else [])
    lists = [_complete(field, led, field.by_score), _complete(field, desired, field.by_score)]
    if field.separation.design and not field.separation.performance:
        # The leaders' trade-offs are not wanted for their own sake, so the better list goes first.
        lists.sort(key=lambda chosen: field.scores[chosen].max())

    for axis in axes:
        if max(map(field.merit, lists)) >= (field.count, field.count - len(desired)):
            break
        lists.append(_complete(field, desired, np.argsort(axis, kind="stable")))
    return max(lists, key=field.merit)


def _desired(field: DesignField, desirable: Desirable, given: list[int]) -> list[int]:
    """For each preferred value, the design nearest to it of those near enough to the front."""
    near_front = distance_to_front(field.objectives, field.front) < desirable.distance
    chosen = list(given)
    for variable, position in zip(desirable.variables, desirable.positions, strict=True):
        gaps = np.abs(field.positions[:, variable] - position)
        if field.problem.space.unordered[variable]:
            gaps = np.ceil(gaps)
        free = near_front & field.distinct_from(chosen)
        if not free.any() or len(chosen) == field.count:
            break
        nearest = gaps <= gaps[free].min() + _SAME_VALUE
        if not nearest[chosen].any():
            chosen.append(field.first(field.by_score, free & nearest))
    return chosen


def _with_the_best(field: DesignField, leaders: Ints) -> Ints:
    """The most preferred design, in place of the leader nearest to it, and the other leaders."""
    best = field.first(field.by_score, field.sound)
    by_distance = np.argsort(euclidean(field.scaled[leaders], field.scaled[[best]])[:, 0], kind="stable")
    return np.concatenate([[best], leaders[by_distance[1:]]])


def _follow(field: DesignField, chosen: list[int], leaders: Ints) -> list[int]:
    """Adds, for each leader, the best non-dominated design that performs like it or dominates it."""
    chosen = list(chosen)
    for leader in leaders[np.argsort(field.scores[leaders], kind="stable")].tolist():
        heirs = field.performs_like(leader) | (field.objectives <= field.objectives[leader]).all(axis=1)
        heirs &= field.sound & field.distinct_from(chosen)
        if heirs.any():
            chosen.append(field.first(field.by_score, heirs))
    return chosen[: field.count]


def _complete(field: DesignField, chosen: list[int], order: Ints) -> list[int]:
    """Adds designs in `order` while they are distinct."""
    chosen, free = list(chosen), field.distinct_from(chosen)
    while len(chosen) < field.count and free.any():
        chosen.append(field.first(order, free))
        free &= field.distinct_from(chosen[-1:])
    return chosen


def _shortfall(field: DesignField, found: int) -> str:
    if found == field.count:
        return ""
    opening = f"found {found} of the {field.count} candidates asked for"
    if first_occurrences(field.positions).sum() == found:
        return f"{opening}: there is no other feasible design among those evaluated"
    thresholds = {"performance": field.separation.performance, "design": field.separation.design}
    asked = {name: threshold for name, threshold in thresholds.items() if threshold}
    distances = " or ".join(f"{threshold:.3g} in {name}" for name, threshold in asked.items())
    keys = " or ".join(f"{name}_distinctness" for name in asked)
    return f"{opening}: every other feasible design is within {distances} of one of them; lower {keys}"
