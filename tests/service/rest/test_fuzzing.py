"""Requests generated from the OpenAPI description never cause a server error."""

from contextlib import closing, suppress

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.core.control import SkipTest
from starlette.testclient import TestClient

from modco.service._common import Home
from modco.service._engine import Options, creation
from modco.service._job import Job
from modco.service._rest.access import Tokens
from modco.service._rest.app import create_app
from modco.service._runs import Runs
from modco.simulators._common import JobError

pytestmark = pytest.mark.slow

AUTHORIZATION = {"Authorization": "Bearer secret"}
JOB = {
    "name": "fuzzed",
    "seed": 1,
    "variables": {
        "x": {"min": 0.1, "max": 1, "log": True},
        "n": {"min": 1, "max": 4, "step": 1},
        "c": {"choices": ["a"]},
    },
    "constants": {"k": 2},
    "stages": [{"name": "s", "formulas": {"y": "k * x + n"}}],
    "objectives": {"f": "y", "g": {"maximize": "x", "best": 1, "worst": 0, "weight": 2, "accuracy": 0.9}},
    "constraints": {"h": "y <= 5"},
    "algorithm": {"name": "gcfde", "population": 20, "F": 0.5, "CR": 0.3, "preference": "knee"},
    "candidates": {"count": 2, "performance_distinctness": {"f": 0.5}, "design_distinctness": 0.1},
    "run": {
        "schedule": "generational",
        "concurrency": 2,
        "start": [{"x": 0.5, "n": 2, "c": "a"}],
        "reuse": [],
    },
    "budget": {"generations": 1, "trials": 100},
}


def refuse_programs(job, plan, options):
    if plan.stages:
        raise JobError.at("stages", "generated jobs may hold formulas only.")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    with (
        pytest.MonkeyPatch.context() as patch,
        closing(Runs(Home(tmp_path_factory.mktemp("home")), Options(0))) as runs,
    ):
        patch.setattr(creation, "check_runnable", refuse_programs)
        yield runs


@pytest.fixture(scope="module")
def app(runs):
    return create_app(runs, Tokens("secret"))


def test_no_request_causes_a_server_error(app, runs):
    operations = [
        found.ok() for found in schemathesis.openapi.from_asgi("/openapi.json", app).get_all_operations()
    ]
    assert len(operations) > 15
    for operation in operations:
        fuzz(operation.as_strategy(generation_mode=GenerationMode.POSITIVE), runs)
        with suppress(SkipTest, Unsatisfiable):  # some operations have no invalid request
            fuzz(operation.as_strategy(generation_mode=GenerationMode.NEGATIVE), runs)


def fuzz(cases, runs):
    @settings(max_examples=25, suppress_health_check=list(HealthCheck))
    @given(cases)
    def send(case):
        run = runs.wait(runs.submit(Job.from_data(JOB), idempotency_key="one run").id, 60).id
        drawn = case.path_parameters or {}
        for case.path_parameters in [drawn, drawn | {"id": run}] if "id" in drawn else [drawn]:
            case.call_and_validate(headers=AUTHORIZATION, checks=[schemathesis.checks.not_a_server_error])
        if case.method.upper() != "GET":
            clear(runs)

    send()


def paths(data, prefix=()):
    for key in data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ():
        yield (*prefix, key)
        yield from paths(data[key], (*prefix, key))


def replaced(data, path, value):
    if not path:
        return value
    copy = data.copy()
    copy[path[0]] = replaced(data[path[0]], path[1:], value)
    return copy


ODD = [
    0,
    -1,
    1,
    4,
    1e308,
    -1e308,
    1e-320,
    2**63,
    10**30,
    "",
    "x",
    "1/0",
    "async",
    "pds",
    "moead",
    True,
    None,
    [],
    {},
]


@settings(max_examples=400)
@given(st.sampled_from(list(paths(JOB))), st.sampled_from(ODD) | st.text(max_size=5))
def test_a_job_with_one_odd_value_is_refused_or_runs_well(app, runs, path, value):
    """Generated jobs are rarely valid, so this starts from one that is."""
    client = TestClient(app, headers=AUTHORIZATION)
    answer = client.post("/v1/runs", json=replaced(JOB, path, value))
    assert answer.status_code in (201, 422), answer.text
    if answer.status_code == 201:
        run = answer.json()["id"]
        assert runs.wait(run, 60).state == "finished"
        for view in ("result", "progress", "trials", "export"):
            assert client.get(f"/v1/runs/{run}/{view}").status_code == 200
    clear(runs)


def test_the_fuzzed_service_runs_no_program(app, tmp_path):
    stage = {"command": ["touch", str(tmp_path / "ran")], "outputs": ["y"]}
    answer = TestClient(app, headers=AUTHORIZATION).post("/v1/runs", json=JOB | {"stages": [stage]})
    assert "formulas only" in answer.json()["detail"]


def clear(runs):
    runs.interrupt()
    for status in runs.list().items:
        runs.delete(status.id)
