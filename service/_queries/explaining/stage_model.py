"""The model of one stage: its outputs, and where it fails."""

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.algorithms._screening import (
    MOST_CHOICES,
    STRETCH,
    TREND,
    Classification,
    Features,
    Kernel,
    Stage,
    indicators,
    one_thread,
)
from modco.service._queries.explaining.output_model import Fit, output_model
from modco.service._queries.explaining.sample import Sample

FEWEST_DESIGNS = 24
_ALIKE = 0.04
"""Designs whose features are closer add nothing, and a search's heaps of them would rule the tuning."""
_POLYNOMIALS_FROM = 170
"""A model is kept smaller than this only where the outputs are many, and then time is short."""
_ROWS_AT_ONCE = 256


class StageModel:
    def __init__(self, stage: Stage, index: int, sample: Sample, corners: Floats, size: int) -> None:
        """It learns from at most `size` simulations. `corners` is a table that holds the variables' bounds."""
        self.stage = stage
        self._unordered = (stage.choices > 0) & (stage.choices <= MOST_CHOICES)
        table, failed = sample.tables.reshape(-1, sample.tables.shape[2]), sample.failed[..., index].ravel()
        held, near = (np.repeat(flags, len(sample.cases)) for flags in (sample.held_out, sample.near_front))
        known = sample.known(stage.needed).ravel()
        self._scales = Features.of(np.vstack([table[known], corners])[:, stage.features[~self._unordered]])
        features = self._features(table)
        rows = _spread_out(features, known, near, size)
        held = held[rows] & ((~held[rows]).sum() > 1)
        self.simulations, self.width = len(rows), features.shape[1]
        quantities, columns = (~self._unordered).sum(), np.arange(self.width)
        plain = (columns < quantities) | (columns >= 3 * quantities) if size >= _POLYNOMIALS_FROM else None
        self._outputs = [
            output_model(self._prior(), features[rows], values, held, plain)
            for values in table[rows][:, stage.needed].T
        ]
        self.failure_share = float(failed.sum() / (failed | known).sum())
        self._failure = None
        if failed.any():
            tried = _spread_out(features, failed | known, near, size)
            with one_thread():
                self._failure = Classification(self._prior(), features[tried], failed[tried])

    def predict(self, table: Floats, fit: Fit) -> Floats:
        """The needed outputs, NaN where the stage is likely to fail."""
        outputs = np.empty((len(table), len(self._outputs)))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], outputs.shape)
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            # In short spells, since screened searches wait for the same lock.
            with one_thread():
                features = self._features(table[rows])
                for column, model in enumerate(self._outputs):
                    outputs[rows, column] = model.predict(features, fit, signs[rows, column])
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
        return Kernel.initial(stretch, trend, noisy=self.stage.noisy, quantities=quantities)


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
