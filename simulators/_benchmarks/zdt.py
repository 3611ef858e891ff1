"""Zitzler, Deb and Thiele's problems: f2 = g h(f1, g), with g = 1 on the front."""

from collections.abc import Callable
from functools import partial

import numpy as np

from modco.simulators._benchmarks.benchmark import Benchmark, BenchmarkOptions, Factory, reals
from modco.simulators._benchmarks.fronts import sweep
from modco.simulators._common import Floats


def convex(f1: Floats, g: Floats) -> Floats:
    return 1 - np.sqrt(f1 / g)


def concave(f1: Floats, g: Floats) -> Floats:
    return 1 - (f1 / g) ** 2


def disconnected(f1: Floats, g: Floats) -> Floats:
    return convex(f1, g) - f1 / g * np.sin(10 * np.pi * f1)


def linear(rest: Floats) -> Floats:
    g: Floats = 1 + 9 * rest.mean(axis=1)
    return g


def multimodal(rest: Floats) -> Floats:
    g: Floats = 1 + (10 + rest**2 - 10 * np.cos(4 * np.pi * rest)).sum(axis=1)
    return g


def steep(rest: Floats) -> Floats:
    g: Floats = 1 + 9 * rest.mean(axis=1) ** 0.25
    return g


def uneven(x1: Floats) -> Floats:
    f1: Floats = 1 - np.exp(-4 * x1) * np.sin(6 * np.pi * x1) ** 6
    return f1


def zdt(
    options: BenchmarkOptions,
    *,
    shape: Callable[[Floats, Floats], Floats],
    distance: Callable[[Floats], Floats] = linear,
    position: Callable[[Floats], Floats] = np.copy,
    variables: int = 30,
    bounds: tuple[float, float] = (0, 1),
) -> Benchmark:
    def function(x: Floats) -> list[Floats]:
        f1, g = position(x[:, 0]), distance(x[:, 1:])
        return [f1, g * shape(f1, g)]

    def front(points: int) -> Floats:
        least = position(sweep(points)).min()
        # Squaring samples the upright end of a convex front as finely as the rest.
        f1 = least + (1 - least) * sweep(points) ** 2
        return np.column_stack([f1, shape(f1, np.ones_like(f1))])

    return Benchmark(reals(1) + reals(options.variables(variables) - 1, *bounds), 2, function, front)


PROBLEMS: dict[str, Factory] = {
    "zdt1": partial(zdt, shape=convex),
    "zdt2": partial(zdt, shape=concave),
    "zdt3": partial(zdt, shape=disconnected),
    "zdt4": partial(zdt, shape=convex, distance=multimodal, variables=10, bounds=(-5, 5)),
    "zdt6": partial(zdt, shape=concave, distance=steep, position=uneven, variables=10),
}
