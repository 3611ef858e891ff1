import numpy as np
import pytest
from scipy.stats import ks_2samp

from modco.algorithms import Space
from modco.algorithms._operators import polynomial_mutation
from modco.algorithms._operators.genetic import sbx, tournament

DRAWS = 20_000


def test_a_tournament_picks_the_better_of_two():
    winners = tournament(np.random.default_rng(0), 4, DRAWS)
    np.testing.assert_allclose(np.bincount(winners) / DRAWS, np.array([7, 5, 3, 1]) / 16, atol=0.01)


@pytest.mark.parametrize(("mother", "father", "eta"), [(0.4, 0.6, 15), (0.3, 0.001, 20), (0.5, 0.98, 2)])
def test_sbx_spreads_children_as_pymoo_does(mother, father, eta):
    operator = pytest.importorskip("pymoo.operators.crossover.sbx")
    mothers, fathers = np.full((2, DRAWS, 1), [[[mother]], [[father]]])
    ours = sbx(np.random.default_rng(0), mothers, fathers, p_c=1, eta_c=eta)
    each = np.ones((DRAWS, 1))
    theirs = operator.cross_sbx(
        np.stack([mothers, fathers]), np.zeros(1), np.ones(1), eta * each, each / 2, each / 2,
        random_state=np.random.default_rng(1),
    )  # fmt: skip
    assert ks_2samp(ours.ravel(), theirs[0].ravel()).statistic < 0.02


def test_sbx_copies_the_mother_of_an_uncrossed_pair():
    mothers, fathers = np.random.default_rng(0).random((2, 2000, 30))
    children = sbx(np.random.default_rng(1), mothers, fathers, p_c=0.9, eta_c=20)
    assert (children == mothers).all(axis=1).mean() == pytest.approx(0.1, abs=0.02)
    assert ((children >= 0) & (children <= 1)).all()


@pytest.mark.parametrize("gene", [0.02, 0.5, 0.9])
def test_mutation_moves_genes_as_pymoo_does(gene):
    operator = pytest.importorskip("pymoo.operators.mutation.pm")
    genes, each = np.full((DRAWS, 4), gene), np.ones(DRAWS)
    ours = polynomial_mutation(np.random.default_rng(0), Space.continuous(4), genes)
    theirs = operator.mut_pm(
        genes, np.zeros(4), np.ones(4), 20 * each, each / 4, False, random_state=np.random.default_rng(1)
    )
    assert (ours != gene).mean() == pytest.approx(0.25, abs=0.01)
    assert ks_2samp(ours[ours != gene], theirs[theirs != gene]).statistic < 0.02


def test_mutation_reaches_every_unordered_choice_alike():
    space = Space.mixed([4], unordered=[0])
    mutants = polynomial_mutation(np.random.default_rng(0), space, np.full((DRAWS, 1), 0.1))
    np.testing.assert_allclose(np.bincount(space.decode(mutants)[:, 0].astype(int)) / DRAWS, 0.25, atol=0.01)
