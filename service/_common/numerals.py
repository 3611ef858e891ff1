"""Numbers as a person reads them. Each stays in the job's own unit, and can be typed into an expression."""

import math
from collections.abc import Sequence
from decimal import Decimal

from modco.service._common.models import Value

DIGITS = 6
MOST_DIGITS = 10
_PART_UNITS = {"\N{GREEK CAPITAL LETTER OMEGA}", "\N{OHM SIGN}", "ohm", "Ohm", "F", "H"}
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", 3: "k", 6: "M", 9: "G"}


def figures(
    values: Sequence[Value | None], unit: str = "", digits: int = DIGITS, *, tell_apart: bool = False
) -> list[str]:
    """Values that stand side by side, with one power of ten. To `tell_apart` may take more digits."""
    numbers = [value for value in values if not isinstance(value, str | bool | None)]
    distinct = len({f"{value:.{MOST_DIGITS}g}" for value in numbers})
    while tell_apart and len({f"{value:.{digits}g}" for value in numbers}) < distinct:
        digits += 1
    if unit in _PART_UNITS:
        return ["" if value is None else part_value(value, digits) for value in values]
    largest = max((abs(value) for value in numbers if math.isfinite(value)), default=0)
    exponent = (
        0 if largest == 0 or 1e-3 <= largest < 1e7 else Decimal(f"{largest:.{digits}g}").adjusted() // 3 * 3
    )
    return ["" if value is None else _written(value, exponent, digits) for value in values]


def figure(value: Value, unit: str = "", digits: int = DIGITS) -> str:
    """One value with its unit, as in a sentence."""
    [text] = figures([value], unit, digits)
    if isinstance(value, str | bool) or not unit:
        return text
    if text[-1] in _PREFIXES.values() and math.isfinite(value):
        return f"{text[:-1]} {text[-1]}{unit}"
    return text + unit if unit == "°" else f"{text} {unit}"


def part_value(value: Value, digits: int = DIGITS) -> str:
    """As on a parts list, such as 4.7k or 100n."""
    if not isinstance(value, str | bool) and 0 < abs(value) < math.inf:
        rounded = Decimal(f"{value:.{digits}g}")
        if (exponent := rounded.adjusted() // 3 * 3) in _PREFIXES:
            return f"{rounded.scaleb(-exponent).normalize():f}{_PREFIXES[exponent]}"
    return figures([value], digits=digits)[0]


def _written(value: Value, exponent: int, digits: int) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if value == 0 or not math.isfinite(value):
        return f"{abs(value) if value == 0 else value:g}"
    rounded = Decimal(f"{value:.{digits}g}")
    if isinstance(value, int) and rounded != value and abs(value) < 1e15:
        return str(value)  # A count or a part number is no use rounded.
    if rounded.adjusted() - exponent < -4:
        exponent = rounded.adjusted() // 3 * 3
    return f"{rounded.scaleb(-exponent).normalize():f}{f'e{exponent}' if exponent else ''}"
