"""The parts of a job that may change once its run has begun."""

from collections.abc import Mapping

from pydantic import BaseModel, ConfigDict

from modco.service._job.job import Job
from modco.service._job.sections import Budget
from modco.simulators._common import JobError, suggestion


class Changes(BaseModel):
    """Entries that are left out stay as they are; null removes one."""

    model_config = ConfigDict(extra="forbid")

    budget: Budget | None = None
    concurrency: int | None = None


def changed(job: Job, changes: object) -> Job:
    """`changes` has the shape of `Changes`. The job's own checks judge the values."""
    if not isinstance(changes, Mapping) or not isinstance(budget := changes.get("budget") or {}, Mapping):
        raise JobError.at("", 'Send changes such as {"budget": {"generations": 800}, "concurrency": 4}.')
    for key in changes.keys() - Changes.model_fields.keys():
        raise JobError.at(
            key,
            "cannot be changed once a run has begun. A fork may change anything, and keeps the simulations. "
            f"{suggestion(key, Changes.model_fields)}",
        )
    settings = {f"budget.{name}": value for name, value in budget.items()}
    if "concurrency" in changes:
        settings["run.concurrency"] = changes["concurrency"]
    return job.with_settings(settings)
