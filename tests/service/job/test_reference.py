"""docs/job.md and the schema say what the model does."""

import json
import re
import tomllib

import jsonschema
import pytest

from modco.service._job import Job, job_schema, load_job
from modco.simulators._benchmarks import example_folder, examples
from modco.simulators._common import limits
from modco.simulators._expressions.operations import FUNCTIONS
from tests.service.job.test_faults import FULL


@pytest.fixture
def page(pytestconfig):
    return (pytestconfig.rootpath / "docs/job.md").read_text(encoding="utf-8")


def test_the_page_names_every_key_and_function(page):
    schema = job_schema()
    keys = {key for table in [schema, *schema["$defs"].values()] for key in table["properties"]}
    quoted = set(re.findall(r"[\w$]+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    assert not (keys | set(FUNCTIONS)) - quoted


def test_the_page_states_every_limit(page):
    rows = re.findall(r"\| (\d[^|]*) \|\n", page.partition("## Limits")[2])
    constants = {name: value for name, value in vars(limits).items() if name.isupper() and name != "MIB"}
    written = [
        f"{v // limits.MIB} MiB" if name.endswith("BYTES") else f"{v:,}" for name, v in constants.items()
    ]
    assert sorted(written) == sorted("; ".join(rows).split("; "))


def test_the_pages_example_is_valid(page):
    attachments = {"metals.csv": "name,density,strength\nsteel,7850,235e6\n", "part.inp": "{{ width }}"}
    job = Job.from_data(
        tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]) | {"attachments": attachments}
    )
    assert [len(group) for group in job.plan().groups] == [1, 1]


def test_the_schema_accepts_jobs_as_written_and_as_stored():
    validator = jsonschema.Draft202012Validator(json.loads(json.dumps(job_schema())))
    validator.check_schema(validator.schema)
    written = [tomllib.loads((example_folder(name) / "job.toml").read_text()) for name in examples()]
    stored = [load_job(name).to_data() for name in examples()]
    short = {"$schema": "job.schema.json", "problem": "zdt1", "algorithm": "gde3", "budget": {"time": "1h"}}
    assert '"le"' not in json.dumps(validator.schema)
    for job in [FULL, short, *written, *stored]:
        validator.validate(job)
    for wrong in [{"variable": {}}, {"seed": "1"}, {"stages": [{"timout": 1}]}, {"run": {"schedule": "x"}}]:
        assert not validator.is_valid(FULL | wrong)
