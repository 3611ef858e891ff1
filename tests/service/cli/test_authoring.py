"""modco check, init and schema."""

import json
import sys
import tempfile
from pathlib import Path

import pytest

from modco.service._cli import main
from modco.service._job.check import cheap_design
from tests.simulators.problem.making import UNIT, plan_of

JOB = """
variables.x = { min = 0, max = 10 }
objectives.lift = { maximize = "twice" }
constraints = { high = "y >= 100", far = "x >= 9" }
budget.trials = 1

[[stages]]
name = "solver"
command = ["sh", "solve.sh"]
templates = ["solve.sh"]
outputs = ["y"]
licenses.solver = 1
surrogate.formulas.y = "x + 1"

[[stages]]
formulas.twice = "2 * y"
"""


@pytest.fixture
def modco(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds JOB, and gives its exit code, output and errors."""
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.chdir(tmp_path)
    Path("job.toml").write_text(JOB)
    Path("solve.sh").write_text("echo 'y = {{ x }}'")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["modco", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_check_shows_one_design_in_the_order_of_evaluation(modco, home):
    code, printed, _ = modco("check", "job.toml", "--json")
    report = json.loads(printed)
    x = report["variables"]["x"]
    assert (code, report["state"], x >= 9) == (0, "ok", True)
    assert [(step["kind"], step["values"]) for step in report["steps"]] == [
        ("constraints", {"far": 9 - x}),
        ("command", {"y": x}),
        ("surrogate", {"y": x + 1}),
        ("formulas", {"twice": 2 * x}),
        ("constraints", {"high": 100 - x}),
        ("objectives", {"lift": 2 * x}),
    ]
    assert not [*home.iterdir(), *Path("temporary").iterdir()]


def test_check_takes_settings_and_can_keep_the_folder(modco):
    code, printed, _ = modco("check", "job.toml", "--set", "run.start=[{x = 9.5}]", "--keep")
    assert code == 0
    assert "high  missed by 90.5  y >= 100" in printed
    [filled] = Path("temporary").rglob("solve.sh")
    assert filled.read_text() == "echo 'y = 9.5'"
    assert str(filled.parent) in printed


def test_a_failed_simulation_exits_1_with_its_log_and_folder(modco):
    Path("solve.sh").write_text("echo '[bold]mesh too coarse' >&2; exit 7")
    code, printed, errors = modco("check", "job.toml")
    [kept] = Path("temporary").rglob("solve.sh")
    assert code == 1
    assert "not reached:  lift" in printed
    assert all(text in errors for text in ("code 7", "[bold]mesh too coarse", str(kept.parent)))


@pytest.mark.parametrize(
    ("setting", "code", "message"),
    [
        ("stages.solver.command=['no-such-solver']", 2, "'no-such-solver' is not on PATH"),
        ("algorithm.name=gde4", 2, "there is no algorithm 'gde4'"),
        ("algorithm.CR=2", 2, "algorithm.CR"),
        ("constraints.far=x >= 11", 3, "No design was found that meets far"),
        ("objectives.lift.maximize=log(-y)", 1, "lift is not a finite number"),
    ],
)
def test_check_names_what_would_stop_a_run(modco, setting, code, message):
    ended, _, errors = modco("check", "job.toml", "--set", setting)
    assert (ended, message in errors) == (code, True)


def test_check_finds_a_design_in_a_tiny_feasible_region():
    variables = {f"x{number}": UNIT for number in range(8)}
    plan = plan_of(variables=variables, constraints={name: f"0.8 <= {name} <= 0.85" for name in variables})
    assert cheap_design(plan) == pytest.approx([0.825] * 8, abs=0.025)


def test_init_copies_an_example_that_checks_and_overwrites_nothing(modco):
    assert "CalculiX" in modco("init")[1]
    assert modco("init", "alpha-pro", "my/filter")[0] == 0
    assert modco("check", "my/filter")[0] == 0
    code, _, errors = modco("init", "alpha-pro", ".")
    assert (code, "job.toml: exists" in errors) == (2, True)
    assert (Path("job.toml").read_text(), Path("response.py").exists()) == (JOB, False)
    assert "Did you mean 'pump'?" in modco("init", "pumps", "p")[2]


def test_schema_prints_json(modco):
    assert "variables" in json.loads(modco("schema")[1])["properties"]
