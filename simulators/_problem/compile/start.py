"""The designs that a run starts from, with any outputs that are already known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from modco.simulators._common import Faults, Floats, InputError, Reading, Value, limits, shown, suggestion
from modco.simulators._parsing import Column, TableFile, quantity, require_plain_meaning
from modco.simulators._problem.decoder import Decoder
from modco.simulators._problem.plan import CostlyStage
from modco.simulators._problem.variables import Continuous, Listed, OutsideError, Variable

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


class StartDesigns:
    def __init__(
        self, variables: Sequence[Variable], stages: Sequence[CostlyStage], columns: Sequence[str]
    ) -> None:
        self._variables = {variable.name: variable for variable in variables}
        self._stages = {s.simulator.name: s.simulator.outputs for s in stages}
        self._outputs = {name for names in self._stages.values() for name in names}
        self._columns = {name: column for column, name in enumerate(columns)}
        self._designs: list[_Design] = []

    def read_list(self, designs: Sequence[Mapping[str, Value]], faults: Faults, reading: Reading) -> None:
        for index, given in enumerate(designs):
            design = _Design()
            for name, value in given.items():
                with faults.at(f"run.start.{index}.{name}"):
                    if reading > 1 and not isinstance(self._variables.get(name), Listed):
                        require_plain_meaning([value])
                    self._enter(design, name, value)
            with faults.at(f"run.start.{index}"):
                if missing := [name for name in self._variables if name not in given]:
                    raise InputError(f"{missing[0]} is missing. Give a value for every variable.")
                self._add(design)

    def read_file(self, file: TableFile, faults: Faults) -> None:
        table = file.table([*self._variables])
        for doubt in table.doubts:
            faults.warn("run.start", doubt)
        if len(table.rows) > limits.START_DESIGNS:
            raise InputError(_TOO_MANY)
        columns = {name: table.require(name, self._columns) for name in self._variables}
        for name in self._columns:
            # An export writes outputs.NAME where an objective has the output's name.
            wanted = name in self._outputs or "." in name
            if wanted and (found := table.find(f"outputs.{name}") or table.find(name, self._columns)):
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

    def tables(self, decoder: Decoder) -> tuple[Floats, Floats]:
        """The genes and the designs. From now on the decoder turns the one into the other exactly."""
        rows = [[design.genes[name] for name in self._variables] for design in self._designs]
        genes = np.array(rows, np.float64).reshape(len(rows), len(self._variables))
        values = decoder(genes)
        for row, design in zip(values, self._designs, strict=True):
            row[[self._columns[name] for name in design.numbers]] = list(design.numbers.values())
        decoder.pin(genes, values[:, : len(self._variables)])
        return genes, values

    def _read_row(self, columns: Mapping[str, Column], row: int) -> _Design:
        design = _Design()
        for name, column in columns.items():
            choices, text = _choices(self._variables.get(name)), column.texts[row]
            with column.at(row):
                try:
                    if choices:
                        self._enter(design, name, _choice_in(column, row, choices))
                    elif "." in name:
                        self._enter(design, name, text)
                    elif text or name in self._variables:
                        self._enter(design, name, column.number(row))
                except OutsideError as error:
                    design.outside = design.outside or f"{column.place(row)}: {error}"
        return design

    def _enter(self, design: _Design, name: str, value: Value) -> None:
        if name not in self._columns:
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
        for name, gene in design.genes.items():
            if isinstance(variable := self._variables[name], Listed) and design.others:
                level = variable.likeliest_level(int(gene * variable.levels), design.others)
                design.genes[name] = (level + 0.5) / variable.levels
        self._designs.append(design)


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
