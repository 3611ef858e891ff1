"""Keeps `[units]` in step with a job that is changed by settings, or laid over another. The data is not yet valid."""

from collections.abc import Collection
from typing import Any

from modco.simulators._common import without_index
from modco.simulators._problem import ProblemSpec

_KINDS = ("objectives", "constraints")


def defined_names(job: dict[str, Any]) -> set[str]:
    """What a unit may be given for, but for catalogues' columns and the names in a file of cases."""
    own = {each for kind in _KINDS for name in _names(job.get(kind)) for each in (name, f"{kind}.{name}")}
    return own | _value_names(job)


def drop_units(job: dict[str, Any], names: Collection[str]) -> None:
    """A unit goes with what it labelled, and so do those of a catalogue's columns and of a curve's axis."""
    if names and isinstance(units := ProblemSpec.flat_units(job.get("units")), dict):
        job["units"] = {
            name: unit
            for name, unit in units.items()
            if name not in names and without_index(name).partition(".")[0] not in names
        }


def inherited_units(problem: dict[str, Any], job: dict[str, Any]) -> dict[str, Any]:
    """The problem's units, less those of what the job has removed, or has given another expression."""
    rewritten = {
        each
        for kind in _KINDS
        for name, entry in problem.get(kind, {}).items()
        if isinstance(job.get(kind), dict) and _expression(job[kind].get(name)) != _expression(entry)
        for each in (name, f"{kind}.{name}")
    }
    kept = {"units": ProblemSpec.flat_units(problem["units"])}
    drop_units(kept, (defined_names(problem) - defined_names(job)) | (rewritten - _value_names(job)))
    units: dict[str, Any] = kept["units"]
    return units


def _value_names(job: dict[str, Any]) -> set[str]:
    names = _names(job.get("variables")) | _names(job.get("constants")) | _names(job.get("curves"))
    for case in _tables(job.get("cases")):
        names |= _names(case)
    for stage in _tables(job.get("stages")):
        for key in ("formulas", "outputs", "curves"):
            names |= _names(stage.get(key))
    return names


def _tables(value: object) -> list[dict[str, Any]]:
    return [table for table in (value if isinstance(value, list) else [value]) if isinstance(table, dict)]


def _names(value: object) -> set[str]:
    if isinstance(value, dict):
        return {name for name, entry in value.items() if entry is not None}
    return {name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str)}


def _expression(entry: object) -> object:
    if isinstance(entry, dict):
        return entry.get("minimize") or entry.get("maximize") or entry.get("require")
    return entry
