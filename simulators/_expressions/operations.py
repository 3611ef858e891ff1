"""All that an expression may do. Truth is 1 or 0, and NaN where it rests on a value that is not known."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from modco.simulators._common import InputError, Value, shown, suggestion
from modco.simulators._expressions.terms import Term, combine


class Operation(NamedTuple):
    function: Callable[..., Any]
    fewest: int = 1
    most: int | None = 1
    integer: Callable[[Sequence[Term]], bool] = lambda _: False
    """Whether the result is a whole number, which a template then shows without a decimal point."""


def _always(_: Sequence[Term]) -> bool:
    return True


def _if_all(operands: Sequence[Term]) -> bool:
    return all(operand.integer for operand in operands)


def _if_natural_power(operands: Sequence[Term]) -> bool:
    power = operands[1]
    return _if_all(operands) and power.constant and not power.length and power.number >= 0


def _choose(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition, yes, no))


def _truth(value: Any) -> Any:
    return np.abs(np.sign(value))


def _both(left: Any, right: Any) -> Any:
    return _choose(left, _truth(right), 0.0)


def _round(value: Any, digits: Any = 0.0) -> Any:
    scale = np.power(10.0, np.abs(digits))
    return np.where(digits >= 0, np.rint(value * scale) / scale, np.rint(value / scale) * scale)


def _least(*values: Any) -> Any:
    return reduce(np.minimum, values)


def _most(*values: Any) -> Any:
    return reduce(np.maximum, values)


def _total(*values: Any) -> Any:
    return reduce(np.add, values)


PREFIX = {
    "-": Operation(np.negative, integer=_if_all),
    "+": Operation(np.positive, integer=_if_all),
    "not": Operation(lambda value: 1 - _truth(value), integer=_always),
}
INFIX = {
    "+": Operation(np.add, integer=_if_all),
    "-": Operation(np.subtract, integer=_if_all),
    "*": Operation(np.multiply, integer=_if_all),
    "/": Operation(np.divide),
    "//": Operation(np.floor_divide, integer=_if_all),
    "%": Operation(np.mod, integer=_if_all),
    "**": Operation(np.power, integer=_if_natural_power),
    "and": Operation(_both, integer=_always),
    "or": Operation(lambda left, right: _choose(left, 1.0, _truth(right)), integer=_always),
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
FUNCTIONS = {
    "abs": Operation(np.abs, integer=_if_all),
    "min": Operation(_least, 2, None, _if_all),
    "max": Operation(_most, 2, None, _if_all),
    "sum": Operation(_total, 2, None, _if_all),
    "mean": Operation(lambda *values: _total(*values) / len(values), 2, None),
    "clip": Operation(lambda value, low, high: _least(_most(value, low), high), 3, 3, _if_all),
    "floor": Operation(np.floor, integer=_always),
    "ceil": Operation(np.ceil, integer=_always),
    "round": Operation(_round, 1, 2, lambda operands: len(operands) == 1),
    "sign": Operation(np.sign, integer=_always),
    "pow": Operation(np.power, 2, 2, _if_natural_power),
    "hypot": Operation(np.hypot, 2, 2),
    "atan2": Operation(np.arctan2, 2, 2),
    "ln": Operation(np.log),
    **{name: Operation(getattr(np, name)) for name in ("sqrt", "cbrt", "exp", "log", "log10", "log2")},
    **{name: Operation(getattr(np, name)) for name in ("radians", "degrees")},
    **{name: Operation(getattr(np, name)) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: Operation(getattr(np, name)) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
}
_OVER_A_LIST: dict[str, Callable[[Any], Any]] = {
    "min": np.minimum.reduce,
    "max": np.maximum.reduce,
    # Unlike `np.sum`, it adds in one order however many designs there are, so a design keeps its key in the cache.
    "sum": lambda rows: np.add.accumulate(rows)[-1],
}


def apply(operation: Operation, *operands: Term) -> Term:
    numbers = [operand.as_number() for operand in operands]
    return combine(operation.function, *numbers, integer=operation.integer(numbers))


def takes_lists(name: str) -> bool:
    return name == "mean" or name in _OVER_A_LIST


def call(name: str, arguments: Sequence[Term]) -> Term:
    term = _call(name, arguments)
    if name == "max":
        return replace(term, greatest_of=tuple(p for a in arguments for p in a.greatest_of or [a]))
    if name == "min":
        return replace(term, least_of=tuple(p for a in arguments for p in a.least_of or [a]))
    return term


def _call(name: str, arguments: Sequence[Term]) -> Term:
    operation = FUNCTIONS[name]
    if takes_lists(name) and any(argument.length for argument in arguments):
        return _over_all(name, [argument.as_number() for argument in arguments])
    fewest, most = operation.fewest, operation.most
    if not fewest <= len(arguments) <= (most or len(arguments)):
        wanted = fewest if fewest == most else f"{fewest} or {most or 'more'}"
        message = f"{name}() takes {wanted} argument{'s' * (wanted != 1)}, not {len(arguments)}."
        raise InputError(message + " One will do if it is a list." * takes_lists(name))
    return apply(operation, *arguments)


def _over_all(name: str, arguments: Sequence[Term]) -> Term:
    """Of all the elements of the lists, and any single values."""
    if name == "mean":
        count = sum(argument.length or 1 for argument in arguments)
        return apply(INFIX["/"], _over_all("sum", arguments), Term.of(count))
    singles = [
        combine(_OVER_A_LIST[name], each, integer=each.integer, reduces=True) if each.length else each
        for each in arguments
    ]
    return apply(FUNCTIONS[name], *singles) if singles[1:] else singles[0]


def compare(operators: Sequence[str], operands: Sequence[Term]) -> Term:
    """A chain such as `a < b <= c`."""
    if len(operators) == 1 and operators[0] in ("==", "!=") and any(o.holds_text for o in operands):
        operands = _as_codes(*operands)
    tests = [COMPARISONS[operator] for operator in operators]

    def chain(*values: Any) -> Any:
        links = zip(tests, pairwise(values), strict=True)
        return reduce(_both, [np.where(np.isnan(a) | np.isnan(b), np.nan, t(a, b)) for t, (a, b) in links])

    return apply(Operation(chain, integer=_always), *operands)


def _as_codes(left: Term, right: Term) -> list[Term]:
    """Numbers that are equal where the two terms' choices are."""
    sides = sorted((_as_choice(left), _as_choice(right)), key=lambda side: side.constant)
    known, asked = (side.choices or () for side in sides)
    if not sides[0].constant and set(known).isdisjoint(asked):
        hint = suggestion(str(asked[0]), map(str, known))
        raise InputError(f"{shown(asked[0])} is not among the choices it is compared with. {hint}")
    codes = {choice: float(code) for code, choice in enumerate((*known, *asked))}
    return [side.looked_up([codes[choice] for choice in side.choices or ()]) for side in sides]


