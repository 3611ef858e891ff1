"""One run of a race, and keeping its fronts on disk."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np

from modco.algorithms._core import Floats, Population
from modco.algorithms._metrics import pooled_front
from modco.service._common import Lock, ModcoError
from modco.service._job import DEFAULTS, FIRST_DEFAULTS, Job
from modco.service._race.entries import Race
from modco.service._search import search
from modco.simulators._stages import MachineError

Fronts = list[Floats]
"""The population's feasible, non-dominated objective vectors at each stage."""


@dataclass(frozen=True, eq=False)
class RaceRun:
    algorithm: str
    problem: str
    seed: int
    job: dict[str, Any]
    marks: list[int]
    settings: str
    """A hash of all but the seed that decides the run's fronts."""

    def run(self) -> Fronts:
        try:
            with closing(search(Job.from_data({**self.job, "seed": self.seed}))) as steps:
                states = ((len(step.trials), step.optimizer.population) for step in steps)
                return fronts_at(self.marks, states)
        except MachineError as error:
            raise ModcoError(f"{self.algorithm} on {self.problem}: {error}") from None


def runs_of(race: Race, defaults: dict[str, Any]) -> list[RaceRun]:
    """`defaults` are those of the folder, by dotted key."""
    runs = []
    release, marks = version("modco"), race.marks
    for problem in race.problems:
        for algorithm in race.algorithms:
            job = race.job(algorithm, problem)
            settings = hashlib.sha256(json.dumps([release, job, marks]).encode()).hexdigest()[:24]
            for key, value in defaults.items():
                table, name = key.split(".")
                job = job | {table: {name: value} | job.get(table, {})}
            seeds = range(1, race.seeds + 1)
            runs += [RaceRun(algorithm.label, problem.label, seed, job, marks, settings) for seed in seeds]
    return runs


def fronts_at(marks: list[int], generations: Iterator[tuple[int, Population]]) -> Fronts:
    """At each mark, the front of the last generation that needed no more trials, or else of the first.

    A generation is its number of trials and the population after it.
    """
    spent, population = next(generations)
    fronts: Fronts = []
    while len(fronts) < len(marks):
        # An optimiser may change its population in place.
        objectives = population.objectives[population.feasible]
        if spent < marks[-1]:
            trials, population = next(generations)
            spent += trials
            passed = sum(mark < spent for mark in marks)
        else:
            passed = len(marks)
        if passed > len(fronts):
            fronts += [pooled_front([objectives]) if len(objectives) else objectives] * (passed - len(fronts))
    return fronts


class RaceStore:
    """Finished runs, named by their settings so that changed settings never meet old results."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "heats"  # Stored races have this name.
        self._folder.mkdir(parents=True, exist_ok=True)
        self._lock = Lock(self._folder / "lock", f"Another race is using {folder}. Wait, or change --out.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.close()

    def defaults(self) -> dict[str, Any]:
        """Those that its first runs were made with, so that later ones can be compared with them."""
        path = self._folder / "defaults.json"
        if not any(self._folder.glob("*-*.npz")):
            path.write_text(json.dumps(DEFAULTS))
        try:
            return FIRST_DEFAULTS | dict(json.loads(path.read_text()))
        except FileNotFoundError:
            return FIRST_DEFAULTS
        except (TypeError, ValueError):
            raise ModcoError(f"{path} is damaged. Choose another folder with --out.") from None

    def has(self, run: RaceRun) -> bool:
        """A run that found nothing does not count: its simulator may have been mended since."""
        try:
            return any(len(front) for front in self.load(run))
        except (FileNotFoundError, BadZipFile, EOFError, KeyError, ValueError):
            return False

    def load(self, run: RaceRun) -> Fronts:
        with self._path(run).open("rb") as file, np.load(file) as saved:
            return np.split(saved["points"], saved["sizes"].cumsum()[:-1])

    def save(self, run: RaceRun, fronts: Fronts) -> None:
        unfinished = self._folder / "unfinished.npz"
        np.savez(unfinished, points=np.concatenate(fronts), sizes=[len(front) for front in fronts])
        unfinished.replace(self._path(run))

    def _path(self, run: RaceRun) -> Path:
        return self._folder / f"{run.settings}-{run.seed}.npz"
