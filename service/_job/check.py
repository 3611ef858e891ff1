"""What `modco check` does: one design goes through every stage, outside any run."""

import math
import tempfile
from contextlib import closing
from operator import not_
from pathlib import Path

import numpy as np
from pydantic import BaseModel, Field

from modco.algorithms._core import Goals, SearchProblem, Space
from modco.algorithms._optimizers import GDE3
from modco.service._common import Chosen
from modco.simulators._common import Floats, Value
from modco.simulators._problem import CostlyStage, FormulaSurrogate, Plan
from modco.simulators._stages import Archives, Batch, Keep, MachineError, Note, Runner, Simulator

GENERATIONS = 300
"""Of the search for a design that meets the constraints which need no simulation."""


class CheckStep(BaseModel):
    """One thing that is done for a design, and how it went for this one."""

    kind: str
    """`formulas`, `constraints`, `python`, `command`, `steps`, `surrogate` or `objectives`."""
    name: str = ""
    names: list[str]
    """What it gives or checks."""
    reached: bool = False
    values: dict[str, Value] = {}
    """For constraints, the amount by which each is missed; negative where there is room."""
    read_from: dict[str, str] = {}
    """For outputs, the unit that was printed and how many values there were."""
    seconds: float | None = None
    error: str = ""
    log: str = ""
    folder: str = ""


class CheckTolerance(BaseModel):
    width: float | None
    """To either side of this design's value. None if it is not finite."""
    distribution: str


class CheckReport(BaseModel):
    name: str
    state: str = "ok"
    """`ok`, `failed`, or `infeasible` if no design was found that is worth simulating."""
    variables: dict[str, Value] = {}
    """With the other columns of their catalogues."""
    inactive: list[str] = Field([], exclude_if=not_)
    """The variables whose `when` does not hold in this design."""
    steps: list[CheckStep] = []
    """In the order of evaluation."""
    warnings: list[str] = []
    chosen: Chosen | None = Field(None, exclude_if=not_)
    """What a run would choose where the job is silent."""
    cases: int = Field(0, exclude_if=not_)
    """How many the job has. Only the nominal one is tried."""
    nominal_case: str = Field("", exclude_if=not_)
    tolerances: dict[str, CheckTolerance] = Field({}, exclude_if=not_)
    units: dict[str, str] = Field({}, exclude_if=not_)
    descriptions: dict[str, str] = Field({}, exclude_if=not_)
    """By objective."""
    noisy_stages: list[str] = Field([], exclude_if=not_)


def check_design(name: str, plan: Plan, work: Path, *, keep: bool) -> CheckReport:
    """Unlike a run, it goes on past a violated constraint on outputs, so that every stage is tried."""
    with closing(Runner()) as runner, tempfile.TemporaryDirectory(prefix=".files-", dir=work) as store:
        return _Checker(name, plan, runner, work, Path(store), "all" if keep else "failed").run()


def cheap_design(plan: Plan) -> Floats:
    """The genes of a design that meets the constraints on formulas, or else of the nearest miss.

    The job's own start designs go first, then the middle of all ranges.
    """
    genes = np.vstack([plan.start, np.full(len(plan.variables), 0.5)])
    misses = _misses(plan, genes)
    nearest, least = genes[misses.argmin()], misses.min()
    search = GDE3(SearchProblem(Space.continuous(len(plan.variables)), Goals.plain(1)), CR=0.9, seed=0)
    while least > 0 and search.generation < GENERATIONS:
        trials = search.ask()
        misses = _misses(plan, trials.genes)
        search.tell(trials.outcomes(misses))
        if misses.min() < least:
            nearest, least = trials.genes[misses.argmin()], misses.min()
    return np.asarray(nearest)


def _misses(plan: Plan, genes: Floats) -> Floats:
    """How far each design is from being simulated. Logarithms keep any one miss from ruling."""
    values = plan.decode(genes)
    plan.compute(0, values)
    needed = values[:, plan.stages[0].inputs] if plan.stages else plan.objective_values(values)
    undefined = np.where(np.isfinite(needed).all(axis=1), 0, np.inf)
    margins = np.array([undefined, *(constraint.margin(values) for constraint in plan.groups[0])])
    misses: Floats = np.log1p(np.nan_to_num(np.maximum(margins, 0))).sum(axis=0)
    return misses


