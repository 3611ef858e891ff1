"""Separable multimodal functions: Rastrigin's, Schwefel's and Kursawe's."""

import numpy as np

from modco.simulators._benchmarks.benchmark import Benchmark, BenchmarkOptions, Factory, reals
from modco.simulators._common import Floats

SCHWEFEL_OPTIMUM = 420.968746
KURSAWE_OPTIMUM = -1.15274085
KURSAWE_VARIABLES = 10


def rastrigin(options: BenchmarkOptions) -> Benchmark:
    variables = options.variables(20, low=1)
    bound = options.real("bound", 5.12, 0.5, 1000)

    def function(x: Floats) -> list[Floats]:
        return [(10 + x**2 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)]

    return Benchmark(reals(variables, -bound, bound), 1, function, lambda _: np.zeros((1, 1)))


def schwefel(options: BenchmarkOptions) -> Benchmark:
    variables = options.variables(20, low=1)

    def function(x: Floats) -> list[Floats]:
        return [(418.982887 - x * np.sin(np.sqrt(np.abs(x)))).sum(axis=1)]

    optimum = np.full((1, variables), SCHWEFEL_OPTIMUM)
    return Benchmark(reals(variables, -500, 500), 1, function, lambda _: np.column_stack(function(optimum)))


def ksw10(options: BenchmarkOptions) -> Benchmark:
    def function(x: Floats) -> list[Floats]:
        return [_link(x[:, :-1], x[:, 1:]).sum(axis=1), _ripple(x).sum(axis=1)]

    return Benchmark(reals(KURSAWE_VARIABLES, -5, 5), 2, function, lambda _: _kursawe_front())


def _link(a: Floats, b: Floats) -> Floats:
    return -10 * np.exp(-0.2 * np.hypot(a, b))


def _ripple(x: Floats) -> Floats:
    link: Floats = np.abs(x) ** 0.8 + 5 * np.sin(x**3)
    return link


def _kursawe_front() -> Floats:
    """By dynamic programming along the chain: one front of partial sums for each value of the last variable.

    A variable is only efficient at 0, or from where its ripple turns negative to where that is least.
    """
    values = np.append(np.linspace(KURSAWE_OPTIMUM, -0.48, 40), 0)
    terms = np.stack(np.broadcast_arrays(_link(values[:, None], values), _ripple(values)[:, None]), axis=-1)
    fronts = [np.array([[0, ripple]]) for ripple in _ripple(values)]
    for _ in range(KURSAWE_VARIABLES - 1):
        sums, sizes = np.concatenate(fronts), [len(front) for front in fronts]
        fronts = [_staircase(sums + np.repeat(term, sizes, axis=0)) for term in terms]
    return np.concatenate(fronts)


def _staircase(points: Floats, width: float = 0.02) -> Floats:
    """The non-dominated points, at most one for each `width` of the first objective."""
    columns = ((points[:, 0] - points[:, 0].min()) / width).astype(int)
    lowest = np.full(columns.max() + 1, np.inf)
    np.minimum.at(lowest, columns, points[:, 1])
    winners = np.flatnonzero(points[:, 1] <= np.minimum.accumulate(lowest)[columns])
    return points[winners[np.unique(columns[winners], return_index=True)[1]]]


PROBLEMS: dict[str, Factory] = {"ksw10": ksw10, "rastrigin": rastrigin, "schwefel": schwefel}
