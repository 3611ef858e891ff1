"""Against section 4.1 of the DECMO2 paper."""

import numpy as np
import pytest

from modco.algorithms._metrics import mean_ranks, race_ranks


@pytest.mark.parametrize(
    ("percent", "threshold", "expected"),
    [
        ((64, 78, 84, 99.5), 0.1, [4, 3, 3, 0]),
        ((64, 78, 84, 99.5), 0, [4, 3, 2, 0]),
        ((0.5, 0.2, 30, 20), 0, [5, 5, 1, 2]),
        ((0.5, 99.2, 30, 99.9), 0, [5, 0, 3, 0]),
        ((70, 80, 50, 50), 0.1, [2, 2, 4, 4]),
        ((1, 99), 0, [2, 1]),
    ],
)
def test_ranks(percent, threshold, expected):
    assert race_ranks(np.divide(percent, 100), threshold=threshold).tolist() == expected


def test_the_basic_schema_is_the_order_at_each_problem_and_stage():
    ratios = np.random.default_rng(0).uniform(0.02, 0.98, (5, 3, 7))
    assert (race_ranks(ratios) == 5 - ratios.argsort(axis=0).argsort(axis=0)).all()


def test_mean_ranks_of_the_papers_table_1():
    # The table prints 1 for Alg-A at stage 9 of P3; its means and the other algorithms' ranks need 2.
    alg_a = ["55554433322", "51111111110", "52111111122", "55554444444"]
    alg_d = ["55211111111", "52222223333", "51222222233", "52000000000"]
    means = mean_ranks([[list(map(int, row)) for row in rows] for rows in (alg_a, alg_d)])
    assert means.by_problem.round(2).tolist() == [[3.73, 1.27, 1.64, 4.36], [1.82, 2.64, 2.36, 0.64]]
    assert means.by_stage[1].tolist() == [5, 2.5, 1.5, 1.25, 1.25, 1.25, 1.25, 1.5, 1.5, 1.75, 1.75]
    assert means.overall.round(2).tolist() == [2.75, 1.86]
    assert means.final.tolist() == [2, 1.75]


def test_nan_is_refused():
    with pytest.raises(ValueError, match="finite"):
        race_ranks([0.5, np.nan])
