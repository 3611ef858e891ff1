"""The job: its model, and how it is read from files, settings and requests."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._job.changes import Changes, changed
    from modco.service._job.check import CheckReport, CheckStep, check_design
    from modco.service._job.defaults import (
        DEFAULTS,
        FIRST_DEFAULTS,
        as_given,
        choices,
        job_of_run,
        small_budget,
        with_choices,
    )
    from modco.service._job.formats import JOB_SUFFIXES, parse_json, parse_toml, read_job_file
    from modco.service._job.job import Job, job_schema, load_job, reading_of, stored_job
    from modco.service._job.plain import plain_job
    from modco.service._job.sections import Budget
    from modco.service._job.settings import Settings, parse_settings, parse_tolerances
    from modco.service._job.weights import parse_weights
    from modco.service._job.writing import job_text, write_job
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "DEFAULTS",
    "FIRST_DEFAULTS",
    "JOB_SUFFIXES",
    "Budget",
    "Changes",
    "CheckReport",
    "CheckStep",
    "Job",
    "Settings",
    "as_given",
    "changed",
    "check_design",
    "choices",
    "job_of_run",
    "job_schema",
    "job_text",
    "load_job",
    "parse_json",
    "parse_settings",
    "parse_tolerances",
    "parse_toml",
    "parse_weights",
    "plain_job",
    "read_job_file",
    "reading_of",
    "small_budget",
    "stored_job",
    "with_choices",
    "write_job",
]
