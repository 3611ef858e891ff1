"""Numbers as engineers write them: `4k7`, `100 nF`, `2.2 MΩ`, `5 %`."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from modco.simulators._common import InputError, shown
from modco.simulators._parsing.numbers import MANTISSA, read_number

PREFIXES = {
    "f": -15,
    "p": -12,
    "n": -9,
    "u": -6,
    "\N{GREEK SMALL LETTER MU}": -6,
    "m": -3,
    "k": 3,
    "K": 3,
    "M": 6,
    "meg": 6,
    "Meg": 6,
    "MEG": 6,
    "G": 9,
    "T": 12,
}
_OHM = ("\N{GREEK CAPITAL LETTER OMEGA}", "ohm", "Ohm", "ohms", "Ohms", "R")
_UNITS = ("m", "F", "H", "V", "A", "W", "Hz", "s", "N", "Pa", "J", *_OHM)
_SUFFIXES = {
    **{prefix + unit: (power, unit) for prefix, power in {"": 0, **PREFIXES}.items() for unit in _UNITS},
    **{prefix: (power, "") for prefix, power in PREFIXES.items()},
    "": (0, ""),
    "%": (-2, "%"),
    "cm": (-2, "m"),
    "g": (-3, "kg"),
    "kg": (0, "kg"),
}
_ALSO_UNITS = {"m": "metres or milli", "K": "kelvin or kilo"}
_PLAIN = re.compile(rf"({MANTISSA})(?:[eEdD]([+-]?\d{{1,4}}))? ?(\D*)", re.ASCII)
_PREFIX_AS_POINT = re.compile(r"(\d+)([pnu\N{GREEK SMALL LETTER MU}mkKMGR])(\d{1,3}) ?(\D*)", re.ASCII)


class Quantity(NamedTuple):
    value: float
    """In the SI unit without a prefix. An `int` if it was written as digits alone."""
    suffix: str
    """The prefix and unit as written."""
    unit: str


def read_quantity(text: str) -> Quantity | None:
    """Reads the whole text, which has a decimal point if any, or gives None."""
    # NFKC makes one letter of the two micro signs and of the two omegas, but also 102 of 10².
    if len(text) > 100 or any(unicodedata.category(letter) == "No" for letter in text):
        return None
    text = unicodedata.normalize("NFKC", text).strip().replace("\N{MINUS SIGN}", "-")
    if match := _PLAIN.fullmatch(text):
        digits, exponent, suffix = match[1], int(match[2] or 0), match[3]
    elif match := _PREFIX_AS_POINT.fullmatch(text):
        digits, exponent, suffix = f"{match[1]}.{match[3]}", 0, match[2] + match[4]
    else:
        return None
    if suffix not in _SUFFIXES:
        return None
    power, unit = _SUFFIXES[suffix]
    # One conversion from decimal, so that 100n is the same float as 100e-9.
    value = read_number(f"{digits}e{exponent + power}")
    if not math.isfinite(value):
        return None
    return Quantity(int(value) if text.lstrip("+-").isdigit() else value, suffix, unit)


def quantity(text: str) -> float:
    if (found := read_quantity(text)) is None:
        raise InputError(f"{shown(text)} is not a number. Write it like 0.5, 1e-7, '100n' or '4k7'.")
    return found.value


def unit_or_prefix(texts: Iterable[object]) -> tuple[str, str] | None:
    """The first of some related values whose letter may be a unit or a prefix, and the two meanings.

    A letter that is also a unit counts as a prefix among other bare prefixes.
    """
    found = {text: number for text in texts if isinstance(text, str) and (number := read_quantity(text))}
    for text, number in found.items():
        meanings = _ALSO_UNITS.get(number.suffix)
        touches = text.strip()[-2].isdigit() if meanings else False
        others = any(other.suffix not in ("", number.suffix) and not other.unit for other in found.values())
        if (
            meanings
            and not others
            and not text.strip()[-1].isdigit()
            and not (touches and number.suffix == "K")
        ):
            return text, meanings
    return None


def require_plain_meaning(texts: Iterable[object]) -> str:
    """Refuses `5 m`. As `5m` is how circuits write it, that gets the warning which this returns."""
    if (doubtful := unit_or_prefix(texts)) is None:
        return ""
    text, meanings = doubtful
    if text.strip()[-2].isspace():
        raise InputError(f"{shown(text)} could be {meanings}. Write a plain number, such as 5 or 5e-3.")
    return (
        f"{shown(text)} is read as {quantity(text):g}: m means milli here, not metres. "
        "Write a plain number to say which."
    )
