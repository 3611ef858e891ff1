"""The base of every table in a job, and the kinds of value that its keys take."""

import math
import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    Strict,
    model_validator,
)

from modco.simulators._common import RESERVED, InputError, Value, inside, limits, shown
from modco.simulators._parsing.quantities import quantity

_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
"""Characters that break a line or steer a terminal."""


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of an unknown key, so that the error can offer the known ones."""

    known: tuple[str, ...]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls_and_mark_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = tuple(field.alias or name for name, field in cls.model_fields.items())
        return {
            key: value if key in known else UnknownKey(known)
            for key, value in data.items()
            if value is not None or key not in known
        }

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.model_fields_set]


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def scalar(value: Any) -> Value:
    if not isinstance(value, str | int | float) or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"{shown(value)} should be a number, text, true or false.")
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _scalar_or_list(value: Any) -> Value | list[Value]:
    if not isinstance(value, list):
        return scalar(value)
    if not value:
        raise InputError("is empty. Fill it in, or remove it.")
    return [scalar(element) for element in value]


def _quantity(value: Any) -> float:
    if isinstance(value, bool):
        raise InputError(f"should be a number, not {shown(value)}.")
    value = scalar(value)
    return quantity(value) if isinstance(value, str) else value


def require_name(text: str) -> str:
    if text in RESERVED:
        raise InputError(f"{text!r} is a word of the expression language. Choose another name.")
    if element := re.fullmatch(r"(\w{1,100})\[\d{1,9}\]", text):
        raise InputError(
            f"{shown(text)} cannot be a name. A list is defined as a whole, under {shown(element[1])}: "
            "a variable with a size, or a constant such as [1, 2]."
        )
    if not (text.isidentifier() and re.fullmatch(r"\w+", text)) or len(text) > limits.NAME_CHARACTERS:
        raise InputError(
            f"{shown(text)} cannot be a name. Use up to {limits.NAME_CHARACTERS} letters, digits and _, "
            "and do not start with a digit."
        )
    return text


def require_label(text: str) -> str:
    if not text.strip() or _CONTROL.search(text) or len(text) > limits.NAME_CHARACTERS:
        raise InputError(
            f"{shown(text)} cannot be a name. Use 1 to {limits.NAME_CHARACTERS} printable characters."
        )
    return text


def _with_units(units: dict[str, float], example: str) -> Callable[[Any], Any]:
    """Reads text such as `1h 30m` as a sum of amounts, and leaves numbers alone."""
    part = r"(\d+(?:\.\d+)?) ?([a-z]+|$) ?"

    def read(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = value.strip().lower()
        parts = re.findall(part, text) if len(text) < 100 and re.fullmatch(f"(?:{part})+", text) else []
        if not parts or any(unit not in units or (not unit and parts[1:]) for _, unit in parts):
            raise InputError(f"{shown(value)} cannot be read. Write it like {example}.")
        return sum(float(amount) * units[unit] for amount, unit in parts)

    return read


_SECONDS = {
    "ms": 0.001,
    **dict.fromkeys(("", "s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_BYTES: dict[str, float] = {
    "": 1,
    **{
        prefix + ending: base**power
        for power, prefix in enumerate("kmgt", start=1)
        for ending, base in (("", 1000), ("b", 1000), ("i", 1024), ("ib", 1024))
    },
}


def at_most(limit: int) -> BeforeValidator:
    """Unlike `max_length`, this counts a table's entries before it spends time on them."""

    def check(value: Any) -> Any:
        if isinstance(value, dict | list) and len(value) > limit:
            raise InputError(f"has {len(value):,} entries, but the limit is {limit:,}. Remove some.")
        return value

    return BeforeValidator(check)


def one_or_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def short_for(key: str) -> Callable[[Any], Any]:
    """Lets a table be written as the value of its main key."""
    return lambda value: {key: value} if isinstance(value, str) or callable(value) else value


def _regex(pattern: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            re.compile(pattern)
    except (re.error, OverflowError, RecursionError, ValueError) as error:
        raise InputError(f"is not a regular expression: {error}. Put \\ before a literal symbol.") from None
    return pattern


def _expression(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


Text = Annotated[str, Strict()]
Flag = Annotated[bool, Strict()]
Number = Annotated[float, Strict()]
Share = Annotated[Number, Field(ge=0, le=1)]
WHOLE = BeforeValidator(_whole)
"""Lets an integer be written as 1e5. It comes after the bounds, so that they reach the schema."""
Whole = Annotated[int, Field(strict=True, ge=0, le=2**63 - 1), WHOLE]
Count = Annotated[int, Field(strict=True, ge=1, le=2**63 - 1), WHOLE]
Scalar = Annotated[Value, PlainValidator(scalar, json_schema_input_type=float | str | bool)]
ScalarOrList = Annotated[
    Value | list[Value],
    PlainValidator(_scalar_or_list, json_schema_input_type=float | str | bool | list[float | str | bool]),
]
Quantity = Annotated[int | float, PlainValidator(_quantity, json_schema_input_type=float | str)]
Name = Annotated[Text, AfterValidator(require_name)]
"""What an expression or a template can refer to."""
Label = Annotated[Text, AfterValidator(require_label)]
Regex = Annotated[Text, Field(min_length=1, max_length=1000), AfterValidator(_regex)]
Expression = Annotated[Text, BeforeValidator(_expression, json_schema_input_type=str | float)]
FileName = Annotated[Text, AfterValidator(inside)]
FileNames = Annotated[
    list[FileName],
    Field(max_length=limits.ATTACHMENTS),
    BeforeValidator(one_or_list, json_schema_input_type=list[str] | str),
]
Seconds = Annotated[
    Number,
    Field(gt=0, le=1e9),
    BeforeValidator(
        _with_units(_SECONDS, "'90s', '20m', '1h30m' or '2d'"), json_schema_input_type=float | str
    ),
]
Bytes = Annotated[
    Number,
    Field(ge=0, le=1e18),
    BeforeValidator(_with_units(_BYTES, "'500MB' or '8GiB'"), json_schema_input_type=float | str),
]
