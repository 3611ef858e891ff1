"""Walks through a problem in the order in which a design is evaluated."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from modco.simulators._common import READING, Faults, JobError, Reading, Value, limits, shown
from modco.simulators._expressions import parse_expression, parse_inequality
from modco.simulators._problem.compile.files import Files
from modco.simulators._problem.compile.scope import Scope
from modco.simulators._problem.compile.stages import StageBuilder
from modco.simulators._problem.compile.start import StartDesigns
from modco.simulators._problem.compile.variables import make_variable
from modco.simulators._problem.decoder import Decoder
from modco.simulators._problem.plan import Constraint, CostlyStage, Formula, Objective, Plan
from modco.simulators._problem.spec.problem import ProblemSpec
from modco.simulators._problem.variables import Listed, Variable
from modco.simulators._stages import FormulaStage, SimulatedStage

StartSpec = str | Sequence[Mapping[str, Value]]
"""The name of an attached table, or the designs themselves."""


def build_plan(
    spec: ProblemSpec, start: StartSpec = (), *, faulty: Iterable[str] = (), reading: Reading = READING
) -> Plan:
    """Raises `JobError` with every fault. It runs and imports none of the user's code.

    `faulty` names variables and constants that were taken out of `spec`; their uses are passed over.
    """
    return _PlanBuilder(spec, faulty, reading).build(start)


class _PlanBuilder:
    def __init__(self, spec: ProblemSpec, faulty: Iterable[str], reading: Reading) -> None:
        self._spec = spec
        self._faults = Faults()
        self._files = Files(spec.attachments, self._faults, reading)
        self._scope = Scope(later=[name for stage in spec.stages for name in stage.kind.defines])
        self._formulas: list[Formula] = []
        self._stages: list[CostlyStage] = []
        self._listed_values = 0
        for name in faulty:
            self._scope.claim(name, "a variable or constant")

    def build(self, start: StartSpec) -> Plan:
        variables = self._define_variables()
        self._define_constants()
        self._define_stages()
        objectives, constraints = tuple(self._objectives()), list(self._constraints())
        columns = tuple(kind.name for kind in self._scope.kinds)
        known = StartDesigns(variables, self._stages, columns)
        if variables and len(variables) == len(self._spec.variables):
            self._read_start(known, start)
        self._faults.raise_any()
        self._warn_of_used_attributes(variables)
        decoder = Decoder(variables, len(columns))
        start_genes, start_values = known.tables(decoder)
        groups = range(len(self._stages) + 1)
        return Plan(
            columns=columns,
            kinds=tuple(self._scope.kinds),
            variables=tuple(variables),
            stages=tuple(self._stages),
            formulas=tuple(tuple(f for f in self._formulas if f.term.group == group) for group in groups),
            groups=tuple(tuple(c for c in constraints if c.term.group == group) for group in groups),
            objectives=objectives,
            decode=decoder,
            start=start_genes,
            start_values=start_values,
            warnings=tuple(self._faults.warnings),
        )

    def _define_variables(self) -> list[Variable]:
        if not self._spec.variables:
            self._faults.add("variables", "there are none. Add one, such as x = { min = 0, max = 1 }.")
        variables = []
        for name, spec in self._spec.variables.items():
            with self._faults.at(key := f"variables.{name}"):
                self._scope.claim(name, key)
                variables.append(make_variable(name, spec, self._files, partial(self._faults.warn, key)))
                self._count_listed_values(variables[-1], key)
                self._scope.add_column(variables[-1].kind)
        for variable in variables:
            if isinstance(variable, Listed):
                self._define_attributes(variable)
        return variables

    def _define_attributes(self, variable: Listed) -> None:
        self._scope.unusable |= variable.unusable
        for attribute in variable.attributes:
            self._scope.claim(attribute.kind.name, f"variables.{variable.name}")
            self._scope.add_column(attribute.kind, why_text=attribute.why_text)
            if attribute.fault:
                self._scope.unusable[attribute.kind.name] = attribute.fault

    def _warn_of_used_attributes(self, variables: Sequence[Variable]) -> None:
        for variable in variables:
            for attribute in variable.attributes if isinstance(variable, Listed) else ():
                if attribute.kind.name in self._scope.used:
                    self._faults.warn(f"variables.{variable.name}", attribute.doubt)

    def _count_listed_values(self, variable: Variable, key: str) -> None:
        if isinstance(variable, Listed):
            self._listed_values += variable.levels * (1 + len(variable.attributes))
        if self._listed_values > limits.LISTED_VALUES:
            message = f"the variables may list {limits.LISTED_VALUES:,} values in all. Narrow their ranges."
            raise JobError.at(key, message)

    def _define_constants(self) -> None:
        for name, value in self._spec.constants.items():
            with self._faults.at(key := f"constants.{name}"):
                self._scope.claim(name, key)
                self._scope.add_constant(name, value)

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
                self._stages.append(builder.build(name, self._stages))

    def _define_formulas(self, sources: Mapping[str, str], key: str) -> None:
        for name, source in sources.items():
            with self._faults.at(f"{key}.{name}"):
                self._formulas.append(self._scope.add_formula(name, source, f"{key}.{name}"))

    def _objectives(self) -> Iterator[Objective]:
        for name, spec in self._spec.objectives.items():
            with self._faults.at(f"objectives.{name}"):
                text = spec.maximize or spec.minimize or ""
                term = parse_expression(text, self._scope.lookup).as_number()
                maximize = spec.maximize is not None
                yield Objective(name, text, term, maximize, spec.best, spec.worst, spec.weight, spec.accuracy)
        if {spec.weight for spec in self._spec.objectives.values()} == {0}:
            self._faults.add("objectives", "every weight is 0. Give at least one a weight above 0.")

    def _constraints(self) -> Iterator[Constraint]:
        for name, text in self._spec.constraints.items():
            with self._faults.at(f"constraints.{name}"):
                yield Constraint(
                    name,
                    text,
                    parse_inequality(text, self._scope.lookup),
                    self._formulas if self._files.reading > 1 else None,
                )

    def _read_start(self, known: StartDesigns, start: StartSpec) -> None:
        with self._faults.at("run.start"):
            if isinstance(start, str):
                known.read_file(self._files.table(start), self._faults)
            else:
                known.read_list(start, self._faults, self._files.reading)
