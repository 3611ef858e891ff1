"""What the terminal shows of a result, and the commands that question a run."""

import json
import shlex
from pathlib import Path

import pytest

import modco
from modco.service._cli import display
from modco.service._cli.views import show_result, show_status
from modco.service._common import Convergence, figure, figures
from modco.service._job import load_job
from tests.service.cli.test_robust_commands import row, said

MODEL = """
def beam(design):
    if design["width"] > 0.18:
        raise ValueError("too wide")
    if design["height"] > 0.39:
        raise KeyError("too high")
    return {"stress": 6e5 / (design["width"] * design["height"] ** 2)}
"""
BEAM = {
    "seed": 1,
    "variables": {
        "width": {"min": 0.1, "max": 0.2},
        "height": {"min": 0.1, "max": 0.4},
        "speed": {"values": [4500, 4600]},
        "steel": {"catalog": "steel.csv", "column": "name"},
    },
    "stages": [{"name": "fem", "python": "model.py:beam", "outputs": ["stress"]}],
    "objectives": {
        "mass": {"minimize": "7850 * width * height", "description": "per [bold]metre"},
        "reserve": {"maximize": "steel.strength - stress"},
    },
    "constraints": {"strong": "stress <= steel.strength"},
    "units": {"width": "m", "speed": "rpm", "stress": "Pa", "mass": "kg"},
    "attachments": {
        "model.py": MODEL,
        "steel.csv": "name,strength,modulus\nS355,355e6,2e11\nS460,460e6,2e11",
    },
    "algorithm": {"population": 20},
    "budget": {"simulations": 200},
}


@pytest.fixture
def beam():
    return modco.run(BEAM, workers=0, id="beam")


