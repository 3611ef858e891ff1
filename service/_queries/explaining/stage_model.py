"""Gaussian processes for one stage's outputs: fitted twice, with and without the designs that test them."""

from enum import Enum, auto

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.algorithms._screening import (
    MOST_CHOICES,
    STRETCH,
    TREND,
    Classification,
    Features,
    Kernel,
    Regression,
    Stage,
    indicators,
    one_thread,
    tune,
)
from modco.service._queries.explaining.sample import Sample

FEWEST_DESIGNS = 24
_ALIKE = 0.04
"""Designs whose features are closer add nothing, and a search's heaps of them would rule the tuning."""
_ROWS_AT_ONCE = 256
_USUAL_ERROR = 0.8, 1.28
"""This share of a normal distribution lies within so many standard deviations."""


class Fit(Enum):
    BEST = auto()
    """From all the designs."""
    BLIND = auto()
    """Neither tuned nor fitted on those that are held out."""
    HIGH = auto()
    """The best, one standard deviation up; the signs alternate between rows and outputs."""


class StageModel:
    def __init__(self, stage: Stage, index: int, sample: Sample, corners: Floats, size: int) -> None:
        """It learns from at most `size` simulations. `corners` is a table that holds the variables' bounds."""
        self.stage = stage
        self._unordered = (stage.choices > 0) & (stage.choices <= MOST_CHOICES)
        table, failed = sample.tables.reshape(-1, sample.tables.shape[2]), sample.failed[..., index].ravel()
        held, near = (np.repeat(flags, len(sample.cases)) for flags in (sample.held_out, sample.near_front))
        known = np.isfinite(table[:, stage.needed]).all(axis=1)
        self._scales = Features.of(np.vstack([table[known], corners])[:, stage.features[~self._unordered]])
        features = self._features(table)
        rows = _spread_out(features, known, near, size)
        blind = rows[~held[rows]] if (~held[rows]).sum() > 1 else rows
        tests = np.setdiff1d(rows, blind)
        self.simulations, self.width = len(rows), features.shape[1]
        self._fits: list[tuple[Regression, Regression, float]] = []
        for values in table[:, stage.needed].T:
            with one_thread():
                kernel = tune(self._prior(), features[blind], values[blind])
                tested = Regression(kernel, features[blind], values[blind])
                excess = _overconfidence(tested, features[tests], values[tests])
            with one_thread():
                kernel = tune(kernel, features[rows], values[rows])
                self._fits.append((Regression(kernel, features[rows], values[rows]), tested, excess))
        self.failure_share = float(failed.sum() / (failed | known).sum())
        self._failure = None
        if failed.any():
            tried = _spread_out(features, failed | known, near, size)
            with one_thread():
                self._failure = Classification(self._prior(), features[tried], failed[tried])

    def predict(self, table: Floats, fit: Fit) -> Floats:
        """The needed outputs, NaN where the stage is likely to fail."""
        outputs = np.empty((len(table), len(self._fits)))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], outputs.shape) if fit is Fit.HIGH else outputs
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            with one_thread():
                features = self._features(table[rows])
                for column, (best, blind, excess) in enumerate(self._fits):
                    belief = (blind if fit is Fit.BLIND else best).predict(
                        features, uncertain=fit is Fit.HIGH
                    )
                    shift = excess * signs[rows, column] * belief.deviations if fit is Fit.HIGH else 0
                    outputs[rows, column] = belief.warp.backward(
                        np.clip(belief.means + shift, *belief.bounds)
                    )
                if self._failure:
                    outputs[rows][self._failure.log_odds(features) > 0] = np.nan
        return outputs

    def _features(self, table: Floats) -> Floats:
        stage, unordered = self.stage, self._unordered
        choices = indicators(table[:, stage.features[unordered]], stage.choices[unordered])
        return np.hstack([self._scales(table[:, stage.features[~unordered]]), choices])

    def _prior(self) -> Kernel:
        quantities, choices = (~self._unordered).sum(), self.stage.choices[self._unordered].sum()
        blocks, size = [quantities] * 3 + [choices], 1 / np.sqrt(max(quantities + choices, 1))
        stretch, trend = (size * np.repeat(prior, blocks) for prior in (STRETCH, TREND))
        return Kernel.initial(stretch, trend, noisy=self.stage.noisy)


def _spread_out(features: Floats, among: Bools, near_front: Bools, count: int) -> Ints:
    """Each row is the farthest from those before: by turns of all, and of those near the front."""
    squares, gaps = (features**2).sum(axis=1), np.where(among, np.inf, 0)
    rows: list[int] = []
    with one_thread():
        while len(rows) < count and gaps.max() > _ALIKE**2:
            local = np.where(near_front, gaps, 0)
            rows.append(row := int((local if len(rows) % 2 and local.max() > _ALIKE**2 else gaps).argmax()))
            np.minimum(gaps, squares + squares[row] - 2 * (features @ features[row]), out=gaps)
    return np.sort(rows)


def _overconfidence(model: Regression, features: Floats, values: Floats) -> float:
    """By how much its errors on new designs exceed those that it expects."""
    belief = model.predict(features, uncertain=True)
    errors = np.abs(belief.warp.forward(values) - belief.means) / np.maximum(belief.deviations, 1e-300)
    share, deviations = _USUAL_ERROR
    return float(np.clip(np.quantile(errors, share) / deviations, 1, 100)) if len(errors) else 1.0
