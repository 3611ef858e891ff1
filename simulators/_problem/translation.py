"""Carries values from one job's columns to another's, by name."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modco.simulators._common import Bools, Floats, Input, InputError, Value
from modco.simulators._problem.plan import Plan
from modco.simulators._problem.variables import Continuous, Listed, Stepped, Variable

_MIDDLE = 0.5


@dataclass(frozen=True, eq=False)
class NamedValues:
    """A table with what its columns mean, and the constants that held for all its rows."""

    kinds: Sequence[Input]
    table: Floats
    constants: Mapping[str, Value]

    def __contains__(self, name: str) -> bool:
        return name in self._columns or name in self.constants

    def numbers(self, kind: Input) -> Floats:
        """The values of that name, as a column of this kind holds them. NaN where it cannot."""
        if kind.name not in self._columns:
            return np.full(len(self.table), _number(kind, self.constants.get(kind.name)))
        own, column = self.kinds[self._columns[kind.name]], self.table[:, self._columns[kind.name]]
        if own.choices == kind.choices and [*map(type, own.choices or ())] == [
            *map(type, kind.choices or ())
        ]:
            return column
        distinct, places = np.unique(column, return_inverse=True)
        return np.array([_number(kind, own.present(number)) for number in distinct.tolist()], np.float64)[
            places
        ]

    def equal(self, name: str, value: Value) -> np.typing.NDArray[np.bool_]:
        kind = Input(name, choices=(value,)) if isinstance(value, str | bool) else Input(name)
        return np.equal(self.numbers(kind), _number(kind, value))

    def of(self, variables: Collection[str]) -> "NamedValues":
        """Only the columns of these and of their catalogues."""
        columns = [at for at, kind in enumerate(self.kinds) if kind.name.partition(".")[0] in variables]
        return NamedValues([self.kinds[at] for at in columns], self.table[:, columns], self.constants)

    def row(self, row: int) -> dict[str, Value]:
        return {
            kind.name: kind.present(n) for kind, n in zip(self.kinds, self.table[row].tolist(), strict=True)
        }

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {kind.name: column for column, kind in enumerate(self.kinds)}


class Placed(NamedTuple):
    genes: Floats
    """Of the nearest designs that are allowed."""
    distances: Floats
    """How far those are, in the variables' ranges. 0 for a design that is allowed as it is."""


def place(plan: Plan, values: NamedValues, genes: Mapping[Variable, Floats]) -> Placed:
    """Puts another job's designs in this plan's space. A variable that they lack gets its middle value.

    `genes` are theirs, where known. From now on the plan decodes the new ones to exactly the designs' values.
    """
    placed = np.full((len(values.table), len(plan.variables)), _MIDDLE)
    distances = np.zeros(placed.shape)
    wanted = np.full(placed.shape, np.nan)
    before = {variable.name: variable for variable in genes}
    for at, variable in enumerate(plan.variables):
        if variable.name not in values:
            continue
        numbers, old = values.numbers(variable.kind), before.get(variable.name)
        if isinstance(variable, Continuous):
            # The old genes need no pins.
            positions = genes[old] if old and vars(old) == vars(variable) else _positions(variable, numbers)
            placed[:, at] = np.nan_to_num(positions.clip(0, 1), nan=_MIDDLE)
            inside = (variable.low <= numbers) & (numbers <= variable.high)
            wanted[inside, at] = numbers[inside]
            distances[~inside, at] = np.nan_to_num(np.abs(positions - placed[:, at]), nan=1)[~inside] + 1e-9
        else:
            # Catalogue rows that share a value differ in their other columns.
            rows = np.nan_to_num(np.column_stack([numbers, values.of([variable.name]).table]), nan=np.inf)
            _, first, alike = np.unique(rows, axis=0, return_index=True, return_inverse=True)
            found = np.array([_nearest(variable, numbers[row], values.row(row)) for row in first.tolist()])
            placed[:, at], distances[:, at] = found.reshape(-1, 2)[alike].T
    decoded = plan.decode.unmasked(placed)[:, : placed.shape[1]]
    plan.decode.pin(placed, np.where(np.isnan(wanted), decoded, wanted))
    if plan.active:
        # A design whose value no longer counts is another one, though no worse a start than it was.
        known = np.array([variable.name in values for variable in plan.variables])
        reset = ~plan.active(placed) & known
        distances[reset] = 1e-9 * ((distances > 0) | ~_is_first(plan, placed))[reset]
    return Placed(placed, distances.sum(axis=1))


def _is_first(plan: Plan, genes: Floats) -> Bools:
    """By design and variable, whether the gene stands for its first value, or its catalogue's first row."""
    levels = np.array([variable.levels for variable in plan.variables])
    own, first = (plan.decode.unmasked(g)[:, : len(levels)] for g in (genes, np.zeros((1, len(levels)))))
    return np.asarray(np.where(levels > 0, genes * levels < 1, own == first))


def _number(kind: Input, value: Value | None) -> float:
    if kind.choices is None:
        return np.nan if value is None or isinstance(value, str | bool) else float(value)
    for position, choice in enumerate(kind.choices):
        # To Python, True is 1. A template shows them differently.
        if choice == value and isinstance(choice, bool) == isinstance(value, bool):
            return position
    return np.nan


@np.errstate(all="ignore")
def _positions(variable: Continuous, numbers: Floats) -> Floats:
    scale = np.log if variable.log else np.positive
    # Halves cannot overflow.
    low, high = scale(variable.low) / 2, scale(variable.high) / 2
    return np.asarray((scale(numbers) / 2 - low) / (high - low))


def _nearest(variable: Variable, number: float, design: Mapping[str, Value]) -> tuple[float, float]:
    """The gene, and how far that is."""
    if np.isnan(number):
        return _MIDDLE, 1
    with suppress(InputError):
        gene = variable.gene(variable.kind.present(number))
        if isinstance(variable, Listed) and variable.attributes:
            gene = (variable.likeliest_level(int(gene * variable.levels), design) + 0.5) / variable.levels
        return gene, 0
    if isinstance(variable, Stepped):
        level = round(min(max((number - variable.low) / variable.step, 0), variable.levels - 1))
        nearest, span = variable.low + level * variable.step, variable.high - variable.low
    else:
        assert isinstance(variable, Listed)
        level = int(np.abs(variable.table - number).argmin())
        nearest, span = variable.table[level], float(np.ptp(variable.table))
    return (level + 0.5) / variable.levels, abs(number - nearest) / (span or 1) + 1e-9
