"""The stages of docs/recipes.md work as they stand, with the real solvers."""

import itertools
import math
import os
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import modco
from tests import needs

INPUTS = Path(__file__).with_name("inputs")
PAGE = (Path(__file__).parents[3] / "docs/recipes.md").read_text(encoding="utf-8")
RECIPES = {
    section.partition("\n")[0].lower(): re.findall(r"^```\w+\n(.*?)^```", section, re.DOTALL | re.MULTILINE)
    for section in PAGE.split("\n## ")[1:]
}
"""The stage, then lines of the solver's input."""

needs_mpirun = needs.program("mpirun", "openmpi-bin")
needs_openfoam = needs.program("icoFoam", "openfoam")
LID_SPEED, VISCOSITY, FLOOR_AREA, PROBE_HEIGHT = 0.5, 900 * 1e-4, 0.1 * 0.1, 0.004


def folder_of(recipe):
    return INPUTS / {"mpi": "openfoam"}.get(recipe, recipe)


def outputs(recipe, **design):
    (stage,) = tomllib.loads(RECIPES[recipe][0])["stages"]
    job = {
        "variables": {name: {"choices": [value]} for name, value in design.items()},
        "stages": [stage | {"keep": "all", "retries": 0}],
        "objectives": {"any": next(iter(stage["outputs"]))},
        "budget": {"trials": 1},
    }
    result = modco.run(modco.Job.from_data(job, folder_of(recipe)), workers=0)
    assert result.candidates, result.error or result.nearest_misses
    return result.candidates[0].outputs


@pytest.fixture
def mpi_on_any_machine(monkeypatch):
    """CI is root, and its cores may be few or busy."""
    for name in (
        "ALLOW_RUN_AS_ROOT",
        "ALLOW_RUN_AS_ROOT_CONFIRM",
        "MCA_rmaps_base_oversubscribe",
        "MCA_mpi_yield_when_idle",
    ):
        monkeypatch.setenv(f"OMPI_{name}", "1")


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_quoted_input_is_what_is_run(recipe):
    assert any(name.startswith(f"test_{recipe}_") for name in globals())
    files = [file for file in folder_of(recipe).rglob("*") if file.is_file()]
    lines = {line for file in files for line in file.read_text().splitlines()}
    _, quoted = RECIPES[recipe]
    assert set(quoted.splitlines()) <= lines


@needs.program("ngspice")
def test_ngspice_gives_a_first_order_filter():
    corner = 1 / (2 * math.pi * 2200 * 100e-9)
    gain = -10 * math.log10(1 + (2500 / corner) ** 2)
    assert outputs("ngspice", R=2200) == pytest.approx({"gain": gain, "corner": corner}, rel=1e-4)


@needs.program("ccx", "calculix-ccx")
def test_calculix_obeys_hookes_law():
    stress = 1000 / 5.5**2
    expected = {"stress": stress, "stretch": stress / 210_000 * 100}
    assert outputs("calculix", side=5.5) == pytest.approx(expected, rel=1e-5)


@needs.program("ccx", "calculix-ccx")
def test_calculix_gets_the_exponent_of_a_long_number():
    side = 1.234567890123456e-05  # So slender an element costs some digits.
    assert outputs("calculix", side=side)["stress"] == pytest.approx(1000 / side**2, rel=0.05)


def read_mesh(file):
    """The nodes by number, and each tetrahedron's corners, from format 4.1."""

    def rows(name):
        return [line.split() for line in file.read_text().split(f"${name}\n")[1].split("\n$")[0].splitlines()]

    nodes, lines = {}, iter(rows("Nodes")[1:])
    for *_, count in lines:
        numbers = [number for (number,) in itertools.islice(lines, int(count))]
        nodes |= {number: next(lines) for number in numbers}
    return nodes, np.array([[nodes[number] for number in row[1:]] for row in rows("Elements")[2:]], float)


@needs.program("gmsh")
def test_gmsh_tells_the_size_and_quality_of_the_mesh_it_wrote(home):
    found = outputs("gmsh", length=2.5)
    nodes, corners = read_mesh(next(home.rglob("work/*/block.msh")))
    edges = corners[:, 1:] - corners[:, :1]
    assert np.linalg.det(edges).sum() / 6 == pytest.approx(2.5)
    regular = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]])
    distortion = np.linalg.inv(regular) @ edges
    worst = (3 * np.cbrt(np.linalg.det(distortion)) ** 2 / (distortion**2).sum(axis=(1, 2))).min()
    assert found == pytest.approx({"nodes": len(nodes), "quality": worst}, abs=5e-4)


@needs_openfoam
def test_openfoam_gives_couette_flow():
    shear = LID_SPEED / 0.008
    expected = {"drag": VISCOSITY * shear * FLOOR_AREA, "speed": shear * PROBE_HEIGHT}
    assert outputs("openfoam", gap=0.008) == pytest.approx(expected, rel=1e-5)


@needs.program("xfoil")
@needs.program("xvfb-run", "xvfb xauth xfonts-base")
def test_xfoil_is_read_as_its_polar_says(home):
    found = outputs("xfoil", section="0012")
    alpha, lift, drag = np.loadtxt(next(home.rglob("polar.txt")), skiprows=12, usecols=range(3)).T
    assert found == pytest.approx({"lift": lift[alpha == 4][0], "drag": np.interp(0.5, lift, drag)})
    assert found["lift"] == pytest.approx(2 * math.pi * math.radians(4), rel=0.03)


@needs.program("octave-cli", "octave")
def test_octave_gives_the_overshoot_of_a_damped_oscillator():
    overshoot = math.exp(-math.pi * 0.3 / math.sqrt(1 - 0.3**2))
    assert outputs("octave", damping=0.3) == pytest.approx({"overshoot": overshoot}, rel=1e-5)


@needs_openfoam
@needs_mpirun
@pytest.mark.slow
@pytest.mark.usefixtures("mpi_on_any_machine")
def test_mpi_gives_couette_flow_on_two_ranks(home):
    drag = VISCOSITY * LID_SPEED / 0.007 * FLOOR_AREA
    assert outputs("mpi", gap=0.007) == pytest.approx({"drag": drag}, rel=1e-5)
    assert len(list(home.rglob("processor*/2/U"))) == 2


@needs_mpirun
@pytest.mark.slow
@pytest.mark.usefixtures("mpi_on_any_machine")
def test_mpi_ranks_of_simultaneous_simulations_are_not_pinned(tmp_path, monkeypatch):
    monkeypatch.delenv("OMPI_MCA_rmaps_base_oversubscribe")  # It turns pinning off by itself.
    meeting = tmp_path / "meeting"
    meeting.mkdir()
    # Each waits for the other, so the two do run at once.
    (tmp_path / "rank.py").write_text(
        "import os, pathlib, sys, time\n"
        "meeting = pathlib.Path(sys.argv[1])\n"
        "(meeting / str(os.getpid())).touch()\n"
        "while len(list(meeting.iterdir())) < 2:\n"
        "    time.sleep(0.05)\n"
        "print('cores =', len(os.sched_getaffinity(0)))\n"
    )
    command = ["mpirun", "-n", "1", sys.executable, str(tmp_path / "rank.py"), str(meeting)]
    job = modco.Job(
        variables={"x": {"min": 0, "max": 1}},
        stages=[{"command": command, "outputs": ["cores"], "timeout": 30, "retries": 0}],
        objectives={"x": "x", "rest": "cores - x"},
        budget={"trials": 2},
    )
    cores = len(os.sched_getaffinity(0))
    assert [design.outputs["cores"] for design in modco.run(job, workers=2).front] == [cores, cores]
