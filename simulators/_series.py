"""The preferred numbers of IEC 60063."""

import math
from typing import Literal

SeriesName = Literal["E3", "E6", "E12", "E24", "E48", "E96", "E192"]

# Where the standard departs from the rounded geometric series, by position in E24 and in E192.
_E24_EXCEPTIONS = {10: 2.7, 11: 3.0, 12: 3.3, 13: 3.6, 14: 3.9, 15: 4.3, 16: 4.7, 22: 8.2}
_E192_EXCEPTIONS = {185: 9.2}
_E24 = [_E24_EXCEPTIONS.get(i, round(10 ** (i / 24), 1)) for i in range(24)]
_E192 = [_E192_EXCEPTIONS.get(i, round(10 ** (i / 192), 2)) for i in range(192)]


def series_values(name: SeriesName, low: float, high: float) -> list[float]:
    """The values from `low` to `high`, each the very float that its decimal literal gives."""
    size = int(name[1:])
    finest = _E24 if size <= len(_E24) else _E192
    decade = finest[:: len(finest) // size]
    exponents = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 2)
    values = {float(f"{mantissa}e{exponent}") for exponent in exponents for mantissa in decade}
    return sorted(value for value in values if low <= value <= high)
