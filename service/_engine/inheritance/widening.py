"""First trials beyond a bound that a fork has widened."""

import numpy as np

from modco.algorithms._core import Floats
from modco.simulators._problem import Plan

PER_BOUND = 4
MOST_TRIALS = 40


def beyond_old_bounds(plan: Plan, parent: Plan, best: Floats) -> Floats:
    """Genes of the `best` designs that lie on such a bound, spread over what is now allowed.

    A population that is all on the bound has no differences there, so evolution would never leave it.
    """
    values, ends, old_ends = plan.decode(best), _ends(plan), _ends(parent)
    places = {variable.name: place for place, variable in enumerate(parent.variables)}
    trials = [best[:0]]
    for place, variable in enumerate(plan.variables):
        if variable.kind.choices is not None or variable.name not in places:
            continue
        for side, old in enumerate(old_ends[:, places[variable.name]]):
            rows = np.flatnonzero(np.isclose(values[:, place], old, rtol=1e-9, atol=0))
            if len(rows) and (ends[side, place] > old if side else ends[side, place] < old):
                trials.append(best[np.resize(rows, PER_BOUND)])
                trials[-1][:, place] = np.linspace(side, best[rows[0], place], PER_BOUND, endpoint=False)
    return np.concatenate(trials)[:MOST_TRIALS]


def _ends(plan: Plan) -> Floats:
    return plan.decode.unmasked(np.repeat([[0.0], [1.0]], len(plan.variables), axis=1))
