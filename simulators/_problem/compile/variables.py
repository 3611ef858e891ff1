"""Makes a variable of an entry of `[variables]`, reading its catalogue if it has one."""

import math
from collections.abc import Sequence

import numpy as np

from modco.simulators._common import Input, InputError, Value, shown
from modco.simulators._parsing import EMPTY_CELL, Column, Table, read_quantity
from modco.simulators._problem.compile.files import Files
from modco.simulators._problem.series import series_values
from modco.simulators._problem.spec.variables import VariableSpec
from modco.simulators._problem.variables import Attribute, Continuous, Listed, Stepped, Variable


def make_variable(name: str, spec: VariableSpec, files: Files) -> Variable:
    if spec.choices:
        return Listed(name, spec.choices, ordered=False)
    if spec.values:
        return Listed(name, _in_order(spec.values))
    low = -math.inf if spec.min is None else float(spec.min)
    high = math.inf if spec.max is None else float(spec.max)
    if spec.catalog:
        table = files.table(spec.catalog).table([spec.column or name], sheet=spec.sheet, decimal=spec.decimal)
        return _from_catalog(name, table, table.require(spec.column or name), low, high)
    if spec.series:
        if values := series_values(spec.series, low, high):
            return Listed(name, values)
        raise InputError(f"{spec.series} has no value from {low:g} to {high:g}. Widen the range.")
    if spec.step:
        return Stepped(name, low, high, float(spec.step))
    return Continuous(name, low, high, spec.log)


def _in_order(values: list[Value]) -> Sequence[Value]:
    """Numbers, `4k7` included, are sorted. Words keep the user's order."""
    numbers = {value: _number(value) for value in values}
    found = sorted(number for number in numbers.values() if number is not None)
    if len(found) == len(values):
        if len(set(found)) < len(found):
            raise InputError("values has the same number in two spellings. List it once.")
        return found
    if any(type(value) in (int, float) for value in values):
        word = next(value for value, number in numbers.items() if number is None)
        raise InputError(f"{shown(word)} is not a number like the other values. Correct it, or use choices.")
    return values


def _number(value: Value) -> float | None:
    if isinstance(value, str):
        return None if (quantity := read_quantity(value)) is None else quantity.value
    return None if isinstance(value, bool) else value


def _from_catalog(name: str, table: Table, column: Column, low: float, high: float) -> Listed:
    # A row that stands twice would be drawn twice as often.
    rows = list({tuple(cells): row for row, (_, cells) in enumerate(table.rows)}.values())
    values: Sequence[Value]
    if ordered := column.mostly_numbers or math.isfinite(low) or math.isfinite(high):
        values = numbers = column.numbers
        rows = sorted((row for row in rows if low <= numbers[row] <= high), key=numbers.__getitem__)
    else:
        values = _names_in(column)
    if not rows:
        raise InputError(f"{table.place} has no {column.header} from {low:g} to {high:g}. Widen the range.")
    others = {key: other for key, other in table.by_name().items() if other is not column}
    attributes = [_attribute(f"{name}.{key}", other, rows) for key, other in others.items()]
    return Listed(name, [values[row] for row in rows], ordered, attributes)


def _names_in(column: Column) -> list[str]:
    if "" in column.texts:
        with column.at(column.texts.index("")):
            raise InputError(EMPTY_CELL)
    return column.texts


def _attribute(name: str, column: Column, rows: list[int]) -> Attribute:
    """A column that is not all numbers is kept as text, and is a fault only if arithmetic uses it."""
    try:
        column.table.find(name.partition(".")[2])
        numbers = column.numbers
    except InputError as error:
        return _text_attribute(name, column, rows, str(error))
    if not column.mostly_numbers:
        return _text_attribute(name, column, rows, f"{name} holds codes with leading zeros, which are text.")
    kind = Input(name, integer=isinstance(numbers[0], int), discrete=True)
    return Attribute(kind, np.array(numbers, np.float64)[rows])


def _text_attribute(name: str, column: Column, rows: list[int], why_text: str) -> Attribute:
    positions: dict[Value, int] = {}
    table = [positions.setdefault(column.texts[row], len(positions)) for row in rows]
    return Attribute(
        Input(name, discrete=True, choices=tuple(positions)), np.array(table, np.float64), why_text
    )
