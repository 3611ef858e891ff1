"""The compiled problem.

A design is a row of floats with one column per name, NaN until computed; choices are held as positions.
Group g holds the formulas and constraints that need the first g costly stages and no more.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from modco.simulators._common import Bools, Floats, Input, Ints, Lists, Value
from modco.simulators._expressions import Term
from modco.simulators._parsing import Curve
from modco.simulators._problem.cases import Cases
from modco.simulators._problem.conditions import governed
from modco.simulators._problem.constraints import Constraint, Formula
from modco.simulators._problem.curves import FormulaCurve
from modco.simulators._problem.decoder import Decoder
from modco.simulators._problem.production import Production, YieldConstraint
from modco.simulators._problem.variables import Variable
from modco.simulators._stages import Archives, Simulator, archive_name

_quietly = np.errstate(all="ignore")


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
    over: Literal["worst", "mean", "nominal"] = "worst"
    """Which value counts, of those in the cases."""
    description: str = ""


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
    seed: int | None = None
    """Of a noisy stage, the column among its inputs that holds the seed."""


@dataclass(frozen=True, eq=False)
class Plan:
    columns: tuple[str, ...]
    """Variables first, then catalogue attributes, the cases' values, formulas and stage outputs."""
    kinds: tuple[Input, ...]
    """How each column is shown."""
    variables: tuple[Variable, ...]
    stages: tuple[CostlyStage, ...]
    formulas: tuple[tuple[Formula, ...], ...]
    """By group."""
    groups: tuple[tuple[Constraint, ...], ...]
    objectives: tuple[Objective, ...]
    decode: Decoder
    """Genes to a table of designs in which only the variables, catalogue attributes and nominal case are filled."""
    start: Floats
    """Genes of the designs to start from."""
    start_values: Floats
    """Those designs, with the stage outputs that the user gave."""
    warnings: tuple[str, ...]
    """What may not have been read as it was meant."""
    cases: Cases
    production: Production | None
    """If any variable has a tolerance."""
    repeat: int | None
    """If any stage is noisy, the column that counts how often a design was simulated before."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By name, those that are known; a curve's axis is `NAME.x`. An objective or a constraint that shares its name
    with something in another unit is under `objectives.NAME` or `constraints.NAME`, perhaps with an empty unit."""
    curves: tuple[FormulaCurve, ...] = ()
    lists: Lists = field(default_factory=dict)
    """The variables with a size, their catalogues' columns, and the constants that are lists."""

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """Those that the job states, in the order in which they are checked."""
        return tuple(c for group in self.groups for c in group if not isinstance(c, YieldConstraint))

    @cached_property
    def output_names(self) -> dict[int, str]:
        """By column, all that a design shows beside its variables."""
        hidden = {*self.cases.columns.tolist(), self.repeat, *(stage.seed for stage in self.stages)}
        named = list(enumerate(self.columns))[len(self.variables) :]
        return {column: name for column, name in named if column not in hidden}

    @property
    def active(self) -> Callable[[Floats], Bools] | None:
        """From rows of genes, which variables count in each. None if no variable has a condition."""
        return self.decode.active if self.decode.conditions else None

    def inactive(self, values: Floats) -> list[list[str]]:
        """For each design as drawn, the entries of `[variables]` that do not count in it."""
        names: list[list[str]] = [[] for _ in values]
        for condition in sorted(self.decode.conditions, key=lambda each: each.variables[0]):
            for row in np.flatnonzero(~condition.holds(values)).tolist():
                names[row].append(condition.name)
        return names

    def governed(self, columns: Iterable[int]) -> set[int]:
        """These columns, and those of the variables that they may make inactive."""
        return governed(columns, self.decode.conditions)

    @property
    def is_noisy(self) -> bool:
        return self.repeat is not None

    @property
    def simulates_yield(self) -> bool:
        """Whether the target for the yield cannot be judged by formulas alone."""
        return bool(self.production and self.production.target and self.production.simulated)

    @property
    def probes(self) -> int:
        """The builds that the search simulates of a design: each has one part at its upper limit."""
        production = self.production
        return (
            len(production.tolerances) * production.probed_count if production and self.simulates_yield else 0
        )

    @property
    def has_scenarios(self) -> bool:
        """Whether judging a design may take several simulations of one stage."""
        return len(self.cases) > 1 or self.simulates_yield or self.is_noisy

    @cached_property
    def simulations_per_design(self) -> int:
        """What it takes the search to judge a design in full."""
        return self.simulations_across_cases() + self.probes * (
            self.production.depth if self.production else 0
        )

    def reach(self, columns: Iterable[int]) -> set[int]:
        """These columns, and all that depend on them."""
        return reach(columns, self.formulas, self.stages)

    def simulations_across_cases(self, depth: int | None = None) -> int:
        """What it takes to put a new design through the first `depth` stages in all cases."""
        varying = self.reach(self.cases.columns.tolist())
        return sum(len(self.cases) if stage.outputs[0] in varying else 1 for stage in self.stages[:depth])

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

    def formula_curves(self, row: Floats) -> dict[str, Curve]:
        """Those of `[curves]` that can be worked out from a design's values."""
        return {each.name: curve for each in self.curves if len(curve := each.of(row))}

    def archives(self, stage: int, design: Mapping[int, object]) -> Archives:
        """The names under which a design's files are handed on. `design` tells it from others, by stage."""
        own = self.stages[stage]
        produced = archive_name(stage, design[stage]) if own.simulator.spec.produces else ""
        return Archives(
            produced, tuple(archive_name(producer, design[producer]) for producer in own.producers)
        )

    @property
    def detaches(self) -> bool:
        return any(stage.simulator.spec.is_detached for stage in self.stages)

    @property
    def hands_on_files(self) -> bool:
        return any(stage.simulator.spec.produces for stage in self.stages)

    def present(self, row: Floats) -> tuple[dict[str, Value], dict[str, Value]]:
        """The variables, and all else that is known of a design, in the user's terms."""
        variables: dict[str, Value] = {}
        outputs: dict[str, Value] = {}
        for column, (kind, number) in enumerate(zip(self.kinds, row.tolist(), strict=True)):
            if math.isfinite(number) and (column < len(self.variables) or column in self.output_names):
                (variables if column < len(self.variables) else outputs)[kind.name] = kind.present(number)
        return variables, outputs


def reach(
    columns: Iterable[int], formulas: Sequence[Sequence[Formula]], stages: Sequence[CostlyStage]
) -> set[int]:
    reached = set(columns)
    for group, stage in zip(formulas, [*stages, None], strict=True):
        for formula in group:
            if not reached.isdisjoint(formula.term.columns):
                reached.add(formula.column)
        if stage and not reached.isdisjoint(stage.inputs.tolist()):
            reached.update(stage.outputs.tolist())
    return reached
