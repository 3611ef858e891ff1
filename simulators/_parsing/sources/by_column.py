"""An output in a column of a table, alone or as a curve over another column."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from modco.simulators._common import InputError, shown
from modco.simulators._parsing.curves import Curve, NotCoveredError
from modco.simulators._parsing.fields import FileName, Flag, Quantity, Scalar, Section
from modco.simulators._parsing.quantities import read_quantity, require_plain_meaning
from modco.simulators._parsing.sections import sections_after
from modco.simulators._parsing.sources.measurement import (
    NEEDS_X,
    Measurement,
    in_one_unit,
    reduced,
    require_count,
)
from modco.simulators._parsing.sources.source import Output, OutputSource, Place
from modco.simulators._parsing.tables.headings import Selector
from modco.simulators._parsing.tables.lines import lines_of
from modco.simulators._parsing.tables.printed_columns import PrintedColumns
from modco.simulators._parsing.tables.results import find_columns
from modco.simulators._parsing.units import power_between

_AS_PRINTED = "Give a plain number, in the unit in which the column is printed."


def _selector(value: Any) -> Selector:
    if isinstance(value, str):
        return value
    if type(value) not in (int, float) or value < 1 or value != int(value):
        raise InputError(f"should be a heading in quotes, or a number from 1, not {shown(value)}.")
    return int(value)


Column = Annotated[
    Selector, PlainValidator(_selector, json_schema_input_type=str | Annotated[int, Field(ge=1)])
]


def _plainly_meant(value: Any) -> Any:
    require_plain_meaning(texts := value if isinstance(value, list) else [value])
    for text in texts:
        if isinstance(text, str) and (number := read_quantity(text)) and number.unit:
            raise InputError(f"{shown(text)} has a unit. {_AS_PRINTED}")
    return value


def _require_same_units(ours: Curve, measured: Curve) -> str:
    """Refuses another prefix. Other units may be two spellings of one, and get the doubt that this returns."""
    for own, other in zip(ours.units, measured.units, strict=True):
        if own and other and (power := power_between(own, other)) != 0:
            clash = f"in {own} where the measured curve is in {other}, and nothing is converted."
            if power:
                raise ValueError(f"It is {clash} Give the measurements in {own}.")
            return f"it is {clash}"
    return ""


class MeasuredSpec(Section):
    """A measured curve: two columns of one of the job's files."""

    file: FileName
    x: Column
    column: Column


