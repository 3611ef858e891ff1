"""Which designs are worth simulating in all their cases, and when.

That is by far the greater cost, and a design that is overtaken later has had it in vain. So where the budget
is known, most of it is put off to the end.
"""

from typing import NamedTuple

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Population, SearchProblem
from modco.algorithms._decision import shortlist
from modco.algorithms._operators import nondominated
from modco.algorithms._screening.hypervolume import Box, greatest_gains, reaches
from modco.algorithms._screening.sampling import directions

FINAL_SHARE = 0.55
"""The most of the budget that is kept for the end."""
EARLY_SHARE = 0.1
"""Of the simulations before that. They show which cases decide, and give a result in the meantime."""
STEADY_SHARE = 0.4
"""In its place where the end cannot be foreseen, or where the tolerances' effect must be learnt."""
MOST_WANTED = 60
_RAYS = 2000


class SimulationBudget(NamedTuple):
    cap: int | None = None
    is_sole_limit: bool = False


def worth_verifying(
    problem: SearchProblem,
    designs: Population,
    verified: Bools,
    leaders: Ints,
    preference: str | None,
    rng: np.random.Generator,
) -> Ints:
    """Rows of these designs, which are believed to be feasible: the shortlist, and what adds most to the front."""
    chosen = shortlist(problem, designs, leaders=leaders, preference=preference)
    listed = designs.rows_of(chosen.ids)
    sound = listed[~chosen.dominated]
    covered = verified | np.isin(np.arange(len(designs)), sound)
    filling = _filling(designs.objectives, covered, rng) if designs.objectives.size else listed[:0]
    rows = np.concatenate([sound, filling, listed[chosen.dominated]])
    return np.array([row for row in dict.fromkeys(rows.tolist()) if not verified[row]], np.int64)


def _filling(objectives: Floats, covered: Bools, rng: np.random.Generator) -> Ints:
    rows = np.flatnonzero(nondominated(objectives) & ~covered)
    if not len(rows):
        return rows
    box, count = Box.around(objectives, 0.1), objectives.shape[1]
    rays = directions(rng, _RAYS if count > 1 else 1, count)
    held = reaches(box.heights(objectives[covered]), rays).max(axis=0, initial=0)
    return rows[
        greatest_gains(reaches(box.heights(objectives[rows]), rays)[None], held[None], count, MOST_WANTED)
    ]


class Spending:
    """Simulations so far."""

    def __init__(self, total: int = 0, verifying: int = 0) -> None:
        self.total, self.verifying = total, verifying

    def allows(
        self, budget: SimulationBudget, costs: Floats, promised: tuple[float, float], *, steady: bool
    ) -> int:
        """How many of the wanted verifications, which cost this much each, are due now.

        `promised` has what the trials under way may cost: all of them, and the verifications.
        """
        total, verifying = self.total + promised[0], self.verifying + promised[1]
        share = EARLY_SHARE if budget.is_sole_limit and not steady else STEADY_SHARE
        # One is begun whenever the share is not used up, so the first comes early.
        due = int((verifying + np.cumsum(costs) - costs <= share * (total + np.cumsum(costs) - costs)).sum())
        if budget.cap is None or not len(costs):
            return due
        left = budget.cap - total
        affordable = int((np.cumsum(costs) <= left).sum())
        kept = max(min(costs.sum(), FINAL_SHARE * budget.cap), costs[0]) + costs[0]
        return affordable if left <= kept else min(due, affordable)
