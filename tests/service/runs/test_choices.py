"""What modco chose for a run stays with it, and what a released run began with stays with that.

`format-1-short-form.zip` is from the release that screened only when asked, reflected at the bounds and repaired
nothing. It holds a job, its run to 120 simulations, and the inputs of its run to 240. Never regenerate it.
"""

import json
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import modco
from modco.service._common import Home
from modco.service._engine import Options
from modco.service._queries import Archive
from modco.service._queries.exporting import export
from modco.service._runs import Runs
from tests.service.jobs import essence, short_form

BOTH = {"run.screening": True, "run.schedule": "async"}


def inputs(run):
    simulations = json.loads(b"".join(export(Archive(Home()), run, "simulations", "json")))
    return np.array([list(simulation["inputs"].values()) for simulation in simulations])


def search_of(run):
    keys = Archive(Home()).job(run).run
    return keys.screening, keys.schedule


def fork(run, job=None, **settings):
    changes = {key.replace("__", "."): value for key, value in settings.items()}
    return modco.fork(run, job, settings=changes, workers=0)


@pytest.fixture
def released(home):
    """Puts the half-done run in the home as `old`. Gives its job, and what the release simulated in all."""
    (home / "runs/old").mkdir(parents=True)
    with zipfile.ZipFile(Path(__file__).parents[1] / "journals/format-1-short-form.zip") as archive:
        (home / "runs/old/journal.sqlite").write_bytes(archive.read("half.sqlite"))
        return json.loads(archive.read("job.json")), np.array(json.loads(archive.read("whole.json")))


@pytest.mark.slow
def test_the_choice_is_said_and_stored_and_outlasts_a_change_of_budget():
    result = modco.run(short_form(), workers=0)
    assert (result.chosen.settings, result.warnings) == (BOTH, [])
    assert "Screening is on" in result._repr_html_()
    again = modco.resume(result.id, workers=0, budget={"simulations": 6000, "trials": 5})
    assert (again.reason, again.chosen, again.screening is None) == ("trials", result.chosen, False)
    assert search_of(result.id) == (True, "async")


def test_a_run_that_began_plain_stays_plain_and_its_warning_follows_its_budget():
    result = modco.run(short_form(budget={"simulations": 6000, "trials": 300}), workers=0)
    assert (result.chosen, result.warnings) == (None, [])
    again = modco.resume(result.id, workers=0, budget={"simulations": 20, "trials": None})
    assert (again.screening, search_of(result.id)) == (None, (False, "generational"))
    assert "under three populations" in again.warnings[0]


@pytest.mark.slow
def test_with_a_seed_the_short_form_is_the_job_with_screening():
    job = short_form(seed=4, budget={"simulations": 30})
    short, long = (modco.run(each, workers=0) for each in (job, job | {"run": {"screening": True}}))
    assert short.screening.share > 0
    assert essence(short) == essence(long)
    assert (inputs(short.id) == inputs(long.id)).all()


@pytest.mark.slow
def test_a_fork_chooses_anew_and_keeps_its_parents_seed():
    parent = modco.run(short_form(), workers=0)
    same = fork(parent.id, budget__simulations=1)
    assert (same.seed, same.chosen.settings) == (parent.seed, BOTH)
    assert search_of(fork(same.id, seed=7).id) == (True, "generational")
    other = fork(parent.id, algorithm__name="nsga2")
    assert (other.seed, other.chosen, search_of(other.id)) == (parent.seed, None, (False, "generational"))


def test_an_idempotency_key_knows_the_job_as_it_was_given():
    with closing(Runs(Home(), Options.of(0, None, None))) as runs:
        job = modco.Job(**short_form())
        first = runs.submit(job, idempotency_key="once")
        again = runs.submit(modco.Job.from_data(job.to_data()), idempotency_key="once")
        assert (again.id, again.seed, again.chosen.settings) == (first.id, first.seed, BOTH)
        with pytest.raises(modco.JobError, match="another job"):
            runs.submit(job.with_settings(["run.screening=true"]), idempotency_key="once")


def test_a_released_run_goes_on_as_the_release_would_have(released):
    for cap in (180, 240):  # A change of the budget writes the job anew.
        result = modco.resume("old", workers=0, budget={"simulations": cap})
    assert (result.screening, result.chosen) == (None, None)
    assert inputs("old") == pytest.approx(released[1], abs=1e-12)


def test_a_job_that_reuses_a_released_run_retraces_it(released):
    job, whole = released
    job |= {"run": {"reuse": "old"}}
    result = modco.run(job, workers=0)
    assert result.chosen.settings["run.repair"] is False
    assert result.counts.cached >= 120
    assert inputs(result.id)[-120:] == pytest.approx(whole[120:], abs=1e-12)
    own = job | {"run": {"reuse": "old", "repair": True}, "algorithm": {"bounds": "midpoint"}}
    assert modco.run(own | {"budget": {"simulations": 1}}, workers=0).chosen is None


@pytest.mark.slow
def test_a_fork_of_a_released_run_is_a_new_run(released):
    result = fork("old", budget__simulations=1)
    job = Archive(Home()).job(result.id)
    assert (result.chosen.settings, job.run.repair, job.algorithm.bounds) == (
        {"run.screening": True},
        True,
        None,
    )


@pytest.mark.slow
def test_the_service_chooses_likewise(service, tmp_path):
    client = service.client
    answer = service.http.post("/v1/runs", json=short_form()).json()
    assert answer["chosen"]["settings"] == BOTH
    run = service.finished(answer["id"]).id
    assert client.change(run, {"budget": {"simulations": 9000}}).chosen.settings == BOTH
    assert (client.job(run).run.screening, client.job(run).run.schedule) == (True, "async")
    # A setting that names a file is applied by the client.
    (tmp_path / "start.csv").write_text("x,y\n0.5,0.5\n")
    settings = {"run.start": "start.csv", "seed": 2, "budget.simulations": 1}
    forked = client.fork(run, None, settings, base=tmp_path)
    assert service.finished(forked.id).chosen.settings == {"run.screening": True}
    assert client.job(forked.id).run.schedule == "generational"


@pytest.mark.slow
def test_the_share_is_zero_until_the_model_chooses():
    early = modco.run(short_form(budget={"simulations": 2}), workers=0)
    resumed = modco.resume(early.id, workers=0, budget={"simulations": 3})
    forked = fork(early.id, budget__simulations=1)
    assert [each.screening.share for each in (early, resumed, forked)] == [0, 0, 0]
    assert modco.resume(early.id, workers=0, budget={"simulations": 25}).screening.share > 0
    assert fork(early.id, budget__simulations=1).screening.share > 0
