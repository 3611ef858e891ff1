"""The names that a job defines, in the order in which it defines them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from modco.simulators._common import (
    SEED,
    AlreadyReported,
    Input,
    InputError,
    JobError,
    Value,
    elements_of,
    limits,
    no_such_element,
    shown,
    suggestion,
    without_index,
)
from modco.simulators._expressions import Term, parse_expression
from modco.simulators._problem import draws
from modco.simulators._problem.constraints import Formula

_BUILT_IN: dict[str, Value] = {"pi": math.pi, "e": math.e, "true": 1, "True": 1, "false": 0, "False": 0}
"""A job's own names go before these."""


@dataclass(frozen=True)
class Symbol:
    name: str
    term: Term
    column: int | None = None
    """None for a constant, which has a `value`."""
    value: Value = 0


class Scope:
    def __init__(self, later: Iterable[str] = ()) -> None:
        self.symbols: dict[str, Symbol] = {}
        self.lists: dict[str, tuple[str, ...]] = {}
        """The names of each one's elements. Only those are symbols."""
        self.kinds: list[Input] = []
        """One per column."""
        self.unusable: dict[str, str] = {}
        """By name, why a catalogue's column may not be used."""
        self.used: set[str] = set()
        self.formulas: list[Formula] = []
        self.repeat: int | None = None
        """The column that counts a design's repeats, once a stage is noisy."""
        self._list_terms: dict[str, Term] = {}
        self._any_case: dict[str, str] = {}
        self._keys: dict[str, str] = {}
        self._later = set(later)

    def claim(self, name: str, key: str) -> None:
        """Reserves a name. If no definition follows, its uses are not reported as further faults."""
        if name in self._keys:
            raise InputError(f"the name {shown(name)} is already taken by {self._keys[name]}. Rename one.")
        if len(self._keys) >= limits.NAMED_VALUES:
            raise JobError.at(key, f"a job may name {limits.NAMED_VALUES:,} values in all. Remove some.")
        self._keys[name] = key

    def add_constant(self, name: str, value: Value) -> None:
        self.symbols[name] = Symbol(name, Term.of(value), value=value)

    def add_constants(self, name: str, values: Sequence[Value], key: str) -> None:
        elements = elements_of(name, len(values))
        for element, value in zip(elements, values, strict=True):
            self.claim(element, key)
            self.add_constant(element, value)
        self.add_list(name, elements)

    def add_list(self, name: str, elements: Sequence[str]) -> None:
        """Of symbols that are all constants, or all columns of one kind."""
        symbols = [self.symbols[element] for element in elements]
        columns = [symbol.column for symbol in symbols if symbol.column is not None]
        self.lists[name] = tuple(elements)
        self._list_terms[name] = (
            Term.elements(columns, self.kinds[columns[0]], symbols[0].term.why_text)
            if columns
            else Term.of([symbol.value for symbol in symbols])
        )

    def add_column(self, kind: Input, group: int = 0, why_text: str = "") -> int:
        column = len(self.kinds)
        self.kinds.append(kind)
        self.symbols[kind.name] = Symbol(kind.name, Term.column(column, kind, group, why_text), column)
        return column

    def add_formula(self, name: str, source: str, key: str) -> Formula:
        self.claim(name, key)

        def lookup(used: str) -> Term:
            if used == name:
                raise InputError(f"{shown(name)} is used in its own formula. Give the result a new name.")
            return self.lookup(used)

        term = parse_expression(source, lookup)
        if not term.holds_text:
            term = term.as_number()
        kind = Input(
            name, term.integer and not term.holds_text, term.integer or term.holds_text, term.choices
        )
        self.formulas.append(Formula(name, self.add_column(kind, term.group, term.why_text), term))
        return self.formulas[-1]

    def add_seed(self, seed: int, group: int, inputs: Iterable[int]) -> Symbol:
        """A column that only one noisy stage sees. Its seed follows from its inputs, so a resume finds it cached."""
        if self.repeat is None:
            self.repeat = len(self.kinds)
            self.kinds.append(Input("(repeat)", integer=True))
        column, sources = len(self.kinds), [*inputs, self.repeat]
        self.kinds.append(Input(SEED, integer=True))
        term = Term(
            ((lambda values: draws.seeds(seed, group, values[:, sources]), 0),), frozenset(sources), group
        )
        self.formulas.append(Formula(SEED, column, term))
        return Symbol(SEED, term, column)

    def ignore_case(self, names: Iterable[str]) -> None:
        """These come from a file's header, whose letter case a spreadsheet may have changed."""
        self._any_case |= {name.lower(): name for name in names}

    def is_yet_to_come(self, name: str) -> bool:
        return name in self._later and name not in self.symbols

    def lookup(self, name: str) -> Term:
        if name in _BUILT_IN and name not in self._keys and name not in self._later:
            return Term.of(_BUILT_IN[name])
        if spelled := self.list_named(name):
            return self._list_terms[spelled]
        return self.symbol(name).term

    def list_named(self, name: str) -> str:
        """The list's own spelling, or nothing if the name stands for none."""
        variable, dot, attribute = name.partition(".")
        spelled = name if name in self.lists else variable + dot + attribute.lower()
        if spelled not in self.lists:
            return ""
        self.symbol(self.lists[spelled][0])  # It may be a catalogue's column that cannot be used.
        return spelled

    def symbols_of(self, name: str) -> list[Symbol]:
        """A list's elements, or else the one that is so named."""
        if spelled := self.list_named(name):
            return [self.symbols[element] for element in self.lists[spelled]]
        return [self.symbol(name)]

    def symbol(self, name: str) -> Symbol:
        variable, dot, attribute = name.partition(".")
        symbol = self.symbols.get(name) or self.symbols.get(variable + dot + attribute.lower())
        if not symbol and name not in self._keys and name not in self._later:
            symbol = self.symbols.get(self._any_case.get(name.lower(), ""))
        if reason := self.unusable.get(symbol.name if symbol else variable + dot + attribute.lower()):
            raise InputError(reason)
        if symbol:
            self.used.add(symbol.name)
            return symbol if symbol.name == name else replace(symbol, name=name)
        if (whole := without_index(variable)) in self.lists:
            raise InputError(self._no_such_element(whole, name))
        if whole in self._keys and whole not in self.symbols:
            raise AlreadyReported
        if whole != variable and (whole in self.symbols or whole in self._later):
            raise InputError(
                f"{whole} is no list, so there is no {shown(name)}. Only a variable with a size, or a constant "
                "such as [1, 2], has elements."
            )
        if name in self._later:
            raise InputError(f"{shown(name)} is only defined further down. Move its definition up.")
        if name == SEED:
            raise InputError(f"only a noisy stage has {SEED}. Add noisy = true to it.")
        if variable in self.symbols:
            raise InputError(self._no_such_attribute(variable, name))
        known = dict.fromkeys([*map(without_index, self.symbols), "pi"])
        raise InputError(
            f"{shown(name)} is not defined. {suggestion(whole if whole != variable else name, known)}"
        )

    def _no_such_element(self, whole: str, name: str) -> str:
        variable, _, attribute = name.partition(".")
        elements = self.lists[whole]
        if variable == whole or variable in elements:
            first = f"{elements[0]}.{attribute}"
            return self.unusable.get(f"{elements[0]}.{attribute.lower()}") or self._no_such_attribute(
                elements[0], first
            )
        return no_such_element(name, elements)

    def _no_such_attribute(self, variable: str, name: str) -> str:
        if known := [other for other in self.symbols if other.startswith(f"{variable}.")]:
            return f"{variable}'s catalogue has no column for {shown(name)}. {suggestion(name, known)}"
        return f"{variable} has no catalogue with other columns. Remove the dot from {shown(name)}."
