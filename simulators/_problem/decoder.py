"""From genes in the unit cube to the values of variables, one array operation per kind of variable."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from modco.simulators._common import Bools, Floats, Ints
from modco.simulators._problem.conditions import Condition
from modco.simulators._problem.variables import Continuous, Listed, Stepped, Variable

Index = slice | Ints
Rule = Callable[[Floats], Floats]


class Decoder:
    """Fills the variables' columns, those of their catalogues' attributes, and any that are `preset`."""

    def __init__(
        self,
        variables: Sequence[Variable],
        width: int,
        preset: Mapping[int, float] | None = None,
        conditions: Sequence[Condition] = (),
    ) -> None:
        """A condition comes after those that it rests on."""
        self.conditions, self._count = conditions, len(variables)
        self._blank = np.full(width, np.nan)
        for column, value in (preset or {}).items():
            self._blank[column] = value
        self._rules = [
            (_index(genes), _index(columns), rule) for genes, columns, rule in _rules(variables) if genes
        ]
        self._pinned_keys = np.empty(0, np.complex128)
        self._pinned_values = np.empty(0)
        self._first = self.unmasked(np.zeros((1, len(variables))))[0]

    def __call__(self, genes: Floats) -> Floats:
        values = self.unmasked(genes)
        if self.conditions:
            self.mask(values)
        return values

    def active(self, genes: Floats) -> Bools:
        """By design and variable."""
        return self.mask(self.unmasked(genes))

    def mask(self, values: Floats) -> Bools:
        """Puts the inactive variables at their first values. Returns which are active."""
        active = np.ones((len(values), self._count), np.bool_)
        for condition in self.conditions:
            rows = np.flatnonzero(~condition.holds(values))[:, None]
            values[rows, condition.columns] = self._first[condition.columns]
            active[rows, condition.variables] = False
        return active

    def unmasked(self, genes: Floats) -> Floats:
        """As if every variable were active."""
        values = np.repeat(self._blank[None], len(genes), axis=0)
        for sources, columns, rule in self._rules:
            values[:, columns] = rule(genes[:, sources])
        if len(self._pinned_keys):
            keys = _keys(genes)
            found = np.minimum(np.searchsorted(self._pinned_keys, keys), len(self._pinned_keys) - 1)
            pinned = self._pinned_keys[found] == keys
            values[:, : genes.shape[1]][pinned] = self._pinned_values[found[pinned]]
        return values

    def pin(self, genes: Floats, exact: Floats) -> None:
        """Makes these genes decode to exactly these values, which rounding may put out of reach."""
        missed = self.unmasked(genes)[:, : genes.shape[1]] != exact
        self.add_pins(np.column_stack([missed.nonzero()[1], genes[missed], exact[missed]]))

    @property
    def pins(self) -> Floats:
        """Rows of a variable's place, a gene and its value."""
        return np.column_stack([self._pinned_keys.real, self._pinned_keys.imag, self._pinned_values])

    def add_pins(self, pins: Floats) -> None:
        """A gene that has one keeps it."""
        pins = np.vstack([self.pins, pins])
        self._pinned_keys, first = np.unique(pins[:, 0] + 1j * pins[:, 1], return_index=True)
        self._pinned_values = pins[first, 2]


def _keys(genes: Floats) -> np.typing.NDArray[np.complex128]:
    """Pairs of a variable and a gene that NumPy can sort and search."""
    return np.asarray(np.arange(genes.shape[1]) + 1j * genes, np.complex128)


def _index(columns: list[int]) -> Index:
    """A slice where one will do, as it copies nothing."""
    start, stop = columns[0], columns[-1] + 1
    return slice(start, stop) if columns == list(range(start, stop)) else np.array(columns)


def _rules(variables: Sequence[Variable]) -> Iterator[tuple[list[int], list[int], Rule]]:
    for log in (False, True):
        ranges = {i: v for i, v in enumerate(variables) if isinstance(v, Continuous) and v.log == log}
        yield [*ranges], [*ranges], _continuous([*ranges.values()], log)
    stepped = {i: v for i, v in enumerate(variables) if isinstance(v, Stepped)}
    yield [*stepped], [*stepped], _stepped([*stepped.values()])
    listed = {i: v for i, v in enumerate(variables) if isinstance(v, Listed)}
    yield [*listed], [*listed], _listed([v.table for v in listed.values()])
    attributes = [(i, attribute.table) for i, v in listed.items() for attribute in v.attributes]
    columns = [*range(len(variables), len(variables) + len(attributes))]
    yield [i for i, _ in attributes], columns, _listed([table for _, table in attributes])


def _continuous(variables: list[Continuous], log: bool) -> Rule:
    low, high = np.array([v.low for v in variables]), np.array([v.high for v in variables])

    def rule(genes: Floats) -> Floats:
        # These forms give the bounds exactly, and cannot overflow.
        values: Floats = low ** (1 - genes) * high**genes if log else low * (1 - genes) + high * genes
        np.minimum(np.maximum(values, low, out=values), high, out=values)
        return values

    return rule


def _bins(genes: Floats, levels: Floats) -> Floats:
    return np.minimum(np.floor(genes * levels), levels - 1)


def _stepped(variables: list[Stepped]) -> Rule:
    first, stride, scale = np.array([v.grid for v in variables]).reshape(-1, 3).T
    levels, high = np.array([float(v.levels) for v in variables]), np.array([v.high for v in variables])
    return lambda genes: np.minimum((first + _bins(genes, levels) * stride) / scale, high)


def _listed(tables: list[Floats]) -> Rule:
    levels = np.array([float(len(table)) for table in tables])
    offsets, joined = np.cumsum(levels) - levels, np.concatenate([np.empty(0), *tables])
    return lambda genes: joined[(offsets + _bins(genes, levels)).astype(np.intp)]
