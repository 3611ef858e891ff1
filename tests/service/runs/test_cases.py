"""Cases with real programs, files, workers and kills."""

import json
import subprocess
from collections import Counter
from pathlib import Path

import pytest

import modco
from modco.service._common import Home
from modco.service._job import load_job
from modco.service._queries import Archive
from modco.simulators._benchmarks import example_folder
from tests import needs
from tests.service.jobs import essence, shell_data
from tests.service.processes import Family, command, saved, simulations_of
from tests.service.runs.chained import SOLVE, chained, starts, store
from tests.workers.harness import wait_until


@pytest.mark.parametrize("screening", [False, True])
def test_a_mesh_that_does_not_depend_on_the_case_is_made_once(tmp_path, screening):
    job = chained(tmp_path / "log", cases={"load": [0.1, 0.3, 0.2]}, variables={"x": {"min": 0, "max": 1}})
    job["stages"][1] |= {"command": ["sh", "solve.sh", "{{ load }}"], "inputs": ["load"]}
    job |= {
        "budget": {"generations": 1},
        "run": {"screening": screening},
        "attachments": job["attachments"] | {"solve.sh": SOLVE},
    }
    result = modco.run(job, workers=0)
    meshes = Counter(starts(tmp_path / "log", "mesh"))
    assert len(meshes) == result.stages["mesh"].simulations
    assert (
        max(meshes.values()) == 1 + screening
    )  # For its other cases, a screened design may come back later.
    assert result.candidates[0].objectives["g"] == pytest.approx(1.3 - result.candidates[0].variables["x"])
    assert not store(result.id).exists()


def test_a_trial_shows_the_nominal_curve_and_keeps_only_its_cases_folders():
    script = 'printf "t v\\n0 $2\\n1 $2\\n"'
    stage = {"command": ["sh", "solve.sh", "{{ x }}", "{{ y }}"], "outputs": {"f": {"column": "v", "x": "t"}}}
    job = shell_data(
        script,
        stage=stage,
        variables={"x": {"values": [1], "tolerance": 0.1}},
        cases={"y": [5, 7, 6]},
        objectives={"f": "f"},
        constraints={"low": "f <= 9"},
        production={"yield": 0.9, "samples": 6},
        budget={"trials": 1},
    )
    trial = Archive(Home()).trial(modco.run(job, workers=0).id, 0)
    assert trial.curves["f"].y == [5, 5]
    kept = [attempt.inputs for attempt in trial.attempts if attempt.folder and Path(attempt.folder).exists()]
    assert sorted(kept, key=str) == [{"x": 1, "y": y} for y in (5, 6, 7)]


@pytest.mark.slow
def test_one_seed_gives_one_result_on_ray_and_across_a_kill(tmp_path):
    script = 'sleep 0.02; awk "BEGIN { print \\"f =\\", ($1 - $3)^2; print \\"g =\\", $2 + $3 * $1 }"'
    job = shell_data(
        script,
        stage={"command": ["sh", "solve.sh", "{{ x }}", "{{ y }}", "{{ t }}"]},
        variables={"x": {"min": 0, "max": 1, "tolerance": 0.01}, "y": {"min": 0, "max": 1}},
        cases={"t": [0.2, 0, 0.1, 0.4, 0.3]},
        constraints={"high": "g <= 0.9"},
        production={"yield": 0.9, "samples": 20},
        candidates={"count": 2},
        budget={"simulations": 220},
    )
    expected, path = essence(modco.run(job, workers=0)), saved(job, tmp_path)
    assert expected["candidates"][0]["yield"]["simulated"] == 4
    for workers in (1, 5):
        assert essence(json.loads(command("run", path, "--workers", workers, "--json").stdout)) == expected
    for start, simulations in ((("run", path, "--id", "a"), 60), (("resume", "a"), 170)):
        with Family() as family:
            process = family.start(*start, "--workers", 2)
            wait_until(lambda wanted=simulations: simulations_of(Archive(Home()), "a") >= wanted)
            process.kill()
            family.wait_until_gone()
    assert essence(modco.resume("a", workers=0)) == expected


@pytest.mark.slow
@needs.program("ngspice")
def test_the_amplifier_meets_its_limits_in_every_corner_when_simulated_by_hand(tmp_path):
    result = modco.run(load_job("amplifier", ["seed=1", "budget.simulations=300"]), workers=0)
    design, folder = result.candidates[0], example_folder("amplifier")
    (tmp_path / "devices.lib").write_bytes((folder / "devices.lib").read_bytes())
    measured = []
    for case in design.cases:
        deck = (folder / "amplifier.cir").read_text()
        for name, value in (design.variables | design.outputs | case.values | {"load": 5e-12}).items():
            deck = deck.replace(f"{{{{ {name} }}}}", str(value))
        printed = subprocess.run(
            ["ngspice", "-b"], input=deck, cwd=tmp_path, capture_output=True, text=True
        ).stdout
        measured.append(
            {words[0]: words[2] for line in printed.splitlines() if len(words := line.split()) == 3}
        )
    gain, margin, bandwidth = (
        min(float(each[name]) for each in measured) for name in ("gain", "phase_margin", "bandwidth")
    )
    assert (len(measured), gain >= 70, margin >= 60) == (45, True, True)
    assert design.objectives["bandwidth_mhz"] == pytest.approx(bandwidth / 1e6)
    assert design.margins["stable"] == pytest.approx(margin - 60)


@pytest.mark.slow
@needs.program("ccx", "calculix-ccx")
def test_the_pump_delivers_its_head_at_each_duty_point():
    result = modco.run(load_job("pump-duties", ["seed=1", "budget.generations=25"]), workers=0)
    assert result.candidates
    for design in result.candidates:
        assert all(case.outputs["head"] >= case.values["duty_head"] for case in design.cases)
        rated, part, over = (case.outputs["efficiency"] for case in design.cases)
        assert design.objectives["efficiency"] == pytest.approx(0.5 * rated + 0.4 * part + 0.1 * over)