@pytest.fixture
def narrow(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setattr(display.console, "_width", 60)


@pytest.mark.parametrize(
    ("values", "unit", "texts"),
    [
        ([4500, 3700.0], "rpm", ["4500", "3700"]),
        ([200_000_000_000, 71e9], "Pa", ["200e9", "71e9"]),
        ([2.5e-5, 5e-6, 0.0, -0.0], "m", ["25e-6", "5e-6", "0", "0"]),
        ([4700.0, 1e6, 1e-7, 0.207, 999_999.99], "Ω", ["4.7k", "1M", "100n", "0.207", "1M"]),
        ([12345678, 1.0, None], "", ["12345678", "1", ""]),
        ([1.7e308, 5e-324], "", ["170e306", "4.94066e-324"]),
        (["steel", True], "F", ["steel", "True"]),
    ],
)
def test_figures(values, unit, texts):
    assert figures(values, unit) == texts


def test_figures_that_differ_can_be_told_apart():
    assert figures([1.00001, 1.00002], digits=3, tell_apart=True) == ["1.00001", "1.00002"]
    assert [figure(4700, "Ω"), figure(30, "°"), figure("tt", "V")] == ["4.7 kΩ", "30°", "tt"]


def test_the_table_gives_directions_units_and_margins(beam):
    shown = said("result", "beam").stdout
    for name, unit, field, key in [
        ("reserve", "↑ Pa", "objectives", "reserve"),
        ("width", "m", "variables", "width"),
        ("speed", "rpm", "variables", "speed"),
        ("margin strong", "Pa", "margins", "strong"),
    ]:
        said_unit, *cells = row(shown, name)
        expected = [getattr(design, field)[key] for design in beam.candidates]
        assert (said_unit, list(map(float, cells))) == (unit, pytest.approx(expected, rel=5e-3))
    assert "mass: per [bold]metre" in shown
    assert "↓ lower is better" in shown
    assert "modulus" not in shown


def test_the_commonest_failure_is_named_with_a_trial_that_shows_it(beam):
    simulations = json.loads(said("export", "beam", "--what", "simulations", "--json").stdout)
    wide = sum(each["inputs"]["width"] > 0.18 for each in simulations)
    shown = said("result", "beam").stdout
    assert (
        f"{beam.counts.failed} simulations failed. The commonest cause, for {wide}, in stage fem: ValueE"
        in shown
    )
    [command] = (line.partition("See one: ")[2] for line in shown.splitlines() if "See one" in line)
    assert "too wide" in said(*command.split()[1:]).stdout


def test_a_narrow_terminal_gets_every_candidate_within_its_width(beam, narrow):
    lines = said("result", "beam", "--count", 9).stdout.partition("Next:")[0].splitlines()
    trials = [int(cell) for line in lines if line.startswith(" trial") for cell in line.split()[1:]]
    assert trials == [design.trial for design in modco.result("beam", count=9).candidates]
    assert max(map(len, lines)) <= 60


def test_values_that_all_share_are_said_once(beam, capsys):
    for design in beam.candidates:
        design.variables |= {"width": 0.125, "speed": 4500, "steel": "S355"}
    beam.candidates[0].imported = True
    show_result(beam)
    shown = capsys.readouterr().out
    assert "The same in all: width = 0.125 m, speed = 4500 rpm, steel = S355." in shown
    assert (shown.count("4500"), row(shown, "figures")) == (1, ["imported"])


def test_a_run_that_still_improves_is_advised_a_command_that_extends_it(beam, capsys):
    beam.convergence = Convergence(verdict="improving", detail="It grew by 9%.")
    show_status(beam)
    show_result(beam)
    shown = capsys.readouterr().out
    assert shown.count("Convergence: improving. It grew by 9%.") == 2
    command = shlex.split(shown.partition("Next:\n")[2].splitlines()[0], comments=True)
    assert json.loads(said(*command[1:], "--workers", 0, "--json").stdout)["counts"]["simulations"] == 400


def test_result_passes_on_every_option(beam):
    worst = max(beam.front, key=lambda design: design.objectives["mass"]).trial
    options = "--where", "mass <= 250", "--where", "speed <= 4500", "--count", 3, "--weight", "mass=9"
    answer = json.loads(said("result", "beam", *options, "--include", worst, "--json").stdout)
    asked = {
        "where": ["mass <= 250", "speed <= 4500"],
        "count": 3,
        "weights": {"mass": 9},
        "include": [worst],
    }
    assert answer["candidates"] == modco.result("beam", **asked).model_dump(mode="json")["candidates"]
    assert worst in [design["trial"] for design in answer["candidates"]]


def test_a_written_job_runs_and_compares(beam, tmp_path):
    written = json.loads(said("job", "beam", tmp_path / "edit", "--json").stdout)["files"]
    assert sorted(Path(path).name for path in written) == ["job.toml", "model.py", "steel.csv"]
    (tmp_path / "edit/model.py").write_text(MODEL.replace("6e5", "7e5"))
    other = modco.run(load_job(tmp_path / "edit", ["seed=2"]), workers=0, id="other")
    shown = said("compare", "beam", "other").stdout
    best = [min(design.objectives["mass"] for design in each.front) for each in (beam, other)]
    assert list(map(float, row(shown, "best mass")[1:])) == pytest.approx(best, rel=1e-3)
    assert "seed  beam: 1, other: 2" in shown
    assert '+    return {"stress": 7e5' in shown


def test_explain_shows_the_shares_and_a_fork_that_tries_a_wider_bound():
    job = {
        "seed": 1,
        "variables": {"a": {"min": 1, "max": 2}, "b": {"min": 1, "max": 2}},
        "objectives": {"cost": "3 * a + b"},
        "constraints": {"enough": "b >= 1.5"},
        "units": {"cost": "EUR", "a": "mm"},
        "algorithm": {"population": 20},
        "budget": {"generations": 60},
    }
    modco.run(job, workers=0, id="sum")
    shown = said("explain", "sum").stdout
    assert (row(shown, "a"), row(shown, "b")) == (["90%"], ["10%"])
    assert all(text in shown for text in ("enough: b >= 1.5", "a: min = 1 mm", "so far: cost = 4.5"))
    command = shlex.split(shown.partition("Try it: modco ")[2])
    [best, *_] = json.loads(said(*command, "--workers", 0, "--json").stdout)["candidates"]
    assert best["variables"]["a"] < 1
