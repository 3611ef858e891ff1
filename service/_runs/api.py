"""Runs a job in the foreground of a script or notebook."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from modco.service._common import Home, ModcoError, Result, Status, TrialDetail
from modco.service._engine import Options
from modco.service._job import Job, Settings, load_job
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


def fork(
    run: str,
    job: JobLike | None = None,
    workers: int | None = None,
    *,
    settings: Settings = (),
    id: str | None = None,
    ray: str | None = None,
    licenses: Mapping[str, int] | None = None,
    home: str | Path | None = None,
) -> Result:
    """Run a changed job to its end, as a new run that knows all that `run` simulated.

        modco.fork("pump-1", settings={"constraints.stiff": "deflection <= 0.2e-3", "budget.simulations": 60})

    Without a `job` it has that run's, with the `settings`. Its budget counts new simulations only.
    """
    changed = None if job is None else as_job(job)
    options = Options.of(workers, ray, licenses)
    return _follow(home, options, lambda runs: runs.fork(run, changed, settings, id=id, base=Path.cwd()))


def files(
    run: str,
    trial: int,
    folder: str | Path,
    *,
    simulate: bool = False,
    workers: int | None = None,
    ray: str | None = None,
    licenses: Mapping[str, int] | None = None,
    home: str | Path | None = None,
) -> list[Path]:
    """Write a design's input files and kept results into a folder, by stage and case. None of yours is replaced.

    The last path is that of modco-notes.txt, which says what is missing and why. `simulate` makes the missing
    results, on workers as for `run`, and leaves the run's own results as they are.
    """
    with closing(Runs(Home(home), Options.of(workers, ray, licenses))) as runs:
        return runs.files(run, trial, folder, simulate=simulate)


def measure_yield(
    id: str,
    workers: int | None = None,
    *,
    samples: int | None = None,
    trials: Sequence[int] = (),
    tolerances: Mapping[str, str | float] | None = None,
    job: JobLike | None = None,
    ray: str | None = None,
    licenses: Mapping[str, int] | None = None,
    home: str | Path | None = None,
) -> list[TrialDetail]:
    """The candidates of a finished run, or these `trials`, each with its `yield_`.

    Up to `samples` simulations go into each. `tolerances` are by variable or pattern, as in `{"R*": "1%"}`.
    `job` is as for `resume`.
    """
    with closing(Runs(Home(home), Options.of(workers, ray, licenses))) as runs:
        trials = trials or [design.trial for design in runs.result(id).candidates]
        functions = None if job is None else as_job(job)
        status = _until_stopped(
            runs, runs.measure_yield(id, samples, trials, tolerances, functions=functions)
        )
        if status.state != "finished":
            raise ModcoError(status.error or f"Run {id} was {status.state} before its builds were simulated.")
        return [runs.trial(id, trial) for trial in trials]


def as_job(job: JobLike) -> Job:
    if isinstance(job, Job):
        return job
    return Job.from_data(job, Path.cwd()) if isinstance(job, Mapping) else load_job(str(job))


def _follow(home: str | Path | None, options: Options, start: Callable[[Runs], Status]) -> Result:
    with closing(Runs(Home(home), options)) as runs:
        return runs.result(_until_stopped(runs, start(runs)).id)


def _until_stopped(runs: Runs, status: Status) -> Status:
    try:
        while status.state == "running":
            status = runs.wait(status.id, 1)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"The run is saved. Continue it with modco.resume({status.id!r}).")
        raise
    return status
