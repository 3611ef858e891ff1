"""A job that is written out loads as the same job."""

import pytest

import modco
from modco.service._job import load_job
from modco.simulators._benchmarks import examples
from tests.service.jobs import ANSWER, shell_data
from tests.service.queries.test_files import DECKS

AWKWARD = shell_data(
    ANSWER,
    name='a "name" with \\ and é',
    variables={
        "x": {"min": 1e-300, "max": "4.7k", "log": True},
        "y": {"choices": ["a'b\"c\\", "[x]\n[y]", True, 2]},
    },
    constants={"whole": 3, "real": 3.0, "huge": 10**30},
    cases=[{"name": "hot", "t": 1, "weight": 2}, {"name": "cold", "t": -1}],
    objectives={"f [mm]": "f", "a.b": {"maximize": "g", "weight": None}},
    constraints={"near": {"require": "f <= 1", "nominal": True}},
    candidates={"performance_distinctness": {"a.b": 0.2}},
    run={"start": [{"x": 1, "y": 2}]},
    algorithm={},
)


def assert_same(job, folder, apart_from=None):
    again = modco.Job.from_file(modco.write_job(job, folder)[0])
    assert again.model_dump(exclude=apart_from) == job.model_dump(exclude=apart_from)
    assert [*again.variables, *again.objectives, *again.constraints] == [
        *job.variables,
        *job.objectives,
        *job.constraints,
    ]
    assert [s.simulator.fingerprint for s in again.plan().stages] == [
        s.simulator.fingerprint for s in job.plan().stages
    ]


@pytest.mark.parametrize("name", examples())
def test_every_example(name, tmp_path):
    assert_same(load_job(name), tmp_path)


@pytest.mark.parametrize("data", [AWKWARD, DECKS, {"problem": "welded-beam", "budget": {"time": "2h"}}])
def test_awkward_jobs(data, tmp_path):
    assert_same(modco.Job.from_data(data), tmp_path)


def test_a_stage_that_takes_the_whole_folder_does_not_gain_the_new_job_file(tmp_path):
    data, patterns = shell_data(ANSWER, stage={"files": ["."]}), {"stages": {0: {"files"}}}
    data["attachments"] |= {"lib/a.inc": "1", "lib/b.inc": "2"}
    assert_same(modco.Job.from_data(data), tmp_path / "sent", apart_from=patterns)
    whole = load_job(tmp_path / "sent", {"stages.solver.files": ["."]})
    assert "job.toml" in whole.attachments
    assert_same(whole, tmp_path / "loaded", apart_from=patterns)


def test_an_edited_file_is_not_replaced(tmp_path):
    job = modco.Job.from_data(shell_data(ANSWER))
    assert modco.write_job(job, tmp_path) == [tmp_path / "job.toml", tmp_path / "solve.sh"]
    (tmp_path / "solve.sh").write_text("edited")
    with pytest.raises(modco.ConflictError, match=r"solve\.sh"):
        modco.write_job(job, tmp_path)
