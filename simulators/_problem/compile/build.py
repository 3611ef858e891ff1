"""Walks through a problem in the order in which a design is evaluated."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from modco.simulators._common import (
    READING,
    Faults,
    InputError,
    JobError,
    Reading,
    Value,
    elements_of,
    limits,
    shown,
    without_index,
)
from modco.simulators._expressions import parse_expression, parse_inequality
from modco.simulators._problem.cases import Cases
from modco.simulators._problem.compile.cases import make_cases
from modco.simulators._problem.compile.conditions import make_conditions
from modco.simulators._problem.compile.curves import make_curves
from modco.simulators._problem.compile.files import Files
from modco.simulators._problem.compile.production import (
    YIELD,
    make_tolerances,
    only_while_active,
    yield_constraints,
)
from modco.simulators._problem.compile.scope import Scope
from modco.simulators._problem.compile.stages import StageBuilder
from modco.simulators._problem.compile.start import StartDesigns
from modco.simulators._problem.compile.units import resolve_units
from modco.simulators._problem.compile.variables import make_variable
from modco.simulators._problem.constraints import Constraint, Formula
from modco.simulators._problem.decoder import Decoder
from modco.simulators._problem.plan import CostlyStage, Objective, Plan, reach
from modco.simulators._problem.production import Production
from modco.simulators._problem.spec.problem import ProblemSpec
from modco.simulators._problem.tolerances import Tolerances
from modco.simulators._problem.variables import Listed, Variable
from modco.simulators._stages import FormulaStage, SimulatedStage

StartSpec = str | Sequence[Mapping[str, Value | list[Value]]]
"""The name of an attached table, or the designs themselves."""


def build_plan(
    spec: ProblemSpec,
    start: StartSpec = (),
    *,
    faulty: Iterable[str] | None = None,
    reading: Reading = READING,
    seed: int = 0,
) -> Plan:
    """Raises `JobError` with every fault. It runs and imports none of the user's code.

    `faulty` names variables and constants that were taken out of `spec`; their uses are passed over.
    If it is given at all, other entries may be missing too, so the names in `units` are not judged.
    """
    return _PlanBuilder(spec, faulty, reading, seed).build(start)


class _PlanBuilder:
    def __init__(self, spec: ProblemSpec, faulty: Iterable[str] | None, reading: Reading, seed: int) -> None:
        self._spec, self._seed = spec, seed
        self._faults = Faults()
        self._files = Files(spec.attachments, self._faults, reading)
        self._scope = Scope(later=[name for stage in spec.stages for name in stage.kind.defines])
        self._formulas = self._scope.formulas
        self._stages: list[CostlyStage] = []
        self._listed_values = 0
        self._is_whole = faulty is None
        for name in faulty or ():
            self._scope.claim(name, "a variable or constant")

    def build(self, start: StartSpec) -> Plan:
        variables = self._define_variables()
        self._define_constants()
        tolerances = make_tolerances(variables, self._spec.variables, self._scope, self._faults)
        cases = self._define_cases()
        conditions = make_conditions(self._spec.variables, cases, self._scope, self._faults)
        tolerances = only_while_active(tolerances, conditions)
        self._define_stages()
        objectives, constraints = tuple(self._objectives(cases)), list(self._constraints())
        production = self._production(tolerances, cases, constraints)
        with self._faults.at(YIELD):
            constraints += yield_constraints(production, len(self._stages)) if production else ()
        columns = tuple(kind.name for kind in self._scope.kinds)
        preset = dict(zip(cases.columns.tolist(), cases.table[0].tolist(), strict=True))
        preset |= {self._scope.repeat: 0} if self._scope.repeat else {}
        decoder = Decoder(variables, len(columns), preset, conditions)
        known = StartDesigns(variables, self._stages, columns, self._scope.lists, decoder)
        if variables and len(variables) == sum(spec.size or 1 for spec in self._spec.variables.values()):
            self._read_start(known, start)
        curves = tuple(make_curves(self._spec, self._scope, self._faults))
        units = resolve_units(self._spec, self._scope, self._faults) if self._is_whole else {}
        self._faults.raise_any()
        self._warn_of_used_attributes(variables)
        start_genes, start_values = known.tables()
        groups = range(len(self._stages) + 1)
        return Plan(
            columns=columns,
            kinds=tuple(self._scope.kinds),
            variables=tuple(variables),
            stages=tuple(self._stages),
            formulas=self._formulas_by_group(),
            groups=tuple(tuple(c for c in constraints if c.term.group == group) for group in groups),
            objectives=objectives,
            decode=decoder,
            start=start_genes,
            start_values=start_values,
            warnings=tuple(self._faults.warnings),
            cases=cases,
            production=production,
            repeat=self._scope.repeat,
            units=units,
            curves=curves,
            lists=self._scope.lists,
        )

    def _formulas_by_group(self) -> tuple[tuple[Formula, ...], ...]:
        groups = range(len(self._stages) + 1)
        return tuple(tuple(f for f in self._formulas if f.term.group == group) for group in groups)

    def _reach(self, columns: Iterable[int]) -> set[int]:
        return reach(columns, self._formulas_by_group(), self._stages)

    def _define_variables(self) -> list[Variable]:
        if not self._spec.variables:
            self._faults.add("variables", "there are none. Add one, such as x = { min = 0, max = 1 }.")
        variables: list[Variable] = []
        for name, spec in self._spec.variables.items():
            with self._faults.at(key := f"variables.{name}"):
                self._scope.claim(name, key)
                variable = make_variable(name, spec, self._files, partial(self._faults.warn, key))
                self._count_listed_values(variable, spec.size or 1, key)
                elements = [variable.renamed(element) for element in elements_of(name, spec.size or 0)]
                for element in elements:
                    self._scope.claim(element.name, key)
                for each in elements or [variable]:
                    self._scope.add_column(each.kind)
                    variables.append(each)
        for variable in variables:
            if isinstance(variable, Listed):
                self._define_attributes(variable)
        self._define_lists()
        return variables

    def _define_lists(self) -> None:
        """Those of the variables with a size, and of their catalogues' columns."""
        lists: dict[str, list[str]] = {}
        for name in self._scope.symbols:
            if (whole := without_index(name)) != name:
                lists.setdefault(whole, []).append(name)
        for name, elements in lists.items():
            self._scope.add_list(name, elements)

    def _define_attributes(self, variable: Listed) -> None:
        self._scope.unusable |= variable.unusable
        for attribute in variable.attributes:
            self._scope.claim(attribute.kind.name, f"variables.{without_index(variable.name)}")
            self._scope.add_column(attribute.kind, why_text=attribute.why_text)
            if attribute.fault:
                self._scope.unusable[attribute.kind.name] = attribute.fault

    def _warn_of_used_attributes(self, variables: Sequence[Variable]) -> None:
        for variable in variables:
            for attribute in variable.attributes if isinstance(variable, Listed) else ():
                if attribute.kind.name in self._scope.used:
                    self._faults.warn(f"variables.{without_index(variable.name)}", attribute.doubt)

    def _count_listed_values(self, variable: Variable, times: int, key: str) -> None:
        if isinstance(variable, Listed):
            self._listed_values += times * variable.levels * (1 + len(variable.attributes))
        if self._listed_values > limits.LISTED_VALUES:
            message = f"the variables may list {limits.LISTED_VALUES:,} values in all. Narrow their ranges."
            raise JobError.at(key, message)

    def _define_constants(self) -> None:
        for name, value in self._spec.constants.items():
            with self._faults.at(key := f"constants.{name}"):
                self._scope.claim(name, key)
                if isinstance(value, list):
                    self._scope.add_constants(name, value, key)
                else:
                    self._scope.add_constant(name, value)

    def _define_cases(self) -> Cases:
        with self._faults.at("cases"):
            return make_cases(self._spec.cases, self._files, self._scope, partial(self._faults.warn, "cases"))
        # Which names exist is not known, so all else would only be more of the same fault.
        raise JobError(*self._faults.found)

    def _define_stages(self) -> None:
        names = set()
        for index, spec in enumerate(stage.kind for stage in self._spec.stages):
            key, name = f"stages.{index}", spec.name or f"stage{index + 1}"
            if name in names:
                self._faults.add(f"{key}.name", f"an earlier stage is also named {shown(name)}. Rename one.")
            names.add(name)
            if isinstance(spec, FormulaStage):
                self._define_formulas(spec.formulas, f"{key}.formulas")
            else:
                assert isinstance(spec, SimulatedStage)
                builder = StageBuilder(spec, key, self._scope, self._files, self._faults)
                self._stages.append(builder.build(name, self._stages, self._seed))

    def _define_formulas(self, sources: Mapping[str, str], key: str) -> None:
        for name, source in sources.items():
            with self._faults.at(f"{key}.{name}"):
                self._scope.add_formula(name, source, f"{key}.{name}")

    def _objectives(self, cases: Cases) -> Iterator[Objective]:
        varying = self._reach(cases.columns.tolist())
        for name, spec in self._spec.objectives.items():
            with self._faults.at(f"objectives.{name}"):
                text = spec.maximize or spec.minimize or ""
                term = parse_expression(text, self._scope.lookup).as_number()
                maximize = spec.maximize is not None
                over = "worst" if varying.isdisjoint(term.columns) else spec.over
                yield Objective(
                    name,
                    text,
                    term,
                    maximize,
                    spec.best,
                    spec.worst,
                    spec.weight,
                    spec.accuracy,
                    over,
                    spec.description,
                )
        if {spec.weight for spec in self._spec.objectives.values()} == {0}:
            self._faults.add("objectives", "every weight is 0. Give at least one a weight above 0.")

    def _constraints(self) -> Iterator[Constraint]:
        for name, spec in self._spec.constraints.items():
            text, nominal = (spec, False) if isinstance(spec, str) else (spec.require, spec.nominal)
            with self._faults.at(f"constraints.{name}"):
                if name.startswith(YIELD) and self._spec.production.yield_:
                    raise InputError("that name stands for the target of [production]. Rename it.")
                yield Constraint(
                    name,
                    text,
                    parse_inequality(text, self._scope.lookup),
                    self._formulas if self._files.reading > 1 else None,
                    nominal,
                )

    def _production(
        self, tolerances: Tolerances, cases: Cases, constraints: Sequence[Constraint]
    ) -> Production | None:
        wishes = self._spec.production
        if not tolerances:
            if wishes.yield_ and not self._faults.found:
                self._faults.add(YIELD, 'no variable has a tolerance. Add one, such as tolerance = "1%".')
            return None
        reached = self._reach(tolerances.columns.tolist())
        as_built = [c for c in constraints if not c.nominal and not reached.isdisjoint(c.term.columns)]
        if not as_built:
            self._faults.warn(
                "production", "no constraint depends on a part with a tolerance, so every build passes."
            )
        noisy = self._reach([self._scope.repeat] if self._scope.repeat else [])
        if blurred := [c.name for c in as_built if not noisy.isdisjoint(c.term.columns)]:
            self._faults.warn(
                "production",
                f"the noise in {shown(blurred[0])} cannot be told from the effect of tolerances, "
                "so it counts as scatter between builds, and lowers the yield.",
            )
        return Production(
            tolerances,
            cases,
            self._formulas,
            free=tuple(c for c in as_built if not c.term.group),
            simulated=tuple(c for c in as_built if c.term.group),
            outputs=np.array([column for stage in self._stages for column in stage.outputs], np.int64),
            target=wishes.yield_,
            samples=wishes.samples,
            seed=self._seed,
        )

    def _read_start(self, known: StartDesigns, start: StartSpec) -> None:
        with self._faults.at("run.start"):
            if isinstance(start, str):
                known.read_file(self._files.table(start), self._faults)
            else:
                known.read_list(start, self._faults, self._files.reading)
