"""modco fork and files, on the home and against a service."""

import csv
import io
import json
from contextlib import nullcontext
from pathlib import Path

import pytest

import modco
from tests.service.cli.test_robust_commands import row, said
from tests.service.jobs import ANSWER, shell_data
from tests.service.processes import TOKEN, saved, serving

TIGHTER = "--set", "constraints.small=f <= 0.5", "--set", "budget.simulations=4"


@pytest.mark.parametrize("served", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_run_is_forked_and_questioned(served, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MODCO_TOKEN", TOKEN)
    job = shell_data(f'{ANSWER}echo "$1" > result.txt', stage={"keep": "none"}, units={"f": "kg"})
    known = modco.run(job, workers=0, id="old").counts.simulations
    here = () if served else ("--workers", 0)
    with serving("--workers", 0) if served else nullcontext() as service:
        if served:
            monkeypatch.setenv("MODCO_URL", service.url)
            monkeypatch.setenv("MODCO_HOME", str(tmp_path / "elsewhere"))
            assert "POST /v1/runs/{id}/fork" in service.http.get("/docs").text
        assert f"it would keep {known} of {known}" in said("fork", "old", *TIGHTER, "--dry-run").stdout
        assert len(json.loads(said("list", "--json").stdout)["items"]) == 1

        forked = said("fork", "old", *TIGHTER, "--id", "new", "--watch", *here)
        assert f"Forked from old: kept {known} of {known}" in forked.stderr
        assert row(forked.stdout, "margin small")[0] == "kg"
        assert f"Forked from old: kept {known}" in said("status", "new").stdout
        assert "constraints.small" in said("compare", "old", "new").stdout
        assert "importance" in json.loads(said("explain", "new", "--json").stdout)

        [best] = json.loads(said("result", "new", "--count", 1, "--json").stdout)["candidates"]
        said("files", "new", best["trial"], "deck", "--simulate", *here)
        assert float(Path("deck/solver/result.txt").read_text()) == best["variables"]["x"] <= 0.5

        said("job", "old", "edit")
        Path("edit/solve.sh").write_text(ANSWER)
        assert json.loads(said("fork", "old", "edit", "--dry-run", "--json").stdout)["kept"] == 0


def test_imported_designs_are_marked(tmp_path):
    start = {"start": [{"x": x / 8, "y": x / 7, "f": x / 8, "g": x / 7} for x in range(8)]}
    job = shell_data(ANSWER, run=start)
    said("run", saved(job, tmp_path), "--id", "a", "--workers", 0)
    trials = csv.DictReader(io.StringIO(said("export", "a", "--what", "trials").stdout))
    imported = {int(each["trial"]) for each in trials if each["imported"] == "true"}
    simulations = json.loads(said("export", "a", "--what", "simulations", "--json").stdout)
    assert imported == set(range(8)) - {each["trial"] for each in simulations}
    assert row(said("trial", "a", min(imported)).stdout, "figures") == ["imported"]
