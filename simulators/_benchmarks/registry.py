"""The built-in problems: what `problem = "zdt1"` in a job stands for."""

import json
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from modco.simulators._benchmarks import classic, constrained, dtlz, knees, lz09, mechanical, wfg, zdt
from modco.simulators._benchmarks.benchmark import Benchmark, BenchmarkOptions, Factory
from modco.simulators._benchmarks.from_pymoo import PYMOO_PREFIX, pymoo_problem
from modco.simulators._benchmarks.fronts import MAX_FRONT_OBJECTIVES, default_points, tidy
from modco.simulators._common import Floats, JobError, suggestion
from modco.simulators._stages import BENCHMARK_FUNCTION

_FACTORIES: dict[str, Factory] = {
    name: factory
    for family in (zdt, dtlz, wfg, lz09, knees, classic, constrained, mechanical)
    for name, factory in family.PROBLEMS.items()
}


def problem_names() -> list[str]:
    """Those that `builtin_problem` knows, apart from `pymoo:NAME`."""
    return list(_FACTORIES)


def builtin_problem(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The problem's part of a job, as a user would write it."""
    benchmark, identity = _build(name, options)
    formulas = [{"name": "formulas", "formulas": dict(benchmark.formulas)}] if benchmark.formulas else []
    simulation = {
        "name": "benchmark",
        "python": BENCHMARK_FUNCTION,
        "vectorized": True,
        "outputs": list(benchmark.outputs),
    }
    return {
        "variables": dict(zip(benchmark.inputs, map(dict, benchmark.variables), strict=True)),
        "constants": {"benchmark": identity},
        "stages": [*formulas, simulation],
        "objectives": {objective: objective for objective in benchmark.outputs[: benchmark.objectives]},
        "constraints": {f"g{number}": text for number, text in enumerate(benchmark.constraints, 1)},
    }


def reference_front(name: str, options: Mapping[str, Any], *, points: int | None = None) -> Floats | None:
    """At most about `points` points of the Pareto front, read-only and sorted; None if it is not known."""
    if name.lower() == "spring":
        return mechanical.spring_front()
    return _front(_build(name, options)[1], points)


def simulate(values: Mapping[str, Any]) -> dict[str, Floats]:
    """Every benchmark's python stage, which jobs name as `BENCHMARK_FUNCTION`."""
    benchmark = _identified(values["benchmark"])
    with np.errstate(all="ignore"):
        columns = benchmark.function(np.array([values[name] for name in benchmark.inputs], dtype=float).T)
    return dict(zip(benchmark.outputs, columns, strict=True))


def _build(name: str, given: Mapping[str, Any]) -> tuple[Benchmark, str]:
    """The benchmark, and a text that identifies it with every option spelt out."""
    name = name.lower()
    options = BenchmarkOptions(name, given)
    benchmark = _factory(name)(options)
    options.refuse_all_but(options.settled)
    return benchmark, json.dumps([name, options.settled])


def _factory(name: str) -> Factory:
    if name.startswith(PYMOO_PREFIX):
        return partial(pymoo_problem, name.removeprefix(PYMOO_PREFIX))
    if name not in _FACTORIES:
        raise JobError.at("problem", f"There is no problem {name[:60]!r}. {suggestion(name, _FACTORIES)}")
    return _FACTORIES[name]


@lru_cache(maxsize=64)
def _identified(identity: str) -> Benchmark:
    return _build(*json.loads(identity))[0]


@lru_cache(maxsize=32)
def _front(identity: str, points: int | None) -> Floats | None:
    benchmark = _identified(identity)
    if benchmark.front is None or benchmark.objectives > MAX_FRONT_OBJECTIVES:
        return None
    points = points or default_points(benchmark.objectives)
    return tidy(benchmark.front(points), points)
