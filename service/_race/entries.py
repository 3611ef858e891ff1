"""What a race is made of, read from the command line's words and checked before anything runs."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os.path import exists, isfile
from typing import Any, NamedTuple, Self

from modco.algorithms._core import Floats
from modco.service._job import JOB_SUFFIXES, Job, load_job
from modco.service._search import make_optimizer
from modco.simulators._benchmarks import example_folder, examples, problem_names, reference_front
from modco.simulators._common import Fault, JobError
from modco.simulators._problem import Plan
from modco.simulators._stages import ProgramStage, missing_programs

LIMITS = {"algorithms": 30, "problems": 100, "seeds": 1000, "trials": 10**9, "stages": 200}


class Entry(NamedTuple):
    name: str
    options: dict[str, Any]

    @property
    def label(self) -> str:
        return ",".join([self.name, *(f"{key}={value}" for key, value in self.options.items())])


@dataclass(frozen=True, eq=False)
class RaceProblem:
    """A problem to race on."""

    label: str
    job: dict[str, Any]
    front: Floats | None
    box: list[list[float]] | None
    """The objectives' `best` and `worst` in the minimised sign, if the job gives them all."""


@dataclass(frozen=True, eq=False)
class Race:
    algorithms: list[Entry]
    problems: list[RaceProblem]
    seeds: int
    trials: int
    stages: int
    margin: float

    @classmethod
    def of(
        cls,
        *,
        algorithms: Sequence[str],
        problems: Sequence[str],
        seeds: int,
        trials: int,
        stages: int,
        margin: float,
    ) -> Self:
        runners, places = parse_entries(algorithms), parse_entries(problems)
        _check_sizes(algorithms=len(runners), problems=len(places), seeds=seeds, trials=trials, stages=stages)
        if not 0 <= margin <= 10:
            raise JobError.at("--margin", f"It must be from 0 to 10, not {margin:g}.")
        race = cls(runners, [_problem(place) for place in places], seeds, trials, min(stages, trials), margin)
        for problem in race.problems:
            for algorithm in race.algorithms:
                race._check_pairing(algorithm, problem)
        return race

    @property
    def marks(self) -> list[int]:
        """The number of trials at which each stage ends. Stage 0 is the initial population."""
        return [self.trials * stage // self.stages for stage in range(self.stages + 1)]

    def job(self, algorithm: Entry, problem: RaceProblem) -> dict[str, Any]:
        return {**problem.job, "algorithm": {**algorithm.options, "name": algorithm.name.lower()}}

    def _check_pairing(self, algorithm: Entry, problem: RaceProblem) -> None:
        with _blaming(f"{algorithm.label} on {problem.label}"):
            job = Job.from_data(self.job(algorithm, problem))
            size = make_optimizer(job, job.plan()).size
            if size > self.trials:
                raise JobError.at("--trials", f"The population alone takes {size}. Allow more.")


def parse_entries(texts: Iterable[str]) -> list[Entry]:
    """Reads `gde3,CR=0.9,nsga2`: an option belongs to the name before it. Repeats count once."""
    entries: list[Entry] = []
    for text in texts:
        # Unlike Path's methods, os.path answers False for a text that is too long to be a path.
        if isfile(text):  # noqa: PTH113
            entries.append(Entry(text, {}))
        else:
            entries += _listed(text)
    return list({entry.label: entry for entry in entries}.values())


def _listed(text: str) -> list[Entry]:
    entries: list[Entry] = []
    for word in filter(None, map(str.strip, text.split(","))):
        key, equals, value = map(str.strip, word.partition("="))
        if not equals:
            entries.append(Entry(word, {}))
        elif entries:
            entries[-1].options[key] = _value(value)
        else:
            raise JobError.at(word, "An option follows its name, as in gde3,CR=0.9 or dtlz2,objectives=5.")
    return entries


def _value(text: str) -> Any:
    for read in (int, float):
        try:
            return read(text)
        except ValueError:
            continue
    return json.loads(text) if text in ("true", "false") else text


def _check_sizes(**sizes: int) -> None:
    for name, size in sizes.items():
        if not 1 <= size <= LIMITS[name]:
            raise JobError.at(f"--{name}", f"A race takes from 1 to {LIMITS[name]:,} {name}, not {size:,}.")


def _problem(entry: Entry) -> RaceProblem:
    name = entry.name.lower()
    with _blaming(entry.label):
        job = _job(entry)
        plan = job.plan()
        _check_plan(plan)
    front = reference_front(name, entry.options) if name in (*problem_names(), "spring") else None
    return RaceProblem(entry.label, _without_run_settings(job), front, _box(plan))


def _job(entry: Entry) -> Job:
    """A built-in name wins over a folder of that name, which can be had as ./NAME."""
    name = entry.name.lower()
    is_path = name.endswith(JOB_SUFFIXES) or "/" in name or exists(entry.name)  # noqa: PTH110
    if name in problem_names() or not (is_path or name in examples()):
        return Job.from_data({"problem": {**entry.options, "name": name}, "budget": {"trials": 1}})
    if entry.options:
        raise JobError.at("", "A job file or example takes no options here. Make the change in a copy of it.")
    return load_job(example_folder(name) if name in examples() else entry.name)


def _check_plan(plan: Plan) -> None:
    if len(plan.objectives) < 2:
        raise JobError.at("", "A race compares fronts, so it needs a problem with two objectives or more.")
    if missing := [message for stage in plan.stages for message in missing_programs(stage.simulator)]:
        raise JobError.at("stages", missing[0])


def _without_run_settings(job: Job) -> dict[str, Any]:
    """The job less what a race decides or ignores, so that editing those parts does not void saved runs."""
    data = job.to_data()
    kept = {key: data[key] for key in data if key not in ("name", "seed", "algorithm")}
    start = {key: value for key, value in data.get("run", {}).items() if key == "start"}
    stages = [
        stage | {"keep": "none"} if isinstance(spec.kind, ProgramStage) else stage
        for spec, stage in zip(job.stages, data.get("stages", []), strict=True)
    ]
    return {**kept, "stages": stages, "run": start, "budget": {"trials": 1}}


def _box(plan: Plan) -> list[list[float]] | None:
    ends = []
    for objective in plan.objectives:
        if objective.best is None or objective.worst is None:
            return None
        sign = -1 if objective.maximize else 1
        ends.append((sign * objective.best, sign * objective.worst))
    return [list(corner) for corner in zip(*ends, strict=True)]


@contextmanager
def _blaming(culprit: str) -> Iterator[None]:
    try:
        yield
    except JobError as error:
        raise JobError(*(Fault(culprit[:200], str(fault)) for fault in error.faults)) from None
