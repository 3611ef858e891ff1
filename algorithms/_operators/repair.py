"""Moves designs onto constraints that cost nothing to compute, by Newton steps of least length."""

import math
from collections.abc import Callable

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Space
from modco.algorithms._operators.decomposition import scattered
from modco.algorithms._operators.projection import shortest_steps

Margins = Callable[[Floats], Floats]

_NEWTON_STEPS = 30
_LEVEL_STEPS = 4
_OVERSHOOT = 1e-4
"""A step aims this share of a violation beyond the boundary: that clears rounding, and finds a band of any width."""
_RESOLUTION = 4e-16
"""A shorter step would be lost in the rounding of genes."""
_LEAST_NUDGE, _GREATEST_NUDGE = 1e-14, 1e-7
_SHORTER = np.array([*0.5 ** np.arange(1, 9), -0.5, -1])
"""Shares of a step. Backwards is right where a design is too near a kink for a nudge to tell its side."""
_PROGRESS = 0.98
"""A design is given up when no step cuts its squared distance from the constraints to this share."""
_FEW_GENES = 50
_CELLS = 2**20
"""Of one table of nudged designs."""


def repaired(genes: Floats, space: Space, margins: Margins) -> Floats:
    """Each design that violates a constraint is moved to a point nearby that meets all, if one is found.

    `margins` takes rows of genes to a row of margins for each; above 0 is a violation. Other designs come
    back as they were. Discrete variables move only if the continuous ones do not suffice, and unordered
    choices never.
    """
    if not len(genes):
        return genes
    with np.errstate(all="ignore"):
        values = margins(genes)
        broken = np.flatnonzero(~_met(values) & (values < np.inf).all(axis=1))
        if not len(broken):
            return genes
        result = genes.copy()
        movable = _influential(genes[broken], values[broken], margins) & ~space.unordered
        continuous, stepped = movable & (space.levels == 0), movable & (space.levels > 1)
        size = max(1, _CELLS // (max(int(movable.sum()), values.shape[1]) * max(len(space), values.shape[1])))
        for start in range(0, len(broken), size):
            rows = broken[start : start + size]
            result[rows] = _mended(genes[rows], values[rows], continuous, space.levels * stepped, margins)
    return result


def _influential(genes: Floats, values: Floats, margins: Margins) -> Bools:
    """Of many genes, the blocks that move a margin. Slopes along the others would be most of the work."""
    count = genes.shape[1]
    if count <= _FEW_GENES:
        return np.ones(count, np.bool_)
    blocks = np.arange(count) // math.isqrt(count)
    elsewhere = (genes + 0.25 + scattered(np.arange(count)) / 2) % 1
    moves = [
        (margins(np.where(blocks == block, elsewhere, genes)) != values).any()
        for block in range(blocks[-1] + 1)
    ]
    return np.asarray(np.array(moves)[blocks])


def _mended(genes: Floats, values: Floats, continuous: Bools, levels: Ints, margins: Margins) -> Floats:
    """The genes that may move are the `continuous` ones, and those with `levels` above 0."""
    result, rows = genes.copy(), np.arange(len(genes))
    for step in range(1 + _LEVEL_STEPS * levels.any()):
        if step:
            genes, values, took = _level_step(genes, values, continuous, levels, margins)
            rows, genes, values = rows[took], genes[took], values[took]
        moved, met = _newton(genes, values, continuous, margins)
        result[rows[met]] = moved[met]
        rows, genes, values = rows[~met], genes[~met], values[~met]
        if not len(rows):
            break
    return result


def _newton(genes: Floats, values: Floats, movable: Bools, margins: Margins) -> tuple[Floats, Bools]:
    """Where the designs end if only `movable` genes change, and which of them then meet the constraints."""
    genes, values, met = genes.copy(), values.copy(), _met(values)
    rows = np.flatnonzero(~met & movable.any())
    slopes = np.zeros((*values.shape, genes.shape[1]))
    # A margin that turns round, as abs(h) - 1e-6 does, belongs to an equality.
    equalities = np.zeros(values.shape, np.bool_)
    for step in range(_NEWTON_STEPS):
        if not len(rows):
            break
        x, m, before = genes[rows], values[rows], slopes[rows]
        now = _tangents(x, m, before, movable, margins)
        # Only now is it known which designs lie within a nudge of their constraints.
        if not step and (near := (m <= 10 * _GREATEST_NUDGE * np.abs(now).max(axis=2)).all(axis=1)).any():
            now[near] = _tangents(x[near], m[near], now[near], movable, margins)
        slopes[rows] = now
        equalities[rows] |= (now * before).sum(axis=2) < -0.9 * _lengths(now) * _lengths(before)
        steps, lengths = _steps(now, m, equalities[rows], -x * movable, (1 - x) * movable)
        hopeful = ~((m > 0) & (lengths == np.inf)).any(axis=1)
        rows, x, m, steps, lengths = (each[hopeful] for each in (rows, x, m, steps, lengths))
        if len(rows):
            genes[rows], values[rows], closer = _line_search(x, m, steps, lengths, margins)
            met[rows] = _met(values[rows])
            rows = rows[closer & ~met[rows]]
    return genes, met


def _tangents(genes: Floats, values: Floats, before: Floats, movable: Bools, margins: Margins) -> Floats:
    """Slopes by design, constraint and gene. A difference taken across an equality's kink would be wrong.

    So the nudge stays well short of the most violated constraint, as the slopes `before` place it, and those
    that are nearer keep their slopes.
    """
    distances = np.abs(values) / np.abs(before).max(axis=2)
    farthest = np.where(values > 0, distances, 0).max(axis=1, keepdims=True)
    nudge = np.clip(farthest / 10, _LEAST_NUDGE, _GREATEST_NUDGE)
    slopes = _slopes(genes, values, genes + np.where(genes > 0.5, -nudge, nudge), movable, margins)
    return np.where((distances < np.where(values > 0, nudge, _GREATEST_NUDGE))[..., None], before, slopes)


def _slopes(genes: Floats, values: Floats, nudged: Floats, movable: Bools, margins: Margins) -> Floats:
    """From giving each movable gene in turn its value in `nudged`. They are 0 where they are not finite."""
    (columns,) = movable.nonzero()
    table = np.repeat(genes[:, None], len(columns), axis=1)
    table[:, np.arange(len(columns)), columns] = nudged[:, columns]
    rises = (_of_each(table, margins) - values[:, None]) / (nudged - genes)[:, columns, None]
    slopes = np.zeros((*values.shape, genes.shape[1]))
    slopes[..., columns] = np.where(np.isfinite(rises), rises, 0).transpose(0, 2, 1)
    return slopes


def _steps(slopes: Floats, values: Floats, exact: Bools, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Newton's steps, and the slopes' lengths, which turn margins into distances: infinite for a flat one."""
    lengths = _lengths(slopes)
    lengths[lengths == 0] = np.inf
    # No step in the cube is as long as its number of genes.
    reach = slopes.shape[2] + 1
    distances = np.clip(np.nan_to_num(values / lengths), -reach, reach)
    gaps = np.where(distances > 0, (1 + _OVERSHOOT) * distances + _RESOLUTION, np.where(exact, 0, distances))
    return shortest_steps(slopes / lengths[..., None], gaps, exact, low, high), lengths


def _line_search(
    genes: Floats, values: Floats, steps: Floats, lengths: Floats, margins: Margins
) -> tuple[Floats, Floats, Bools]:
    """Takes each step, or the best part of it if the whole leads no closer."""
    enough = _PROGRESS * _misses(values, lengths)
    ends = np.clip(genes + steps, 0, 1)
    reached = np.array(margins(ends))
    if (far := _misses(reached, lengths) >= enough).any():
        shorter = np.clip(genes[far, None] + _SHORTER[:, None] * steps[far, None], 0, 1)
        ends[far], reached[far] = _closest(shorter, lengths[far], margins)
    return ends, reached, _misses(reached, lengths) < enough


def _level_step(
    genes: Floats, values: Floats, continuous: Bools, levels: Ints, margins: Margins
) -> tuple[Floats, Floats, Bools]:
    """A Newton step in which discrete variables move too, by whole levels. Says which designs could take one.

    Rounding each to the nearest level would spoil a sum, so the largest remainders are rounded up, and as many
    of them as does best.
    """
    stepped, levels = levels > 0, np.maximum(levels, 1)
    index = np.minimum(np.floor(genes * levels), levels - 1)
    within = np.clip(genes * levels - index, 0.01, 0.99)
    below = np.where(continuous, genes, stepped * index / levels)
    above = np.where(continuous, 1 - genes, stepped * (levels - 1 - index) / levels)

    def slopes_towards(sign: int, room: Floats) -> Floats:
        nudged = np.where(continuous, genes + sign * _GREATEST_NUDGE, (index + within + sign) / levels)
        nudged = np.where(room > 0, np.clip(nudged, 0, 1), genes)
        return _slopes(genes, values, nudged, stepped | continuous, margins)

    up, down = slopes_towards(1, above), slopes_towards(-1, below)
    # Across a kink a slope comes out too flat.
    slopes = np.where(np.abs(up) >= np.abs(down), up, down)
    steps, lengths = _steps(slopes, values, np.zeros(values.shape, np.bool_), -below, above)
    whole, remainders = np.divmod(np.abs(steps) * levels * stepped, 1)
    # The place within its bin breaks ties, so that no variable is favoured.
    urge = np.where(remainders > 0, remainders + 0.01 * np.where(steps > 0, within, 1 - within), -1)
    turns = np.argsort(np.argsort(-urge, axis=1, kind="stable"), axis=1)
    rounded_up = (turns[:, None] < np.arange(stepped.sum() + 1)[:, None]) & (remainders > 0)[:, None]
    moves = np.sign(steps)[:, None] * (whole[:, None] + rounded_up)
    on_levels = (np.clip(index[:, None] + moves, 0, levels - 1) + within[:, None]) / levels
    table = np.where(moves != 0, on_levels, np.clip(genes + steps * continuous, 0, 1)[:, None])
    # Even a level that leads no closer may give the continuous variables room.
    table = np.where(moves.any(axis=2, keepdims=True), table, table[:, 1:2])
    ends, reached = _closest(table, lengths, margins)
    return ends, reached, moves.any(axis=(1, 2)) & (reached < np.inf).all(axis=1)


def _closest(table: Floats, lengths: Floats, margins: Margins) -> tuple[Floats, Floats]:
    """Of each design's rows in `table`, the first that misses the constraints least, and its margins."""
    values = _of_each(table, margins)
    best = np.arange(len(table)), _misses(values, lengths[:, None]).argmin(axis=1)
    return table[best], values[best]


def _of_each(table: Floats, margins: Margins) -> Floats:
    return margins(table.reshape(-1, table.shape[2])).reshape(*table.shape[:2], -1)


def _misses(values: Floats, lengths: Floats) -> Floats:
    """The sum of squared distances from the violated constraints; infinite if one cannot be computed."""
    squares: Floats = np.fmin(((np.maximum(values, 0) / lengths) ** 2).sum(axis=-1), np.inf)
    return squares


def _lengths(slopes: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("dcg,dcg->dc", slopes, slopes))
    return lengths


def _met(values: Floats) -> Bools:
    return np.asarray((values <= 0).all(axis=1))
