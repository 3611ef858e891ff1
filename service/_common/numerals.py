"""Numbers as a person reads them. Each stays in the job's own unit, and can be typed into an expression."""

import math
from collections.abc import Sequence
from decimal import Decimal

from modco.service._common.models import Value

DIGITS = 6
MOST_DIGITS = 10
_PART_UNITS = {"\N{GREEK CAPITAL LETTER OMEGA}", "\N{OHM SIGN}", "ohm", "Ohm", "F", "H"}
_PREFIXES = {-12: "p", -9: "n", -6: "u", 3: "k", 6: "M", 9: "G"}


def figures(values: Sequence[Value | None], unit: str = "", digits: int = DIGITS) -> list[str]:
    """Values that stand side by side: with one power of ten, and with more digits if they would look alike."""
    numbers = [value for value in values if not isinstance(value, str | bool | None)]
    if unit in _PART_UNITS and all(float(f"{value:.3g}") == value for value in numbers):
        return ["" if value is None else part_value(value) for value in values]
    largest = max((abs(value) for value in numbers if math.isfinite(value)), default=0)
    distinct = len({f"{value:.{MOST_DIGITS}g}" for value in numbers})
    while len({f"{value:.{digits}g}" for value in numbers}) < distinct:
        digits += 1
    return ["" if value is None else _written(value, _exponent(largest), digits) for value in values]


def figure(value: Value, unit: str = "", digits: int = DIGITS) -> str:
    """One value with its unit, as in a sentence."""
    if isinstance(value, str | bool) or not unit:
        return figures([value], "", digits)[0]
    [text] = figures([value], unit, digits)
    if text[-1] in _PREFIXES.values() and math.isfinite(value):
        return f"{text[:-1]} {text[-1]}{unit}"
    return text + unit if unit == "°" else f"{text} {unit}"


def part_value(value: Value) -> str:
    """A round value as on a parts list, such as 4.7k or 100n; any other as a plain number."""
    if isinstance(value, str | bool) or not 0 < abs(value) < math.inf or float(f"{value:.3g}") != value:
        return figures([value])[0]
    exponent = math.floor(math.log10(abs(value)) / 3) * 3
    return (
        f"{value / 10**exponent:.3g}{_PREFIXES[exponent]}" if exponent in _PREFIXES else figures([value])[0]
    )


def _exponent(size: float) -> int:
    """A multiple of 3, and 0 for a size that reads well as it is."""
    return 0 if size == 0 or 1e-3 <= size < 1e6 else math.floor(math.log10(size) / 3) * 3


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
