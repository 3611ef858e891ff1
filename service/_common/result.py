"""A run together with what it has found."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from modco.service._common.models import Findings, Status

if TYPE_CHECKING:
    from pandas import DataFrame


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

    def to_pandas(
        self, what: Literal["candidates", "front", "population", "nearest_misses"] = "candidates"
    ) -> "DataFrame":
        """One row per design, with columns named as by `modco export`. `attrs["units"]` has their units."""
        from modco.service._common.frames import frame_of

        return frame_of(self, what)

    def __repr__(self) -> str:
        return (
            f"<Result of run {self.id} ({self.name!r}): {self.state}, simulations={self.counts.simulations}, "
            f"candidates={len(self.candidates)}, front={len(self.front)}, warnings={len(self.warnings)}>"
        )

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from modco.service._common.notebook import html_of

        return html_of(self)
