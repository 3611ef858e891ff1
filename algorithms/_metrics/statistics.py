"""Comparing a few distinct candidates with a rival's whole populations (Ursem and Justesen, section 6.1.1).

A run is an array of objective vectors, all minimised. Distances are scaled to the front's extent.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Floats
from modco.algorithms._metrics.indicators import nearest, scaled, set_coverage


@dataclass(frozen=True)
class Comparison:
    distance: float
    """D2F of the candidates."""
    rival_distance: float
    p_value: float
    """Of the two-sided Mann-Whitney test on the distances."""
    rank_sum_difference: float
    """Negative where the candidates are nearer."""
    effect: float
    """Cohen's d, positive where the candidates are nearer."""
    dominated: float
    """Dom: the share of candidates that any point of any of the rival's runs dominates."""


def compare(
    candidates: Sequence[Floats], rival: Sequence[Floats], front: Floats, *, box: Floats | None = None
) -> Comparison:
    """Run i of the candidates is paired with run i of the rival.

    The extent of `box`, such as a row of best and a row of worst values, takes the place of the front's.
    """
    ours, theirs = distances_to_front(candidates, rival, front, box=box)
    p_value, rank_sum_difference = mann_whitney(ours, theirs)
    return Comparison(
        distance=float(ours.mean()),
        rival_distance=float(theirs.mean()),
        p_value=p_value,
        rank_sum_difference=rank_sum_difference,
        effect=cohens_d(theirs, ours),
        dominated=set_coverage(np.concatenate(rival), np.concatenate(candidates)),
    )


def pooled_front(runs: Iterable[Floats]) -> Floats:
    """The distinct points that nothing in any run dominates."""
    from moocore import filter_dominated

    front: Floats = filter_dominated(np.concatenate(list(runs)))
    return front


def distances_to_front(
    candidates: Sequence[Floats], rival: Sequence[Floats], front: Floats, *, box: Floats | None = None
) -> tuple[Floats, Floats]:
    """D2F: from the front's point nearest to each candidate, to that and to the rival's nearest point."""
    if len(candidates) != len(rival):
        raise ValueError(f"{len(candidates)} runs cannot be paired with the rival's {len(rival)}")
    box = front if box is None else box
    unit_front = scaled(front, box)
    ours, theirs = [], []
    for chosen, population in zip(candidates, rival, strict=True):
        distances, rows = nearest(scaled(chosen, box), unit_front)
        ours.append(distances)
        theirs.append(nearest(unit_front[rows], scaled(population, box))[0])
    return np.concatenate(ours), np.concatenate(theirs)


def non_dominated_share(candidates: Sequence[Floats], rivals: Iterable[Sequence[Floats]]) -> float:
    """NDom: the share of candidates that no point of any run of any rival dominates."""
    best = pooled_front(run for rival in rivals for run in rival)
    return 1 - set_coverage(best, np.concatenate(candidates))


def mann_whitney(a: Floats, b: Floats) -> tuple[float, float]:
    """The two-sided p-value, and the rank sum of `a` less that of `b`."""
    from scipy.stats import mannwhitneyu, rankdata

    ranks = rankdata(np.concatenate([a, b]))
    p_value = float(mannwhitneyu(a, b).pvalue) if np.ptp(ranks) else 1.0
    return p_value, float(ranks[: len(a)].sum() - ranks[len(a) :].sum())


def cohens_d(a: Floats, b: Floats) -> float:
    """The mean of `a` less that of `b` in pooled standard deviations: 0.2 is small, 0.8 large."""
    difference = a.mean() - b.mean()
    squares = len(a) * a.var() + len(b) * b.var()
    if not squares:
        return float(np.copysign(np.inf, difference)) if difference else 0.0
    return float(difference / np.sqrt(squares / (len(a) + len(b) - 2)))
