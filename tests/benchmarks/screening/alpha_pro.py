"""The filter through `modco.run`: with the learned model alone, and in ngspice with and without a surrogate."""

import json
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import modco
from modco.service._job import load_job
from tests.benchmarks.screening.runs import CACHE, cpu_seconds, source_digest

WEIGHTS = {"F1": 1, "F3": 3, "F4": 1, "F5": 1}


class Variant(NamedTuple):
    label: str
    example: str
    simulations: int
    seeds: int


VARIANTS = [
    Variant("closed form, learned model", "alpha-pro", 300, 5),
    Variant("closed form, learned model", "alpha-pro", 1000, 5),
    Variant("ngspice, surrogate", "alpha-pro-screened", 150, 3),
    Variant("ngspice, learned model", "alpha-pro-screened", 150, 3),
]


def rows(jobs):
    for variant in VARIANTS:
        case, example, simulations, seeds = variant
        if example == "alpha-pro-screened" and not shutil.which("ngspice"):
            print(f"Left out {case}: ngspice is not on PATH.")
            continue
        with ProcessPoolExecutor(jobs) as pool:
            excesses, seconds = zip(*pool.map(measure, [variant] * seeds, range(1, seeds + 1)), strict=True)
        each = ", ".join(f"{excess:.3f}" for excess in excesses)
        cost = 1000 * np.median(seconds) / simulations
        yield [case, str(simulations), each, f"{np.median(excesses):.3f}", f"{cost:.0f}"]


def measure(variant, seed):
    """The excess of the worst candidate, infinite if there are not four; and the run's CPU time."""
    case, example, simulations, _ = variant
    path = (
        CACHE
        / f"filter-{'_'.join(case.replace(',', '').split())}-{seed}-{simulations}-{source_digest()}.json"
    )
    if not path.exists():
        data = load_job(example, [f"seed={seed}", "run.screening=true"]).to_data()
        if case.endswith("learned model"):
            for stage in data["stages"]:
                stage.pop("surrogate", None)
        started = cpu_seconds()
        with tempfile.TemporaryDirectory() as home:
            result = modco.run(data | {"budget": {"simulations": simulations}}, workers=0, home=home)
        excesses = [
            sum(weight * design.objectives[name] for name, weight in WEIGHTS.items())
            for design in result.candidates
        ]
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(
            json.dumps([max(excesses) if len(excesses) == 4 else np.inf, cpu_seconds() - started])
        )
    return json.loads(path.read_text())
