"""Makes a variable of an entry of `[variables]`, reading its catalogue if it has one."""

import math
from collections.abc import Callable, Sequence

from modco.simulators._common import InputError, Value, shown
from modco.simulators._parsing import read_quantity, require_plain_meaning
from modco.simulators._problem.compile.catalogs import from_catalog
from modco.simulators._problem.compile.files import Files
from modco.simulators._problem.series import series_values
from modco.simulators._problem.spec.variables import VariableSpec
from modco.simulators._problem.variables import Continuous, Listed, Stepped, Variable


def make_variable(name: str, spec: VariableSpec, files: Files, warn: Callable[[str], None]) -> Variable:
    warn(spec.doubt)
    if spec.choices:
        return Listed(name, spec.choices, ordered=False)
    if spec.values:
        if files.reading > 1:
            warn(require_plain_meaning(spec.values))
        return Listed(name, _in_order(spec.values))
    low = -math.inf if spec.min is None else float(spec.min)
    high = math.inf if spec.max is None else float(spec.max)
    if spec.catalog:
        table = files.table(spec.catalog).table([spec.column or name], sheet=spec.sheet, decimal=spec.decimal)
        return from_catalog(name, table.require(spec.column or name), spec.names, (low, high), warn)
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
