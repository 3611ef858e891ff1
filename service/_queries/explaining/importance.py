"""Which variables matter for each measure, and how far the model behind that answer can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.algorithms._metrics import SobolIndices, sobol_indices
from modco.service._queries.explaining.emulator import Emulator
from modco.service._queries.explaining.output_model import Fit

FEWEST_PAIRS = 100
FEWEST_TESTS = 6
HEAVY_TAIL = 0.5
"""Where 1 % of the designs cause more than this share of the variance, ranks take the place of values."""
_WORK = 1e6
_POINTS = 2**7, 2**13
_MOST_DRAWN = 2**21
_DOUBTED = 512


@dataclass(frozen=True, eq=False)
class Shares:
    """Of one measure."""

    indices: SobolIndices
    whole_box: bool
    """Else designs are left out that miss an earlier constraint, or have no value."""
    ranked: bool
    explained: float | None
    """None where no model is needed."""


def shares_of(emulator: Emulator) -> list[Shares | str]:
    """For each measure its shares, or why it has none."""
    found: list[Shares | str] = ["it rests on a stage that has no model"] * len(emulator.terms)
    for depth in np.unique(emulator.depths).tolist():
        measures = [m for m in np.flatnonzero(emulator.depths == depth).tolist() if emulator.is_modelled(m)]
        if measures:
            experiment = _Experiment(emulator, depth, measures)
            for measure in measures:
                found[measure] = experiment.shares(measure)
    return found


def influences(emulator: Emulator) -> Bools:
    """By variable and measure: whether any formula or stage leads from the one to the other."""
    plan, attribute = emulator.plan, len(emulator.plan.variables)
    table = np.zeros((len(plan.variables), len(emulator.terms)), np.bool_)
    for index, variable in enumerate(plan.variables):
        count = len(getattr(variable, "attributes", ()))
        reached = plan.reach(plan.governed([index, *range(attribute, attribute + count)]))
        # Files that a stage hands on may carry any of its inputs.
        for stage in plan.stages:
            if any(plan.stages[producer].outputs[0] in reached for producer in stage.producers):
                reached = plan.reach([*reached, *stage.outputs.tolist()])
        table[index] = [not reached.isdisjoint(term.columns) for term in emulator.terms]
        attribute += count
    return table


class _Experiment:
    """The pairs of designs for all measures that need the same stages.

    Only designs that meet the constraints before a stage are ever simulated, so only those are asked of its model.
    """

    def __init__(self, emulator: Emulator, depth: int, measures: list[int]) -> None:
        self._emulator, self._depth = emulator, depth
        self._earlier: Ints = np.flatnonzero(emulator.depths < depth)
        self._earlier = self._earlier[self._earlier >= len(emulator.plan.objectives)]
        self._influences = influences(emulator)
        moving = np.flatnonzero(self._influences[:, measures].any(axis=1))
        work = _WORK / len(np.unique(emulator.depths)) / emulator.cost(depth)
        count = int(np.clip(2 ** np.floor(np.log2(work / (len(moving) + 2))), *_POINTS))
        self._genes, others = self._draw(count, int(work))
        self._base, self._other = self._values(self._genes), self._values(others)
        self._mixed = np.repeat(self._base[None], len(self._influences), axis=0)
        for variable in moving.tolist():
            genes = self._genes.copy()
            genes[:, variable] = others[:, variable]
            self._mixed[variable] = self._values(genes)
        if depth:
            self._doubted = emulator(emulator.plan.decode(self._genes[:_DOUBTED]), Fit.SHAKEN, depth)
            self._real, self._blind, self._weights = self._tests()

    def shares(self, measure: int) -> Shares | str:
        base, other, mixed = (values[..., measure] for values in (self._base, self._other, self._mixed))
        known = np.sort(np.concatenate([base, other]))
        known = known[np.isfinite(known)]
        if np.isfinite(base).sum() < FEWEST_PAIRS:
            return "too few of the designs within the bounds can be simulated or computed"
        if not np.ptp(known) > 1e-12 * np.abs(known).max():
            return "it hardly varies within the bounds"
        scale, ranked = _scale_for(known)
        indices = sobol_indices(scale(base), scale(other), scale(mixed))
        whole_box = bool(np.isfinite(mixed).mean() > 0.99 and not len(self._earlier))
        if not self._depth:
            return Shares(indices, whole_box, ranked, None)
        real, blind = scale(self._real[:, measure]), scale(self._blind[:, measure])
        tested = np.isfinite(real) & np.isfinite(blind)
        if tested.sum() < FEWEST_TESTS:
            return "too few designs are left to test a model on"
        real, blind, weights = real[tested], blind[tested], self._weights[tested]
        spread = np.average((real - np.average(real, weights=weights)) ** 2, weights=weights)
        missed = np.average((real - blind) ** 2, weights=weights)
        # Tests say nothing of where the search has never been; the model's own doubt does.
        doubt = np.nanmean((scale(self._doubted[:, measure]) - scale(base[:_DOUBTED])) ** 2)
        variance = scale(known).var()
        unexplained = max(missed / min(variance, 2 * spread), doubt / variance) if spread else 1
        return Shares(indices, whole_box, ranked, float(np.clip(np.nan_to_num(1 - unexplained), 0, 1)))

    def _draw(self, count: int, affordable: int) -> tuple[Floats, Floats]:
        """Base designs that meet the earlier constraints, and for each another from anywhere."""
        from scipy.stats import qmc

        emulator, variables = self._emulator, len(self._influences)
        drawn = (
            max(count, 1 << int(np.log2(_MOST_DRAWN / max(variables, 32)))) if len(self._earlier) else count
        )
        points = qmc.Sobol(2 * variables, rng=0).random(drawn)
        for depth in np.unique(emulator.depths[self._earlier]).tolist():
            points = points[: 4 * affordable] if depth else points
            margins = emulator(emulator.plan.decode(points[:, :variables]), depth=depth)
            points = points[
                (margins[:, self._earlier[emulator.depths[self._earlier] == depth]] <= 0).all(axis=1)
            ]
        return points[:count, :variables], points[:count, variables:]

    def _values(self, genes: Floats) -> Floats:
        values = self._emulator(self._emulator.plan.decode(genes), depth=self._depth)
        values[~(values[:, self._earlier] <= 0).all(axis=1)] = np.nan
        return values

    def _tests(self) -> tuple[Floats, Floats, Floats]:
        """The held-out designs' real and predicted measures, and weights that undo the search's crowding."""
        from scipy.spatial.distance import cdist

        emulator, sample = self._emulator, self._emulator.sample
        outputs = emulator.plan.stages[self._depth - 1].outputs
        known = sample.known(outputs)
        rows = np.flatnonzero(known.any(axis=1) & sample.held_out)
        seen = sample.genes[known.any(axis=1) & ~sample.held_out]
        blind = emulator.tables(emulator.plan.decode(sample.genes[rows]), Fit.BLIND, self._depth)
        # A design that lost early was not simulated in all its cases.
        cases = np.where(known[rows], np.arange(len(sample.cases)), known[rows].argmax(axis=1)[:, None])
        real, blind = (
            np.take_along_axis(table, cases[..., None], axis=1) for table in (sample.tables[rows], blind)
        )
        gaps, usual = (
            cdist(genes, seen).min(axis=1, initial=len(self._influences))
            for genes in (sample.genes[rows], self._genes[:_DOUBTED])
        )
        weights = np.minimum(gaps, np.median(usual) if len(usual) else 1) ** 2 + 1e-12
        return emulator.measures(real), emulator.measures(blind), weights


def _scale_for(known: Floats) -> tuple[Callable[[Floats], Floats], bool]:
    """From these sorted values: a scale on which a variance can be estimated, and whether it is their ranks."""
    size = np.abs(known).max()
    squares = np.sort((known / size - (known / size).mean()) ** 2)
    if squares[-max(1, len(squares) // 100) :].sum() <= HEAVY_TAIL * squares.sum():
        return lambda values: values / size, False
    levels, counts = np.unique(known, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2) / len(known)
    return lambda values: np.interp(values, levels, ranks), True
