"""The names in a heading line, and which of them a user means."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from modco.simulators._parsing.tables.lines import (
    BLANKS,
    DELIMITERS,
    Word,
    delimited,
    is_comment,
    is_number,
    phrases,
    unmarked,
    words,
)

Selector = str | int
"""A column's heading, or its number from 1."""

_BRACKETS = re.compile(r"(?<=\S)\s*(?:\([^()]*\)|\[[^\[\]]*\])$")
_NUMBERED = re.compile(r"\d+[:.)]\s*(?=[^\W\d])|\[\d+\]\s*(?=[^\W\d])")
_PROSE = {"=", "of", "the", "is", "are", "was", "were", "has", "for", "with", "and"}


def splits(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each separator that may part the line, with the names that it gives. The likeliest come first."""
    text = unmarked(line)
    for separator in DELIMITERS:
        if separator in text.strip():
            names = without_trailing_blanks(delimited(text, separator))
            yield separator, names
            if separator == "," and (whole := _outside_brackets(text)) != text:
                yield (
                    separator,
                    [name.replace("\0", ",") for name in without_trailing_blanks(delimited(whole, ","))],
                )
            if text != line and names and not names[0]:
                yield separator, names[1:]
    yield BLANKS, [phrase.text for phrase in phrases(text)]
    names = [word.text for word in words(text)]
    if is_comment(line) or not (_is_prose(names) or any(map(is_number, names))):
        if not _is_prose(names) or names[0].endswith(":"):
            yield BLANKS, [word.text for word in with_units(words(text))]
            yield BLANKS, names
            yield BLANKS, [word.text for word in words(re.sub(r"(?<![^\s(])\(|\)(?![^\s)])", " ", text))]
        if names and is_comment(line) and (names[0].endswith(":") or names[0] in ("FIELDS", "Probe")):
            yield BLANKS, names[1:]


def with_units(parts: Sequence[Word]) -> list[Word]:
    """What stands in brackets joins the word before it."""
    joined: list[Word] = []
    for word in parts:
        last = joined[-1].text if joined else ""
        is_open = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        if last and (is_open or (word.text.startswith(("(", "[")) and last[0] not in "([")):
            joined[-1] = joined[-1].through(word)
        else:
            joined.append(word)
    return joined


def without_trailing_blanks(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def matching(wanted: str, names: Sequence[str]) -> tuple[int, list[int]]:
    """How near the best match is, from 0 for letter by letter, and the positions that have it.

    A unit may be left out, but none is added: `v` finds `v(out)`, and `v(in)` does not.
    """
    plain = [_NUMBERED.sub("", name, count=1) if _NUMBERED.match(name) else name for name in names]
    tests = (
        (wanted, names),
        (wanted, map(bare, plain)),
        (_loose(wanted), map(_loose, plain)),
        (_loose(wanted), (_loose(bare(name)) for name in plain)),
    )
    for distance, (key, forms) in enumerate(tests):
        if positions := [position for position, form in enumerate(forms) if form == key]:
            return distance, positions
    return len(tests), []


def bare(name: str) -> str:
    """`Heat [J](Monthly)` is `Heat`."""
    name = name.partition(" @ ")[0]
    while (shorter := _BRACKETS.sub("", name[:200])) != name:
        name = shorter
    return name


def unit_of(name: str) -> str:
    brackets = _BRACKETS.search(name[:200])
    return brackets[0].strip()[1:-1].strip() if brackets else ""


def first_word(wanted: str) -> str:
    """What any heading line that has this name must hold, in lower case."""
    return next(iter(_loose(wanted).split()), "")


def folded(text: str) -> str:
    return text.lower() if text.isascii() else unicodedata.normalize("NFKC", text).casefold()


def _loose(name: str) -> str:
    name = folded(name).lstrip("#% ")
    return " ".join(re.sub(r'[_()\[\]"]', " ", name).split())


def _outside_brackets(text: str) -> str:
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]", lambda inner: inner[0].replace(",", "\0"), text)


def _is_prose(names: list[str]) -> bool:
    return any(name.lower() in _PROSE for name in names) or (
        len(names) > 1 and names[-1].endswith(":") != names[0].endswith(":")
    )


def spelling(header: str) -> str:
    """A catalogue's header as a name in expressions: `Unit price (EUR)` is `Unit_price`."""
    return re.sub(r"\W+", "_", _BRACKETS.sub("", unicodedata.normalize("NFKC", header[:200]).strip())).strip(
        "_"
    )


def identifier(header: str) -> str:
    return spelling(header).lower()
