"""The designs that a run starts from, with any outputs that are already known."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from modco.simulators._common import (
    Faults,
    Floats,
    InputError,
    Lists,
    Reading,
    Value,
    limits,
    no_such_element,
    shown,
    suggestion,
    without_index,
)
from modco.simulators._parsing import Column, Table, TableFile, quantity, require_plain_meaning
from modco.simulators._problem.decoder import Decoder
from modco.simulators._problem.plan import CostlyStage
from modco.simulators._problem.variables import Continuous, Listed, OutsideError, Variable

_ELEMENT = re.compile(r"(\w+\[\d+\](?:\.\w+)?) *(?:\(.*\)|\[.*\])?")
_TOO_MANY = f"there may be at most {limits.START_DESIGNS:,} designs to start from. Keep the best."


@dataclass
class _Design:
    genes: dict[str, float] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    """Of continuous variables and stage outputs, just as written."""
    others: dict[str, Value] = field(default_factory=dict)
    """As in a design copied from a result. Catalogue columns pick a row; formulas are computed again."""
    outside: str = ""
    """Why the variables do not allow it, if they do not."""
    excused: dict[str, InputError] = field(default_factory=dict)
    """By variable, what is wrong with its value. That counts only if the variable turns out to be active."""


class StartDesigns:
    def __init__(
        self,
        variables: Sequence[Variable],
        stages: Sequence[CostlyStage],
        columns: Sequence[str],
        lists: Lists,
        decoder: Decoder,
    ) -> None:
        self._lists, self._decoder = lists, decoder
        self._conditional = {variables[at].name for each in decoder.conditions for at in each.variables}
        self._variables = {variable.name: variable for variable in variables}
        self._stages = {s.simulator.name: s.simulator.outputs for s in stages}
        self._outputs = {name for names in self._stages.values() for name in names}
        self._columns = {name: column for column, name in enumerate(columns)}
        self._designs: list[_Design] = []

    def read_list(
        self, designs: Sequence[Mapping[str, Value | list[Value]]], faults: Faults, reading: Reading
    ) -> None:
        for index, given in enumerate(designs):
            design, key = _Design(), f"run.start.{index}"
            flat: dict[str, Value] = {}
            for name, entry in given.items():
                with faults.at(f"{key}.{name}"):
                    self._check_shape(name, entry, given)
                    flat |= self._elements(name, entry)
            for name, value in flat.items():
                with faults.at(f"{key}.{name}"), self._unless_inactive(design, name):
                    if reading > 1 and not isinstance(self._variables.get(name), Listed):
                        require_plain_meaning([value])
                    self._enter(design, name, value)
            with faults.at(key):
                for name in self._variables:
                    if name not in given and without_index(name) not in given:
                        with self._unless_inactive(design, name):
                            some = " that is active" * bool(self._conditional)
                            raise InputError(f"{name} is missing. Give a value for every variable{some}.")
                for name, error in self._unexcused(design).items():
                    faults.add(f"{key}.{name}", str(error))
                self._add(design)

    def read_file(self, file: TableFile, faults: Faults) -> None:
        table = file.table([*self._variables])
        for doubt in table.doubts:
            faults.warn("run.start", doubt)
        if len(table.rows) > limits.START_DESIGNS:
            raise InputError(_TOO_MANY)
        elements = _element_columns(table)
        columns = {
            name: _element(table, elements, name) if "[" in name else table.require(name, self._columns)
            for name in self._variables
        }
        for name in self._columns:
            # An export writes outputs.NAME where an objective has the output's name.
            wanted = name in self._outputs or "." in name
            if wanted and "[" in name:
                columns |= {name: _element(table, elements, name)} if name.casefold() in elements else {}
            elif wanted and (found := table.find(f"outputs.{name}") or table.find(name, self._columns)):
                columns[name] = found
        skipped, earlier_faults = [], len(faults.found)
        for row, (number, _) in enumerate(table.rows):
            with faults.at("run.start"):
                design, place = self._read_row(columns, row), f"{table.place}, row {number}: "
                if design.outside:
                    skipped.append(design.outside)
                else:
                    self._add(design, place)
        # A file that must be mended anyway may as well be mended whole.
        for reason in skipped if faults.found[earlier_faults:] else ():
            faults.add("run.start", reason)
        if skipped and len(skipped) == len(table.rows):
            raise InputError(f"no row lies within the variables' bounds. {skipped[0]}")
        if skipped:
            count = f"{len(skipped):,} of {len(table.rows):,} rows"
            faults.warn(
                "run.start", f"skipped {count}, outside the variables' bounds. The first is {skipped[0]}"
            )

    def tables(self) -> tuple[Floats, Floats]:
        """The genes and the designs. From now on the decoder turns the one into the other exactly."""
        genes, values = self._unmasked(self._designs)
        self._decoder.pin(genes, values[:, : len(self._variables)])
        self._decoder.mask(values)
        return genes, values

    def _unmasked(self, designs: Sequence[_Design]) -> tuple[Floats, Floats]:
        rows = [[design.genes[name] for name in self._variables] for design in designs]
        genes = np.array(rows, np.float64).reshape(len(rows), len(self._variables))
        values = self._decoder.unmasked(genes)
        for row, design in zip(values, designs, strict=True):
            row[[self._columns[name] for name in design.numbers]] = list(design.numbers.values())
        return genes, values

    def _check_shape(self, name: str, entry: Value | list[Value], given: Mapping[str, object]) -> None:
        elements = self._lists.get(name, ())
        if elements and not (isinstance(entry, list) and len(entry) == len(elements)):
            raise InputError(f"should be a list of {len(elements)}, not {shown(entry)}.")
        if not elements and isinstance(entry, list) and name in self._columns:
            raise InputError("should be one value, not a list.")
        if twice := [element for element in elements if element in given]:
            raise InputError(f"{twice[0]} is given too. Give the list or its elements.")

    def _elements(self, name: str, entry: Value | list[Value]) -> dict[str, Value]:
        if isinstance(entry, list) and name in self._lists:
            return dict(zip(self._lists[name], entry, strict=True))
        return {name: entry[0] if isinstance(entry, list) else entry}

    @contextmanager
    def _unless_inactive(self, design: _Design, name: str) -> Iterator[None]:
        """An inactive variable may be left out, or have a value such as the 0 of a part that is not there."""
        try:
            yield
        except InputError as error:
            if name not in self._conditional:
                raise
            design.genes[name], design.excused[name] = 0, error

    def _unexcused(self, design: _Design) -> dict[str, InputError]:
        """Of each entry of `[variables]` that is active, the first thing that is wrong."""
        if not design.excused or len(design.genes) < len(self._variables):
            return {}
        self._pick_rows(design)
        active = self._decoder.mask(self._unmasked([design])[1])[0]
        first: dict[str, str] = {}
        for name in design.excused:
            if active[self._columns[name]]:
                first.setdefault(without_index(name), name)
        return {name: design.excused[name] for name in first.values()}

    def _read_row(self, columns: Mapping[str, Column], row: int) -> _Design:
        design = _Design()
        for name, column in columns.items():
            choices, text = _choices(self._variables.get(name)), column.texts[row]
            with _in_cell(design, column, row), self._unless_inactive(design, name):
                if choices:
                    self._enter(design, name, _choice_in(column, row, choices))
                elif "." in name:
                    self._enter(design, name, text)
                elif text or name in self._variables:
                    self._enter(design, name, column.number(row))
        for name, error in self._unexcused(design).items():
            with _in_cell(design, columns[name], row):
                raise error
        return design

    def _enter(self, design: _Design, name: str, value: Value) -> None:
        if name not in self._columns:
            if "." not in name and name != (whole := without_index(name)) and whole in self._lists:
                raise InputError(no_such_element(name, self._lists[whole]))
            hint = suggestion(name, [*self._variables, *sorted(self._outputs)])
            raise InputError(f"{shown(name)} is neither a variable nor a stage's output. {hint}")
        variable = self._variables.get(name)
        if not variable and name not in self._outputs:
            design.others[name] = value
            return
        if isinstance(value, str) and not _choices(variable):
            value = quantity(value)
        if variable:
            design.genes[name] = variable.gene(value)
        if not variable or isinstance(variable, Continuous):
            design.numbers[name] = float(value)

    def _add(self, design: _Design, place: str = "") -> None:
        for stage, outputs in self._stages.items():
            missing = [name for name in outputs if name not in design.numbers]
            if 0 < len(missing) < len(outputs):
                raise InputError(f"{place}{missing[0]} is missing. Give all outputs of {stage}, or none.")
        self._pick_rows(design)
        self._designs.append(design)

    def _pick_rows(self, design: _Design) -> None:
        for name, gene in design.genes.items():
            if isinstance(variable := self._variables[name], Listed) and design.others:
                level = variable.likeliest_level(int(gene * variable.levels), design.others)
                design.genes[name] = (level + 0.5) / variable.levels


@contextmanager
def _in_cell(design: _Design, column: Column, row: int) -> Iterator[None]:
    with column.at(row):
        try:
            yield
        except OutsideError as error:
            design.outside = design.outside or f"{column.place(row)}: {error}"


def _element_columns(table: Table) -> dict[str, list[Column]]:
    """By name in lower case, those such as `knots[3] (mm)`. To `Table.find`, the index is a unit."""
    found: dict[str, list[Column]] = {}
    for column in table.columns:
        if match := _ELEMENT.fullmatch(column.header):
            found.setdefault(match[1].casefold(), []).append(column)
    return found


def _element(table: Table, elements: Mapping[str, list[Column]], name: str) -> Column:
    alike = elements.get(name.casefold(), [])
    found = [column for column in alike if column.header.startswith(name)] or alike
    if not found:
        raise InputError(f"{table.place} has no column {shown(name)}. A list takes one for each element.")
    if any(column.cells != found[0].cells for column in found[1:]):
        raise InputError(f"{table.named_alike(found, name)} Rename one.")
    return found[0]


def _choices(variable: Variable | None) -> tuple[Value, ...]:
    return variable.kind.choices or () if isinstance(variable, Listed) else ()


def _choice_in(column: Column, row: int, choices: tuple[Value, ...]) -> Value:
    """Spreadsheets change a choice's letter case and its type."""
    text = column.texts[row]
    if text in choices:
        return text
    alike = [choice for choice in choices if str(choice).casefold() == text.casefold()]
    if len(alike) == 1:
        return alike[0]
    return text if any(isinstance(choice, str) for choice in choices) else column.number(row)
