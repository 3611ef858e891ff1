"""A sparse sum of Legendre polynomials, each in one or two inputs: sparse polynomial chaos.

Where an output is such a sum, this finds it from far fewer designs than a Gaussian process needs.
"""

from itertools import combinations

import numpy as np
from numpy.polynomial.legendre import legvander

from modco.algorithms._core import Floats, Ints

DEGREE, PAIR_DEGREE = 10, 8
MOST_TERMS = 40
_MOST_PAIRS = 5_500
_REACH = 1.25
"""High powers run wild further out."""
_PLAINER = 0.8
"""Each degree counts against a term by this factor, so that of two that fit alike the plainer is taken."""


def sparse_polynomial(inputs: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Its terms and their weights. The inputs lie between -1 and 1."""
    terms = _terms(inputs.shape[1])
    basis = basis_of(inputs, terms)
    chosen = _backward(basis, values, _forward(basis, values, _PLAINER ** (terms[:, 1] + terms[:, 3])))
    return terms[chosen], np.asarray(np.linalg.lstsq(basis[:, chosen], values)[0], np.float64)


def basis_of(inputs: Floats, terms: Ints) -> Floats:
    """By design, the value of each term."""
    table = legvander(np.clip(inputs, -_REACH, _REACH), DEGREE)
    return np.asarray(table[:, terms[:, 0], terms[:, 1]] * table[:, terms[:, 2], terms[:, 3]], np.float64)


def _terms(inputs: int) -> Ints:
    """Rows of an input, its degree, another input and its degree. The first is the constant."""
    pairs = list(combinations(range(inputs), 2))
    most = max(n for n in range(1, PAIR_DEGREE + 1) if len(pairs) * n * (n - 1) / 2 <= _MOST_PAIRS)
    alone = [(i, degree, i, 0) for i in range(inputs) for degree in range(1, DEGREE + 1)]
    together = [(i, a, j, b) for a in range(1, most) for b in range(1, most - a + 1) for i, j in pairs]
    return np.array([(0, 0, 0, 0), *alone, *together], np.int64)


def _forward(basis: Floats, values: Floats, preference: Floats) -> list[int]:
    """Orthogonal least squares: each term is the one that most reduces the misfit."""
    norms = (basis**2).sum(axis=0)
    left, misfit, axes, chosen, term = norms.copy(), values, basis[:, :0], [], 0
    for _ in range(max(1, min(MOST_TERMS, len(values) * 2 // 3))):
        axis = basis[:, term] - axes @ (basis[:, term] @ axes)
        axis /= np.linalg.norm(axis)
        axes, misfit = np.column_stack([axes, axis]), misfit - axis * (axis @ misfit)
        chosen.append(term)
        overlaps, fits = np.array([axis, misfit]) @ basis
        left -= overlaps**2
        merits = np.where(left > 1e-6 * norms, preference * fits**2 / np.maximum(left, 1e-300), 0)
        if not merits[term := int(merits.argmax())] > 0:
            break
    return chosen


def _backward(basis: Floats, values: Floats, chosen: list[int]) -> list[int]:
    """Drops the least useful term again and again, and keeps the set that is best by the extended BIC."""
    count, options = len(values), []
    price = np.log(count) + 2 * np.log(basis.shape[1])
    while True:
        inverse = np.linalg.pinv(basis[:, chosen])
        weights = inverse @ values
        misfit = np.mean((values - basis[:, chosen] @ weights) ** 2) + 1e-10 * values.var()
        options.append((count * np.log(misfit) + price * len(chosen), chosen))
        if len(chosen) == 1:
            return min(options)[1]
        worst = 1 + int((weights**2 / (inverse**2).sum(axis=1))[1:].argmin())
        chosen = chosen[:worst] + chosen[worst + 1 :]
