import numpy as np
import pytest

from modco.algorithms._metrics import sobol_indices


def indices_of(function, variables):
    base, other = np.random.default_rng(0).uniform(-1, 1, (2, 40_000, variables))
    mixed = [function(np.where(np.arange(variables) == i, other, base)) for i in range(variables)]
    return sobol_indices(function(base), function(other), np.array(mixed))


def test_a_product_counts_for_both_its_factors_in_the_total_and_for_neither_alone():
    # The terms have the variances 1/3 and 1.
    found = indices_of(lambda x: 1e6 + x[:, 0] + 3 * x[:, 1] * x[:, 2], 4)
    assert found.total == pytest.approx([0.25, 0.75, 0.75, 0], abs=0.02)
    assert found.first_order == pytest.approx([0.25, 0, 0, 0], abs=0.02)
    assert found.error.max() < 0.01


def test_designs_without_a_value_are_left_out():
    # Halving a range quarters its variance.
    found = indices_of(lambda x: np.where(x[:, 0] > 0, x.sum(axis=1), np.nan), 2)
    assert found.total == pytest.approx([0.2, 0.8], abs=0.02)
