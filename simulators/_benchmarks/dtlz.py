"""Deb, Thiele, Laumanns and Zitzler's problems.

With M objectives, the first M - 1 variables give the position and the others the distance g.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from modco.simulators._benchmarks.benchmark import Benchmark, BenchmarkOptions, Factory, reals
from modco.simulators._benchmarks.fronts import cube, simplex, sphere, sweep
from modco.simulators._common import Floats


def products(leading: Floats, closing: Floats) -> Floats:
    """Column m of M is the product of the first M - m `leading` factors and the next `closing` one."""
    ones = np.ones((len(leading), 1))
    columns: Floats = (np.hstack([ones, leading.cumprod(axis=1)]) * np.hstack([closing, ones]))[:, ::-1]
    return columns


def squares(rest: Floats) -> Floats:
    g: Floats = ((rest - 0.5) ** 2).sum(axis=1, keepdims=True)
    return g


def multimodal(rest: Floats) -> Floats:
    ripples: Floats = (1 - np.cos(20 * np.pi * (rest - 0.5))).sum(axis=1, keepdims=True)
    return 100 * (squares(rest) + ripples)


def roots(rest: Floats) -> Floats:
    g: Floats = (rest**0.1).sum(axis=1, keepdims=True)
    return g


def linear(rest: Floats) -> Floats:
    g: Floats = 1 + 9 * rest.mean(axis=1, keepdims=True)
    return g


def plane(position: Floats, g: Floats) -> Floats:
    return 0.5 * (1 + g) * products(position, 1 - position)


def ball(position: Floats, g: Floats) -> Floats:
    return (1 + g) * products(np.cos(position * np.pi / 2), np.sin(position * np.pi / 2))


def biased_ball(position: Floats, g: Floats) -> Floats:
    return ball(position**100, g)


def arc(position: Floats, g: Floats) -> Floats:
    narrowed = (1 + 2 * g * position[:, 1:]) / (2 * (1 + g))
    return ball(np.hstack([position[:, :1], narrowed]), g)


def patches(position: Floats, g: Floats) -> Floats:
    last = (position.shape[1] + 1) * (1 + g) - _waves(position).sum(axis=1, keepdims=True)
    return np.hstack([position, last])


def _waves(position: Floats) -> Floats:
    waves: Floats = position * (1 + np.sin(3 * np.pi * position))
    return waves


def plane_front(points: int, objectives: int) -> Floats:
    return simplex(points, objectives) / 2


def arc_front(points: int, objectives: int) -> Floats:
    return arc(np.repeat(np.linspace(0, 1, points)[:, None], objectives - 1, axis=1), np.zeros((points, 1)))


def patches_front(points: int, objectives: int) -> Floats:
    values = sweep(points)
    efficient = values[_waves(values) == np.maximum.accumulate(_waves(values))]
    return patches(cube(points, objectives - 1, efficient), np.ones((1, 1)))


def dtlz(
    options: BenchmarkOptions,
    *,
    shape: Callable[[Floats, Floats], Floats],
    distance: Callable[[Floats], Floats],
    front: Callable[[int, int], Floats],
    distance_variables: int = 10,
) -> Benchmark:
    objectives = options.objectives(3)
    variables = options.variables(objectives - 1 + distance_variables, low=objectives)

    def function(x: Floats) -> list[Floats]:
        return list(shape(x[:, : objectives - 1], distance(x[:, objectives - 1 :])).T)

    if shape is arc and objectives > 3:
        # The arc is then only a part of the front.
        return Benchmark(reals(variables), objectives, function)
    return Benchmark(reals(variables), objectives, function, lambda points: front(points, objectives))


PROBLEMS: dict[str, Factory] = {
    "dtlz1": partial(dtlz, shape=plane, distance=multimodal, front=plane_front, distance_variables=5),
    "dtlz2": partial(dtlz, shape=ball, distance=squares, front=sphere),
    "dtlz3": partial(dtlz, shape=ball, distance=multimodal, front=sphere),
    "dtlz4": partial(dtlz, shape=biased_ball, distance=squares, front=sphere),
    "dtlz5": partial(dtlz, shape=arc, distance=squares, front=arc_front),
    "dtlz6": partial(dtlz, shape=arc, distance=roots, front=arc_front),
    "dtlz7": partial(dtlz, shape=patches, distance=linear, front=patches_front, distance_variables=20),
}
