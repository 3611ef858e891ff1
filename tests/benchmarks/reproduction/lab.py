"""Runs jobs for several seeds in parallel, and keeps what was measured so that it need not be repeated."""

import hashlib
import json
import multiprocessing
import shutil
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from itertools import islice

from rich.console import Console
from rich.progress import track

from modco.service._job import Job
from modco.service._search import search


def job(problem, algorithm, generations, **sections):
    """A job as plain data. No paper repairs its trials."""
    common = {"budget": {"generations": generations}, "run": {"repair": False}}
    return {"problem": problem, "algorithm": algorithm, **common, **sections}


def steps(data):
    """The initial step and one for each generation of the job's budget."""
    return islice(search(Job.from_data(data)), data["budget"]["generations"] + 1)


def finished(data):
    """The optimiser at the end of the job."""
    for step in steps(data):
        optimizer = step.optimizer
    return optimizer


def final_population(data):
    population = finished(data).population
    return population.objectives[population.feasible].tolist()


class Lab:
    def __init__(self, folder, *, jobs, fresh):
        if fresh and folder.exists():
            shutil.rmtree(folder)
        self._folder = folder
        self._pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
        self.seconds = {}
        """The processor time of each run used so far."""
        folder.mkdir(parents=True, exist_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._pool.shutdown(cancel_futures=True)

    def measure(self, measurement, jobs, *, seeds):
        """For each key of `jobs`, the list of `measurement(job)`, which is plain data, for the seeds from 1."""
        runs = {key: [{**data, "seed": seed + 1} for seed in range(seeds)] for key, data in jobs.items()}
        futures = [
            self._pool.submit(_run, measurement, data, path)
            for repeats in runs.values()
            for data in repeats
            if not (path := self._path(measurement, data)).exists()
        ]
        progress = Console(stderr=True)
        for future in track(as_completed(futures), measurement.__name__, len(futures), console=progress):
            future.result()
        return {key: [self._load(self._path(measurement, data)) for data in runs[key]] for key in runs}

    def _path(self, measurement, data):
        digest = hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:20]
        return self._folder / f"{measurement.__name__}-{digest}.json"

    def _load(self, path):
        saved = json.loads(path.read_text())
        self.seconds[path] = saved["seconds"]
        return saved["measured"]


def _run(measurement, data, path):
    start = time.process_time()
    saved = {"job": data, "measured": measurement(data), "seconds": time.process_time() - start}
    unfinished = path.with_suffix(".part")
    unfinished.write_text(json.dumps(saved))
    unfinished.replace(path)
