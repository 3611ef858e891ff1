"""Whether intervals and verdicts are as sure as they say, over seeds, on problems with known answers."""

import tempfile

import numpy as np

import modco
from tests.service.robust import noisy, toleranced, true_yield

RUNS = 200


def coverage():
    """Through real runs and `modco yield`, for designs with three true yields."""
    for y in (0.52, 0.6, 0.675):
        design, covered = {"x": 0.5, "y": y}, 0
        for seed in range(RUNS):
            job = toleranced(seed=seed, run={"start": [design]}, budget={"trials": 1})
            with tempfile.TemporaryDirectory() as home:
                run = modco.run(job, workers=0, home=home).id
                measured = modco.measure_yield(run, 0, job=job, home=home)[0].yield_
            covered += measured.low <= true_yield(design) <= measured.high
        yield [f"{100 * true_yield(design):.1f}", f"{100 * covered / RUNS:.1f}"]


def noise(seeds=50):
    for screening in (False, True):
        found = []
        for seed in range(seeds):
            with tempfile.TemporaryDirectory() as home:
                result = modco.run(noisy(seed=seed, run={"screening": screening}), workers=0, home=home)
            found += [design.variables["t"] for design in result.candidates]
        feasible = sum(t >= 0.5 for t in found)
        yield ["screened" if screening else "plain", f"{feasible} of {seeds}", f"{np.median(found):.2f}"]
