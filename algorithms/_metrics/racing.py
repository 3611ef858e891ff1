"""Ranking algorithms as in a race of several stages (Zavoianu et al., DECMO2, section 4.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from modco.algorithms._core import Floats, Ints

CONVERGED = 0.99
STARTED = 0.01
SCHEMATA = {"basic": 0.0, "pess-1": 0.01, "pess-5": 0.05, "pess-10": 0.1}
"""The paper's ranking schemata and their thresholds."""


@dataclass(frozen=True, eq=False)
class MeanRanks:
    """One row for each algorithm; lower is better."""

    by_problem: Floats
    """mu_P: over the stages."""
    by_stage: Floats
    """mu_S: over the problems. These are the hypervolume-ranked performance curves."""
    final: Floats
    """mu_F: over the problems, at the last stage."""
    overall: Floats
    """mu_A: over problems and stages."""


def race_ranks(ratios: ArrayLike, *, threshold: float = 0) -> Ints:
    """Ranks hypervolume ratios (1 is the whole front) along the first axis: one entry per algorithm.

    Each of N algorithms starts at rank N and gains one for every other that it leads by more than
    `threshold`. Above 99 % it has rank 0, and below 1 % rank N + 1.
    """
    ratios = np.asarray(ratios, dtype=np.float64)
    if not np.isfinite(ratios).all():
        raise ValueError("ratios must be finite: give 0 where nothing feasible was found")
    # Rounding keeps a lead of exactly the threshold from counting by accident.
    leads = (np.round(ratios[:, None] - ratios[None, :], 12) > threshold).sum(axis=1)
    return np.select([ratios > CONVERGED, ratios < STARTED], [0, len(ratios) + 1], len(ratios) - leads)


def mean_ranks(ranks: ArrayLike) -> MeanRanks:
    """The four means of `race_ranks` whose axes are algorithm, problem and stage."""
    ranks = np.asarray(ranks, dtype=np.float64)
    if ranks.ndim != 3:
        raise ValueError(f"ranks need the axes algorithm, problem and stage, not the shape {ranks.shape}")
    by_stage = ranks.mean(axis=1)
    return MeanRanks(ranks.mean(axis=2), by_stage, by_stage[:, -1], by_stage.mean(axis=1))
