"""The compiled problem.

A design is a row of floats with one column per name, NaN until computed; choices are held as positions.
Group g holds the formulas and constraints that need the first g costly stages and no more.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modco.simulators._common import Floats, Input, Ints, Value
from modco.simulators._expressions import Term, inexact_size
from modco.simulators._problem.decoder import Decoder
from modco.simulators._problem.variables import Variable
from modco.simulators._stages import Archives, Simulator, archive_name

_quietly = np.errstate(all="ignore")
_ROUNDING = 4 * np.finfo(np.float64).eps
"""Of the size of a constraint's terms: a smaller miss is none."""
_LARGEST_ROUNDING = 1e-9
"""Of the largest value that it uses or computes. Else `x <= 1e20 * (t - 0.1)` would forgive nearly anything."""


@dataclass(frozen=True, eq=False)
class Formula:
    name: str
    column: int
    term: Term


@dataclass(frozen=True, eq=False)
class Constraint:
    name: str
    text: str
    term: Term
    formulas: Sequence[Formula] | None = None
    """Those of the job, to judge rounding errors by. With None, as in reading 1, the least miss counts."""

    @_quietly
    def margin(self, values: Floats) -> Floats:
        """Above 0: the violation, infinite if it cannot be computed. Below 0: the slack."""
        margins: Floats = np.fmin(self.term.evaluate(values), np.inf, out=np.empty(len(values)))
        if self.formulas is not None and len(missed := (margins > 0).nonzero()[0]):
            self._forgive_rounding(margins, values, missed)
        return margins

    def _forgive_rounding(self, margins: Floats, values: Floats, missed: Ints) -> None:
        formulas, columns, constant = self._ingredients
        largest = np.abs(values[missed[:, None], columns]).max(axis=1, initial=0)
        near = margins[missed] <= _LARGEST_ROUNDING * np.maximum(largest, constant)
        if not near.any():
            return
        rows, misses = values[missed := missed[near]], margins[missed]
        sizes = inexact_size(rows)
        for formula in formulas:
            sizes[:, formula.column] = formula.term.rounding(rows, sizes).size
        rounding = self.term.rounding(rows, sizes)
        allowance = np.minimum(
            _ROUNDING * rounding.size, _LARGEST_ROUNDING * np.maximum(largest[near], rounding.largest)
        )
        # `a - b >= 1e-15` asks for a difference, however small.
        is_asked_for = np.isin(misses, np.abs(self.term.constants))
        margins[missed[(misses <= allowance) & np.isfinite(allowance) & ~is_asked_for]] = 0

    @cached_property
    def _ingredients(self) -> tuple[list[Formula], Ints, float]:
        """The formulas, the columns and the largest constant that it rests on, directly or not."""
        columns, used = set(self.term.columns), []
        for formula in reversed(self.formulas or ()):
            if formula.column in columns:
                columns |= formula.term.columns
                used.append(formula)
        terms = (self.term, *(formula.term for formula in used))
        constant = max((abs(number) for term in terms for number in term.constants), default=0)
        return used[::-1], np.array(sorted(columns), np.int64), constant


@dataclass(frozen=True, eq=False)
class Objective:
    name: str
    text: str
    term: Term
    maximize: bool
    best: float | None
    """In the user's sign, like `worst`."""
    worst: float | None
    weight: float | None
    accuracy: float | None


@dataclass(frozen=True, eq=False)
class FormulaSurrogate:
    """A user's estimate of a stage's outputs from its inputs."""

    formulas: tuple[Formula, ...]
    """Their columns follow those of the inputs."""
    outputs: Ints

    @_quietly
    def predict(self, inputs: Floats) -> Floats:
        values = np.hstack([inputs, np.empty((len(inputs), len(self.formulas)))])
        for formula in self.formulas:
            values[:, formula.column] = formula.term.evaluate(values)
        return values[:, self.outputs]


@dataclass(frozen=True, eq=False)
class CostlyStage:
    """A stage that runs on a worker."""

    simulator: Simulator
    inputs: Ints
    """Column numbers, like `outputs`."""
    outputs: Ints
    surrogate: FormulaSurrogate | Simulator | None
    """It has the same inputs and outputs."""
    producers: tuple[int, ...] = ()
    """The stages whose files it needs."""


@dataclass(frozen=True, eq=False)
class Plan:
    columns: tuple[str, ...]
    """Variables first, then catalogue attributes, formulas and stage outputs."""
    kinds: tuple[Input, ...]
    """How each column is shown."""
    variables: tuple[Variable, ...]
    stages: tuple[CostlyStage, ...]
    formulas: tuple[tuple[Formula, ...], ...]
    """By group."""
    groups: tuple[tuple[Constraint, ...], ...]
    objectives: tuple[Objective, ...]
    decode: Decoder
    """Genes to a table of designs in which only the variables and catalogue attributes are filled."""
    start: Floats
    """Genes of the designs to start from."""
    start_values: Floats
    """Those designs, with the stage outputs that the user gave."""
    warnings: tuple[str, ...]
    """What may not have been read as it was meant."""

    @property
    def violation_columns(self) -> int:
        """Group 0, stage 1 failed, group 1, ..., the last group, objectives not finite."""
        return sum(len(group) + 1 for group in self.groups)

    @_quietly
    def compute(self, group: int, values: Floats) -> None:
        """Fills the columns of that group's formulas."""
        for formula in self.formulas[group]:
            values[:, formula.column] = formula.term.evaluate(values)

    @_quietly
    def objective_values(self, values: Floats) -> Floats:
        """One column per objective, in the minimised sign."""
        table = np.empty((len(values), len(self.objectives)))
        for column, objective in enumerate(self.objectives):
            value = objective.term.evaluate(values)
            table[:, column] = -value if objective.maximize else value
        return table

    def archives(self, stage: int, design: Mapping[int, object]) -> Archives:
        """The names under which a design's files are handed on. `design` tells it from others, by stage."""
        own = self.stages[stage]
        produced = archive_name(stage, design[stage]) if own.simulator.spec.produces else ""
        return Archives(
            produced, tuple(archive_name(producer, design[producer]) for producer in own.producers)
        )

    @property
    def hands_on_files(self) -> bool:
        return any(stage.simulator.spec.produces for stage in self.stages)

    def present(self, row: Floats) -> tuple[dict[str, Value], dict[str, Value]]:
        """The variables, and all else that is known of a design, in the user's terms."""
        variables: dict[str, Value] = {}
        outputs: dict[str, Value] = {}
        for column, (kind, number) in enumerate(zip(self.kinds, row.tolist(), strict=True)):
            if math.isfinite(number):
                (variables if column < len(self.variables) else outputs)[kind.name] = kind.present(number)
        return variables, outputs
