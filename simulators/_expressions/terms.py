"""A compiled expression: a flat program of array operations, and what is known of its value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np

from modco.simulators._common import Floats, Input, InputError, Value, shown

Step = tuple[Callable[..., Any], int]
"""A function, and how many operands it takes off the stack. With none, it is given the table of designs."""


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

    @classmethod
    def of(cls, value: Value) -> "Term":
        if isinstance(value, str):
            return replace(cls.of(0), choices=(value,))
        number = np.float64(value)
        return cls(((lambda _: number, 0),), integer=isinstance(value, int))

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

    @property
    def number(self) -> float:
        """The value of a constant term."""
        with np.errstate(all="ignore"):
            return float(self.evaluate(np.empty((0, 0))))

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


def combine(function: Callable[..., Any], *operands: Term, integer: bool = False) -> Term:
    """The term that applies a function to others, worked out now if they are constant."""
    steps = sum((operand.steps for operand in operands), start=())
    columns = frozenset[int]().union(*(operand.columns for operand in operands))
    term = Term((*steps, (function, len(operands))), columns, max(o.group for o in operands), integer)
    return replace(Term.of(term.number), integer=integer) if term.constant else term
