"""The job as a whole."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError

from modco.service._job.faults import faults_of
from modco.service._job.formats import JOB_SUFFIXES, read_job_file
from modco.service._job.gather import gather_files
from modco.service._job.plain import plain_job
from modco.service._job.problems import with_problem
from modco.service._job.sections import Algorithm, Budget, Candidates, DesirableSpec, RunSpec
from modco.service._job.settings import Settings, apply_settings, parse_settings
from modco.simulators._benchmarks import JOB_FILE, example_folder, examples
from modco.simulators._common import (
    READING,
    Fault,
    Faults,
    JobError,
    Reading,
    matching,
    python_file,
    shown,
    suggestion,
    tidy,
)
from modco.simulators._parsing import Label, Text, Whole, short_for
from modco.simulators._problem import NOT_ATTACHED, Plan, ProblemSpec, build_plan

Location = str | os.PathLike[str]


class Job(ProblemSpec):
    """A design problem, how to search it, and all its files. It cannot be changed, and is always valid.

        def beam(design):
            return {"sag": 1 / design["height"] ** 3}

        job = Job(
            variables={"height": {"min": 0.1, "max": 2.0}},
            stages=[{"python": beam, "outputs": ["sag"]}],
            objectives={"sag": "sag", "mass": "7850 * height"},
            budget={"simulations": 500},
        )

    The keys are those of a job file, with paths relative to the current folder.
    A wrong job raises `JobError`.
    """

    name: Label = "job"
    seed: Whole | None = None
    """Drawn and recorded when absent."""
    problem: Text | dict[Text, Any] | None = None
    """A built-in problem, which is written out into variables, stages, objectives and constraints."""
    algorithm: Annotated[
        Algorithm, BeforeValidator(short_for("name"), json_schema_input_type=Algorithm | str)
    ] = Field(default_factory=Algorithm)
    candidates: Candidates = Field(default_factory=Candidates)
    run: RunSpec = Field(default_factory=RunSpec)
    budget: Budget
    desirable: DesirableSpec | None = None

    _reading: Reading = READING

    def __init__(self, /, **keys: Any) -> None:
        self.__setstate__(self.from_data(keys, Path()).__getstate__())

    # Keeps pydantic's own validation, as of a request's body, from calling it and so reading the disk.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def from_file(cls, path: Location, settings: Settings = ()) -> Self:
        """Reads a TOML, YAML or JSON file, and the files that it names."""
        path = Path(path)
        data = plain_job(read_job_file(path))
        if not data.get("name") and not data.get("problem"):
            name = path.resolve().parent.name if path.stem == "job" else path.stem
            data["name"] = name[:100] if name.strip() and name.isprintable() else None
        return cls.from_data(data, path.parent, settings)

    @classmethod
    def from_data(cls, data: object, base: Location | None = None, settings: Settings = ()) -> Self:
        """Files are read from the folder `base`. Without one they must be attached, and no file is opened."""
        return cls._made(data, base, settings, READING)

    @classmethod
    def _made(cls, data: object, base: Location | None, settings: Settings, reading: Reading) -> Self:
        prepared = _prepared(data, parse_settings(settings))
        faults = Faults() if base is None else gather_files(prepared, Path(base))
        try:
            job = cls.model_validate(prepared)
            job._reading = reading
            job.plan()
        except ValidationError as error:
            found = faults_of(error)
            _add_new(faults, [*found, *_problem_faults(prepared, found)])
        except JobError as error:
            _add_new(faults, error.faults)
        faults.raise_any()
        return job

    def to_data(self) -> dict[str, Any]:
        """Plain JSON data from which `from_data` makes the same job. A function becomes `module:name`."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)

    def with_settings(self, settings: Settings, base: Location | None = None) -> Self:
        """A copy with changes such as `["algorithm.F=0.4"]` or `{"budget.generations": 800}`."""
        return self._made(self.model_dump(by_alias=True, exclude_unset=True), base, settings, self._reading)

    def for_fork(
        self, run: str, job: "Job | None" = None, settings: Settings = (), base: Location | None = None
    ) -> "Job":
        """What a fork runs, if its parent `run` was given this job: `job` or else this one, with the settings.

        Files that the settings name are read from the folder `base`.
        """
        job = job or self
        data = job.model_dump(by_alias=True, exclude_unset=True)
        changes, keys = parse_settings(settings), data.setdefault("run", {})
        if job.seed is None and self.seed is not None:
            data["seed"] = self.seed
        # The parent holds what came of these.
        if job.run.reuse == self.run.reuse:
            keys.pop("reuse", None)
        if job._start_designs() == self._start_designs():
            keys.pop("start", None)
        changes |= {"run.parent": run}
        attached = data.get("attachments", {})
        named = {name for text in _file_names(changes) for name in matching(tidy(text), attached)}
        fresh = [name for name in named if base is not None and os.path.isfile(Path(base, name))]  # noqa: PTH113
        for name in fresh:
            del attached[name]
        # The job's own patterns and arguments must not pick up whatever lies in the folder.
        with suppress(JobError):
            if not fresh:
                return self.from_data(data, None, changes)
        return self.from_data(data, base, changes)

    def _start_designs(self) -> object:
        return self.attachments.get(self.run.start) if isinstance(self.run.start, str) else self.run.start

    def plan(self) -> Plan:
        """The compiled problem. Making it runs and imports none of the user's code."""
        faults = Faults()
        self._check_distinctness(faults)
        try:
            plan = build_plan(self, self.run.start, reading=self._reading, seed=self.seed or 0)
        except JobError as error:
            raise JobError(*error.faults, *faults.found) from None
        self._check_desirable(plan, faults)
        faults.raise_any()
        return plan

    def _check_distinctness(self, faults: Faults) -> None:
        by_objective = self.candidates.performance_distinctness
        for name in by_objective if isinstance(by_objective, dict) else ():
            if name not in self.objectives:
                message = f"{shown(name)} is not an objective. {suggestion(name, self.objectives)}"
                faults.add("candidates.performance_distinctness", message)

    def _check_desirable(self, plan: Plan, faults: Faults) -> None:
        variables, key = {variable.name: variable for variable in plan.variables}, "desirable.values"
        for name, values in self.desirable.values.items() if self.desirable else ():
            if name not in variables:
                faults.add(key, f"{shown(name)} is not a variable. {suggestion(name, variables)}")
                continue
            with faults.at(f"{key}.{name}"):
                for value in values:
                    variables[name].position(value)


