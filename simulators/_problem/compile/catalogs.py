"""Makes a variable of a catalogue's column, with the other columns as its attributes."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from modco.simulators._common import Input, InputError, Value, shown
from modco.simulators._parsing import EMPTY_CELL, Column, Meaning, Table, meaning_of
from modco.simulators._problem.variables import Attribute, Listed


def from_catalog(
    name: str, column: Column, names: bool | None, bounds: tuple[float, float], warn: Callable[[str], None]
) -> Listed:
    table, (low, high) = column.table, bounds
    for doubt in table.doubts:
        warn(doubt)
    # A row that stands twice would be drawn twice as often.
    rows = list({tuple(cells): row for row, (_, cells) in enumerate(table.rows)}.values())
    is_said = names is not None or math.isfinite(low) or math.isfinite(high)
    meaning = Meaning(not names) if is_said else meaning_of(column)
    warn(meaning.doubt and f"{meaning.doubt} Say which with names = true or false.")
    values: Sequence[Value]
    if meaning.is_numbers:
        values = numbers = _numbers_in(column, is_said)
        warn(_bare_numbers(column))
        rows = sorted((row for row in rows if low <= numbers[row] <= high), key=numbers.__getitem__)
    else:
        values = _names_in(column)
    if not rows:
        raise InputError(f"{table.place} has no {column.header} from {low:g} to {high:g}. Widen the range.")
    others = {key: other for key, other in table.by_name().items() if other is not column}
    attributes = [_attribute(f"{name}.{key}", other, rows) for key, other in others.items()]
    for other in others.values():
        warn(_error_in(other))
    return Listed(
        name, [values[row] for row in rows], meaning.is_numbers, attributes, _shared_names(name, table)
    )


def _numbers_in(column: Column, is_said: bool) -> list[float]:
    try:
        return column.numbers
    except InputError as error:
        hint = " If the column holds names, add names = true." * (
            not is_said and "is not a number" in str(error)
        )
        raise InputError(f"{error}{hint}") from None


def _names_in(column: Column) -> list[str]:
    if "" in column.texts:
        with column.at(column.texts.index("")):
            raise InputError(EMPTY_CELL)
    if error := _error_in(column):
        raise InputError(error)
    return column.texts


def _error_in(column: Column) -> str:
    if column.table.reading == 1 or (row := column.first_error) is None:
        return ""
    return f"{column.place(row)}: it holds the error {column.cells[row]}. Correct its formula, or delete the row."


def _bare_numbers(column: Column) -> str:
    if not column.has_bare_numbers_among_units:
        return ""
    row = next(row for row, text in enumerate(column.texts) if text[-1].isdigit() and text != "0")
    return (
        f"{column.place(row)}: {shown(column.texts[row])} has no unit, "
        "and is taken to be in that of the other cells."
    )


def _shared_names(variable: str, table: Table) -> dict[str, str]:
    """Why a name cannot be used, for each that would stand for several columns."""
    reasons = {}
    for name, alike in table.shared_names.items() if table.reading > 1 else ():
        own = [f"{variable}.{key}" for key, column in table.by_name().items() if column in alike]
        fix = f"Write {' or '.join(own)}." if len(own) == len(alike) else "Rename one."
        reasons[f"{variable}.{name.lower()}"] = f"{table.named_alike(alike, name)} {fix}"
    return reasons


def _attribute(name: str, column: Column, rows: list[int]) -> Attribute:
    """A column that is not all numbers is kept as text, and is a fault only if arithmetic uses it."""
    meaning = meaning_of(column)
    try:
        if column.table.reading == 1:
            column.table.find(name.partition(".")[2])
        numbers = column.numbers
    except InputError as error:
        doubt = (
            f"{error} Until then the column is passed on as text." if meaning.is_numbers else meaning.doubt
        )
        return _text_attribute(name, column, rows, str(error), doubt, _error_in(column))
    if not meaning.is_numbers:
        why_text = (
            f"{meaning.doubt} For numbers, put their unit in the header."
            if meaning.doubt
            else f"{name} holds codes with leading zeros, which are text."
        )
        return _text_attribute(name, column, rows, why_text, meaning.doubt)
    kind = Input(name, integer=isinstance(numbers[0], int), discrete=True)
    return Attribute(kind, np.array(numbers, np.float64)[rows], doubt=meaning.doubt or _bare_numbers(column))


def _text_attribute(
    name: str, column: Column, rows: list[int], why_text: str, doubt: str, fault: str = ""
) -> Attribute:
    positions: dict[Value, int] = {}
    table = [positions.setdefault(column.texts[row], len(positions)) for row in rows]
    kind = Input(name, discrete=True, choices=tuple(positions))
    return Attribute(kind, np.array(table, np.float64), why_text, doubt, fault)
