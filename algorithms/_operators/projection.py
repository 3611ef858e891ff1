"""The shortest step that meets linear constraints within a box, for many designs at once."""

import numpy as np

from modco.algorithms._core import Bools, Floats

_MOST_PIVOTS = 12
_RIDGE = 1e-10
"""Constraints that repeat or contradict each other then share what is missing."""


def shortest_steps(normals: Floats, gaps: Floats, exact: Bools, low: Floats, high: Floats) -> Floats:
    """For each design, the least `step` from `low` to `high` with `gaps + normals @ step <= 0`.

    `normals` are by design, constraint and gene, and have length 1 or 0. Constraints marked `exact` are to
    be met with equality. This is the primal-dual active set method; where it does not settle, or there is
    no such step, its last attempt is returned.
    """
    steps = np.zeros_like(low)
    active, free = exact | (gaps > 0), low < high
    for _ in range(_MOST_PIVOTS):
        used = active.any(axis=0)
        binding = normals[:, used] * active[:, used, None]
        movable = binding * free[:, None]
        missing = gaps[:, used] * active[:, used] + _times(binding, steps * ~free)
        gram = movable @ movable.transpose(0, 2, 1) + _RIDGE * np.eye(binding.shape[1])
        multipliers = np.zeros_like(gaps)
        multipliers[:, used] = np.linalg.solve(gram, missing[..., None])[..., 0]
        wanted = -np.einsum("dc,dcg->dg", multipliers, normals)
        steps = np.clip(wanted, low, high)
        now_active = exact | np.where(active, multipliers > 0, gaps + _times(normals, steps) > 0)
        now_free = (steps == wanted) & (low < high)
        if (now_active == active).all() and (now_free == free).all():
            break
        active, free = now_active, now_free
    return steps


def _times(normals: Floats, steps: Floats) -> Floats:
    products: Floats = np.einsum("dcg,dg->dc", normals, steps)
    return products