def _file_names(settings: Mapping[str, Any]) -> Iterator[str]:
    """The texts in them that may name a file, a folder or a glob."""
    for key, value in settings.items():
        if key.partition(".")[0] in ("stages", "variables", "cases", "run"):
            if isinstance(value, str):
                yield python_file(value) or value
            elif isinstance(value, dict | list):
                for entry in value.values() if isinstance(value, dict) else value:
                    yield from _file_names({key: entry})


def _prepared(data: object, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings of `problem` apply before it is written out, and the others after, so as to reach into it."""
    job = plain_job(data)
    job.pop("$schema", None)
    early = {key: value for key, value in settings.items() if key.partition(".")[0] == "problem"}
    apply_settings(job, plain_job(early))
    job = with_problem(job)
    apply_settings(job, plain_job({key: value for key, value in settings.items() if key not in early}))
    return job


def _problem_faults(data: dict[str, Any], found: list[Fault]) -> Sequence[Fault]:
    """What else is wrong with the expressions and templates, judged without the entries of a wrong shape."""
    wrong = {tuple(fault.key.split(".")[:2]) for fault in found}
    problem = {key: data.get(key) for key in ProblemSpec.model_fields}
    for key in ("variables", "constants", "objectives", "constraints"):
        if isinstance(entries := problem[key], dict):
            problem[key] = {name: entry for name, entry in entries.items() if (key, name) not in wrong}
    if any(place[0] == "production" for place in wrong):
        del problem["production"]
    faulty = {place[-1] for place in wrong if place[0] in ("variables", "constants")}
    try:
        if data.keys() <= Job.model_fields.keys():  # Else a whole table may only be misspelt.
            build_plan(ProblemSpec.model_validate(problem), faulty=faulty)
    except JobError as error:
        return [fault for fault in error.faults if fault.key != "variables" or not faulty]
    except ValidationError:
        pass  # A stage is wrong, so it is not known which names exist.
    return []


def _add_new(faults: Faults, more: Sequence[Fault]) -> None:
    """A file that is not on the disk is not reported again as a missing attachment."""
    unread = bool(faults.found)
    for key, message in more:
        if not (unread and NOT_ATTACHED in message):
            faults.add(key, message)


def stored_job(data: object, reading: Reading) -> Job:
    """A run's job, which goes on reading its tables and outputs as it did when the run was made."""
    return Job._made(data, None, (), reading)


def reading_of(job: Job) -> Reading:
    """Neither its data nor its text holds this. A job that is loaded from them has the latest."""
    return job._reading


def load_job(file_or_example: Location, settings: Settings = ()) -> Job:
    """A job file, a folder with a `job.toml`, or a bundled example by name."""
    path, name = Path(file_or_example), os.fspath(file_or_example)
    for file in (path, path / JOB_FILE):
        if os.path.isfile(file):  # noqa: PTH113 (never raises)
            return Job.from_file(file, settings)
    if name not in examples():
        hint = suggestion(name, [*examples(), *_job_files(path.parent)])
        raise JobError.at(name, f"there is no such job file or example. {hint}")
    changes = parse_settings(settings)
    if isinstance(start := changes.get("run.start"), str):
        changes["run.start"] = Path(start).absolute()  # It is the user's file, not the example's.
    return Job.from_file(example_folder(name) / JOB_FILE, changes)


def _job_files(folder: Path) -> list[str]:
    try:
        return [str(file) for file in folder.iterdir() if file.suffix in JOB_SUFFIXES]
    except OSError:
        return []


def job_schema() -> dict[str, Any]:
    """The JSON Schema of a job, for editors."""
    schema = Job.model_json_schema()
    schema["properties"]["$schema"] = {"type": "string"}
    description = "A design problem, how to search it, and its files."
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "description": description}
