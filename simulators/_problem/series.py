"""The preferred numbers of IEC 60063."""

import math
from bisect import bisect_left, bisect_right
from functools import cache
from itertools import chain
from typing import Literal

SeriesName = Literal["E3", "E6", "E12", "E24", "E48", "E96", "E192"]

# Where the standard departs from the rounded geometric series, by position in E24 and in E192.
_E24_EXCEPTIONS = {10: 2.7, 11: 3.0, 12: 3.3, 13: 3.6, 14: 3.9, 15: 4.3, 16: 4.7, 22: 8.2}
_E192_EXCEPTIONS = {185: 9.2}
_E24 = [_E24_EXCEPTIONS.get(i, round(10 ** (i / 24), 1)) for i in range(24)]
_E192 = [_E192_EXCEPTIONS.get(i, round(10 ** (i / 192), 2)) for i in range(192)]


def series_values(name: SeriesName, low: float, high: float) -> list[float]:
    """The values from `low` to `high`, each the very float that its decimal literal gives."""
    exponents = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 2)
    values = list(chain.from_iterable(_decade(int(name[1:]), exponent) for exponent in exponents))
    return values[bisect_left(values, low) : bisect_right(values, high)]


@cache
def _decade(size: int, exponent: int) -> list[float]:
    finest = _E24 if size <= len(_E24) else _E192
    return [float(f"{mantissa}e{exponent}") for mantissa in finest[:: len(finest) // size]]
