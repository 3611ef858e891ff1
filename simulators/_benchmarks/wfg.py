"""Three of Huband, Hingston, Barone and While's problems.

Variable i lies in [0, 2i]. Scaled to [0, 1], the variables are transformed and then averaged in groups:
M - 1 equal groups of position variables, and one of the distance variables.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from modco.simulators._benchmarks.benchmark import MAX_VARIABLES, Benchmark, BenchmarkOptions, Factory, reals
from modco.simulators._benchmarks.dtlz import products
from modco.simulators._benchmarks.fronts import cube, sphere
from modco.simulators._common import Floats

OPTIMUM = 0.35
DISTANCE_VARIABLES = 20


def flat_and_biased(y: Floats, position: int) -> Floats:
    plateau = np.interp(_shifted(y[:, position:]), [0, 0.75, 0.85, 1], [0, 0.8, 0.8, 1])
    t: Floats = np.hstack([y[:, :position], plateau]) ** 0.02
    return t


def multimodal(y: Floats, position: int) -> Floats:
    minima, hill = 30, 10
    away = _shifted(y) / 2
    ripple = np.cos((4 * minima + 2) * np.pi * (0.5 - away))
    t: Floats = (1 + ripple + 4 * hill * away**2) / (hill + 2)
    return t


def dependent(y: Floats, position: int) -> Floats:
    earlier_mean = (y.cumsum(axis=1) / np.arange(1, y.shape[1] + 1))[:, position - 1 : -1]
    exponent = np.interp(earlier_mean, [0, 0.5, 1], [0.02, 1, 50])
    return np.hstack([y[:, :position], _shifted(y[:, position:] ** exponent)])


def _shifted(y: Floats) -> Floats:
    return np.where(y <= OPTIMUM, (OPTIMUM - y) / OPTIMUM, (y - OPTIMUM) / (1 - OPTIMUM))


def concave(position: Floats) -> Floats:
    return products(np.sin(position * np.pi / 2), np.cos(position * np.pi / 2))


def mixed(position: Floats) -> Floats:
    convex = products(1 - np.cos(position * np.pi / 2), 1 - np.sin(position * np.pi / 2))
    first = position[:, :1]
    return np.hstack([convex[:, :-1], 1 - first + np.sin(10 * np.pi * first) / (10 * np.pi)])


def mixed_front(points: int, objectives: int) -> Floats:
    return mixed(cube(points, objectives - 1))


def wfg(
    options: BenchmarkOptions,
    *,
    transform: Callable[[Floats, int], Floats],
    shape: Callable[[Floats], Floats] = concave,
    front: Callable[[int, int], Floats] = sphere,
    weighted: bool = False,
) -> Benchmark:
    objectives = options.objectives(2)
    groups = objectives - 1
    position = options.whole("position", max(4, 2 * groups), 1, MAX_VARIABLES - DISTANCE_VARIABLES)
    if position % groups:
        raise options.wrong("position", f"a multiple of {groups}, which is one less than the objectives")
    variables = options.variables(position + DISTANCE_VARIABLES, low=position + 1)
    uppers = 2.0 * np.arange(1, variables + 1)
    scales = 2.0 * np.arange(1, objectives + 1)
    weights = uppers if weighted else np.ones(variables)
    starts = np.arange(0, position + 1, position // groups)

    def function(x: Floats) -> list[Floats]:
        y = transform(x / uppers, position)
        means = np.add.reduceat(y * weights, starts, axis=1) / np.add.reduceat(weights, starts)
        return list((means[:, -1:] + scales * shape(means[:, :-1])).T)

    ranges = [spec for upper in uppers for spec in reals(1, 0, upper)]
    return Benchmark(ranges, objectives, function, lambda points: scales * front(points, objectives))


PROBLEMS: dict[str, Factory] = {
    "wfg1": partial(wfg, transform=flat_and_biased, shape=mixed, front=mixed_front, weighted=True),
    "wfg4": partial(wfg, transform=multimodal),
    "wfg8": partial(wfg, transform=dependent),
}
