"""Changes to a job by dotted key, as `--set algorithm.F=0.4` gives them."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from modco.service._job.units import defined_names, drop_units
from modco.simulators._common import Faults, InputError, JobError, shown, suggestion

Settings = Iterable[str] | Mapping[str, Any]
"""`KEY=VALUE` texts, or values by dotted key."""

_SHORT_FORMS = {("problem",): "name", ("algorithm",): "name", ("objectives", "*"): "minimize"}
"""Tables that may be written as the text of one key."""


def parse_settings(settings: Settings) -> dict[str, Any]:
    if isinstance(settings, Mapping):
        return dict(settings)
    faults, parsed = Faults(), {}
    for setting in [settings] if isinstance(settings, str) else settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            faults.add("--set", f"{shown(setting)} is not KEY=VALUE. Write it like algorithm.F=0.4")
        parsed[key] = text if key == "name" else _value(text)
    faults.raise_any()
    return parsed


def _value(text: str) -> Any:
    """A TOML or JSON value; anything else is text, so that words need no quotes."""
    with suppress(ValueError, RecursionError):
        value = tomllib.loads(f"value = {text}")["value"]
        return value if isinstance(value, str | int | float | list | dict) else text
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    with suppress(ValueError):
        return float(text) if text.startswith((".", "-.")) else text
    return text


def apply_settings(data: dict[str, Any], settings: Mapping[str, Any]) -> None:
    """Changes the data in place. None removes a key."""
    faults, names = Faults(), defined_names(data)
    for key, value in settings.items():
        with faults.at(key):
            _assign(data, key.split(".", 1 if key.startswith("units.") else -1), value)
    faults.raise_any()
    drop_units(data, names - defined_names(data))


def _assign(data: dict[str, Any], path: list[str], value: Any) -> None:
    holder: Any = data
    for depth, part in enumerate(path[:-1], start=1):
        slot = _slot(holder, part)
        inner = holder[slot] if isinstance(holder, list) else holder.get(slot)
        if isinstance(inner, str) and (key := _SHORT_FORMS.get((path[0], *"*" * (depth - 1)))):
            inner = {key: inner}
        if not isinstance(inner, dict | list | None):
            raise InputError(f"{'.'.join(path[:depth])} is a single value, not a table. Set it as a whole.")
        holder[slot] = holder = {} if inner is None else inner
    slot = _slot(holder, path[-1])
    if path[:-1] == ["constants"] and isinstance(holder, dict):
        _refuse_slip(slot, holder)
    if value is not None:
        holder[slot] = value
    elif isinstance(holder, list) or slot in holder:
        del holder[slot]


def _refuse_slip(name: str, constants: dict[str, Any]) -> None:
    """Any name makes a valid constant, so a slip would leave the intended one unchanged without a word."""
    if name not in constants and (near := get_close_matches(name, constants, n=1, cutoff=0.8)):
        raise InputError(f"the job has no such constant. Did you mean {near[0]!r}?")


def _slot(holder: dict[str, Any] | list[Any], part: str) -> Any:
    """A list's entry is picked by its number, or a stage by its name."""
    if isinstance(holder, dict):
        return part
    slots = {str(e["name"]): i for i, e in enumerate(holder) if isinstance(e, dict) and "name" in e}
    slots |= {str(index): index for index in range(len(holder))}
    if part not in slots:
        raise InputError(f"the list has no entry {shown(part)}. {suggestion(part, slots)}")
    return slots[part]


def parse_tolerances(texts: Iterable[str]) -> dict[str, str]:
    """From entries such as `R*=1%`."""
    tolerances = {}
    for text in texts:
        name, _, tolerance = (part.strip() for part in text.partition("="))
        if not name or not tolerance:
            raise JobError.at(
                "tolerance", f"{shown(text)} is not NAME=TOLERANCE. Write it as in R1=1% or 'R*=1%'."
            )
        tolerances[name] = tolerance
    return tolerances
