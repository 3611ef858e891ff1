"""modco yield, and cases, tolerances and noise in the other commands."""

import json
import re

import pytest
from typer.testing import CliRunner

import modco
from modco.service._cli.app import app
from modco.simulators._common import JobError
from tests.service.dashboard.beams import HOSTILE_CASE, SIZES, TOLERANCES, beam_job, noisy_job

MODEL = """
def beam(design):
    if design["load"] > 1 and design["w"] > 1.03:
        raise ValueError("too wide to mesh")
    return {"stress": design["load"] / (design["w"] * design["h"] ** 2)}
"""


def said(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def row(text, name):
    [cells] = (cells for line in text.splitlines() if (cells := re.split(r"\s{2,}", line.strip()))[0] == name)
    return cells[1:]


@pytest.fixture
def job_file(tmp_path):
    def write(stage=None, **changes):
        (tmp_path / "model.py").write_text(MODEL)
        stages = [{"name": "fem", "python": "model.py:beam", "outputs": ["stress"]} | (stage or {})]
        (file := tmp_path / "job.json").write_text(json.dumps(beam_job(stages=stages, **changes)))
        return file

    return write


def test_yield_simulates_builds_and_trial_sums_them_up(job_file):
    start = {"start": [{"w": 1, "h": 1}]}
    said("run", job_file(variables=TOLERANCES, run=start), "--id", "beam", "--workers", 0)
    before = said("result", "beam").stdout
    assert row(before, "yield")[0].startswith("at most")
    assert row(before, "leaves out")[0] == "strong"
    assert "interval" not in before
    assert f"case 2: {HOSTILE_CASE}" in before

    done = said("yield", "beam", "--trial", 0, "--samples", 200, "--workers", 0)
    [design] = json.loads(
        said("yield", "beam", "--trial", 0, "--samples", 200, "--workers", 0, "--json").stdout
    )
    assert "attempts" not in design
    assert design["yield"]["estimate"] == pytest.approx(0.8, abs=0.12)
    assert row(done.stdout, "yield") == [f"{design['yield']['estimate']:.1%}"]
    assert row(done.stdout, "from") == ["100 real builds"]
    assert "gave no result" in done.stderr

    story = said("trial", "beam", 0).stdout
    assert story.count("too wide to mesh") <= 20
    assert story.count(f"case: {HOSTILE_CASE}") == story.count("as built: w=1.0") == 10
    assert re.search(r"fem: 1\d\d ok", story)


def test_yield_takes_tolerances_for_a_run_that_had_none():
    job = {"seed": 1, "variables": SIZES, "objectives": {"w": "w"}, "constraints": {"wide": "w >= 1"}}
    result = modco.run(job | {"budget": {"generations": 5}, "candidates": {"count": 1}}, workers=0)
    assert row(said("result", result.id).stdout, "margin wide")
    with pytest.raises(JobError, match="--tolerance w=1%"):
        said("yield", result.id)
    shown = said("yield", result.id, "--tolerance", "w=20%").stdout
    least = 1 / result.candidates[0].variables["w"]
    assert float(row(shown, "yield")[0].rstrip("%")) == pytest.approx(100 * (1.2 - least) / 0.4, abs=1.5)
    assert row(shown, "builds simulated") == ["0"]


def test_means_are_shown_with_their_errors():
    result = modco.run(noisy_job(), workers=0)
    best, shown = result.candidates[0], said("result", result.id).stdout
    assert row(shown, "margin strong")[0] == (
        f"{best.margins['strong']:.6g} ± {best.standard_errors['margins.strong']:.2g}"
    )
    assert row(shown, "repeats")[0] == str(best.repeats)


def test_check_says_what_it_did_not_try(job_file):
    variables = TOLERANCES | {"w": {"min": 0.5, "max": 1.5, "tolerance": "5%"}}
    shown = said("check", job_file(variables=variables, production={"yield": 0.9})).stdout
    assert "2 in all. Only the nominal one is tried here: idle" in shown
    assert "± 0.05 " in shown
    assert not re.search(r"production\.yield\s+met", shown)
    noisy = said("check", job_file({"noisy": True}), "--json").stdout
    assert json.loads(noisy)["noisy_stages"] == ["fem"]
    assert "MODCO_SEED" not in noisy