def _as_choice(term: Term) -> Term:
    if term.choices is not None:
        return term
    if term.length or not term.constant:
        raise InputError("text is mixed with a number here. Make both sides text, or both numbers.")
    choice: Value = int(term.number) if term.integer and np.isfinite(term.number) else term.number
    return replace(Term.of(0), choices=(choice,))


def conditional(condition: Term, yes: Term, no: Term) -> Term:
    if not (yes.holds_text or no.holds_text):
        return apply(Operation(_choose, integer=lambda operands: _if_all(operands[1:])), condition, yes, no)
    branches = _as_choice(yes), _as_choice(no)
    choices = tuple(dict.fromkeys(choice for branch in branches for choice in branch.choices or ()))
    at = {choice: float(position) for position, choice in enumerate(choices)}
    positions = [branch.looked_up([at[choice] for choice in branch.choices or ()]) for branch in branches]
    term = combine(_choose, condition.as_number(), *positions)
    return replace(term, choices=choices, why_text=yes.why_text or no.why_text)


def shortfall(operators: Sequence[str], operands: Sequence[Term]) -> Term:
    """By how much the worst link of a chain of `<=` and `>=` is missed."""
    links = zip(operators, pairwise(operands), strict=True)
    pairs = [pair if operator == "<=" else pair[::-1] for operator, pair in links]
    misses = [apply(INFIX["-"], *pair) for pair in pairs]
    worst = apply(Operation(_most), *misses) if misses[1:] else misses[0]
    parts = [part for pair, miss in zip(pairs, misses, strict=True) for part in _parts(*pair) or [miss]]
    return replace(worst, greatest_of=tuple(parts) if parts != [worst] else ())


def _parts(low: Term, high: Term) -> list[Term]:
    """`max(a, b) <= c` is missed by the greater of `a - c` and `b - c`."""
    pairs = [*((part, high) for part in low.greatest_of), *((low, part) for part in high.least_of)]
    return [apply(INFIX["-"], *pair) for pair in pairs]
