"""A compiled expression: a flat program of array operations, and what is known of its value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from modco.simulators._common import Floats, Input, InputError, Value, shown
from modco.simulators._expressions.rounding import Rounding, inexact_size, size_of

Step = tuple[Callable[..., Any], int]
"""A function, and how many operands it takes off the stack. With none, it is given the table of designs."""


class _ExactStep(NamedTuple):
    """One that gives a whole number, as a comparison or `floor` does."""

    function: Callable[..., Any]
    arity: int


@dataclass(frozen=True)
class _Constant:
    number: np.float64
    size: float
    """See `Rounding`."""

    def __call__(self, values: Floats) -> np.float64:
        return self.number


@dataclass(frozen=True, eq=False)
class _ConstantList:
    numbers: Floats
    """One row each."""

    def __call__(self, values: Floats) -> Floats:
        return self.numbers

    @property
    def size(self) -> Any:
        return inexact_size(self.numbers)


@dataclass(frozen=True, eq=False)
class Term:
    steps: tuple[Step, ...]
    columns: frozenset[int] = frozenset()
    """Those that it reads directly."""
    group: int = 0
    """How many costly stages must have run before it can be computed."""
    integer: bool = False
    choices: tuple[Value, ...] | None = None
    """If given, the program yields positions in this tuple."""
    why_text: str = ""
    """Why the choices are not numbers, where that may surprise."""
    length: int = 0
    """Above 0 for a list, whose program yields one row per element. Only part of an expression can be one."""
    greatest_of: tuple["Term", ...] = ()
    least_of: tuple["Term", ...] = ()
    """The values and lists that it is the greatest or the least of, if it is. They have slopes where it has kinks."""

    @classmethod
    def of(cls, value: Value | list[Value]) -> "Term":
        if isinstance(value, list):
            return cls._of_list(value)
        if isinstance(value, str):
            return replace(cls.of(0), choices=(value,))
        return cls(
            ((_Constant(np.float64(value), float(inexact_size(np.float64(value)))), 0),),
            integer=isinstance(value, int),
        )

    @classmethod
    def _of_list(cls, values: list[Value]) -> "Term":
        if any(isinstance(value, str) for value in values):
            positions: dict[Value, int] = {}
            term = cls._of_list([positions.setdefault(value, len(positions)) for value in values])
            return replace(term, integer=False, choices=tuple(positions))
        load = _ConstantList(np.array(values, np.float64)[:, None])
        return cls(((load, 0),), integer=all(isinstance(value, int) for value in values), length=len(values))

    @classmethod
    def elements(cls, columns: Sequence[int], kind: Input, why_text: str = "") -> "Term":
        """A list of variables, which are all of this kind."""
        index = np.array(columns)
        steps = ((lambda values: values.T[index], 0),)
        return cls(steps, frozenset(columns), 0, kind.integer, kind.choices, why_text, len(columns))

    @classmethod
    def column(cls, index: int, kind: Input, group: int = 0, why_text: str = "") -> "Term":
        load = itemgetter((slice(None), index))
        return cls(((load, 0),), frozenset([index]), group, kind.integer, kind.choices, why_text)

    @property
    def constant(self) -> bool:
        return not self.columns

    def evaluate(self, values: Floats) -> Any:
        """One number per design, or a single one if `constant`. The caller silences NumPy's warnings."""
        stack: list[Any] = []
        for function, arity in self.steps:
            if arity:
                stack[-arity:] = [function(*stack[-arity:])]
            else:
                stack.append(function(values))
        return stack[0]

    def rounding(self, values: Floats, sizes: Floats) -> Rounding:
        """`sizes` has those of the columns."""
        stack: list[tuple[Any, Any]] = []
        largest: Any = 0.0
        for step in self.steps:
            function, arity = step
            if not arity:
                size = function.size if isinstance(function, _Constant | _ConstantList) else function(sizes)
                stack.append((function(values), size))
                continue
            operands, operand_sizes = zip(*stack[-arity:], strict=True)
            result = function(*operands)
            size = 0.0 if isinstance(step, _ExactStep) else size_of(function, result, operands, operand_sizes)
            stack[-arity:] = [(result, size)]
            magnitude = np.fmax.reduce(np.abs(result)) if np.ndim(result) > 1 else np.abs(result)
            largest = np.fmax(largest, magnitude)
        return Rounding(stack[0][1], largest)

    @property
    def constants(self) -> list[float]:
        lists = [step.numbers[:, 0].tolist() for step, _ in self.steps if isinstance(step, _ConstantList)]
        singles = [float(step.number) for step, _ in self.steps if isinstance(step, _Constant)]
        return [*singles, *chain(*lists)]

    @property
    def number(self) -> float:
        """The value of a constant term."""
        with np.errstate(all="ignore"):
            return float(np.asarray(self.evaluate(np.empty((0, 0)))).item())

    @property
    def holds_text(self) -> bool:
        return any(isinstance(choice, str) for choice in self.choices or ())

    def as_number(self) -> "Term":
        if self.choices is None:
            return self
        if self.holds_text:
            text = next(choice for choice in self.choices if isinstance(choice, str))
            raise InputError(
                self.why_text
                or f"{shown(text)} is text, but a number is needed here. "
                f"Text can only be compared, as in: 1 if name == {shown(text)} else 2"
            )
        integer = all(isinstance(choice, int) for choice in self.choices)
        return replace(self.looked_up([float(choice) for choice in self.choices]), integer=integer)

    def looked_up(self, numbers: list[float]) -> "Term":
        """The number that belongs to each choice."""
        table = np.array([*numbers, np.nan])
        # fmin sends an unknown position to the table's last entry.
        return combine(lambda at: table[np.fmin(at, len(numbers)).astype(np.intp)], self)


def combine(
    function: Callable[..., Any], *operands: Term, integer: bool = False, reduces: bool = False
) -> Term:
    """The term that applies a function to others, worked out now if they are constant.

    Lists go element by element, unless the function `reduces` them to one value.
    """
    lengths = sorted({0 if reduces else operand.length for operand in operands} - {0})
    if lengths[1:]:
        raise InputError(f"lists of {lengths[0]} and {lengths[1]} values meet here. Give them the same size.")
    steps = sum((operand.steps for operand in operands), start=())
    # A long list's set is shared, not copied at each step.
    sets = {operand.columns for operand in operands if operand.columns}
    columns = sets.pop() if len(sets) == 1 else frozenset[int]().union(*sets)
    step = _ExactStep(function, len(operands)) if integer else (function, len(operands))
    term = Term((*steps, step), columns, max(o.group for o in operands), integer, length=sum(lengths))
    if term.length or not term.constant:
        return term
    with np.errstate(all="ignore"):
        size = float(np.asarray(term.rounding(np.empty((0, 0)), np.empty((0, 0))).size).item())
    return Term(((_Constant(np.float64(term.number), size), 0),), integer=integer)
