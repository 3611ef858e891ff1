"""The command line, as a user meets it."""

import json
import os
import subprocess
import sys

import pytest

import modco
from modco.service._common import part_value
from modco.service._job import load_job
from tests.service.jobs import ANSWER, shell_data
from tests.service.processes import TOKEN, command, saved, serving

SHORT = ("--set", "budget.generations=10", "--set", "seed=1")


def answer(*arguments, code=0):
    done = command(*arguments, "--json")
    assert done.returncode == code, done.stderr
    return json.loads(done.stdout)


@pytest.mark.slow
def test_a_run_can_be_read_extended_and_deleted_without_a_service():
    shown = command("run", "alpha-pro", "--workers", 0, "--id", "filter", *SHORT)
    result = answer("result", "filter")
    assert shown.returncode == 0
    (row,) = (line.split()[2:] for line in shown.stdout.splitlines() if line.split()[0] == "C6")
    assert row == [part_value(design["variables"]["C6"]) for design in result["candidates"]]
    assert answer("status", "filter") == {key: result[key] for key in answer("list")["items"][0]}
    assert "response: ok" in command("trial", "filter", result["candidates"][0]["trial"]).stdout
    assert "exists already" in command("run", "alpha-pro", "--workers", 0, "--id", "filter").stderr
    refused = command(
        "resume", "filter", "--set", "constraints.stable=damping >= 0.5", "--set", "concurrency=1"
    )
    assert refused.returncode == 2
    assert (
        "modco fork filter --set 'constraints.stable=damping >= 0.5' --set run.concurrency=1"
        in refused.stderr
    )
    assert (
        answer("resume", "filter", "--workers", 0, "--set", "budget.generations=12")["counts"]["trials"]
        == 2600
    )
    assert answer("delete", "filter")["deleted"]
    assert command("status", "filter").returncode == 2


@pytest.mark.slow
def test_commands_find_the_service_of_their_home(tmp_path, monkeypatch):
    gate = tmp_path / "gate"
    job = saved(shell_data(f"until [ -e {gate} ]; do sleep 0.02; done\n{ANSWER}"), tmp_path)
    assert "modco serve" in command("submit", job).stderr
    with serving("--workers", 0) as service:
        assert "token is missing or wrong" in command("list").stderr
        monkeypatch.setenv("MODCO_TOKEN", TOKEN)
        run = command("submit", job).stdout.strip()
        assert answer("cancel", run)["state"] == "cancelled"
        assert answer("resume", run)["state"] == "running"
        monkeypatch.setenv("MODCO_URL", service.url)
        monkeypatch.setenv("MODCO_HOME", str(tmp_path / "elsewhere"))
        gate.touch()
        assert answer("watch", run)["counts"]["simulations"] == 24
        assert answer("run", job)["id"] == service.client.list().items[0].id


@pytest.mark.parametrize(
    ("changes", "code"),
    [({"constraints": {"never": "x >= 2"}}, 3), ({"attachments": {"solve.sh": "exit 1"}}, 1)],
)
@pytest.mark.slow
def test_exit_codes_tell_nothing_feasible_from_failure(changes, code, tmp_path):
    assert (
        answer("run", saved(shell_data(ANSWER, **changes), tmp_path), "--workers", 0, code=code)["candidates"]
        == []
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"algorithm": {"popuation": 10}}, "Did you mean 'population'"),
        ({"stage": {"templates": ["deck.inp"]}}, "deck.inp"),
        ({"stage": {"command": ["no-such-solver"]}}, "no-such-solver"),
    ],
)
def test_a_wrong_job_is_refused_before_anything_runs(changes, words, tmp_path, home):
    refused = command("run", saved(shell_data(ANSWER, **changes), tmp_path), "--json")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert words in refused.stderr
    assert "Traceback" not in refused.stderr
    assert list(home.glob("runs/*")) == []


@pytest.mark.slow
def test_what_a_python_stage_prints_stays_out_of_the_json_and_markup_stays_text(tmp_path):
    source = "def f(v):\n    print('chatter')\n    return {'f': v['x'], 'g': v['y']}"
    stages = [{"python": "model.py:f", "outputs": ["f", "g"]}]
    job = shell_data("", name="[/red] :smile: Größe", stages=stages, attachments={"model.py": source})
    assert answer("run", saved(job, tmp_path), "--workers", 0)["state"] == "finished"
    assert "[/red] :smile: Größe" in command("list").stdout
    assert r"Gr\xf6\xdfe" in command("list", env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout


@pytest.mark.parametrize("arguments", [["status", "a"], ["--help"]])
def test_status_and_help_load_nothing_heavy(arguments):
    modco.run(load_job("spring", ["budget.generations=1"]), workers=0, id="a")
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "modco", *arguments], capture_output=True
    )
    loaded = {line.rpartition(b"|")[2].strip().decode() for line in trace.stderr.splitlines()}
    assert (trace.returncode, "typer" in loaded) == (0, True)
    assert loaded.isdisjoint({"numpy", "scipy", "ray", "fastapi", "plotly", "httpx"})
