"""What is expected of a kernel's weights before there is data.

Each weight's logarithm is its expected value plus three independent terms: its own, its variable's and its
block's. So a few designs suffice to learn that a variable matters, or that no square does. The variables'
terms have Cauchy's distribution, under which most variables are alike and a few stand out.
"""

import numpy as np

from modco.algorithms._core import Floats

OWN_WIDTH, VARIABLE_WIDTH, BLOCK_WIDTH = 0.4, 0.5, 1.5
_BLOCKS = 4


class WeightPrior:
    """Over the inverse lengths and then the trend's weights. Its terms count in their widths."""

    def __init__(self, features: int, quantities: int) -> None:
        """The features are blocks of so many quantities, their logarithms and their squares, and then choices."""
        index = np.arange(features)
        is_choice = index >= 3 * quantities
        self._variables = np.tile(np.where(is_choice, index - 2 * quantities, index % max(quantities, 1)), 2)
        blocks = np.where(is_choice, _BLOCKS - 1, index // max(quantities, 1))
        self._blocks = np.concatenate([blocks, blocks + _BLOCKS])
        self._count = features - 2 * quantities
        self._own = slice(2 * features)
        self._of_variables = slice(2 * features, -2 * _BLOCKS)
        self._of_blocks = slice(-2 * _BLOCKS, None)

    def departures(self, terms: Floats) -> Floats:
        """Of the weights' logarithms from their expected values."""
        by_variable = VARIABLE_WIDTH * terms[self._of_variables][self._variables]
        by_block = BLOCK_WIDTH * terms[self._of_blocks][self._blocks]
        return np.asarray(OWN_WIDTH * terms[self._own] + by_variable + by_block)

    def terms(self, departures: Floats) -> Floats:
        """Likely ones, of the many that add up to these departures."""
        sizes = np.bincount(self._blocks, minlength=2 * _BLOCKS)
        by_block = self._by_block(departures) / (sizes + (OWN_WIDTH / BLOCK_WIDTH) ** 2)
        left = departures - by_block[self._blocks]
        sizes = np.bincount(self._variables, minlength=self._count)
        by_variable = self._by_variable(left) / (sizes + (OWN_WIDTH / VARIABLE_WIDTH) ** 2)
        own = left - by_variable[self._variables]
        return np.concatenate([own / OWN_WIDTH, by_variable / VARIABLE_WIDTH, by_block / BLOCK_WIDTH])

    def slopes(self, by_weight: Floats) -> Floats:
        """A gradient by the weights' logarithms, as one by the terms."""
        by_variable, by_block = self._by_variable(by_weight), self._by_block(by_weight)
        return np.concatenate([OWN_WIDTH * by_weight, VARIABLE_WIDTH * by_variable, BLOCK_WIDTH * by_block])

    def surprise(self, terms: Floats) -> tuple[float, Floats]:
        """The negative logarithm of the density, but for a constant, and its gradient."""
        values, gradient, heavy = terms**2 / 2, terms.copy(), terms[self._of_variables]
        values[self._of_variables], gradient[self._of_variables] = (
            np.log1p(heavy**2),
            2 * heavy / (1 + heavy**2),
        )
        return float(values.sum()), gradient

    def _by_variable(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._variables, values, self._count), np.float64)

    def _by_block(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._blocks, values, 2 * _BLOCKS), np.float64)
