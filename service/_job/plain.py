"""The first look at job data from any source: it comes out as bounded, plain JSON values."""

import math
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from modco.simulators._common import Faults, InputError, JobError, limits, shown
from modco.simulators._parsing import require_readable

TOO_MANY_VALUES = f"a job may hold {limits.JOB_VALUES:,} values. Move long lists into CSV files."
TOO_DEEP = f"a job may be nested {limits.JOB_DEPTH} deep. Flatten it."
_SURROGATE = re.compile("[\ud800-\udfff]")


def plain_job(data: object) -> dict[str, Any]:
    """A copy that shares nothing with the caller's data. Functions pass through."""
    if not isinstance(data, Mapping):
        kind = "empty" if data is None else f"a {type(data).__name__}"
        raise JobError.at("", f"A job is a table with keys such as variables, but this is {kind}.")
    walk = _Walk()
    job: dict[str, Any] = walk.copy(data, ())
    walk.faults.raise_any()
    return job


def dotted(path: tuple[str | int, ...]) -> str:
    """A key as faults name it, safe to print whatever the job holds."""
    parts = (str(part)[: limits.NAME_CHARACTERS] for part in path)
    return ".".join(part if part.isprintable() else ascii(part)[1:-1] for part in parts)


class _Walk:
    def __init__(self) -> None:
        self.faults = Faults()
        self._values = 0
        self._characters = 0

    def copy(self, value: object, path: tuple[str | int, ...]) -> Any:
        try:
            return self._copy(value, path)
        except InputError as error:
            self.faults.add(dotted(path), str(error))
            return None

    def _copy(self, value: object, path: tuple[str | int, ...]) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            self._count(value.size, path)
            value = value.tolist()
        if isinstance(value, str | os.PathLike):
            return self._text(os.fsdecode(value), path)
        if isinstance(value, int | float):
            return _number(value)
        if isinstance(value, BaseModel):
            value = value.model_dump(by_alias=True, exclude_unset=True)
        if isinstance(value, Mapping):
            self._count(len(value), path)
            return {self._key(key, path): self.copy(item, (*path, str(key))) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            self._count(len(value), path)
            return [self.copy(item, (*path, index)) for index, item in enumerate(value)]
        if value is None or callable(value):
            return value
        raise InputError(
            f"a {type(value).__name__} cannot be part of a job. If it is text, put it in quotes."
        )

    def _count(self, values: int, path: tuple[str | int, ...]) -> None:
        self._values += values
        if self._values > limits.JOB_VALUES:
            raise JobError.at(dotted(path[:2]), TOO_MANY_VALUES)
        if len(path) > limits.JOB_DEPTH:
            raise JobError.at(dotted(path[:2]), TOO_DEEP)

    def _key(self, key: object, path: tuple[str | int, ...]) -> str:
        if not isinstance(key, str):
            raise InputError(f"the key {shown(key)} is not text. Put it in quotes.")
        return self._text(key, ())

    def _text(self, text: str, path: tuple[str | int, ...]) -> str:
        if not text.isascii() and _SURROGATE.search(text):
            raise InputError(f"{shown(text[:100])} holds half of a surrogate pair. Write valid Unicode.")
        if path[:1] == ("attachments",):
            return text
        self._characters += len(text)
        if self._characters > limits.JOB_CHARACTERS:
            raise JobError.at(
                dotted(path[:2]),
                f"a job may hold {limits.JOB_CHARACTERS:,} characters outside its files. Shorten it.",
            )
        if "\0" in text:
            raise InputError(f"{shown(text)} holds a NUL character. Remove it.")
        return require_readable(str(text))


def _number(number: float) -> float:
    if isinstance(number, int):
        if number.bit_length() > 1023:
            raise InputError("the number is too large. Keep numbers below 1e307.")
        return number
    if not math.isfinite(number):
        raise InputError(f"{number} is not a finite number. Give a real limit, or leave the key out.")
    return float(number)
