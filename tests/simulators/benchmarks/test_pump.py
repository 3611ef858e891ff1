import importlib.util
import json
from contextlib import closing

import numpy as np
import pytest

import modco
from modco.service._job import load_job
from modco.simulators._benchmarks import example_folder
from modco.simulators._stages import Batch, Runner
from tests import needs

needs_ccx = needs.program("ccx", "calculix-ccx")
BORE, POISSON, DENSITY, TIP_SPEED, MODULUS = 0.15, 0.3, 7800, 60, 200e9
SCALES = {"efficiency": (0.85, 0.75), "npsh": (4, 10), "mass": (0.5, 4)}
PUMP = {
    "speed": 4000,
    "diameter": 0.22,
    "eye_diameter": 0.08,
    "inlet_width": 0.03,
    "outlet_width": 0.012,
    "inlet_angle": 18,
    "outlet_angle": 28,
    "blades": 6,
    "blade_length": 0.18,
    "material.blade_thickness": 0.002,
    "material.roughness": 25e-6,
    "flow": 0.0278,
    "water_density": 998,
    "viscosity": 1e-6,
    "hub_ratio": 0.3,
}
LENGTHS = [name for name in PUMP if name.endswith(("diameter", "width", "length", "thickness", "roughness"))]


@pytest.fixture(scope="module")
def hydraulics():
    spec = importlib.util.spec_from_file_location("hydraulics", example_folder("pump") / "hydraulics.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def disc(work, **changes):
    """What CalculiX finds for the example's deck, by default with no blades and no pressure."""
    simulator = load_job("pump").plan().stages[1].simulator
    given = {"spin_squared": TIP_SPEED**2, "material.density": DENSITY, "bladed_density": DENSITY}
    given |= {"material.modulus": MODULUS, "material.poisson": POISSON} | changes
    inputs = np.array([[given.get(kind.name, 0) for kind in simulator.inputs]], float)
    with closing(Runner()) as runner:
        return runner.run(Batch("test", simulator, np.array([0]), inputs, work)).outputs[0]


@needs_ccx
@pytest.mark.parametrize("half_thickness", [0.003 / 0.38, 0.04, 0.020 / 0.14])
def test_stress_is_within_3_percent_of_the_flat_rotating_disc(half_thickness, tmp_path):
    radial, hoop, _ = disc(tmp_path, half_thickness=half_thickness)
    scale = (3 + POISSON) * DENSITY * TIP_SPEED**2
    assert hoop == pytest.approx(scale / 4 * (1 + (1 - POISSON) / (3 + POISSON) * BORE**2), rel=0.03)
    assert radial == pytest.approx(scale / 8 * (1 - BORE) ** 2, rel=0.03)


@needs_ccx
def test_bending_follows_plate_theory_as_the_plate_thickens(tmp_path):
    thin, thick = (disc(tmp_path, half_thickness=half, spin_squared=0, pressure=5e4) for half in (0.01, 0.02))
    assert thin[0] / thick[0] == pytest.approx(2**2, rel=0.1)
    assert thin[2] / thick[2] == pytest.approx(2**3, rel=0.1)


@pytest.mark.parametrize(("faster", "larger"), [(0.5, 1), (1.5, 1), (1, 2), (0.8, 1.3)])
def test_hydraulics_obey_the_affinity_laws(hydraulics, faster, larger):
    similar = PUMP | {name: PUMP[name] * larger for name in LENGTHS}
    similar |= {"speed": PUMP["speed"] * faster, "flow": PUMP["flow"] * faster * larger**3}
    head = (faster * larger) ** 2
    laws = {"head": head, "npsh": head, "power": faster**3 * larger**5, "efficiency": 1}
    expected = {name: value * laws[name] for name, value in hydraulics.performance(PUMP).items()}
    assert hydraulics.performance(similar) == pytest.approx(expected, rel=0.03)
    same_reynolds_number = similar | {"viscosity": PUMP["viscosity"] * faster * larger**2}
    assert hydraulics.performance(same_reynolds_number) == pytest.approx(expected, rel=1e-9)


def test_the_pump_curve_falls_and_has_a_best_efficiency_point(hydraulics):
    curve = hydraulics.performance(PUMP | {"flow": np.linspace(0.02, 0.09, 30)})
    tip_speed = np.pi * PUMP["diameter"] * PUMP["speed"] / 60
    assert (curve["head"] < tip_speed**2 / 9.81).all()
    assert (np.diff(curve["head"][10:]) < 0).all()
    assert (np.diff(curve["npsh"]) > 0).all()
    assert 0 < curve["efficiency"].argmax() < 29
    assert 0.6 < curve["efficiency"].max() < 0.9


@needs_ccx
@pytest.mark.slow
def test_a_run_gives_five_distinct_pumps_and_calculix_sees_only_those_that_meet_the_duty(home):
    job = load_job("pump", ["seed=1", "budget.generations=20", "stages.disc.keep=all"])
    for name, (best, worst) in SCALES.items():
        job = job.with_settings({f"objectives.{name}.best": best, f"objectives.{name}.worst": worst})
    result = modco.run(job, workers=0)
    assert len({tuple(design.variables.values()) for design in result.candidates}) == 5
    assert all(design.feasible for design in result.candidates)
    assert result.counts.failed == 0

    points = np.array([[design.objectives[name] for name in SCALES] for design in result.candidates])
    scaled = points / np.ptp(list(SCALES.values()), axis=1)
    gaps = np.linalg.norm(scaled[:, None] - scaled[None], axis=2)
    assert gaps[np.triu_indices(5, 1)].min() >= 0.5 / 5

    heads = [json.loads(file.read_text())["head"] for file in home.rglob("*-disc-*/inputs.json")]
    assert len(heads) == result.stages["disc"].simulations
    assert all(120 <= head <= 132 for head in heads)
    assert len(heads) < result.stages["hydraulics"].simulations / 2
