"""From the numbers found for an output to the one that counts."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from statistics import mean
from typing import Literal, NamedTuple

from modco.simulators._parsing.curves import Curve
from modco.simulators._parsing.printed import Printed
from modco.simulators._parsing.units import power_between

Reduce = Literal[
    "last", "first", "min", "max", "mean", "sum", "absmax", "range", "rms", "integral", "argmin", "argmax"
]
NEEDS_X = ("integral", "argmin", "argmax")

_REDUCTIONS: dict[str, Callable[[Sequence[float]], float]] = {
    "last": lambda values: values[-1],
    "first": lambda values: values[0],
    "min": min,
    "max": max,
    "mean": mean,
    "sum": sum,
    "absmax": lambda values: max(map(abs, values)),
    "range": lambda values: max(values) - min(values),
    "rms": lambda values: math.hypot(*values) / math.sqrt(len(values)),
}


class Measurement(NamedTuple):
    """An output's value, and what should be the same for every design."""

    value: float
    unit: str = ""
    extent: str = ""
    """How much it was taken from, in words. Empty if that may vary."""
    doubt: str = ""
    """Why the text may have meant something else."""
    curve: Curve | None = None


class WrongCountError(Exception):
    """The message says how many values there are."""


class TooLongError(Exception):
    """The value may be in the part of the text that was dropped."""


def require_count(wanted: int | str | None, found: int) -> None:
    if isinstance(wanted, int) and found != wanted:
        raise WrongCountError(f"There are {found:,}, and `count` asks for {wanted:,}.")


def reduced(values: Sequence[float], reduce: Reduce, unit: str | None = None) -> Measurement:
    """Not finite if any value is not: a NaN must not hide in a maximum."""
    numbers, printed_unit = in_one_unit(values, unit)
    doubt = next((value.doubt for value in values if isinstance(value, Printed) and value.doubt), "")
    bad = next((number for number in numbers if not math.isfinite(number)), None)
    return Measurement(
        float(_REDUCTIONS[reduce](numbers)) if bad is None else float(bad), printed_unit, doubt=doubt
    )


def in_one_unit(values: Sequence[float], wanted: str | None) -> tuple[Sequence[float], str]:
    """The numbers and their unit. Raises ValueError if they have several, and no `wanted` one reconciles them."""
    units = [value.unit if isinstance(value, Printed) else "" for value in values]
    distinct = list(dict.fromkeys(units))
    if wanted is None:
        if len(named := list(filter(None, distinct))) > 1:
            raise ValueError(
                f"Its values are in {named[0]} and in {named[1]}. Add unit = {named[0]!r} to convert them."
            )
        return values, next(iter(named), "")
    powers = {}
    for unit in distinct:
        if (power := power_between(unit, wanted)) is None:
            raise ValueError(
                f"It is printed {f'in {unit}' if unit else 'with no unit'}, and `unit` asks for {wanted}."
            )
        powers[unit] = power
    return [
        float(Decimal(repr(float(value))).scaleb(powers[unit]))
        for value, unit in zip(values, units, strict=True)
    ], wanted
