"""The examples `coax` and `rlc-fit` agree with their closed forms."""

import json
import re

import numpy as np
import pytest
from scipy.constants import epsilon_0
from scipy.optimize import least_squares, minimize_scalar

import modco
from modco.service._job import load_job
from modco.simulators._benchmarks import example_folder
from tests import needs

OFFSET, VOLTAGE, PERMITTIVITY, MOST_ELEMENTS = 0.4, 20, 2.3, 1400
RESISTANCE, INDUCTANCE, CAPACITANCE = 47, 0.01, 1e-6


def cable(core, screen):
    u = np.arccosh((core**2 + screen**2 - OFFSET**2) / (2 * core * screen))
    crowding = np.sqrt((screen**2 - (core - OFFSET) ** 2) / (screen**2 - (core + OFFSET) ** 2))
    return 2 * np.pi * epsilon_0 * PERMITTIVITY / u * 1e12, VOLTAGE / (core * u) * crowding


def least_field(screen):
    return minimize_scalar(lambda core: cable(core, screen)[1], bounds=(0.5, screen - 1)).fun


def step_response(time, resistance, inductance):
    decay = resistance / (2 * inductance)
    omega = np.sqrt(1 / (inductance * CAPACITANCE) - decay**2)
    return 1 - np.exp(-decay * time) * (np.cos(omega * time) + decay / omega * np.sin(omega * time))


def measured():
    return np.loadtxt(example_folder("rlc-fit") / "measured.csv", delimiter=",", skiprows=1).T


def design_in(folder):
    inputs = json.loads((folder / "inputs.json").read_text())
    return inputs["core"], inputs["screen"]


@needs.program("gmsh")
@needs.program("getdp")
@pytest.mark.slow
def test_coax_agrees_with_the_closed_form_and_solves_no_mesh_that_is_too_large(home):
    settings = ["seed=1", "budget.simulations=100", "stages.mesh.keep=all", "stages.field.keep=all"]
    result = modco.run(load_job("coax", settings), workers=2)
    assert (result.state, result.counts.failed, len(result.candidates)) == ("finished", 0, 4)
    for design in result.front:
        capacitance, field = cable(**design.variables)
        assert design.outputs["capacitance"] == pytest.approx(capacitance, rel=1e-4)
        assert design.outputs["peak_field"] == pytest.approx(field, rel=0.01)
    for design in result.candidates:
        assert design.outputs["peak_field"] == pytest.approx(
            least_field(design.variables["screen"]), rel=0.05
        )

    meshes = {design_in(folder): folder for folder in home.rglob("work/*-mesh-*")}
    solved = {design_in(folder): folder for folder in home.rglob("work/*-field-*")}
    too_large = {
        design
        for design, folder in meshes.items()
        if int(re.search(r"nodes (\d+) elements", (folder / "modco-stdout.log").read_text())[1])
        > MOST_ELEMENTS
    }
    assert len(too_large) == result.constraints["small_mesh"].violated >= 3
    assert len(solved) == result.stages["field"].simulations
    assert not too_large & solved.keys()
    for design, folder in solved.items():
        assert (folder / "cable.msh").read_bytes() == (meshes[design] / "cable.msh").read_bytes()


def test_the_measured_table_was_made_as_the_example_says():
    time, volts = measured()
    noise = np.random.default_rng(1).normal(0, 0.01, 101)
    assert volts == pytest.approx(step_response(time, RESISTANCE, INDUCTANCE) + noise, abs=5e-5)


@needs.program("ngspice")
@pytest.mark.slow
def test_rlc_fit_recovers_the_coil():
    result = modco.run(load_job("rlc-fit", ["seed=1"]), workers=2)
    assert (result.state, result.counts.failed) == ("finished", 0)
    (best,) = result.candidates
    found = [best.variables["R"], best.variables["L"]]
    assert found == pytest.approx([RESISTANCE, INDUCTANCE], rel=0.01)

    time, volts = measured()
    fit = least_squares(
        lambda coil: step_response(time, *coil) - volts, [RESISTANCE, INDUCTANCE], x_scale="jac"
    )
    assert found == pytest.approx(fit.x, rel=0.002)
    squares = (step_response(time, *found) - volts) ** 2
    assert best.outputs["misfit"] == pytest.approx(np.sqrt(np.trapezoid(squares, time) / time[-1]), rel=0.005)
