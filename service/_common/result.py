"""A run together with what it has found."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from modco.service._common.models import Findings, Status


def unit_in(units: Mapping[str, str], name: str, kind: str = "") -> str:
    """`kind` is `objectives` or `constraints`, since those may share a name with an output in another unit."""
    return units.get(f"{kind}.{name}", units.get(name, ""))


class Result(Findings, Status):
    """A run with the best that it has found so far."""

    units: dict[str, str] = Field(
        {},
        description="By name. An objective or a constraint that shares its name with something in another unit "
        "is under `objectives.NAME` or `constraints.NAME`",
    )
    directions: dict[str, Literal["minimize", "maximize"]] = Field({}, description="By objective")
    descriptions: dict[str, str] = Field({}, description="By objective: what it is, in words")
