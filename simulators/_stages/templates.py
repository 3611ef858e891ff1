"""Fills `{{ name }}` and `{{ name:10.4e }}` in input decks and command arguments.

A list gives its elements with spaces between them, and `{{ name[0] }}` one of them. All else stays as it is,
byte for byte. `{{ "{{" }}` gives two opening braces.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

from modco.simulators._common import JobError, Value
from modco.simulators._parsing import wide_encoding
from modco.simulators._stages.failures import SimulationError, require_finite_input

_PLACEHOLDER = re.compile(
    r"""\{\{ [ \t]*
        (?: (?P<name> [^\W\d][\w.]* (?P<index> \[ [^\[\]{}\n]{0,40} \] [\w.]* )? )
            [ \t]* (?: : (?P<format> [^{}\n]{0,40} ) )? | "\{\{" [ \t]* )
        \}\}""",
    re.VERBOSE,
)
_FORMAT = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(?P<width>\d{0,3})(?:\.\d{1,3})?(?P<type>[deEfFgGs]?)")
_KEYWORD_LINE = re.compile(r"^\*[A-Za-z]", re.MULTILINE)
_KEYWORD_DECK_DIGITS = 13
"""CalculiX reads 20 characters of a number, and drops the rest of its exponent without a word."""

Values = Mapping[str, Value | list[Value]]


def placeholders(content: bytes | str, *, elements: bool = True) -> set[str]:
    """The names that a template uses. Raises JobError, without a key, for a format that is none.

    Without `elements`, as for a job that has no lists, `{{ x[0] }}` is text for some other program.
    """
    text = content if isinstance(content, str) else _decode(content)[0]
    matches = [
        match for match in _PLACEHOLDER.finditer(text) if match["name"] and (elements or not match["index"])
    ]
    for match in matches:
        if not _is_format(_format_of(match)):
            message = f"{match[0]} has an unknown format. Use one such as 10.4e, 8.3f, 5d or <8s."
            raise JobError.at("", message)
    return {match["name"] for match in matches}


def fill_arguments(words: Sequence[str], values: Values) -> list[str]:
    """A word that is nothing but a list gives an argument for each element."""
    arguments = []
    for word in words:
        match = _PLACEHOLDER.fullmatch(word)
        arguments += _texts(match, values) if match else [fill_text(word, values)]
    return arguments


def fill_text(text: str, values: Values) -> str:
    return _PLACEHOLDER.sub(lambda match: " ".join(_texts(match, values)), text)


def fill_file(content: bytes, values: Values) -> bytes:
    text, encoding = _decode(content)
    try:
        return fill_text(text, values).encode(encoding, "surrogateescape")
    except UnicodeEncodeError as error:
        raise SimulationError(
            "A template's encoding is unknown, so only ASCII can be written into it",
            f"Save the template as UTF-8 to write {error.object[error.start : error.end]!r}.",
        ) from None


def within_field_width(name: str, content: bytes, values: Mapping[str, Value]) -> Mapping[str, Value]:
    """For a CalculiX or Abaqus deck, the values with those rounded whose exponent would be cut off."""
    if not name.lower().endswith(".inp") or not _KEYWORD_LINE.search(_decode(content)[0]):
        return values
    return {
        key: float(f"{value:.{_KEYWORD_DECK_DIGITS}g}")
        if isinstance(value, float) and "e" in repr(value)
        else value
        for key, value in values.items()
    }


def exact(value: Value) -> str:
    """The shortest text that reads back as the same value."""
    if isinstance(value, bool):
        return "true" if value else "false"
    text = str(value)
    # Fortran scales a number without a point by the format's decimals, and YAML takes 1e-05 for text.
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text


@lru_cache(maxsize=8)
def _decode(content: bytes) -> tuple[str, str]:
    """The text and its encoding. Bytes of a legacy code page pass through as surrogates."""
    encoding = wide_encoding(content) or "utf-8"
    with suppress(UnicodeDecodeError):
        return content.decode(encoding), encoding
    return content.decode("ascii", "surrogateescape"), "ascii"


def _format_of(match: re.Match[str]) -> str:
    return (match["format"] or "").strip()


def _is_format(spec: str) -> bool:
    if (match := _FORMAT.fullmatch(spec)) is None:
        return False
    try:
        format({"s": "", "d": 0}.get(match["type"], 0.0), spec)
    except ValueError:
        return False
    return True


def _texts(match: re.Match[str], values: Values) -> list[str]:
    name = match["name"]
    if name is None:
        return ["{{"]
    if name not in values and match["index"]:
        return [match[0]]
    if name not in values:
        raise SimulationError(f"The placeholder {match[0]} names nothing that the stage sees")
    value, spec = values[name], _format_of(match)
    elements = value if isinstance(value, list) else [value]
    for element in elements:
        require_finite_input(name, element)
    return [_formatted(name, element, spec) if spec else exact(element) for element in elements]


def _formatted(name: str, value: Value, spec: str) -> str:
    parts = _FORMAT.fullmatch(spec)
    assert parts is not None
    if parts["type"] == "d" and isinstance(value, float) and value.is_integer():
        value = int(value)
    elif parts["type"] == "s":
        value = exact(value)
    try:
        text = format(value, spec)
    except ValueError:
        details = f"The value is {value!r}. Use e, f or g for real numbers, d for whole ones, s for text."
        raise SimulationError(f"The format {spec} does not suit {name!r}", details) from None
    if parts["width"] and len(text) > int(parts["width"]):
        details = f"{text} takes {len(text)} characters. Widen the field or ask for fewer digits."
        raise SimulationError(f"The value of {name!r} does not fit the format {spec}", details)
    return text
