"""A file of the job that holds a table: text, or a workbook."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from modco.simulators._common import READING, InputError, Reading, limits, shown, suggestion
from modco.simulators._parsing.curves import Curve
from modco.simulators._parsing.reading1.tables import entries_as_in_reading_1
from modco.simulators._parsing.sections import OutputMissingError
from modco.simulators._parsing.tables.cells import Row, as_text
from modco.simulators._parsing.tables.entries import Entries, find_entries
from modco.simulators._parsing.tables.headings import Selector
from modco.simulators._parsing.tables.lines import DELIMITERS, lines_of
from modco.simulators._parsing.tables.printed_columns import PrintedColumns
from modco.simulators._parsing.tables.results import find_columns
from modco.simulators._parsing.tables.table import Table
from modco.simulators._parsing.tables.workbooks import TOO_LARGE, is_workbook, sheets_of
from modco.simulators._parsing.text import decode


class TableFile:
    """Several variables may take their tables from one."""

    def __init__(self, name: str, content: bytes, reading: Reading = READING) -> None:
        self._name, self._reading = name, reading
        with self._naming_the_file():
            self._sheets = _sheets(content)
        self._tables: dict[tuple[object, ...], Table] = {}

    def table(self, wanted: Sequence[str], *, sheet: str | None = None, decimal: str | None = None) -> Table:
        """The table whose header has most of the wanted names."""
        with self._naming_the_file():
            sheet, entries = self._best(wanted, sheet)
            key = sheet, entries.separator, entries.matches > 0, *entries.headers, decimal
            if key not in self._tables:
                body = entries.body()
                place = self._name + f", sheet {shown(sheet)}" * bool(sheet)
                headers = [
                    f"{h} ({body.units[at]})" if h and at in body.units else h
                    for at, h in enumerate(entries.headers)
                ]
                point_is_usual = entries.separator != ";" or len(headers) == 1
                doubts = [f"{place}: {doubt}" for doubt in body.doubts[:3]]
                self._tables[key] = Table(
                    place, headers, body.rows, decimal, point_is_usual, self._reading, doubts
                )
        return self._tables[key]

    def curve(self, x: Selector, y: Selector) -> Curve:
        """Measurements, read as a solver's table is, in the order of x."""
        with self._naming_the_file():
            text = "\n".join(
                sheet if isinstance(sheet, str) else _as_lines(sheet) for sheet in self._sheets.values()
            )
            try:
                table = PrintedColumns(find_columns(lines_of(text), [y, x]))
                rows = table.filled(last_counts=False)
                curve = Curve(table.x_values(rows), np.array(table.numbers(rows), np.float64))
            except (OutputMissingError, ValueError) as error:
                raise InputError(f"the column {y!r} over {x!r} cannot be read. {error}") from None
            if not np.isfinite(curve.y).all():
                raise InputError(
                    f"its value at {curve.x[np.isfinite(curve.y).argmin()]:g} is not finite. Delete that row."
                )
        order = curve.x.argsort(kind="stable")
        return Curve(curve.x[order], curve.y[order], (table.x_unit, table.unit))

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None

    def _best(self, wanted: Sequence[str], sheet: str | None) -> tuple[str, Entries]:
        chosen = [name for name in self._sheets if not sheet or name.casefold() == sheet.casefold()]
        if sheet and not chosen:
            raise InputError(
                f"there is no sheet {shown(sheet)}. {suggestion(sheet, filter(None, self._sheets))}"
            )
        find = entries_as_in_reading_1 if self._reading == 1 else find_entries
        found = {name: entries for name in chosen if (entries := find(self._sheets[name], wanted))}
        if not found:
            raise InputError("it is empty. Give it a header row, and a row for each entry.")
        best = max(found, key=lambda name: (found[name].matches, sum(map(bool, found[name].headers))))
        rivals = [name for name, entries in found.items() if entries.matches == found[best].matches > 0]
        if len(rivals) > 1:
            raise InputError(
                f"sheets {shown(rivals[0])} and {shown(rivals[1])} both fit. "
                "Name a catalog's sheet with sheet = '...', or keep only one."
            )
        return best, found[best]


def _sheets(content: bytes) -> dict[str, str | list[Row]]:
    """A text is one sheet with no name."""
    if len(content) > limits.TABLE_BYTES:
        raise InputError(TOO_LARGE)
    if is_workbook(content):
        return dict(sheets_of(content))
    text = decode(content)
    if text.count("\n") + max(map(text.count, DELIMITERS)) > limits.TABLE_CELLS:
        raise InputError(TOO_LARGE)
    return {"": text}


def _as_lines(rows: list[Row]) -> str:
    cells = ((as_text(cell).replace(";", ",").replace("\n", " ") for cell in row) for _, row in rows)
    return "\n".join([*map(";".join, cells), "", "End of the sheet"])
