"""Branke, Deb, Dierolf and Osswald's problems, whose fronts bulge into knees."""

from collections.abc import Callable

import numpy as np

from modco.simulators._benchmarks.benchmark import Benchmark, BenchmarkOptions, Factory, reals
from modco.simulators._benchmarks.fronts import cube
from modco.simulators._common import Floats

MAX_KNEES = 100


def do2dk(options: BenchmarkOptions) -> Benchmark:
    knees = options.whole("knees", 4, 1, MAX_KNEES)
    skew = options.real("skew", 1, 0, 4)

    def surface(position: Floats) -> Floats:
        start = 1 + (2**skew - 1) / 2 ** (skew + 2)
        f1 = 1 + np.sin(np.pi * (position / 2 ** (skew + 1) + start))
        f2 = 1 - np.cos(np.pi * position / 2)
        f: Floats = _radius(position, knees, amplitude=2 ** (skew / 2)) * np.hstack([f1, f2])
        return f

    return _benchmark(surface, 2, options.variables(30))


def deb2dk(options: BenchmarkOptions) -> Benchmark:
    knees = options.whole("knees", 4, 1, MAX_KNEES)

    def surface(position: Floats) -> Floats:
        angle = np.pi * position / 2
        f: Floats = _radius(position, knees, amplitude=1) * np.hstack([np.sin(angle), np.cos(angle)])
        return f

    return _benchmark(surface, 2, options.variables(30))


def deb3dk(options: BenchmarkOptions) -> Benchmark:
    knees = options.whole("knees", 1, 1, MAX_KNEES)

    def surface(position: Floats) -> Floats:
        a, b = np.pi * position.T / 2
        radius: Floats = _radius(position, knees, amplitude=2).mean(axis=1, keepdims=True)
        f: Floats = radius * np.column_stack([np.sin(a) * np.sin(b), np.sin(a) * np.cos(b), np.cos(a)])
        return f

    return _benchmark(surface, 3, options.variables(12, low=3))


def _radius(position: Floats, knees: int, *, amplitude: float) -> Floats:
    return 5 + 10 * (position - 0.5) ** 2 + amplitude * np.cos(2 * knees * np.pi * position) / knees


def _benchmark(surface: Callable[[Floats], Floats], objectives: int, variables: int) -> Benchmark:
    def function(x: Floats) -> list[Floats]:
        g = 1 + 9 * x[:, objectives - 1 :].sum(axis=1) / (variables - 1)
        return list(g * surface(x[:, : objectives - 1]).T)

    return Benchmark(
        reals(variables), objectives, function, lambda points: surface(cube(points, objectives - 1))
    )


PROBLEMS: dict[str, Factory] = {"do2dk": do2dk, "deb2dk": deb2dk, "deb3dk": deb3dk}
