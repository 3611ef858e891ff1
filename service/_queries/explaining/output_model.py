"""The model of one output: a Gaussian process, or sparse polynomials where those test better."""

from enum import Enum, auto

import numpy as np

from modco.algorithms._core import Bools, Floats
from modco.algorithms._screening import HALF_RANGE, Kernel, Regression, one_thread, tune
from modco.service._queries.explaining.polynomial import basis_of, sparse_polynomial

_USUAL_ERROR = 0.8, 1.28
"""This share of a normal distribution lies within so many standard deviations."""
_GOOD_ENOUGH = 0.02
"""Of the variance: with a smaller error than this, no polynomial is tried."""
_FOLDS, _FOLD_WORK = (4, 20), 6_000
"""Few designs need many folds, so that each leaves out little. The work is in designs times inputs times folds."""


class Fit(Enum):
    BEST = auto()
    """From all the designs."""
    BLIND = auto()
    """Neither tuned nor fitted on a design that tests it."""
    SHAKEN = auto()
    """The best, moved up or down by the error that it expects."""


class ProcessModel:
    def __init__(self, prior: Kernel, features: Floats, values: Floats, held: Bools) -> None:
        with one_thread():
            kernel = tune(prior, features[~held], values[~held])
            self._blind = Regression(kernel, features[~held], values[~held])
            belief = self._blind.predict(features[held], uncertain=True)
        with one_thread():
            self._best = Regression(tune(kernel, features, values), features, values)
        errors = np.abs(belief.warp.forward(values[held]) - belief.means) / np.maximum(
            belief.deviations, 1e-300
        )
        share, usual = _USUAL_ERROR
        self._overconfidence = np.clip(np.quantile(errors, share) / usual, 1, 100) if held.any() else 1
        """By how much its errors on new designs exceed those that it expects."""

    def predict(self, features: Floats, fit: Fit, signs: Floats) -> Floats:
        belief = (self._blind if fit is Fit.BLIND else self._best).predict(
            features, uncertain=fit is Fit.SHAKEN
        )
        means = belief.means + self._overconfidence * signs * belief.deviations
        return belief.warp.backward(np.clip(means, *belief.bounds))


class PolynomialModel:
    """One polynomial for each fold of the designs. Their median predicts, and their scatter is the doubt."""

    def __init__(self, columns: Bools, features: Floats, values: Floats) -> None:
        """It reads only these columns of the features."""
        self._columns, self._inputs = columns, features[:, columns] / HALF_RANGE
        count = int(np.clip(_FOLD_WORK // self._inputs.size, *_FOLDS))
        self._folds = np.arange(len(values)) % count
        members = []
        for fold in range(count):
            with one_thread():
                members.append(
                    sparse_polynomial(self._inputs[self._folds != fold], values[self._folds != fold])
                )
        self._terms = np.concatenate([terms for terms, _ in members])
        owners = np.repeat(np.arange(count), [len(terms) for terms, _ in members])
        self._weights = np.eye(count)[owners] * np.concatenate([weights for _, weights in members])[:, None]

    def predict(self, features: Floats, fit: Fit, signs: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        inputs = features[:, self._columns] / HALF_RANGE
        members = basis_of(inputs, self._terms) @ self._weights
        if fit is Fit.BLIND:
            return np.asarray(
                members[np.arange(len(inputs)), self._folds[cdist(inputs, self._inputs).argmin(axis=1)]]
            )
        return np.asarray(np.median(members, axis=1) + (fit is Fit.SHAKEN) * signs * members.std(axis=1))


OutputModel = ProcessModel | PolynomialModel


def output_model(
    prior: Kernel, features: Floats, values: Floats, held: Bools, plain: Bools | None
) -> OutputModel:
    """`plain` has the columns that a polynomial may use; with None, none is tried."""

    def error(model: OutputModel) -> float:
        with one_thread():
            guesses = model.predict(features[held], Fit.BLIND, np.zeros(held.sum()))
        return float(np.mean((guesses - values[held]) ** 2))

    process = ProcessModel(prior, features, values, held)
    if plain is None or held.sum() < 5 or not error(process) > _GOOD_ENOUGH * values.var():
        return process
    polynomial = PolynomialModel(plain, features, values)
    return polynomial if error(polynomial) < error(process) / 2 else process
