"""A result's designs as a pandas data frame."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, get_args

from modco.service._common.models import Design, Value
from modco.service._common.result import Exporter, FrameContents, Result, unit_in
from modco.simulators._common import flattened

if TYPE_CHECKING:
    from pandas import DataFrame

_NAMED = ("variables", "objectives", "outputs")
"""Their entries go by a bare name, where that is free."""
_QUALIFIED = ("margins", "violations", "standard_errors", "worst_cases", "yield")
_PLAIN = ("feasible", "failed", "imported", "dominated", "desirable", "distance_to_front", "repeats")
_UNITS_OF = {"objectives": "objectives", "margins": "constraints", "violations": "constraints"}

Column = tuple[str, str]
"""A design's field, and the entry in it if it is a table."""


def frame_of(result: Result, what: FrameContents, exporter: Exporter) -> "DataFrame":
    if what not in get_args(FrameContents):
        raise ValueError(f"A result has no {what!r}. Ask for one of {', '.join(get_args(FrameContents))}.")
    try:
        import pandas
    except ImportError as error:
        raise ImportError("Result.to_pandas needs pandas. Install it with: pip install pandas") from error
    if what == "simulations":
        return pandas.json_normalize(_exported(result, what, exporter))
    designs = (
        map(Design.model_validate, _exported(result, what, exporter))
        if what == "trials"
        else getattr(result, what)
    )
    rows = [dict(_cells(design)) for design in designs]
    order = ("trial", *_NAMED, "inactive", *_QUALIFIED, *_PLAIN)
    # An objective keeps its bare name also while no design has a value for it.
    found = [
        ("trial", ""),
        *(("objectives", name) for name in result.directions),
        *(c for row in rows for c in row),
    ]
    headings = _headings(sorted(dict.fromkeys(found), key=lambda column: order.index(column[0])))
    frame = pandas.DataFrame({name: [row.get(column) for row in rows] for column, name in headings.items()})
    frame.attrs["units"] = {
        name: unit
        for (field, entry), name in headings.items()
        if field in (*_NAMED, *_UNITS_OF) and (unit := unit_in(result.units, entry, _UNITS_OF.get(field, "")))
    }
    return frame


def _exported(result: Result, what: Literal["trials", "simulations"], exporter: Exporter) -> Any:
    if exporter.read is None:
        raise ValueError(
            f"A copy of a result does not know where its {what} are. Use modco.result({result.id!r})."
        )
    return json.loads(b"".join(exporter.read(what)))


def yield_cells(measured: dict[str, Any] | None) -> dict[str, Any]:
    """A sheet may be read without `basis`, so figures that were not measured have columns of their own."""
    if not measured:
        return {}
    cells = {name: measured[name] for name in ("basis", "samples", "simulated")}
    cells |= {
        "unchecked": ", ".join(measured["unchecked"]),
        "costliest_part": next(iter(measured["by_part"]), None),
    }
    if measured["basis"] == "estimated":
        return cells | {"linear_estimate": measured["estimate"]}
    if measured["basis"] == "partial":
        says_nothing = measured["estimate"] == 1 and not measured["by_part"]
        return cells | {"at_most": None if says_nothing else measured["high"]}
    return cells | {name: measured[name] for name in ("estimate", "low", "high")}


def _cells(design: Design) -> Iterator[tuple[Column, Value | None]]:
    yield ("trial", ""), design.trial
    for field in (*_NAMED, *_QUALIFIED):
        entries = yield_cells(dict(design.yield_ or {})) if field == "yield" else getattr(design, field)
        yield from (((field, name), value) for name, value in flattened(entries or {}).items())
    if design.inactive:
        yield ("inactive", ""), " ".join(design.inactive)
    yield from (((field, ""), value) for field in _PLAIN if (value := getattr(design, field)) is not None)


def _headings(columns: list[Column]) -> dict[Column, str]:
    taken, headings = {"trial", *(field for field, entry in columns if not entry)}, {}
    for field, entry in columns:
        heading = entry if field in _NAMED else f"{field}.{entry}" if entry else field
        while entry and heading in taken:
            heading = f"{field}.{heading}"
        headings[field, entry] = heading
        taken.add(heading)
    return headings
