"""Turns a request for yields into checks in the journal of a finished run."""

import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from fnmatch import fnmatchcase

import numpy as np

from modco.service._common import ConflictError, Lease, RunFolder, Status
from modco.service._job import Job
from modco.service._journal import Checks, Designs, Writer, database, pinned
from modco.service._queries import Stored, findings_of, opened
from modco.simulators._common import JobError, limits, shown, suggestion, without_index
from modco.simulators._problem import Plan, ProductionSpec

MOST_TRIALS = 100


@dataclass(frozen=True)
class YieldRequest:
    samples: int | None = None
    """Simulations for each design; builds, if none need to be simulated."""
    trials: Sequence[int] = ()
    """Default: the candidates."""
    tolerances: Mapping[str, str | float] = field(default_factory=dict)
    """By variable, or by a pattern such as `R*`. They become part of the run's job."""

    def __post_init__(self) -> None:
        if self.samples is not None and not 1 <= self.samples <= limits.SAMPLES:
            raise JobError.at("samples", f"should be from 1 to {limits.SAMPLES:,}.")
        if len(self.trials) > MOST_TRIALS:
            raise JobError.at("trial", f"name at most {MOST_TRIALS} at a time.")


def prepare_request(folder: RunFolder, status: Status, request: YieldRequest) -> tuple[Job, Checks]:
    """The run's job and checks as the request makes them. Changes nothing."""
    with opened(folder) as stored:
        usage = database.document(stored.connection, "usage") or {}
        if status.state != "finished" and not usage.get("measuring"):
            raise ConflictError(
                f"Run {folder.id} is {status.state}, and yields are measured when it has finished. "
                f"Continue it with: modco resume {folder.id}"
            )
        job = _with_tolerances(stored.job, request.tolerances)
        builds = dict(stored.checks.builds) if job.variables == stored.job.variables else {}
        plan, trials = job.plan(), _feasible(stored, request.trials)
        count = _builds(plan, request.samples)
        _require_finite_tolerances(plan, stored.designs(trials))
        for trial in trials:
            builds[trial] = max(builds.get(trial, 0), count)
        return job, replace(stored.checks, builds=builds)


def store_request(
    folder: RunFolder, lock: Lease, status: Status, job: Job, checks: Checks, *, to_simulate: bool
) -> None:
    """With `to_simulate`, the run's next resume does that and nothing else."""
    with closing(Writer(folder.journal, lock)) as writer, database.reading(folder.journal) as connection:
        writer.put("job", json.dumps(job.to_data()))
        writer.add(checks)
        if to_simulate:
            usage = database.document(connection, "usage") or {}
            writer.put("usage", json.dumps(usage | {"measuring": usage.get("measuring") or status.reason}))
        else:
            stored = Stored(
                folder, job, pinned(job.plan(), database.document(connection, "pins")), connection
            )
            stored.checks = checks
            writer.put("findings", findings_of(stored).model_dump_json())
            timing = status.timing.model_copy(
                update={"updated": datetime.now(UTC)}
            )  # So that open pages reload.
            writer.put("status", status.model_copy(update={"timing": timing}).model_dump_json())
        writer.commit(sync=True)


def give_up_measuring(folder: RunFolder, writer: Writer) -> None:
    """So that the next resume searches again, if the run was stopped while it measured."""
    with database.reading(folder.journal) as connection:
        usage = database.document(connection, "usage") or {}
    if usage.get("measuring"):
        writer.put("usage", json.dumps(usage | {"measuring": None}))


def _with_tolerances(job: Job, tolerances: Mapping[str, str | float]) -> Job:
    if tolerances and job.production.yield_:
        raise JobError.at(
            "tolerance",
            "the run has searched for a yield with its own. "
            "For others: modco fork RUN --set variables.NAME.tolerance=1%",
        )
    settings: dict[str, str | float] = {}
    for pattern, tolerance in tolerances.items():
        if not (names := [name for name in job.variables if fnmatchcase(name, pattern)]):
            raise JobError.at(
                "tolerance", f"{shown(pattern)} is not a variable. {suggestion(pattern, job.variables)}"
            )
        settings |= {f"variables.{name}.tolerance": tolerance for name in names}
    return job.with_settings(settings) if settings else job


def _builds(plan: Plan, samples: int | None) -> int:
    """0 stands for the usual number of those that need no simulation."""
    if (production := plan.production) is None:
        example = f"--tolerance {without_index(plan.variables[0].name)}=1%"
        raise JobError.at("tolerance", f"no variable of this run has one. Give them, as in: {example}")
    if not production.simulated:
        return samples or 0
    cost = plan.simulations_across_cases(production.depth)
    if (samples := samples or production.samples or ProductionSpec().samples) < cost:
        raise JobError.at(
            "samples", f"one build takes {cost:,} simulations, as it must work in every case. Allow more."
        )
    return samples // cost


def _require_finite_tolerances(plan: Plan, designs: Designs) -> None:
    assert plan.production
    tolerances = plan.production.tolerances
    for row, part in np.argwhere(~np.isfinite(tolerances.of(plan.decode(designs.genes)))).tolist():
        message = (
            f"that of {tolerances.names[part]} is no finite number for trial {designs.ids[row]}. Correct it."
        )
        raise JobError.at("tolerance", message)


def _feasible(stored: Stored, trials: Sequence[int]) -> Sequence[int]:
    if not trials and not (trials := [design.trial for design in findings_of(stored).candidates]):
        raise ConflictError(
            f"Run {stored.folder.id} has no feasible design, so there is no yield to measure."
        )
    known = set(stored.overview.ids[stored.overview.feasible].tolist())
    if imported := sorted({*trials} & {*stored.imported.tolist()}):
        raise JobError.at(
            "trial", f"the outputs of {imported[0]} are imported, and were not simulated in this run."
        )
    if others := [trial for trial in trials if trial not in known]:
        raise JobError.at(
            "trial", f"{others[0]} is not a feasible design of this run. `modco result` lists some."
        )
    return trials
