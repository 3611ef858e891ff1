"""Runs a job in the foreground of a script or notebook."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from modco.service._common import Home, Result, Status
from modco.service._engine import Options
from modco.service._job import Job, load_job
from modco.service._runs.runs import Runs

JobLike = Job | Mapping[str, Any] | str | Path


def run(
    job: JobLike,
    workers: int | None = None,
    *,
    id: str | None = None,
    ray: str | None = None,
    licenses: Mapping[str, int] | None = None,
    home: str | Path | None = None,
) -> Result:
    """Run a job to its end. It is a `Job`, its data, the path of a job file or the name of an example.

    `workers` simulations run at once: by default one per core, and with 0 one at a time in this process.
    A wrong job raises `JobError`. A run that fails returns, with `state` and `error` saying so. After a
    KeyboardInterrupt the run is `interrupted`, and `resume` continues it.
    """
    job = as_job(job)
    return _follow(home, Options.of(workers, ray, licenses), lambda runs: runs.submit(job, id=id))


def resume(
    id: str,
    workers: int | None = None,
    *,
    budget: Mapping[str, Any] | None = None,
    job: JobLike | None = None,
    ray: str | None = None,
    licenses: Mapping[str, int] | None = None,
    home: str | Path | None = None,
) -> Result:
    """Continue a run, with entries of its `budget` changed if given.

    A journal cannot hold a function object: pass the `job` again if one of its stages is one.
    """

    def start(runs: Runs) -> Status:
        if budget:
            runs.change(id, {"budget": budget})
        return runs.resume(id, functions=None if job is None else as_job(job))

    return _follow(home, Options.of(workers, ray, licenses), start)


def as_job(job: JobLike) -> Job:
    if isinstance(job, Job):
        return job
    return Job.from_data(job, Path.cwd()) if isinstance(job, Mapping) else load_job(str(job))


def _follow(home: str | Path | None, options: Options, start: Callable[[Runs], Status]) -> Result:
    with closing(Runs(Home(home), options)) as runs:
        status = start(runs)
        try:
            while status.state == "running":
                status = runs.wait(status.id, 1)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"The run is saved. Continue it with modco.resume({status.id!r}).")
            raise
        return runs.result(status.id)