class _Checker:
    def __init__(self, name: str, plan: Plan, runner: Runner, work: Path, store: Path, keep: Keep) -> None:
        self._store = store
        self._plan = plan
        self._runner = runner
        self._work = work
        self._keep = keep
        self._values = plan.decode(cheap_design(plan)[None])
        variables, from_catalogues = plan.present(self._values[0])
        self._report = CheckReport(
            name=name, variables=variables | from_catalogues, warnings=list(plan.warnings)
        )
        [self._report.inactive] = plan.inactive(self._values)
        self._report.units = dict(plan.units)
        self._report.descriptions = {o.name: o.description for o in plan.objectives if o.description}
        if plan.cases.kinds:
            self._report.cases, self._report.nominal_case = len(plan.cases), plan.cases.names[0]
        self._report.tolerances = _tolerances(plan, self._values)
        self._report.noisy_stages = [s.simulator.name for s in plan.stages if s.simulator.spec.noisy]

    def run(self) -> CheckReport:
        self._group(0)
        for group, stage in enumerate(self._plan.stages, start=1):
            self._stage(stage, self._plan.archives(group - 1, dict.fromkeys(range(group), 0)))
            self._group(group)
        self._objectives()
        return self._report

    def _step(self, kind: str, names: list[str], name: str = "") -> CheckStep:
        step = CheckStep(kind=kind, name=name, names=names, reached=self._report.state == "ok")
        if names:
            self._report.steps.append(step)
        return step

    def _fail(self, step: CheckStep, error: str) -> None:
        step.error = error
        self._report.state = "failed"

    def _group(self, group: int) -> None:
        plan, values = self._plan, self._values
        formulas = self._step(
            "formulas", [f.name for f in plan.formulas[group] if f.column in plan.output_names]
        )
        # A yield that rests on simulations cannot be judged from one.
        judged = [each for each in plan.groups[group] if group == 0 or each in plan.constraints]
        constraints = self._step("constraints", [constraint.name for constraint in judged])
        if not formulas.reached:
            return
        plan.compute(group, values)
        known = plan.present(values[0])[1]
        formulas.values = {name: known[name] for name in formulas.names if name in known}
        margins = {constraint.name: float(constraint.margin(values)[0]) for constraint in judged}
        constraints.values = _finite(margins)
        if group == 0 and (violated := [name for name, margin in margins.items() if margin > 0]):
            self._report.state = "infeasible"
            constraints.error = (
                f"No design was found that meets {', '.join(violated)} together with the rest, "
                "so nothing was simulated. Relax them, or widen the variables' ranges."
            )

    def _stage(self, stage: CostlyStage, archives: Archives) -> None:
        simulator, inputs = stage.simulator, self._values[:, stage.inputs]
        names = list(simulator.outputs)
        step = self._step(simulator.spec.key, names, simulator.name)
        if step.reached and not np.isfinite(inputs).all():
            undefined = simulator.inputs[int(np.isfinite(inputs[0]).argmin())].name
            self._fail(step, f"Its input {undefined} is not a finite number. Correct that formula.")
        elif step.reached:
            self._values[:, stage.outputs] = self._simulate(simulator, inputs, step, archives)
        if stage.surrogate is None or not (estimate := self._step("surrogate", names, step.name)).reached:
            return
        if isinstance(stage.surrogate, FormulaSurrogate):
            estimate.values = _finite(dict(zip(names, stage.surrogate.predict(inputs)[0], strict=True)))
        else:
            self._simulate(stage.surrogate, inputs, estimate, Archives())

    def _simulate(self, simulator: Simulator, inputs: Floats, step: CheckStep, archives: Archives) -> Floats:
        batch = Batch(
            "check",
            simulator.with_keys(keep=self._keep),
            np.zeros(1, np.int64),
            inputs,
            self._work,
            (archives,),
            self._store,
        )
        try:
            attempt = self._runner.run(batch)
        except MachineError as error:
            self._fail(step, str(error))
            return np.full((1, len(step.names)), np.nan)
        note = attempt.notes.get(0, Note("ok"))
        step.values = _finite(dict(zip(step.names, attempt.outputs[0], strict=True)))
        step.seconds, step.log, step.folder = attempt.seconds, note.log, note.folder
        for name, measurement in note.measurements.items():
            extent = "" if measurement.extent == "1 value" else measurement.extent
            if about := ", from ".join(filter(None, [measurement.unit, extent])):
                step.read_from[name] = about if measurement.unit else f"from {about}"
            if measurement.doubt:
                self._report.warnings.append(f"Output {name!r}: {measurement.doubt}")
        if note.verdict != "ok":
            self._fail(step, note.error)
        return attempt.outputs

    def _objectives(self) -> None:
        objectives = self._plan.objectives
        step = self._step("objectives", [objective.name for objective in objectives])
        if step.reached:
            minimised = zip(objectives, self._plan.objective_values(self._values)[0], strict=True)
            step.values = _finite({o.name: -value if o.maximize else value for o, value in minimised})
            if undefined := [name for name in step.names if name not in step.values]:
                self._fail(
                    step, f"The objective {undefined[0]} is not a finite number. Correct its expression."
                )


def _tolerances(plan: Plan, values: Floats) -> dict[str, CheckTolerance]:
    if not plan.production:
        return {}
    parts = plan.production.tolerances
    return {
        name: CheckTolerance(
            width=width if math.isfinite(width) else None, distribution="normal" if normal else "uniform"
        )
        for name, width, normal in zip(parts.names, parts.of(values)[0].tolist(), parts.normal, strict=True)
    }


def _finite(numbers: dict[str, float]) -> dict[str, Value]:
    return {name: float(number) for name, number in numbers.items() if math.isfinite(number)}
