"""A run together with what it has found."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Literal

from pydantic import Field, PrivateAttr

from modco.service._common.models import Findings, Status

if TYPE_CHECKING:
    from pandas import DataFrame

FrameContents = Literal["candidates", "front", "population", "nearest_misses", "trials", "simulations"]


def unit_in(units: Mapping[str, str], name: str, kind: str = "") -> str:
    """`kind` is `objectives` or `constraints`, since those may share a name with an output in another unit."""
    return units.get(f"{kind}.{name}", units.get(name, ""))


class Exporter:
    """Reads a JSON export from where a result came. It has no part in comparing results, and is not pickled."""

    def __init__(
        self, read: Callable[[Literal["trials", "simulations"]], Iterable[bytes]] | None = None
    ) -> None:
        self.read = read

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Exporter)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Exporter, ()


class Result(Findings, Status):
    """A run with the best that it has found so far."""

    units: dict[str, str] = Field(
        {},
        description="By name. An objective or a constraint that shares its name with something in another unit "
        "is under `objectives.NAME` or `constraints.NAME`",
    )
    directions: dict[str, Literal["minimize", "maximize"]] = Field({}, description="By objective")
    descriptions: dict[str, str] = Field({}, description="By objective: what it is, in words")

    _exporter: Exporter = PrivateAttr(default_factory=Exporter)

    def to_pandas(self, what: FrameContents = "candidates") -> "DataFrame":
        """One row per design, with columns named as by `modco export`. `attrs["units"]` has their units.

        Trials and simulations are read from the run as it is now.
        """
        from modco.service._common.frames import frame_of

        return frame_of(self, what, self._exporter)

    def __repr__(self) -> str:
        return (
            f"<Result of run {self.id} ({self.name!r}): {self.state}, simulations={self.counts.simulations}, "
            f"candidates={len(self.candidates)}, front={len(self.front)}, warnings={len(self.warnings)}>"
        )

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from modco.service._common.notebook import html_of

        return html_of(self)


def with_exporter(
    result: Result, read: Callable[[Literal["trials", "simulations"]], Iterable[bytes]]
) -> Result:
    result._exporter = Exporter(read)
    return result
