"""Plans from a few keys."""

import base64

import numpy as np
import pytest

from modco.service._job import Job
from modco.simulators._common import JobError

UNIT = {"min": 0, "max": 1}


def job_data(**keys):
    return {"variables": {"x": UNIT}, "budget": {"generations": 1}} | keys


def plan_of(**keys):
    return Job.from_data(job_data(**keys)).plan()


def refusal(**keys):
    with pytest.raises(JobError) as caught:
        plan_of(**keys)
    return str(caught.value)


def attached(content):
    content = content.encode() if isinstance(content, str) else content
    return {"base64": base64.b64encode(content).decode()}


def every_level(plan):
    """One design for each value of the first variable, as the user sees it."""
    levels = plan.variables[0].levels
    genes = np.full((levels, len(plan.variables)), 0.5)
    genes[:, 0] = (np.arange(levels) + 0.5) / levels
    values = plan.decode(genes)
    plan.compute(0, values)
    return [as_dict(plan, row) for row in values]


def as_dict(plan, row):
    variables, outputs = plan.present(row)
    return variables | outputs
