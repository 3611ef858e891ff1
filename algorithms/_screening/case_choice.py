"""Which cases decide a design's outcome. The tables are by design, case and column, and higher is worse."""

import numpy as np

from modco.algorithms._core import Floats, Ints

MOST_MODELLED = 10
NEGLIGIBLE = 0.005
"""Of a column's scale."""


def covering_cases(table: Floats, required: list[int]) -> Ints:
    """A few cases whose worst is nearly that of all, for every design and column. The columns are scaled."""
    chosen = list(dict.fromkeys(required))
    worst = table.max(axis=1)
    while len(chosen) < MOST_MODELLED:
        missed = worst - (table[:, chosen].max(axis=1) if chosen else table.min(axis=1))
        if chosen and missed.max(initial=0) <= NEGLIGIBLE:
            break
        # Roots, so that a small miss in many designs outweighs a large one in a single design.
        left = np.sqrt(np.minimum(missed[:, None], worst[:, None] - table)).sum(axis=(0, 2))
        chosen.append(int(left.argmin()))
    return np.array(sorted(chosen), np.int64)


def votes(outcomes: Floats, stakes: Floats) -> Floats:
    """By design and case, how much is at stake in the columns of which it may be the worst.

    `outcomes` has a table for each possible outcome, and `stakes` is by design and column.
    """
    _, designs, cases, _ = outcomes.shape
    tally = np.zeros((designs, cases))
    weights = stakes * (np.ptp(outcomes, axis=2) > NEGLIGIBLE)
    np.add.at(tally, (np.arange(designs)[:, None], outcomes.argmax(axis=2)), weights)
    return tally / len(outcomes)
