"""Deb and Srinivasan's mechanical design problems. The spring is a bundled example; its front is here."""

from functools import cache

import numpy as np

from modco.simulators._benchmarks.benchmark import Benchmark, BenchmarkOptions, Factory, reals, steps
from modco.simulators._benchmarks.fronts import grid, sweep, tidy
from modco.simulators._common import Floats

GEAR_RATIO = 6.931


def truss(options: BenchmarkOptions) -> Benchmark:
    """Two bars' cross-sections in m^2 and the depth in m; volume against stress in kPa."""

    def function(x: Floats) -> list[Floats]:
        long_area, short_area, depth = x.T
        long, short = np.hypot(4, depth), np.hypot(1, depth)
        stress = np.maximum(20 * long / long_area, 80 * short / short_area) / depth
        return [long_area * long + short_area * short, stress]

    def front(points: int) -> Floats:
        # Both bars are equally stressed. They thicken at a depth of 2; at the largest area the depth grows.
        thickening = np.geomspace(4e-4 * 5**0.5, 0.01, len(sweep(points)))
        area = np.concatenate([thickening, np.full_like(thickening, 0.01)])
        depth = np.concatenate([np.full_like(thickening, 2), sweep(points, 2, 3)])
        designs = np.column_stack([area / 4 * np.hypot(4, depth) / np.hypot(1, depth), area, depth])
        return np.column_stack(function(designs))

    # An area of 0 would give infinite stress; no feasible design has one below 1e-5.
    return Benchmark(reals(2, 1e-5, 0.01) + reals(1, 1, 3), 2, function, front, ["f2 <= 100000"])


def gear_train(options: BenchmarkOptions) -> Benchmark:
    """Four tooth counts; the error of the ratio against the largest gear."""

    def function(x: Floats) -> list[Floats]:
        return [np.abs(GEAR_RATIO - x[:, 2] * x[:, 3] / (x[:, 0] * x[:, 1])), x.max(axis=1)]

    def front(points: int) -> Floats:
        three = grid([np.arange(12.0, 61)] * 3)
        fourth = np.clip(np.round(GEAR_RATIO * three[:, 0] * three[:, 1] / three[:, 2]), 12, three[:, 2])
        objectives = np.column_stack(function(np.column_stack([three, fourth])))
        return objectives[np.flatnonzero(objectives[:, 0] <= GEAR_RATIO / 2)]

    return Benchmark([steps(12, 60)] * 4, 2, function, front, [f"f1 / {GEAR_RATIO} <= 0.5"])


def _clutch_torque(x: Floats) -> Floats:
    inner, outer, _, force, surfaces = x.T
    torque: Floats = force * surfaces * (outer**3 - inner**3) / (outer**2 - inner**2) / 3000
    return torque


def clutch(options: BenchmarkOptions) -> Benchmark:
    """Inner and outer radius and disk thickness in mm, force in N, friction surfaces; mass against time."""

    def function(x: Floats) -> list[Floats]:
        inner, outer, thickness, _, surfaces = x.T
        mass = 7.8e-6 * np.pi * (outer**2 - inner**2) * thickness * (surfaces + 1)
        return [mass, 55 * (np.pi * 250 / 30) / (_clutch_torque(x) + 3)]

    def front(points: int) -> Floats:
        # The thinnest disk and the largest force cost nothing, and leave only g1, g6 and g8 to check.
        thinnest, largest = np.array([1.5]), np.array([1000.0])
        designs = grid([np.arange(60.0, 81), np.arange(90.0, 111), thinnest, largest, np.arange(2.0, 10)])
        mass, time = function(designs)
        feasible = (designs[:, 1] - designs[:, 0] >= 20) & (_clutch_torque(designs) >= 60) & (time <= 15)
        return np.column_stack([mass, time])[np.flatnonzero(feasible)]

    variables = [steps(60, 80), steps(90, 110), steps(1.5, 3, 0.5), steps(600, 1000, 10), steps(2, 9)]
    formulas = {
        "radius": "2 / 3 * (x2**3 - x1**3) / (x2**2 - x1**2)",
        "pressure": "x4 / (pi * (x2**2 - x1**2))",
        "speed": "pi * radius * 250 / 30000",
        "torque": "0.5 * x4 * x5 * radius / 1000",
    }
    constraints = [
        "x2 - x1 >= 20",
        "(x5 + 1) * (x3 + 0.5) <= 30",
        "pressure <= 1",
        "pressure * speed <= 10",
        "speed <= 10",
        "torque >= 60",
        "f2 >= 0",
        "f2 <= 15",
    ]
    return Benchmark(variables, 2, function, front, constraints, formulas)


