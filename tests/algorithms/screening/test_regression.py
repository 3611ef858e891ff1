import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from modco.algorithms._screening.classification import Classification
from modco.algorithms._screening.features import Features, indicators
from modco.algorithms._screening.kernel import Kernel
from modco.algorithms._screening.prior import WeightPrior
from modco.algorithms._screening.regression import Regression, tune

MEAN = np.zeros(1)


def prior(features):
    return Kernel.initial(np.full(features, 0.4), np.full(features, 0.4))


def fitted(x, y):
    scales = Features.of(x)
    features = scales(x)
    model = Regression(tune(prior(features.shape[1]), features, y), features, y)
    return lambda points: model.predict(scales(points), uncertain=True)


def naive_covariance(kernel, x):
    r = np.linalg.norm((x[:, None] - x) * kernel.stretch, axis=2)
    smooth, rough = (1 + r + r**2 / 3) * np.exp(-r), kernel.roughness * np.exp(-r)
    return smooth + rough + 1 + (x * kernel.trend) @ (x * kernel.trend).T + kernel.noise * np.eye(len(x))


def test_misfit_differs_as_the_normal_log_density_does():
    rng = np.random.default_rng(1)
    x, y = rng.random((25, 3)), rng.normal(size=25)

    def offset(parameters):
        kernel = Kernel(parameters, parameters)
        covariance = naive_covariance(kernel, x)
        variance = y @ np.linalg.solve(covariance, y) / len(y)
        return kernel.misfit(x, y)[0] + multivariate_normal(cov=variance * covariance).logpdf(y)

    assert offset(rng.normal(size=8)) == pytest.approx(offset(rng.normal(size=8)))


def test_gradient_matches_finite_differences():
    rng = np.random.default_rng(2)
    x, y, parameters = rng.random((25, 3)), rng.normal(size=25), rng.normal(size=8)

    def misfit(parameters):
        return Kernel(parameters, prior(3).prior).misfit(x, y)

    numeric = approx_fprime(parameters, lambda parameters: misfit(parameters)[0], 1e-4)
    assert misfit(parameters)[1] == pytest.approx(numeric, abs=0.01)


def test_the_priors_gradients_match_finite_differences():
    rng, weights = np.random.default_rng(9), WeightPrior(features=8, quantities=2)
    departures, by_weight = rng.normal(size=(2, 16))
    terms = weights.terms(departures)
    assert weights.departures(terms) == pytest.approx(departures)
    numeric = approx_fprime(terms, lambda terms: weights.surprise(terms)[0], 1e-6)
    assert weights.surprise(terms)[1] == pytest.approx(numeric, abs=1e-4)
    numeric = approx_fprime(terms, lambda terms: weights.departures(terms) @ by_weight, 1e-6)
    assert weights.slopes(by_weight) == pytest.approx(numeric, abs=1e-4)


def test_an_expected_design_takes_away_the_doubt_as_its_result_would():
    rng = np.random.default_rng(10)
    x, expected, others = rng.random((12, 2)), rng.random((3, 2)), rng.random((20, 2))
    model = Regression(prior(2), x, np.sin(3 * x).sum(axis=1))
    before = model.predict(others, uncertain=True)
    model.expect(expected)
    after = model.predict(others, uncertain=True)

    def variances(sites):
        covariance = naive_covariance(prior(2), np.vstack([others, sites]))
        own, across, among = covariance[:20, :20], covariance[:20, 20:], covariance[20:, 20:]
        return (own - across @ np.linalg.solve(among, across.T)).diagonal() - prior(2).noise

    assert after.means == pytest.approx(before.means)
    shrunk = variances(np.vstack([x, expected])) / variances(x)
    assert (after.deviations / before.deviations) ** 2 == pytest.approx(shrunk, rel=1e-3)


def test_a_power_law_over_six_decades_is_learned_from_thirty_designs():
    x = np.random.default_rng(3).uniform(0.1, 10, (230, 3))
    y = 2.2 / (x[:, 0] ** 3 * x[:, 1])
    predicted = fitted(x[:30], y[:30])(x[30:]).values(MEAN)[0]
    assert np.median(np.abs(predicted / y[30:] - 1)) < 0.01


def test_irrelevant_variables_are_ignored():
    x = np.random.default_rng(4).random((250, 12))
    y = np.sin(6 * x[:, 3])
    assert np.abs(fitted(x[:50], y[:50])(x[50:]).values(MEAN)[0] - y[50:]).mean() < 0.03


def test_doubt_is_least_where_designs_were_simulated():
    x = np.linspace(-1, 0, 12)[:, None]
    low, high = fitted(x, np.sin(9 * x[:, 0]))(np.array([x[4], [0.5]])).values(np.array([-1.0, 1.0]))
    assert 0 <= 20 * (high - low)[0] < (high - low)[1]


def test_an_output_that_rests_at_zero_is_not_predicted_below_it():
    x = np.random.default_rng(5).random((260, 2))
    gap = np.maximum(x.sum(axis=1) - 0.8, 0)
    assert fitted(x[:60], gap[:60])(x[60:]).values(np.array([-2.0])).min() > -1e-9


@pytest.mark.parametrize("size", [0, 1e-200, 1, 1e200])
def test_repeated_designs_constant_variables_and_extreme_sizes_give_finite_predictions(size):
    x = np.repeat(np.random.default_rng(6).random((6, 3)), 5, axis=0)
    x[:, 1] = 0.25
    assert np.isfinite(fitted(x * size, size * x[:, 0])(x * size).values(np.array([-1.0, 1.0]))).all()


def test_a_constant_output_is_predicted_exactly():
    x = np.random.default_rng(7).random((9, 2))
    assert fitted(x, np.full(9, 7.5))(x + 0.1).values(np.array([1.0])) == pytest.approx(7.5)


def test_a_sharp_edge_is_found_and_chance_is_not_taken_for_one():
    rng = np.random.default_rng(8)
    x, others = rng.uniform(-2, 2, (2, 150, 3))
    edge = Classification(prior(3), x, x[:, 0] + x[:, 1] > 1).log_odds(others)
    chance = Classification(prior(3), x, rng.random(150) < 0.25).log_odds(others)
    assert ((edge > 0) == (others[:, 0] + others[:, 1] > 1)).mean() > 0.95
    assert chance.max() < 0 and chance.mean() == pytest.approx(np.log(1 / 3), abs=0.4)


def test_each_choice_gets_a_column_of_its_own():
    columns = indicators(np.array([[0.0, 2], [1, 0]]), np.array([2, 3])) > 0
    assert columns.tolist() == [[1, 0, 0, 0, 1], [0, 1, 1, 0, 0]]
