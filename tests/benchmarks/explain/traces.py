"""Records searches once, each with its true quality after every generation."""

from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modco.algorithms._metrics import hypervolume
from modco.algorithms._operators import nondominated
from modco.service._job import Job, load_job
from modco.service._search import search, search_problem
from modco.simulators._benchmarks import reference_front

CACHE = Path(".benchmarks/explain")
GENERATIONS, SCREENED_GENERATIONS = 1000, 60
EXAMPLES = ("spring", "alpha-pro")
FILTER_WEIGHTS = [1, 0, 3, 1, 1]


class Trace(NamedTuple):
    problem: str
    algorithm: str
    seed: int
    population: int = 100
    screened: bool = False

    def job(self):
        run = {"screening": self.screened, "repair": False}
        settings = {"seed": self.seed, "run": run, "budget": {"trials": 1}}
        if self.problem == "alpha-pro":
            return Job.from_data(load_job(self.problem, {"algorithm.bounds": "reflect"}).to_data() | settings)
        source = load_job(self.problem).to_data() if self.problem in EXAMPLES else {"problem": self.problem}
        algorithm = {"name": self.algorithm, "population": self.population, "bounds": "reflect"}
        return Job.from_data(source | settings | {"algorithm": algorithm})

    def goals(self):
        job = self.job()
        return search_problem(job, job.plan()).goals

    def load(self):
        """Each generation's objectives, and the quality reached by then."""
        path = CACHE / ("-".join(map(str, self)) + ".npz")
        if not path.exists():
            count = SCREENED_GENERATIONS if self.screened else GENERATIONS
            told = [step.outcomes.objectives for step in islice(search(self.job()), count)]
            CACHE.mkdir(parents=True, exist_ok=True)
            ends = np.cumsum([len(rows) for rows in told])
            np.savez(path, objectives=np.concatenate(told), ends=ends, quality=self._quality(told))
        with np.load(path) as saved:
            return np.split(saved["objectives"], saved["ends"][:-1]), saved["quality"]

    def _quality(self, told):
        """The share of the true front's hypervolume. The filter has no known front: minus its least excess."""
        if self.problem == "alpha-pro":
            excesses = [(np.nan_to_num(rows, posinf=1e9) @ FILTER_WEIGHTS).min() for rows in told]
            return -np.minimum.accumulate(excesses)
        true = reference_front(self.problem, {})
        low = true.min(axis=0)
        # A single objective's front has no extent, so the typical first design sets its scale.
        extent = np.ptp(true, axis=0) if len(low) > 1 else np.median(told[0], axis=0) - low
        front, quality = true[:0], []
        for rows in told:
            unit = (rows - low) / extent
            front = np.concatenate([front, unit[(unit < 1.1).all(axis=1)]])
            front = front[nondominated(front, duplicates=False)]
            quality.append(hypervolume(front, 1.1))
        return np.array(quality) / hypervolume((true - low) / extent, 1.1)


def plain(problems, seeds):
    """Odd seeds have the default population, and even ones a small one, which stalls more often."""
    return [
        Trace(problem, algorithm, seed, 100 if seed % 2 else 30)
        for problem in problems
        for algorithm in ("gcfde", "gde3")
        for seed in seeds
    ]


def screened(problems, seed):
    return [Trace(problem, "gcfde", seed, screened=True) for problem in problems]


TUNING = {
    "plain": plain(
        (
            "zdt1",
            "zdt4",
            "zdt6",
            "dtlz1",
            "dtlz2",
            "wfg4",
            "osy",
            "truss",
            "gear-train",
            "rastrigin",
            "lz09-f2",
        ),
        (1, 2, 4),
    ),
    "screened": screened(("zdt1", "truss", "osy", "gear-train"), 1),
    "filter": [Trace("alpha-pro", "gcfde", seed) for seed in (1, 2)],
}
HELD_OUT = {
    "plain": plain(
        ("zdt2", "zdt3", "dtlz3", "dtlz7", "wfg1", "tnk", "welded-beam", "clutch", "spring", "schwefel"),
        range(11, 16),
    ),
    "screened": screened(("zdt2", "welded-beam", "clutch", "tnk", "zdt4", "bnh"), 11),
    "filter": [Trace("alpha-pro", "gcfde", seed) for seed in (11, 12, 13)],
}
"""Do not tune on these."""
