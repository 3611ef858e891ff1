"""Checks of an algorithm's options. Each message starts with the option's name."""

from numbers import Integral, Real
from typing import Any, get_args


def check_word(name: str, value: object, words: Any) -> None:
    """`words` is a Literal type."""
    if value not in get_args(words):
        raise ValueError(f"{name} is {value!r}: use one of {', '.join(get_args(words))}")


def check_number(name: str, value: float, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:
        raise ValueError(f"{name} is {value!r}: use a number from {low:g} to {high:g}")


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} is {value!r}: use a whole number of at least {least}")
