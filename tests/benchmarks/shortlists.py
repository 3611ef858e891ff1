"""Another shortlist from 100,000 designs: python -m tests.benchmarks.shortlists

Takes about two minutes. Each figure is the slowest of three calls, from opening the journal to the result.
"""

import shutil
import sqlite3
import tempfile
import time
from contextlib import closing

import numpy as np

import modco
from modco.service._common import Home
from modco.service._journal import Settled, Writer
from modco.service._queries import opened

DESIGNS = 100_000
SEARCH = {"seed": 1, "algorithm": {"name": "gde3", "population": 200}, "budget": {"trials": DESIGNS}}


def loaded(design):
    x = np.array([design[f"x{at}"] for at in range(1, 7)])
    return {
        "f1": x[0] + 0.1 * design["load"],
        "f2": 1 - np.sqrt(x[0]) + (x[1:] ** 2).sum(axis=0) * design["load"],
    }


CASED = {
    "variables": {f"x{at}": {"min": 0, "max": 1} for at in range(1, 7)},
    "cases": {"load": [1, 0.5, 2]},
    "stages": [{"python": loaded, "outputs": ["f1", "f2"], "vectorized": True}],
    "objectives": {"a": "f1", "b": "f2"},
    "run": {"lazy": False},
}
JOBS = {
    "zdt1": {"problem": "zdt1"},
    "dtlz2": {"problem": "dtlz2"},
    "dtlz2-5": {"problem": {"name": "dtlz2", "objectives": 5}},
    "cases": CASED,
}
REQUESTS = {
    "weights": lambda name: {"weights": {name: 3}, "count": 10},
    "wide filter": lambda _: {"where": "x1 <= 0.99 and outputs.f2 >= 0"},
    "narrow filter": lambda _: {"where": "0.4 <= x1 <= 0.45"},
}


def with_one_design_a_row(home, run):
    """As the asynchronous schedule writes them."""
    shutil.copytree(home.folder(run).path, (copy := home.folder(f"{run}-single")).path)
    with closing(sqlite3.connect(copy.journal)) as connection, connection:
        connection.execute("DELETE FROM designs")
    with opened(home.find(run)) as stored, closing(Writer(copy.journal)) as writer:
        for _, designs in stored.reader.designs():
            for row in range(len(designs)):
                writer.add(Settled(designs[row : row + 1], 0, 0, 0, 0))
        writer.commit()
    return copy.id


def main(home):
    for label, job in JOBS.items():
        result = modco.run(job | SEARCH, workers=0, id=label, home=home.path)
        for run in (label, with_one_design_a_row(home, label)):
            line = f"{run:15} {result.counts.feasible:,} feasible"
            for name, options in REQUESTS.items():
                seconds = []
                for _ in range(3):
                    started = time.perf_counter(), time.process_time()
                    assert modco.result(
                        run, home=home.path, **options(next(iter(result.directions)))
                    ).candidates
                    seconds.append((time.perf_counter() - started[0], time.process_time() - started[1]))
                line += "  {}: {:.2f} s ({:.2f} s of CPU)".format(name, *np.max(seconds, axis=0))
            print(line, flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Home(folder))
