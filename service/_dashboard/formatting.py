"""Numbers as an engineer writes them, and small pieces of sentences."""

import math
from collections.abc import Callable, Sequence

from modco.service._common import Value
from modco.simulators._common import InputError
from modco.simulators._problem import Variable

_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_TAKE_PREFIXES = {"Ω", "ohm", "F", "H", "Hz", "V", "A", "W", "J", "N", "Pa", "m", "s", "S", "T"}
_EXTRA_DIGITS = 2
_MOST_NAMES = 6


def written(
    values: Sequence[Value | None], *, digits: int = 4, parts: bool = False, unit: str = ""
) -> list[str]:
    """Values that stand side by side: in one style, and with a few more digits if that tells them apart.

    `parts` are stock values, which take a prefix (4.7 k) sooner than other numbers do. A unit takes one only if
    that makes a unit again: kΩ, but no krpm or kmm.
    """
    numbers = {value for value in values if isinstance(value, int | float) and not isinstance(value, bool)}
    sizes = [abs(number) for number in numbers if number]
    style = _prefixed if (not unit or unit in _TAKE_PREFIXES) and _suits_prefixes(sizes, parts) else _plain
    digits = max(
        range(digits, digits + _EXTRA_DIGITS + 1),
        key=lambda tried: len({style(x, tried, unit) for x in numbers}),
    )
    return [_cell(value, style, digits, unit) for value in values]


def _cell(value: Value | None, style: Callable[[float, int, str], str], digits: int, unit: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else value if isinstance(value, str) else style(value, digits, unit).strip()


def _suits_prefixes(sizes: list[float], parts: bool) -> bool:
    if not sizes or min(sizes) < 1e-12 or max(sizes) >= 1e14:
        return False
    if parts:
        return max(sizes) >= 1e3 or min(sizes) < 1e-4
    return min(sizes) >= 1e6 or max(sizes) < 1e-4


def _prefixed(number: float, digits: int, unit: str) -> str:
    number = float(f"{number:.{digits}g}")
    exponent = math.floor(math.log10(abs(number)) / 3) * 3 if number else 0
    return f"{number / 10**exponent:.{digits}g} {_PREFIXES[exponent]}{unit}"


def _plain(number: float, digits: int, unit: str) -> str:
    is_whole = 10**digits <= abs(number) + 0.5 < 1e9
    text = f"{number:,.0f}" if is_whole else f"{number + 0:,.{digits}g}"
    return f"{text}°" if unit == "°" else f"{text} {unit}"


def position_of(variable: Variable, value: Value) -> float | None:
    """From 0 to 1 in the variable's range. None if rounding has put the value just outside."""
    try:
        return variable.position(value)
    except InputError:
        return None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spoken_duration(seconds: float) -> str:
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return counted(round(seconds), "second") if seconds >= 1 else "less than a second"


def listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
