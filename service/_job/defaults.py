"""What modco chooses where a job is silent, and how a stored run keeps to what it began with."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from modco.algorithms._operators import DEFAULT_BOUNDS
from modco.algorithms._optimizers import ALGORITHMS
from modco.service._common import Chosen
from modco.service._job.job import Job, reading_of, stored_job
from modco.service._job.sections import Budget, RunSpec
from modco.simulators._common import Value
from modco.simulators._problem import Plan

MOST_SCREENED = 5_000
"""The largest budget of simulations that is screened unasked."""
FEWEST_POPULATIONS = 3
MANY_OUTPUTS = 100

DEFAULTS: dict[str, Value] = {"algorithm.bounds": DEFAULT_BOUNDS, "run.repair": RunSpec().repair}
"""Those that decide which trials a seed gives, and have changed between releases. A run stores them."""
FIRST_DEFAULTS: dict[str, Value] = {"algorithm.bounds": "reflect", "run.repair": False}
"""Of a run or a race that has stored none."""


def choices(job: Job, plan: Plan, reused: Mapping[str, Job]) -> Chosen | None:
    """For a new run of the job as the user gave it. `reused` has the jobs of the runs in `run.reuse`."""
    if reused:
        return _retracing(job, reused)
    if not _is_short_form(job, plan):
        return None
    settings: dict[str, Value] = {"run.screening": True}
    notes = [
        f"Screening is on, as the budget is at most {MOST_SCREENED:,} simulations: a model picks what to "
        "simulate. For plain search, set screening = false under [run]."
    ]
    if (outputs := sum(len(stage.outputs) for stage in plan.stages)) > MANY_OUTPUTS:
        notes.append(f"With {outputs:,} outputs to model, picking can take many seconds for each simulation.")
    if job.seed is None and "schedule" not in job.run.model_fields_set:
        settings["run.schedule"] = "async"
        notes.append("The schedule is async, so that no worker waits. For a run that repeats, give a seed.")
    return Chosen(settings=settings, notes=notes)


def with_choices(job: Job, chosen: Chosen | None) -> Job:
    for key, value in chosen.settings.items() if chosen else ():
        table, name = key.split(".")
        job = job.model_copy(update={table: getattr(job, table).model_copy(update={name: value})})
    return job


def job_of_run(data: dict[str, Any], origin: Mapping[str, Any]) -> Job:
    """From the journal's documents. Where its defaults were not today's, the job states them."""
    for key, value in _former_defaults(origin).items():
        table, name = key.split(".")
        data = data | {table: {name: value} | data.get(table, {})}
    return stored_job(data, origin.get("reading", 1))


def as_given(job: Job, origin: Mapping[str, Any]) -> Job:
    """A run's job without what modco put in, so that the choices can be made anew for a fork."""
    added: Collection[str] = origin.get("chosen", FIRST_DEFAULTS)
    data = job.model_dump(by_alias=True, exclude_unset=True)
    for key in added:
        table, _, name = key.rpartition(".")
        (data.get(table, {}) if table else data).pop(name, None)
        if data.get(table) == {}:
            del data[table]
    return stored_job(data, reading_of(job)) if added else job


def small_budget(job: Job, plan: Plan, budget: Budget, population: int, inherited: int = 0) -> Sequence[str]:
    """A warning, if plain search has no room to work. A fork has `inherited` designs to its credit."""
    # No generation at all asks for a sample, and not for a search.
    if job.run.screening or budget.generations == 0:
        return []
    caps = [cap for cap in (budget.trials, budget.simulations if plan.stages else None) if cap is not None]
    rounds = [] if budget.generations is None else [(budget.generations + 1) * population]
    enough = FEWEST_POPULATIONS * population - inherited
    if not len(plan.start) < min(caps + rounds, default=enough) < enough:
        return []
    fixes = ["Raise it"]
    if min(rounds, default=enough) >= enough:
        fixes.append("lower algorithm.population")
        if plan.stages and ALGORITHMS[job.algorithm.name].supports_screening:
            fixes.append("set screening = true under [run]")
    return [
        f"The budget is under three populations of {population:,}, so the search is little more than "
        f"random sampling. {', or '.join(fixes)}."
    ]


def _is_short_form(job: Job, plan: Plan) -> bool:
    budget = job.budget
    return (
        bool(plan.stages)
        and budget.simulations is not None
        and budget.simulations <= MOST_SCREENED
        and budget.generations is None
        and budget.trials is None
        and "algorithm" not in job.model_fields_set
        and "screening" not in job.run.model_fields_set
        and not job.run.reuse
    )


def _retracing(job: Job, reused: Mapping[str, Job]) -> Chosen | None:
    """`reuse` knows only identical designs, and a seed gives those again only by the same rules."""
    run = next((run for run, theirs in reused.items() if theirs.seed == job.seed), next(iter(reused)))
    settings = {
        key: value
        for key, default in DEFAULTS.items()
        if _stated(job, key) is None and (value := _stated(reused[run], key)) not in (None, default)
    }
    if not settings:
        return None
    listed = " and ".join(f"{key} = {json.dumps(value)}" for key, value in settings.items())
    return Chosen(settings=settings, notes=[f"As in run {run}, so that its trials are met again: {listed}."])


def _stated(job: Job, key: str) -> Any:
    table, name = key.split(".")
    section = getattr(job, table)
    return getattr(section, name) if name in section.model_fields_set else None


def _former_defaults(origin: Mapping[str, Any]) -> dict[str, Value]:
    theirs = FIRST_DEFAULTS | origin.get("defaults", {})
    return {key: value for key, value in theirs.items() if value != DEFAULTS[key]}
