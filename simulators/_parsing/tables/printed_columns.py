"""The numbers in a column that a solver printed, and in the column of its x."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from modco.simulators._common import Floats
from modco.simulators._parsing.curves import Curve, is_at
from modco.simulators._parsing.numbers import read_number
from modco.simulators._parsing.printed import Printed, unit_in
from modco.simulators._parsing.sections import OutputMissingError
from modco.simulators._parsing.sources.measurement import in_one_unit
from modco.simulators._parsing.tables.cells import decimal_marks
from modco.simulators._parsing.tables.results import Found

_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")


def _as_x(numbers: Sequence[float]) -> Floats:
    units = list(dict.fromkeys(n.unit for n in numbers if isinstance(n, Printed) and n.unit))
    if len(units) > 1:
        raise ValueError(f"Its x is in {units[0]} and in {units[1]}. Have the solver print one unit.")
    return np.array(numbers, np.float64)


class PrintedColumns:
    """Rows are counted from 0. What cannot be read raises a ValueError that names its line."""

    def __init__(self, found: Found) -> None:
        self._found, self._rows = found, found.rows
        self._cells, self._x = found.rows.columns[0], found.rows.columns[-1]
        self.unit, self.x_unit = found.units[0], found.units[-1]
        self.doubt, self.left_out = found.rows.doubt, found.rows.left_out
        self.has_faults = bool(found.rows.faults)

    def filled(self, *, last_counts: bool) -> list[int]:
        """Without summaries, and the rows where a sparse column is empty. An empty last one is no answer."""
        rows = self._rows
        entries = [row for row in range(len(self._cells)) if row not in rows.summaries]
        filled = [row for row in entries if self._cells[row] or row in rows.faults]
        if not filled:
            raise OutputMissingError(f"The column is empty in every row from line {self._found.line}.")
        return [*filled, entries[-1]] if last_counts and filled[-1] != entries[-1] else filled

    def require_no_faults(self) -> None:
        if self.has_faults:
            raise ValueError(next(iter(self._rows.faults.values())))

    def number(self, row: int) -> float:
        return self._read(self._cells, row, self.unit)

    def numbers(self, rows: Sequence[int]) -> list[float]:
        return self._column(self._cells, rows, self.unit)

    def x_values(self, rows: Sequence[int]) -> Floats:
        x = _as_x(self._column(self._x, rows, ""))
        if not np.isfinite(x).all():
            raise ValueError(
                f"Line {self._rows.lines[rows[int(np.isfinite(x).argmin())]]}: its x is not finite."
            )
        return x

    def rows_at(self, label: str, x: float | None) -> list[int]:
        """Those with this x, or else with this label, which may be a summary's."""
        if x is not None and (readable := self._known_x[np.isfinite(self._known_x)]).size:
            rows = [
                row for row in np.flatnonzero(is_at(self._known_x, x, readable)).tolist() if self._cells[row]
            ]
            if rows:
                return rows
        return [row for row, cell in enumerate(self._x) if cell.casefold() == label.casefold()]

    def why_no_row(self, x: object, at: object, number: float | None) -> str:
        if self._rows.faults:
            return f"No row has {x!r} = {at}. {next(iter(self._rows.faults.values()))}"
        known = self._known_x[np.isfinite(self._known_x)]
        if number is None or not known.size:
            return f"No row has {x!r} = {at}. There are: {', '.join(self._x[:20])}."
        nearest = ", ".join(f"{value:.10g}" for value in sorted(known[np.abs(known - number).argsort()[:2]]))
        hint = " To take a value between them, add interpolate = true." * bool(
            known.min() < number < known.max()
        )
        return f"No row has {x!r} = {at}. The nearest have {nearest}.{hint}"

    def readable_curve(self, unit: str | None) -> Curve | None:
        """To be drawn, so rows that cannot be read are left out."""
        y = self._lenient(self._cells, self.unit)
        with suppress(ValueError):
            rows = np.flatnonzero(np.isfinite(self._known_x) & np.isfinite(y)).tolist()
            return (
                Curve(self._known_x[rows], np.array(in_one_unit([y[row] for row in rows], unit)[0]))
                if rows
                else None
            )
        return None

    @cached_property
    def _known_x(self) -> Floats:
        return _as_x(self._lenient(self._x, ""))

    def _lenient(self, cells: list[str], unit: str) -> list[float]:
        with suppress(ValueError):
            return self._column(cells, range(len(cells)), unit)
        numbers = [math.nan] * len(cells)
        for row in range(len(cells)):
            with suppress(ValueError):
                numbers[row] = self._read(cells, row, unit)
        return numbers

    def _column(self, cells: list[str], rows: Sequence[int], unit: str) -> list[float]:
        chosen = [cells[row] for row in rows]
        joined = "".join(chosen)
        # Python reads these as we do, and ten times as fast.
        if joined.isascii() and "_" not in joined and not self._has_decimal_commas:
            with suppress(ValueError):
                return [Printed(float(cell), unit) for cell in chosen] if unit else list(map(float, chosen))
        return [self._read(cells, row, unit) for row in rows]

    def _read(self, cells: list[str], row: int, unit: str) -> float:
        if row in self._rows.faults:
            raise ValueError(self._rows.faults[row])
        figure, _, rest = cells[row].replace("%", " %").partition(" ")
        if not (own_unit := unit_in(rest)) or own_unit != rest.strip():
            figure, own_unit = cells[row], ""
        try:
            return Printed(read_number(self._with_point(figure)), own_unit or unit)
        except ValueError as error:
            raise ValueError(f"Line {self._rows.lines[row]}: {error}") from None

    def _with_point(self, figure: str) -> str:
        if not self._has_decimal_commas:
            return figure
        if _MAYBE_THOUSANDS.fullmatch(figure):
            raise ValueError(
                f"The table has decimal commas, so the point in {figure!r} could mark thousands."
            )
        return figure if "." in figure or figure.count(",") > 1 or " " in figure else figure.replace(",", ".")

    @cached_property
    def _has_decimal_commas(self) -> bool:
        cells = (
            *self._rows.samples,
            *(cell for column in self._rows.columns for cell in column if "," in cell),
        )
        return "," in decimal_marks(cell for cell in cells if "." not in cell)
