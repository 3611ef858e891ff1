"""A number within a line of text. What follows it belongs to it, unless that is a unit or another field."""

import re
from typing import Self

from modco.simulators._parsing.numbers import ascii_minus, leading_figure, read_number
from modco.simulators._parsing.units import is_unit

_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_ANOTHER = rf"[-+]?(?:{_UNSIGNED}|(?i:nan|inf)\b)(?![\w.])"
_NO_FIELD = r"(?!\w|\s*[=:])"
_COMPLEX = re.compile(
    rf"""\s*[-+]\s*-?(?: {_UNSIGNED}\s?\*?\s?(?:[ij]|im|%i|I){_NO_FIELD} | [ij]\s?\*?\s?[-+.\d] )
        | \s?\*?\s?[ij]{_NO_FIELD} | \s*\N{{ANGLE}} | ,\s*[-+]?{_UNSIGNED}\s?[ij]\b""",
    re.VERBOSE,
)
_EXPONENT = re.compile(
    r"""\s+[eEdD]\s?[-+]?\s?\d+(?![\w.]|\s*[=:]) | \s*[x*\u00d7\u00b7]\s*10 | \s*(?:\^|\*\*)\s*[-+(\d]
        | \s+(?:thousand|[mb]illion)\b | [\u2070\u00b9\u00b2\u00b3\u2074-\u207b]""",
    re.VERBOSE,
)
_PAIR = re.compile(rf",\s*{_ANOTHER}")
_LIST = re.compile(rf"(?:\s*[,;]\s*|\s+){_ANOTHER}(?!\s*[=:])")
_ARITHMETIC = re.compile(rf"\s*(?:->|[-+*/x\u00d7~\u2192]|\.\.+|to|[hd]\s)\s*{_ANOTHER}")
_WORD = re.compile(r"\s*(\[[^\]]*\]|\([^()]*\)|[^\s,;()\[\]{}|=:\"']+)(\s*[=:])?")


class Printed(float):
    """A number, with what the text around it says."""

    unit: str
    doubt: str
    """Why the text may have meant something else."""

    def __new__(cls, value: float, unit: str = "", doubt: str = "") -> Self:
        number = super().__new__(cls, value)
        number.unit, number.doubt = unit, doubt
        return number


def read_value(text: str, *, unit_may_touch: bool = False) -> Printed:
    """The number that `text` starts with, and its unit. Raises ValueError if it is only part of a value."""
    figure, rest = leading_figure(ascii_minus(text.strip()), unit_may_touch=unit_may_touch)
    require_whole(figure, rest)
    value, unit = read_number(figure), unit_in(rest)
    after_unit = rest.partition(unit)[2] if unit else rest
    if _LIST.match(after_unit) or _ARITHMETIC.match(after_unit):
        raise ValueError(f"{figure!r} is followed by another number. Pick one with a regex or a column.")
    return Printed(value, unit)


def require_whole(figure: str, rest: str, *, comma_separates: bool = False) -> None:
    """Refuses a figure that `rest` shows to be a real part or a mantissa."""
    whole = repr((figure + rest)[:60].strip())
    if _COMPLEX.match(rest):
        raise ValueError(f"{whole} is complex. Have the solver print its magnitude, or one part.")
    if _EXPONENT.match(rest):
        raise ValueError(f"In {whole} the exponent stands apart. Have the solver print it as in 1.5e3.")
    if _PAIR.match(rest) and not comma_separates:
        raise ValueError(
            f"{whole} is a complex number or a list. Have the solver print one real number, such as the magnitude."
        )


def unit_in(rest: str) -> str:
    """The unit that starts the text after a number, if one does."""
    word = _WORD.match(rest)
    if not word or word[2]:
        return ""
    unit = word[1].strip("[]().")
    is_preposition = unit.lower() in ("in", "as") and re.match(r"\s+\w", rest[word.end() :])
    is_prefix = unit.lower() in ("k", "u", "µ", "n", "p", "meg") or unit in ("M", "G")
    return unit if (is_unit(unit) or is_prefix) and not is_preposition else ""
