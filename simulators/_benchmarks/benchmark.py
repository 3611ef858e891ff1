"""What defines a benchmark, and how it reads its options."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from modco.simulators._common import Floats, JobError, suggestion

MAX_VARIABLES = 1000
MAX_OBJECTIVES = 20

VariableSpec = Mapping[str, Any]


@dataclass(frozen=True)
class Benchmark:
    variables: Sequence[VariableSpec]
    objectives: int
    function: Callable[[Floats], Sequence[Floats]]
    """From one row per design to one array per output."""
    front: Callable[[int], Floats] | None = None
    """From a wanted number of points to feasible objective vectors, among which is the front."""
    constraints: Sequence[str] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)
    """Of the variables alone, so that constraints on them spare the simulation."""
    extra_outputs: Sequence[str] = ()

    @cached_property
    def inputs(self) -> list[str]:
        return numbered("x", len(self.variables))

    @cached_property
    def outputs(self) -> list[str]:
        return [*numbered("f", self.objectives), *self.extra_outputs]


class BenchmarkOptions:
    """The options of a job's `problem`. A factory asks for those it takes, and any other is refused."""

    def __init__(self, problem: str, given: Mapping[str, Any]) -> None:
        self.problem = problem
        self.given = given
        self.settled: dict[str, Any] = {}

    def whole(self, key: str, default: int, low: int, high: int) -> int:
        value = self.given.get(key, default)
        if type(value) not in (int, float) or not low <= value <= high or value != int(value):
            raise self.wrong(key, f"a whole number from {low} to {high}")
        self.settled[key] = int(value)
        return int(value)

    def real(self, key: str, default: float, low: float, high: float) -> float:
        value = self.given.get(key, default)
        if type(value) not in (int, float) or not low <= value <= high:
            raise self.wrong(key, f"a number from {low:g} to {high:g}")
        self.settled[key] = float(value)
        return float(value)

    def word(self, key: str, *words: str) -> str:
        """One of `words`, by default the first."""
        value = self.given.get(key, words[0])
        if not isinstance(value, str) or value.lower() not in words:
            raise self.wrong(key, " or ".join(map(repr, words)))
        self.settled[key] = value.lower()
        return value.lower()

    def variables(self, default: int, low: int = 2) -> int:
        return self.whole("variables", default, low, MAX_VARIABLES)

    def objectives(self, default: int) -> int:
        return self.whole("objectives", default, 2, MAX_OBJECTIVES)

    def wrong(self, key: str, wanted: str) -> JobError:
        found = f", not {repr(self.given[key])[:40]}" if key in self.given else ""
        return JobError.at(f"problem.{key}", f"For {self.problem} this must be {wanted}{found}.")

    def refuse_all_but(self, known: Collection[str]) -> None:
        for key in self.given:
            if key not in known:
                fix = suggestion(key, known)
                raise JobError.at(f"problem.{key[:60]}", f"{self.problem} has no such option. {fix}")


Factory = Callable[[BenchmarkOptions], Benchmark]


def reals(count: int, low: float = 0, high: float = 1) -> list[VariableSpec]:
    return [{"min": float(low), "max": float(high)}] * count


def steps(low: float, high: float, step: float = 1) -> VariableSpec:
    return {"min": low, "max": high, "step": step}


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number + 1}" for number in range(count)]