class ByColumn(OutputSource):
    key = "column"

    column: Column
    """A column's heading, or its number from 1."""
    x: Column | None = None
    """The column that it is a curve over."""
    at: Scalar | None = None
    """Take the row where x has this value."""
    interpolate: Flag = False
    """With at: take a value between two rows, if there is no such row."""
    window: (
        Annotated[list[Quantity], Field(min_length=2, max_length=2), BeforeValidator(_plainly_meant)] | None
    ) = None
    """Take only the curve from the first of these x to the second."""
    crosses: Annotated[Quantity, BeforeValidator(_plainly_meant)] | None = None
    """Take the x at which the curve crosses this level."""
    minus: MeasuredSpec | None = None
    """Take the differences from this curve, at its points."""

    def check(self) -> None:
        if self.x is None:
            if over_x := self._given("at", "interpolate", "window", "crosses", "minus"):
                raise InputError(f"{over_x[0]} needs x, the column to go by. Add it.")
            super().check()
        if self.at is not None and (others := self._given("window", "crosses", "minus")):
            raise InputError(f"at picks one point, so it does not go with {others[0]}. Remove one of them.")
        require_plain_meaning([self.at])
        if self.interpolate and self._at is None:
            raise InputError(f"interpolate needs at. {_AS_PRINTED}")
        if (picks := self._given("at", "crosses")) and self.reduce in NEEDS_X:
            raise InputError(f"{picks[0]} does not go with reduce = {self.reduce!r}. Remove one of them.")
        if self.window and self.window[0] >= self.window[1]:
            raise InputError("window should go from the lower x to the higher. Swap them.")

    def find(self, text: str, output: Output) -> Iterator[Place]:
        table = self._table(text)
        return (partial(table.number, row) for row in table.filled(last_counts=self.reduce == "last"))

    def read(self, parts: Sequence[str], output: Output) -> Measurement:
        table = self._table(parts[0])
        if self.x is None:
            measurement = self._read_rows(table)
        else:
            measurement = (
                self._read_curve(table, output.measured) if self.at is None else self._read_point(table)
            )
        left_out = table.left_out if self.at is None else ""
        return measurement._replace(doubt=table.doubt or left_out or measurement.doubt)

    def sought(self, name: str) -> str:
        return str(self.column) or name

    def describe(self, name: str) -> str:
        return f"values in the column {self.column!r}"

    @property
    def needs_whole_text(self) -> bool:
        return True

    @property
    def _at(self) -> float | None:
        """None if it is a row's label."""
        if isinstance(self.at, str):
            return number.value if (number := read_quantity(self.at)) and not number.unit else None
        return self.at

    def _places(self, text: str, output: Output) -> Iterator[Place]:
        """`find` heeds `after` itself."""
        return self.find(text, output)

    def _table(self, text: str) -> PrintedColumns:
        lines = lines_of(text)
        wanted = [self.column] if self.x is None else [self.column, self.x]
        return PrintedColumns(
            find_columns(lines, wanted, sections_after(lines, self.after) if self.after else None)
        )

    def _read_rows(self, table: PrintedColumns) -> Measurement:
        rows = table.filled(last_counts=self.reduce == "last")
        chosen = {"first": rows[:1], "last": rows[-1:]}.get(self.reduce, rows)
        measurement = reduced(
            table.numbers(rows if isinstance(self.count, int) and table.has_faults else chosen),
            self.reduce,
            self.unit,
        )
        require_count(self.count, len(rows))
        return measurement._replace(extent=self.extent(len(rows)))

    def _read_point(self, table: PrintedColumns) -> Measurement:
        at = self._at
        rows = table.rows_at(str(self.at), at)
        if not rows and self.interpolate and at is not None:
            whole = self._curve(table)
            require_count(self.count, 1)
            return Measurement(float(whole.at(np.array([at]))[0]), whole.units[1], curve=whole)
        if not rows:
            raise NotCoveredError(table.why_no_row(self.x, self.at, at))
        if self._given("reduce"):
            table.require_no_faults()  # A broken row may be one of those with this x.
        require_count(self.count, len(rows))
        values = table.numbers(rows)
        if len(set(values)) > 1 and not self._given("reduce"):
            raise NotCoveredError(
                f"{len(rows)} rows have {self.x!r} = {self.at}, with different values. Say which to take with `reduce`."
            )
        measurement = reduced(values, self.reduce, self.unit)
        extent = self.extent(len(rows)) if self._given("reduce") else ""
        return measurement._replace(extent=extent, curve=table.readable_curve(self.unit))

    def _curve(self, table: PrintedColumns) -> Curve:
        rows = table.filled(last_counts=self.reduce == "last" and not self._given("at", "window", "minus"))
        values, unit = in_one_unit(table.numbers(rows), self.unit)
        return Curve(table.x_values(rows), np.array(values, np.float64), (table.x_unit, unit))

    def _read_curve(self, table: PrintedColumns, measured: Curve | None) -> Measurement:
        rows = curve = whole = self._curve(table)
        doubt = ""
        if self.window:
            whole.require(*self.window)
            rows = whole.within(*self.window)
            curve = rows if self.reduce == "sum" else whole.cut(*self.window)
        if measured is not None:
            doubt = _require_same_units(whole, measured)
            points = measured.within(*self.window) if self.window else measured
            curve = Curve(points.x, whole.at(points.x) - points.y)
        if not len(curve):
            raise NotCoveredError("No row lies in the window.")
        if not np.isfinite(curve.y).all():
            return reduced(curve.y.tolist(), "max")
        if self.crosses is None:
            require_count(self.count, len(rows))
            value = self._reduce_curve(curve)
        else:
            crossings = curve.crossings(self.crosses).tolist()
            require_count(self.count, len(crossings))
            value = reduced(crossings, self.reduce).value
        may_vary = self.count or measured is not None or self.crosses is not None
        return Measurement(value, whole.units[1], "" if may_vary else self._extent_of(rows), doubt, whole)

    def _reduce_curve(self, curve: Curve) -> float:
        match self.reduce:
            case "argmin" | "argmax":
                return float(curve.x[curve.y.argmin() if self.reduce == "argmin" else curve.y.argmax()])
            case "integral":
                return curve.integral()
            case "mean":
                return curve.mean()
            case "rms":
                return curve.rms()
        return reduced(curve.y.tolist(), self.reduce).value

    def _extent_of(self, rows: Curve) -> str:
        """A solver that chooses its own steps takes more for one design than another, and that is no fault."""
        words = [self.extent(len(rows))] if rows.is_on_a_grid() else []
        if not self.window:
            words.append(f"x from {rows.x.min():.6g} to {rows.x.max():.6g}")
        return ", ".join(words)
