"""Splits an expression into tokens, and explains the symbols that other languages have."""

import re
import unicodedata
from typing import NamedTuple

from modco.simulators._common import InputError, limits, shown
from modco.simulators._parsing import read_quantity

_TOKEN = re.compile(
    r"""
      (?P<number> (?:[0-9]+(?:_[0-9]+)*\.?[0-9]* | \.[0-9]+) (?:[eE][+-]?[0-9]+)? ) (?P<suffix> \w* )
    | (?P<name>   [^\W\d]\w* (?:\[[^\[\]]{0,40}\])? (?:\.\w+)? )
    | (?P<text>   '[^']*' | "[^"]*" )
    | (?P<symbol> \*\* | // | [<>=!]= | [-+*/%(),] | <(?!>) | > )
    | (?P<other>  && | \|\| | =< | => | <> | \S )
    """,
    re.VERBOSE,
)
_TOKEN_OR_QUOTED = re.compile(rf"(?P<quoted> `[^`]+` ) | {_TOKEN.pattern}", re.VERBOSE)
_ADVICE = {
    ("^",): "Write ** for a power.",
    ("=",): "Write == to compare. A formula's name goes to the left of the quotes.",
    ("&", "&&"): "Write: and",
    ("|", "||"): "Write: or, or abs(x) for a magnitude.",
    ("!", "~"): "Write: not",
    ("<>", "\N{NOT EQUAL TO}"): "Write != instead.",
    ("=<", "\N{LESS-THAN OR EQUAL TO}"): "Write <= instead.",
    ("=>", "\N{GREATER-THAN OR EQUAL TO}"): "Write >= instead.",
    ("\N{MULTIPLICATION SIGN}", "\N{MIDDLE DOT}"): "Write * to multiply.",
    ("\N{MINUS SIGN}", "\N{EN DASH}"): "Write a plain - to subtract.",
    ("?", ":"): "Write a choice as: a if condition else b",
    (
        "[",
        "]",
    ): "Write names bare, and group with round brackets. An element is written as x[0] or x[0].column.",
    ("{", "}", "$"): "Write names bare, and group with round brackets.",
    ("'", '"'): "Close the quotes.",
}


class Token(NamedTuple):
    kind: str
    """`number`, `name`, `quoted`, `text`, `symbol` or `end`."""
    text: str
    start: int


def tokenize(source: str, *, backticks: bool = False) -> list[Token]:
    if len(source) > limits.EXPRESSION_CHARACTERS:
        raise InputError(
            f"the expression has more than {limits.EXPRESSION_CHARACTERS:,} characters. "
            "Split it into several formulas."
        )
    source = unicodedata.normalize("NFC", source)
    matches = (_TOKEN_OR_QUOTED if backticks else _TOKEN).finditer(source)
    return [*map(_token, matches), Token("end", "", len(source))]


def _token(match: re.Match[str]) -> Token:
    if match["suffix"] and not ((number := read_quantity(match[0])) and number.suffix and not number.unit):
        raise InputError(
            f"{shown(match[0])} is not a number. Write * for a product, as in 2 * x, "
            "and a prefix without its unit, as in 4.7k."
        )
    if other := match["other"]:
        advice = next((advice for symbols, advice in _ADVICE.items() if other in symbols), "Remove it.")
        raise InputError(f"{other!r} at character {match.start() + 1} has no meaning here. {advice}")
    text = "".join(match[0].split()) if match["name"] else match[0]
    return Token("number" if match["number"] else str(match.lastgroup), text, match.start())
