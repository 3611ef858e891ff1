"""Li and Zhang's problems with curved Pareto sets: x_j = p_j(x1), or p_j(x1, x2) in F6.

jMetal's form has the same fronts but converges differently. It keeps every variable in [0, 1] and stretches
it inside the function, gives the objectives other sets of j, and counts j anew within a set in F8.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from modco.simulators._benchmarks.benchmark import Benchmark, BenchmarkOptions, Factory, reals
from modco.simulators._benchmarks.fronts import sphere, sweep
from modco.simulators._common import Floats, Ints


def power(x1: Floats, j: Ints) -> Floats:
    p: Floats = x1 ** (0.5 + 1.5 * (j - 2) / (j[-1] - 2))
    return p


def wave(x1: Floats, j: Ints) -> Floats:
    return np.sin(_angle(x1, j))


def spiral(x1: Floats, j: Ints, slowing: float = 1) -> Floats:
    angle = _angle(x1, j)
    return 0.8 * x1 * np.where(j % 2, np.cos(angle / slowing), np.sin(angle))


def rippled_spiral(x1: Floats, j: Ints) -> Floats:
    angle = _angle(x1, j)
    return (0.3 * x1**2 * np.cos(4 * angle) + 0.6 * x1) * np.where(j % 2, np.cos(angle), np.sin(angle))


def _angle(x1: Floats, j: Ints) -> Floats:
    angle: Floats = 6 * np.pi * x1 + j * np.pi / j[-1]
    return angle


def squares(y: Floats, j: Ints) -> Floats:
    distance: Floats = 2 * (y**2).mean(axis=1)
    return distance


def cosines(y: Floats, j: Ints) -> Floats:
    distance: Floats = 2 * (4 * y**2 - np.cos(8 * np.pi * y) + 1).mean(axis=1)
    return distance


def cosine_product(y: Floats, j: Ints) -> Floats:
    product: Floats = np.cos(20 * np.pi * y / np.sqrt(j)).prod(axis=1)
    return 4 * squares(y, j) + 4 * (1 - product) / len(j)


def two_objectives(
    options: BenchmarkOptions,
    *,
    curve: Callable[[Floats, Ints], Floats],
    distance: Callable[[Floats, Ints], Floats] = squares,
    variables: int = 30,
    exponent: float = 0.5,
) -> Benchmark:
    variables = options.variables(variables, low=3)
    jmetal = options.word("form", "published", "jmetal") == "jmetal"
    j = np.arange(2, variables + 1)
    sets = [j % 2 == parity for parity in ((0, 1) if jmetal else (1, 0))]
    counted = (j // 2) if jmetal else j

    def function(x: Floats) -> list[Floats]:
        y = (2 * x[:, 1:] - 1 if jmetal else x[:, 1:]) - curve(x[:, :1], j)
        first, second = (distance(y[:, members], counted[members]) for members in sets)
        return [x[:, 0] + first, 1 - x[:, 0] ** exponent + second]

    def front(points: int) -> Floats:
        f1 = sweep(points) ** 2
        return np.column_stack([f1, 1 - f1**exponent])

    lowest = 0 if jmetal or curve is power else -1
    return Benchmark(reals(1) + reals(variables - 1, lowest, 1), 2, function, front)


def three_objectives(options: BenchmarkOptions) -> Benchmark:
    variables = options.variables(10, low=5)
    jmetal = options.word("form", "published", "jmetal") == "jmetal"
    j = np.arange(3, variables + 1)
    sets = [j % 3 == remainder for remainder in ((2, 1, 0) if jmetal else (1, 2, 0))]

    def function(x: Floats) -> list[Floats]:
        surface = 2 * x[:, 1:2] * np.sin(2 * np.pi * x[:, :1] + j * np.pi / variables)
        y = (4 * x[:, 2:] - 2 if jmetal else x[:, 2:]) - surface
        a, b = x[:, :2].T * np.pi / 2
        octant = np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)
        return [f + squares(y[:, members], j[members]) for f, members in zip(octant, sets, strict=True)]

    rest = reals(variables - 2) if jmetal else reals(variables - 2, -2, 2)
    return Benchmark(reals(2) + rest, 3, function, lambda points: sphere(points, 3))


PROBLEMS: dict[str, Factory] = {
    "lz09-f1": partial(two_objectives, curve=power),
    "lz09-f2": partial(two_objectives, curve=wave),
    "lz09-f3": partial(two_objectives, curve=spiral),
    "lz09-f4": partial(two_objectives, curve=partial(spiral, slowing=3)),
    "lz09-f5": partial(two_objectives, curve=rippled_spiral),
    "lz09-f6": three_objectives,
    "lz09-f7": partial(two_objectives, curve=power, distance=cosines, variables=10),
    "lz09-f8": partial(two_objectives, curve=power, distance=cosine_product, variables=10),
    "lz09-f9": partial(two_objectives, curve=wave, exponent=2),
}
