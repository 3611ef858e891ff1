"""The job: its model, and how it is read from files, settings and requests."""

from modco.service._job.formats import parse_json
from modco.service._job.job import Job, job_schema, load_job
from modco.service._job.sections import Budget

__all__ = ["Budget", "Job", "job_schema", "load_job", "parse_json"]
