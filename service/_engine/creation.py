"""Checks a job and writes the journal of a new run."""

import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from modco.service._common import (
    Chosen,
    ConflictError,
    Home,
    Inheritance,
    Lease,
    RunFolder,
    Status,
    StorageError,
    Timing,
)
from modco.service._engine.completion import Added, completed
from modco.service._engine.inheritance.takeover import taking_over
from modco.service._engine.options import Options
from modco.service._job import DEFAULTS, Job
from modco.service._journal import REUSED, Attempted, Writer, database
from modco.service._queries import opened
from modco.simulators._common import READING, Fault, JobError
from modco.simulators._problem import Plan
from modco.simulators._stages import ProgramStage, missing_programs


def check_runnable(job: Job, plan: Plan, options: Options) -> None:
    """Refuse a job that needs a program or licence that is not here."""
    faults = []
    places = {stage.kind.name: place for place, stage in enumerate(job.stages)}
    for stage in plan.stages:
        simulator = stage.simulator
        key = f"stages.{places.get(simulator.name, simulator.name)}"
        # On a cluster only the nodes need the programs, and the pool reports those that lack one.
        if options.address is None or simulator.spec.queue:
            faults += [
                Fault(f"{key}.{simulator.spec.key}", message) for message in missing_programs(simulator)
            ]
        for name, seats in simulator.spec.licenses.items():
            if (owned := options.licenses.get(name, 0)) < seats:
                message = f"needs {seats}, and the pool has {owned}. Start modco with --license {name}=N."
                faults.append(Fault(f"{key}.licenses.{name}", message))
    if faults:
        raise JobError(*faults)


def preview(home: Home, fork: Job) -> Inheritance:
    job, plan, _ = completed(fork, home)
    with taking_over(home, job, plan) as takeover:
        assert takeover.report
        return takeover.report


def create(
    home: Home, run: str, job: Job, plan: Plan, digest: str, added: Added | None = None
) -> tuple[RunFolder, Lease]:
    """The run appears whole, and locked, or not at all."""
    draft, folder = home.draft(), home.folder(run)
    try:
        lock = draft.lock()
    except StorageError:
        shutil.rmtree(draft.path, ignore_errors=True)
        raise
    try:
        _write(home, draft, run, job, plan, digest, added or Added())
        draft.path.rename(folder.path)
    except BaseException as error:
        lock.close()
        shutil.rmtree(draft.path, ignore_errors=True)
        if isinstance(error, OSError) and folder.path.exists():
            raise taken(run) from None
        if isinstance(error, OSError):
            raise StorageError(f"Cannot create {folder.path}: {error.strerror}.") from error
        raise
    return folder, lock


def taken(run: str) -> ConflictError:
    return ConflictError(
        f"Run {run} exists already. Continue it with `modco resume {run}`, or choose another id."
    )


def _write(home: Home, draft: RunFolder, run: str, job: Job, plan: Plan, digest: str, added: Added) -> None:
    with taking_over(home, job, plan) as takeover:
        database.create(draft.journal)
        with closing(Writer(draft.journal)) as writer:
            writer.put("job", json.dumps(job.to_data()))
            warnings = [*plan.warnings, *_reuse_warnings(home, job, plan)]
            origin = {"digest": digest, "reading": READING, "warnings": warnings}
            writer.put("origin", json.dumps(origin | {"defaults": DEFAULTS, "chosen": added.dotted_keys()}))
            writer.put("status", _first_status(run, job, takeover.report, added.chosen).model_dump_json())
            for place, earlier in enumerate(job.run.reuse):
                for attempt in _reused(home, earlier, plan, f"run.reuse.{place}", takeover.sources):
                    writer.add(attempt)
                    writer.commit()
            takeover.write(writer, draft, home.folder(run))
            writer.commit(sync=True)


def _first_status(run: str, job: Job, inheritance: Inheritance | None, chosen: Chosen | None) -> Status:
    now = datetime.now(UTC)
    return Status(
        id=run,
        name=job.name,
        state="running",
        seed=job.seed,
        algorithm=job.algorithm.name,
        budget=job.budget.model_dump(exclude_none=True),
        timing=Timing(created=now, updated=now),
        inheritance=inheritance,
        chosen=chosen,
    )


def _reuse_warnings(home: Home, job: Job, plan: Plan) -> Iterator[str]:
    own = {
        stage.simulator.fingerprint for stage in plan.stages if isinstance(stage.simulator.spec, ProgramStage)
    }
    for earlier in job.run.reuse:
        with opened(home.find(earlier)) as stored:
            simulators = [stage.simulator for stage in stored.plan.stages]
        if any(simulator.reading < READING and simulator.fingerprint in own for simulator in simulators):
            yield (
                f"run.reuse: run {earlier} read its outputs by earlier rules, "
                "which could take a table's footer or part "
                "of a value for a result. Its numbers are reused as they are: compare one with `modco check`."
            )


def _reused(
    home: Home, earlier: str, plan: Plan, key: str, inherited_from: Collection[str]
) -> Iterator[Attempted]:
    """An earlier run's successful simulations of the stages that this one has too."""
    with opened(home.find(earlier)) as stored:
        theirs = {stage.simulator.fingerprint: index for index, stage in enumerate(stored.plan.stages)}
        shared = {
            index: theirs[stage.simulator.fingerprint]
            for index, stage in enumerate(plan.stages)
            # Only a function object's name is stored, so an edit to it would go unnoticed.
            if stage.simulator.fingerprint in theirs and not stage.simulator.spec.holds_function_object
        }
        if not shared:
            raise JobError.at(
                key,
                f"run {earlier} has no stage with the same program, files, inputs, outputs, settings and "
                "constants as one of this job's, function objects aside, so nothing can be reused. "
                f"`modco fork {earlier} JOB` at least starts from its best designs.",
            )
        for index, their_index in shared.items() if earlier not in inherited_from else ():
            is_in_doubt = stored.may_hold_given_outputs(their_index)
            for attempt in stored.reader.results(their_index):
                if np.isfinite(attempt.outputs).all() and not (is_in_doubt and attempt.trials[0] == REUSED):
                    trials = np.full(len(attempt.trials), REUSED)
                    yield replace(attempt, stage=index, verdict="reused", trials=trials, seconds=0, note=None)
