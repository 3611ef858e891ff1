"""Which jobs are screened unasked, and which are warned of their budget."""

import json
import tomllib

import pytest

import modco
from modco.service._cli import main
from modco.service._job import choices, job_text, small_budget
from tests.service.jobs import short_form

BOTH = {"run.screening": True, "run.schedule": "async"}
NO_STAGE = {"stages": [], "objectives": {"f": "x + y"}}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, BOTH),
        ({"budget": {"simulations": 5000, "time": "1h", "converged": True}}, BOTH),
        ({"run": {"concurrency": 2, "reuse": [], "repair": False}}, BOTH),
        ({"seed": 0}, {"run.screening": True}),
        ({"run": {"schedule": "generational"}}, {"run.screening": True}),
        ({"budget": {"simulations": 5001}}, None),
        ({"budget": {"time": 60}}, None),
        ({"budget": {"simulations": 50, "generations": 0}}, None),
        ({"budget": {"simulations": 50, "trials": 900}}, None),
        ({"algorithm": {}}, None),
        ({"algorithm": "gcfde"}, None),
        ({"run": {"screening": False}}, None),
        ({"run": {"screening": True}}, None),
        ({"run": {"reuse": "earlier"}}, None),
        (NO_STAGE, None),
    ],
)
def test_the_rule_holds_for_a_job_and_for_its_data_and_text(keys, expected):
    job = modco.Job(**short_form(**keys))
    written = tomllib.loads(job_text(job)) | {"attachments": job.to_data()["attachments"]}
    for same in (
        job,
        modco.Job.from_data(job.to_data()),
        modco.Job.from_data(written),
        job.with_settings([]),
    ):
        chosen = choices(same, same.plan(), {})
        assert (chosen and chosen.settings) == expected


def test_a_job_with_hundreds_of_outputs_is_told_what_screening_costs():
    stage = short_form()["stages"][0] | {"outputs": ["f", *(f"y{n}" for n in range(299))]}
    job = modco.Job(**short_form(stages=[stage]))
    assert "With 300 outputs" in choices(job, job.plan(), {}).notes[1]


@pytest.mark.parametrize(
    ("budget", "keys", "is_warned"),
    [
        ({"simulations": 29}, {}, True),
        ({"simulations": 30}, {}, False),
        ({"trials": 29, "simulations": 900}, {}, True),
        ({"generations": 1}, {}, True),
        ({"generations": 2}, {}, False),
        ({"generations": 0}, {}, False),
        ({"trials": 1}, {"run": {"start": [{"x": 0.5, "y": 0.5}]}}, False),
        ({"trials": 2}, {"run": {"start": [{"x": 0.5, "y": 0.5}]}}, True),
        ({"time": 1}, {}, False),
        ({"simulations": 5}, {"run": {"screening": True}}, False),
        ({"simulations": 5, "generations": 9}, NO_STAGE, False),
    ],
)
def test_a_budget_under_three_populations_is_warned_of(budget, keys, is_warned):
    job = modco.Job(**short_form(budget=budget, **keys))
    assert bool(small_budget(job, job.plan(), job.budget, 10)) == is_warned


@pytest.mark.slow
def test_check_says_what_a_run_would_choose_and_warns_as_it_would(tmp_path, capsys, monkeypatch):
    (path := tmp_path / "job.json").write_text(json.dumps({"problem": "zdt1", "budget": {"simulations": 50}}))

    def check(*options):
        monkeypatch.setattr("sys.argv", ["modco", "check", str(path), *options])
        with pytest.raises(SystemExit):
            main()
        return capsys.readouterr().out

    assert "Screening is on" in check()
    seeded = json.loads(check("--json", "--set", "seed=1"))
    assert (seeded["chosen"]["settings"], seeded["warnings"]) == ({"run.screening": True}, [])
    plain = json.loads(check("--json", "--set", "run.screening=false"))
    assert "chosen" not in plain
    assert "under three populations of 100" in plain["warnings"][0]
