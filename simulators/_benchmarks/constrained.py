"""The constrained two-objective problems of Kukkonen's thesis."""

from math import exp, log

import numpy as np

from modco.simulators._benchmarks.benchmark import Benchmark, BenchmarkOptions, Factory, reals
from modco.simulators._benchmarks.fronts import sweep
from modco.simulators._common import Floats


def _segment(points: int, start: list[float], end: list[float]) -> Floats:
    designs: Floats = np.array(start) + sweep(points)[:, None] * (np.array(end) - start)
    return designs


def bnh(options: BenchmarkOptions) -> Benchmark:
    def function(x: Floats) -> list[Floats]:
        return [4 * (x**2).sum(axis=1), ((x - 5) ** 2).sum(axis=1)]

    def front(points: int) -> Floats:
        designs = [_segment(points, [0, 0], [3, 3]), _segment(points, [3, 3], [5, 3])]
        return np.column_stack(function(np.concatenate(designs)))

    constraints = ["(x1 - 5)**2 + x2**2 <= 25", "(x1 - 8)**2 + (x2 + 3)**2 >= 7.7"]
    return Benchmark(reals(1, 0, 5) + reals(1, 0, 3), 2, function, front, constraints)


def osy(options: BenchmarkOptions) -> Benchmark:
    def function(x: Floats) -> list[Floats]:
        return [-((x[:, :5] - [2, 2, 1, 4, 1]) ** 2 * [25, 1, 1, 1, 1]).sum(axis=1), (x**2).sum(axis=1)]

    def front(points: int) -> Floats:
        designs = [
            _segment(points, [5, 1, 1, 0, 5, 0], [5, 1, 5, 0, 5, 0]),
            _segment(points, [5, 1, 1, 0, 1, 0], [5, 1, 5, 0, 1, 0]),
            _segment(points, [2, 0, 1, 0, 1, 0], [5, 1, 1, 0, 1, 0]),
            _segment(points, [0, 2, 1, 0, 1, 0], [0, 2, 5, 0, 1, 0]),
            _segment(points, [0, 2, 1, 0, 1, 0], [1, 1, 1, 0, 1, 0]),
        ]
        return np.column_stack(function(np.concatenate(designs)))

    variables = reals(2, 0, 10) + reals(1, 1, 5) + reals(1, 0, 6) + reals(1, 1, 5) + reals(1, 0, 10)
    constraints = [
        "x1 + x2 >= 2",
        "x1 + x2 <= 6",
        "x2 - x1 <= 2",
        "x1 - 3 * x2 <= 2",
        "(x3 - 3)**2 + x4 <= 4",
        "(x5 - 3)**2 + x6 >= 4",
    ]
    return Benchmark(variables, 2, function, front, constraints)


def srn(options: BenchmarkOptions) -> Benchmark:
    def function(x: Floats) -> list[Floats]:
        x1, x2 = x.T
        return [2 + (x1 - 2) ** 2 + (x2 - 1) ** 2, 9 * x1 - (x2 - 1) ** 2]

    def front(points: int) -> Floats:
        angle = sweep(points, np.pi / 2, 3 * np.pi / 4)
        designs = [
            _segment(points, [1.1, 3.7], [-2.5, 2.5]),
            _segment(points, [-2.5, 2.5], [-2.5, (225 - 2.5**2) ** 0.5]),
            15 * np.column_stack([np.cos(angle), np.sin(angle)]),
        ]
        return np.column_stack(function(np.concatenate(designs)))

    return Benchmark(reals(2, -20, 20), 2, function, front, ["x1**2 + x2**2 <= 225", "x1 - 3 * x2 <= -10"])


def tnk(options: BenchmarkOptions) -> Benchmark:
    def front(points: int) -> Floats:
        angle = sweep(points, 0, np.pi / 2)[:, None]
        edge: Floats = np.sqrt(1 + 0.1 * np.cos(16 * angle)) * np.hstack([np.sin(angle), np.cos(angle)])
        inside = np.flatnonzero(((edge - 0.5) ** 2).sum(axis=1) <= 0.5)
        return edge[inside]

    constraints = [
        "x1**2 + x2**2 >= 1 + 0.1 * cos(16 * atan2(x1, x2))",
        "(x1 - 0.5)**2 + (x2 - 0.5)**2 <= 0.5",
    ]
    return Benchmark(reals(2, 0, np.pi), 2, lambda x: list(x.T), front, constraints)


def _ctp_distance(x: Floats) -> Floats:
    g: Floats = 1 + (x[:, 1:] ** 2).sum(axis=1)
    return g


def _ctp1_curves() -> list[tuple[float, float]]:
    """(a, b) of f2 = a exp(-b f1): the unconstrained front, then each constraint, a third further along."""
    curves = [(1.0, 1.0)]
    for crossing in (1 / 3, 2 / 3):
        a, b = curves[-1]
        height = a * exp(-b * crossing)
        curves.append(((a + height) / 2, log((a + height) / (2 * height)) / crossing))
    return curves


def ctp1(options: BenchmarkOptions) -> Benchmark:
    def function(x: Floats) -> list[Floats]:
        g = _ctp_distance(x)
        return [x[:, 0], g * np.exp(-x[:, 0] / g)]

    def front(points: int) -> Floats:
        f1 = sweep(points)
        return np.column_stack([f1, np.max([a * np.exp(-b * f1) for a, b in _ctp1_curves()], axis=0)])

    constraints = [f"f2 >= {a!r} * exp(-{b!r} * f1)" for a, b in _ctp1_curves()[1:]]
    return Benchmark(reals(options.variables(6)), 2, function, front, constraints)


def ctp2(options: BenchmarkOptions) -> Benchmark:
    def function(x: Floats) -> list[Floats]:
        g = _ctp_distance(x)
        return [x[:, 0], g - np.sqrt(x[:, 0] * g)]

    def front(points: int) -> Floats:
        along = sweep(points, 0, 1.25)
        across = 0.2 * np.sin(10 * np.pi * along) ** 6
        sine, cosine = np.sin(np.pi / 5), np.cos(np.pi / 5)
        edge = np.column_stack([along * cosine + across * sine, 1 - along * sine + across * cosine])
        return edge[np.flatnonzero(edge[:, 0] <= 1)]

    along = "cos(pi / 5) * f1 - sin(pi / 5) * (f2 - 1)"
    across = "sin(pi / 5) * f1 + cos(pi / 5) * (f2 - 1)"
    constraint = f"{across} >= 0.2 * sin(10 * pi * ({along}))**6"
    return Benchmark(reals(options.variables(6)), 2, function, front, [constraint])


PROBLEMS: dict[str, Factory] = {"bnh": bnh, "osy": osy, "srn": srn, "tnk": tnk, "ctp1": ctp1, "ctp2": ctp2}
