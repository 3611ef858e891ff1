"""Makes the cases of any of their three forms."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np

from modco.simulators._common import Floats, Input, InputError, Value, limits, shown
from modco.simulators._parsing import (
    EMPTY_CELL,
    Column,
    Table,
    meaning_of,
    require_label,
    require_name,
    spelling,
)
from modco.simulators._problem.cases import Cases
from modco.simulators._problem.compile.files import Files
from modco.simulators._problem.compile.scope import Scope

_Row = Mapping[str, Value]
_ABOUT_THE_CASE = ("name", "weight")


def make_cases(
    spec: Mapping[str, Sequence[Value]] | Sequence[_Row] | str,
    files: Files,
    scope: Scope,
    warn: Callable[[str], None],
) -> Cases:
    """Also defines their names."""
    if not spec:
        return Cases.none()
    about: Sequence[_Row]
    if isinstance(spec, Mapping):
        rows = [dict(zip(spec, values, strict=True)) for values in product(*spec.values())]
        about = [{}] * len(rows)
    else:
        about = _rows_in(files.table(spec).table(_ABOUT_THE_CASE), warn) if isinstance(spec, str) else spec
        rows = [{key: value for key, value in row.items() if key not in _ABOUT_THE_CASE} for row in about]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    for key in keys:
        scope.claim(key, "cases")
    names = _names(rows, about, keys)
    kinds, numbers = zip(*(_column(key, [row[key] for row in rows]) for key in keys), strict=True)
    columns = [scope.add_column(kind) for kind in kinds]
    if isinstance(spec, str):
        scope.ignore_case(keys)
    return Cases(names, _weights(about, names), kinds, np.array(columns), np.array(numbers, np.float64).T)


def _names(rows: Sequence[_Row], about: Sequence[_Row], keys: Sequence[str]) -> tuple[str, ...]:
    if not keys:
        raise InputError("they set no value. Give each at least one, as in: { name = 'hot', temp = 125 }")
    for number, row in enumerate(rows, start=1):
        if missing := [key for key in keys if key not in row]:
            raise InputError(f"case {number} lacks {missing[0]}. Give every case the same names.")
    # A value that all share tells none from another.
    telling = [key for key in keys if len({row[key] for row in rows}) > 1] or keys
    names = tuple(
        require_label(_word(own["name"]))
        if "name" in own
        else ", ".join(f"{key}={_word(row[key])}" for key in telling)
        for row, own in zip(rows, about, strict=True)
    )
    [(name, times)] = Counter(names).most_common(1)
    if times > 1:
        raise InputError(
            f"the case {shown(name)} stands {times} times. List it once, or name each differently."
        )
    return names


def _word(value: Value) -> str:
    if isinstance(value, str):
        return value if value.isprintable() else ascii(value)
    return str(value).lower() if isinstance(value, bool) else f"{value:.15g}"


def _weights(about: Sequence[_Row], names: Sequence[str]) -> Floats:
    given = [own.get("weight", 1) for own in about]
    for name, weight in zip(names, given, strict=True):
        if isinstance(weight, str | bool) or not 0 <= weight <= 1e100:
            raise InputError(
                f"the weight of {shown(name)} should be a number, 0 or more, not {shown(weight)}."
            )
    weights = np.array(given, np.float64)
    if not weights.any():
        raise InputError("every weight is 0. Give at least one case a weight above 0.")
    return np.asarray(weights / weights.sum())


def _column(name: str, values: Sequence[Value]) -> tuple[Input, Sequence[Value]]:
    """How it is shown, and what it holds in each case."""
    types = set(map(type, values))
    if types <= {int, float}:
        return Input(name, integer=types == {int}, discrete=True), values
    positions: dict[Value, int] = {}
    table = [positions.setdefault(value, len(positions)) for value in values]
    return Input(name, discrete=True, choices=tuple(positions)), table


def _rows_in(table: Table, warn: Callable[[str], None]) -> list[_Row]:
    if not 0 < len(table.rows) <= limits.CASES:
        raise InputError(
            f"{table.place} has {len(table.rows):,} rows, but should have 1 to {limits.CASES:,} cases."
        )
    for doubt in table.doubts:
        warn(doubt)
    columns: dict[str, Column] = {}
    for column in table.columns:
        name = spelling(column.header)
        try:
            name = name.lower() if name.lower() in _ABOUT_THE_CASE else require_name(name)
        except InputError as error:
            raise InputError(f"{table.place}: {error} Its first row should name the columns.") from None
        if name in columns:
            raise InputError(f"{table.named_alike([columns[name], column], name)} Rename one.")
        columns[name] = column
    values = [_values_in(name, column, warn) for name, column in columns.items()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def _values_in(name: str, column: Column, warn: Callable[[str], None]) -> Sequence[Value]:
    meaning = meaning_of(column)
    if name == "weight" or (name != "name" and meaning.is_numbers):
        warn(meaning.doubt)
        return column.numbers
    if "" in column.texts or column.first_error is not None:
        row = column.texts.index("") if column.first_error is None else column.first_error
        with column.at(row):
            raise InputError(
                f"it holds the error {column.texts[row]}. Correct it." if column.texts[row] else EMPTY_CELL
            )
    warn("" if name == "name" else meaning.doubt)
    return column.texts