def _shortest_weld(size: Floats, height: Floats) -> Floats:
    """The length at which the shear stress is 13,600 psi, by bisection."""
    short, long = np.full_like(size, 0.1), np.full_like(size, 10)
    for _ in range(50):
        length = (short + long) / 2
        reach = np.hypot(length, size + height) / 2
        direct = 6000 / (2**0.5 * size * length)
        twisting = direct * (14 + length / 2) * reach / (length**2 / 12 + (size + height) ** 2 / 4)
        holds = direct**2 + twisting**2 + length * direct * twisting / reach <= 13600**2
        short, long = np.where(holds, short, length), np.where(holds, length, long)
    return long


def _narrowest_bar(height: Floats) -> Floats:
    """The width at which the bar just does not buckle."""
    return (6000 / (64746.022 * (1 - 0.0282346 * height) * height)) ** (1 / 3)


def welded_beam(options: BenchmarkOptions) -> Benchmark:
    """Weld size and length, bar height and width, in inches; cost against deflection."""

    def function(x: Floats) -> list[Floats]:
        size, length, height, width = x.T
        cost = 1.10471 * size**2 * length + 0.04811 * height * width * (14 + length)
        return [cost, 2.1952 / (height**3 * width)]

    def growing(points: int) -> Floats:
        """The cheapest designs: as narrow as buckling allows, from the bending limit to full height."""
        height = sweep(points, 8.2914718, 10)
        width = _narrowest_bar(height)
        return np.column_stack([width, _shortest_weld(width, height), height, width])

    def widening(points: int) -> Floats:
        """At full height, each width with the cheapest weld that is no larger."""
        widths = np.geomspace(_narrowest_bar(np.array(10.0)), 5, min(points, 4000))
        height = np.full_like(widths, 10)
        lengths = _shortest_weld(widths, height)
        designs = np.column_stack([widths, lengths, height, widths])
        for row, width in enumerate(widths):
            costs = lengths[: row + 1] * (1.10471 * widths[: row + 1] ** 2 + 0.4811 * width)
            designs[row, :2] = widths[costs.argmin()], lengths[costs.argmin()]
        return designs

    def front(points: int) -> Floats:
        return np.column_stack(function(np.concatenate([growing(points // 20 + 1), widening(points)])))

    formulas = {
        "reach": "sqrt(x2**2 + (x1 + x3)**2) / 2",
        "direct": "6000 / (sqrt(2) * x1 * x2)",
        "twisting": "direct * (14 + x2 / 2) * reach / (x2**2 / 12 + (x1 + x3)**2 / 4)",
    }
    constraints = [
        "sqrt(direct**2 + twisting**2 + x2 * direct * twisting / reach) <= 13600",
        "504000 / (x3**2 * x4) <= 30000",
        "x1 <= x4",
        "64746.022 * (1 - 0.0282346 * x3) * x3 * x4**3 >= 6000",
    ]
    variables = reals(1, 0.125, 5) + reals(2, 0.1, 10) + reals(1, 0.125, 5)
    return Benchmark(variables, 2, function, front, constraints, formulas)


@cache
def spring_front() -> Floats:
    """Both objectives grow with the coil's diameter, so the stroke (g6) fixes it. g2 bars thinner wires."""
    wires = np.array([0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5])
    coils, wire = grid([np.arange(1.0, 33), wires]).T
    stiffness = 700 / 1.25
    diameter = (11.5e6 * wire**4 / (8 * coils * stiffness)) ** (1 / 3)
    index = diameter / wire
    volume = np.pi**2 / 4 * wire**2 * diameter * (coils + 2)
    stress = 8000 * ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * diameter / (np.pi * wire**3)
    fits = (1000 / stiffness + 1.05 * (coils + 2) * wire <= 14) & (diameter >= 1) & (wire + diameter <= 3)
    feasible = fits & (index >= 3) & (stress <= 189000) & (volume <= 30)
    return tidy(np.column_stack([volume, stress])[feasible], len(coils))


PROBLEMS: dict[str, Factory] = {
    "truss": truss,
    "gear-train": gear_train,
    "clutch": clutch,
    "welded-beam": welded_beam,
}
