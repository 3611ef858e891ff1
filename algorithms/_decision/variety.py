"""Among nearly equal choices, prefers a shortlist that differs in kind and spans the front.

A kind is a value of a variable that has no order, such as a material.
"""

from typing import Literal

import numpy as np

from modco.algorithms._core import Bools, Floats
from modco.algorithms._decision.field import DesignField

Variety = Literal["kinds", "front"]
"""`kinds` only swaps a candidate for one of another kind that scores as well. `front` also spans the front."""

NEARLY_EQUAL = 0.02
"""On the objectives' scale, like the next two."""
CONCESSION = 0.1
"""To span the front, a candidate's mean objective may be this much worse than the worst on the plain list."""
_DEAR = 0.5
_DIP, _KNEES_APART = 0.005, 0.2
_WIDEST_RATIO = 30
"""An objective that varies by more is shifted to this, as ratios near 0 mean nothing."""


def varied(field: DesignField, plain: list[int], given: list[int], variety: Variety) -> list[int]:
    """As many rows as `plain` has, as distinct, and no more of them dominated.

    Its best, its other knees and the `given` stay.
    """
    free = [row for row in plain if row not in given]
    if not free:
        return plain
    fixed = [*given, min(free, key=lambda row: (field.scores[row], row))]
    if variety == "front" and len(field.front) > 1 and field.sound[free].all():
        knees = [row for row in free if row not in fixed and _is_knee_of_its_own(field, row, free)]
        spanning = _spanning(field, fixed + knees, free, len(plain))
        if len(spanning) == len(plain):
            return spanning
    return _with_other_kinds(field, plain, fixed)


def _is_knee_of_its_own(field: DesignField, row: int, plain: list[int]) -> bool:
    """Whether the front falls short of the point half way to the nearest candidate that scores as well."""
    own, others = field.scaled[row], [other for other in plain if other != row]
    better = field.scaled[others][field.scores[others] <= field.scores[row]]
    lengths = np.linalg.norm(better - own, axis=1)
    middle = (own + better[lengths.argmin()]) / 2
    is_reached = (field.scaled[field.sound] <= middle + _DIP).all(axis=1).any()
    return bool(lengths.min() >= _KNEES_APART and not is_reached)


def _spanning(field: DesignField, fixed: list[int], plain: list[int], count: int) -> list[int]:
    """Adds the design that the list stands in for worst, and of another kind while there is one."""
    points = _by_ratio(field)
    means = points.mean(axis=1)
    allowed = field.sound & (means <= means[plain].max() + CONCESSION)
    chosen = list(fixed)
    while len(chosen) < count and (free := allowed & field.distinct_from(chosen)).any():
        if (novel := free & _of_another_kind(field, chosen)).any():
            free = novel
        rows = np.flatnonzero(free)
        # What a user who wants this design loses, in some objective, by taking the best substitute on the list.
        losses = (points[chosen, None] - points[rows]).max(axis=2).min(axis=0)
        rows = rows[losses >= losses.max() - NEARLY_EQUAL]
        row = int(rows[means[rows].argmin()])
        if len(rivals := np.flatnonzero(_outweighs(field.scaled, field.scaled[row]) & field.sound)):
            allowed &= ~_outweighs(field.scaled[rivals[means[rivals].argmin()]], field.scaled)
        else:
            chosen.append(row)
    return chosen


def _outweighs(a: Floats, b: Floats) -> Bools:
    """Whether `b` pays dearly for next to nothing, as the very ends of a front often do."""
    leads = b - a
    return np.asarray((leads.min(axis=1) >= -NEARLY_EQUAL) & (leads.max(axis=1) > _DEAR))


def _with_other_kinds(field: DesignField, plain: list[int], fixed: list[int]) -> list[int]:
    chosen, tolerance = list(plain), NEARLY_EQUAL * field.weights.sum()
    for row in sorted({*plain} - {*fixed}, key=lambda row: (-field.scores[row], row)):
        others = [other for other in chosen if other != row]
        novel = _of_another_kind(field, others)
        if novel[row] or not novel.any():
            continue
        novel &= field.distinct_from(others) & (field.scores <= field.scores[row] + tolerance)
        if (novel := novel & (field.sound | ~field.sound[row])).any():
            chosen = [*others, field.first(field.by_score, novel)]
    return chosen


def _of_another_kind(field: DesignField, chosen: list[int]) -> Bools:
    novel = np.zeros(len(field.positions), np.bool_)
    for column in field.positions[:, field.problem.space.unordered].T:
        novel |= ~np.isin(column, column[chosen])
    return novel


def _by_ratio(field: DesignField) -> Floats:
    """The scaled objectives, on a log scale where the front does not cross 0 and the user has set no scale.

    On a front from 0.4 to 14 kg, 1.4 kg is otherwise as good as the lightest.
    """
    points, goals = field.scaled.copy(), field.problem.goals
    for column, values in enumerate(field.objectives[field.sound].T):
        sizes, is_one_sided = np.abs(values), (values >= 0).all() or (values <= 0).all()
        is_scaled = not (np.isnan(goals.best[column]) and np.isnan(goals.worst[column]))
        if is_one_sided and not is_scaled:
            sizes += max(0, sizes.max() / _WIDEST_RATIO - sizes.min())
            if sizes.min() < sizes.max():
                logs = np.sign(values.sum()) * np.log(sizes / sizes.min())
                points[field.sound, column] = (logs - logs.min()) / np.ptp(logs)
    return points
