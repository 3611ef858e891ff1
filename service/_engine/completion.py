"""Completes the job that a user gave, for a new run: its seed, and what modco chooses."""

import secrets
from typing import NamedTuple

from modco.service._common import Chosen, Home, NotFoundError, RunFolder
from modco.service._job import Job, as_given, choices, with_choices
from modco.service._journal import database
from modco.service._queries import opened
from modco.simulators._common import JobError
from modco.simulators._problem import Plan


class Added(NamedTuple):
    seed: bool = False
    chosen: Chosen | None = None

    def dotted_keys(self) -> list[str]:
        return [*["seed"] * self.seed, *(self.chosen.settings if self.chosen else ())]


def completed(given: Job, home: Home) -> tuple[Job, Plan, Added]:
    keys = given.run
    reused = {run: _earlier(home, run, f"run.reuse.{place}") for place, run in enumerate(keys.reuse)}
    parent = _earlier(home, keys.parent, "run.parent") if keys.parent else None
    job = given
    if given.seed is None:
        # The builds and repeats that a fork inherits follow from its parent's seed.
        job = given.model_copy(update={"seed": parent.seed if parent else secrets.randbelow(2**31)})
    plan = job.plan()
    chosen = choices(given, plan, reused)
    return with_choices(job, chosen), plan, Added(given.seed is None, chosen)


def job_of(folder: RunFolder) -> Job:
    with opened(folder) as stored:
        return stored.job


def given_job_of(folder: RunFolder) -> Job:
    """What a fork starts from."""
    with opened(folder) as stored:
        return as_given(stored.job, database.document(stored.connection, "origin"))


def _earlier(home: Home, run: str, key: str) -> Job:
    try:
        return job_of(home.find(run))
    except NotFoundError as error:
        raise JobError.at(key, str(error)) from None
