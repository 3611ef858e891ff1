"""Design variables: which values each allows, and how they lie in the unit interval."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np

from modco.simulators._common import Floats, Input, InputError, Value, limits, shown, suggestion
from modco.simulators._parsing import read_quantity

_TOLERANCE = 1e-9
"""How far, relatively, a value that a program wrote may miss an allowed one."""


class OutsideError(InputError):
    """A value lies beyond a variable's bounds, or is none of its choices."""


@dataclass(frozen=True, eq=False)
class Variable(ABC):
    name: str

    @property
    @abstractmethod
    def levels(self) -> int:
        """How many values it has; 0 if it is continuous."""

    @property
    def unordered(self) -> bool:
        return False

    @property
    @abstractmethod
    def kind(self) -> Input:
        """How its column is shown."""

    @abstractmethod
    def position(self, value: Value) -> float:
        """Where an allowed value lies, from 0 to 1. Raises `InputError` for any other."""

    @abstractmethod
    def describe(self) -> str: ...

    def renamed(self, name: str) -> Self:
        return replace(self, name=name)

    def gene(self, value: Value) -> float:
        """A gene that decodes to the value: the middle of its bin."""
        position = self.position(value)
        return (round(position * (self.levels - 1)) + 0.5) / self.levels if self.levels else position

    def _number(self, value: Value, low: float, high: float) -> float:
        if isinstance(value, str | bool) or not low <= value <= high:
            raise OutsideError(f"{shown(value)} is not allowed: {self.name} takes {self.describe()}.")
        return value


@dataclass(frozen=True, eq=False)
class Continuous(Variable):
    low: float
    high: float
    log: bool = False

    @property
    def levels(self) -> int:
        return 0

    @property
    def kind(self) -> Input:
        return Input(self.name)

    def position(self, value: Value) -> float:
        numbers = self._number(value, self.low, self.high), self.low, self.high
        at, low, high = (Fraction(math.log(number) if self.log else number) for number in numbers)
        return float((at - low) / (high - low)) if high > low else 0.0

    def describe(self) -> str:
        return f"{self.low:g} to {self.high:g}{' on a log scale' if self.log else ''}"


@dataclass(frozen=True, eq=False)
class Stepped(Variable):
    low: float
    high: float
    step: float

    def __post_init__(self) -> None:
        if self.levels > limits.STEPS or not math.isfinite(self.high - self.low):
            raise InputError(f"has more than {limits.STEPS:.0e} steps. Use a larger step, or none.")

    @cached_property
    def levels(self) -> int:
        low, high, step = (Fraction(repr(number)) for number in (self.low, self.high, self.step))
        return math.floor((high - low) / step + Fraction(_TOLERANCE)) + 1

    @property
    def kind(self) -> Input:
        return Input(self.name, integer=self.low.is_integer() and self.step.is_integer(), discrete=True)

    @cached_property
    def grid(self) -> tuple[float, float, float]:
        """Value k is (first + k * stride) / scale. With whole numbers there, 3 steps of 0.1 are 0.3."""
        low, step = Decimal(repr(self.low)), Decimal(repr(self.step))
        decimals = max(0, *(-int(number.normalize().as_tuple().exponent) for number in (low, step)))
        if decimals > 22:  # The last power of ten that a float holds exactly.
            return self.low, self.step, 1.0
        scale = 10**decimals
        return float(low * scale), float(step * scale), float(scale)

    def position(self, value: Value) -> float:
        slack = self.step * _TOLERANCE
        number = self._number(value, self.low - slack, self.high + slack)
        level = min(round((number - self.low) / self.step), self.levels - 1)
        first, stride, scale = self.grid
        if abs(number - (nearest := (first + level * stride) / scale)) > slack:
            raise InputError(f"{shown(value)} is not a step of {self.name}. The nearest is {nearest:.15g}.")
        return level / max(self.levels - 1, 1)

    def describe(self) -> str:
        return f"{self.low:g} to {self.high:g} in steps of {self.step:g}"


@dataclass(frozen=True, eq=False)
class Listed(Variable):
    """Numbers in rising order, or choices, whose column holds their positions."""

    values: Sequence[Value]
    ordered: bool = True
    attributes: Sequence["Attribute"] = ()
    unusable: Mapping[str, str] = field(default_factory=dict)
    """Names that would stand for several columns of its catalogue, each with the message for whoever uses it."""

    @property
    def levels(self) -> int:
        return len(self.values)

    @property
    def unordered(self) -> bool:
        return not self.ordered

    @cached_property
    def kind(self) -> Input:
        if self.ordered and (types := set(map(type, self.values))) <= {int, float}:
            return Input(self.name, integer=types == {int}, discrete=True)
        return Input(self.name, discrete=True, choices=tuple(self.values))

    @cached_property
    def table(self) -> Floats:
        """What its column holds at each level."""
        return np.array(self.values if self.kind.choices is None else range(self.levels), np.float64)

    def position(self, value: Value) -> float:
        return self.level(value) / max(self.levels - 1, 1)

    def renamed(self, name: str) -> Self:
        def own(column: str) -> str:
            return name + column.removeprefix(self.name)

        attributes = [replace(a, kind=replace(a.kind, name=own(a.kind.name))) for a in self.attributes]
        unusable = {own(column): why for column, why in self.unusable.items()}
        return replace(self, name=name, attributes=attributes, unusable=unusable)

    def level(self, value: Value) -> int:
        if self.kind.choices is not None:
            if value not in self.values:
                hint = suggestion(str(value), map(str, self.values))
                raise OutsideError(f"{shown(value)} is not a choice of {self.name}. {hint}")
            return self.values.index(value)
        number = self._number(value, -math.inf, math.inf)
        level = int(np.abs(self.table / 2 - number / 2).argmin())
        if not math.isclose(number, self.table[level], rel_tol=_TOLERANCE):
            raise (InputError if self.table[0] < number < self.table[-1] else OutsideError)(
                f"{shown(value)} is not a value of {self.name}. The nearest is {self.table[level]:.15g}."
            )
        return level

    def describe(self) -> str:
        if self.kind.choices is None:
            return f"{self.levels} values from {self.table[0]:g} to {self.table[-1]:g}"
        return ", ".join(map(str, self.values[:8])) + (f" and {self.levels - 8} more" * (self.levels > 8))

    def likeliest_level(self, level: int, given: Mapping[str, Value]) -> int:
        """The catalogue row that has this one's value, and agrees best with the other columns given."""

        def agreement(row: int) -> int:
            return sum(_same(given.get(a.kind.name), a.kind.present(a.table[row])) for a in self.attributes)

        return max(
            (row for row, other in enumerate(self.values) if other == self.values[level]), key=agreement
        )


def _same(given: Value | None, known: Value) -> bool:
    if isinstance(given, str) and not isinstance(known, str):
        return (number := read_quantity(given)) is not None and number.value == known
    return given == known


@dataclass(frozen=True, eq=False)
class Attribute:
    """Another column of a variable's catalogue."""

    kind: Input
    table: Floats
    """What its column holds at each of the variable's levels."""
    why_text: str = ""
    doubt: str = ""
    """A warning for whoever uses it."""
    fault: str = ""
    """Why it cannot be used at all."""
