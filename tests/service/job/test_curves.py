"""`[curves]`: formulas of x that are drawn for a design."""

import numpy as np
import pytest

import modco
from modco import Job, JobError
from modco.service._common import Home
from modco.service._job import load_job
from modco.service._queries import Archive
from tests import needs


def plan(**curve):
    return Job.from_data(
        {
            "variables": {"a": {"min": 1, "max": 3}},
            "stages": [{"command": ["true"], "outputs": ["b"]}],
            "curves": {"c": {"y": "a * x", "min": 0, "max": 2} | curve},
            "budget": {"simulations": 1},
        }
    ).plan()


def test_what_cannot_be_worked_out_is_left_out():
    curve = plan(y="a * sqrt(x - 1)").formula_curves(np.array([2, np.nan]))["c"]
    assert (curve.x[[0, -1]].tolist(), curve.y[[0, -1]].tolist()) == ([1, 2], [0, 2])
    assert plan(y="x if b > 1 else 0").formula_curves(np.array([2, np.nan])) == {}
    assert set(plan(y="4").formula_curves(np.array([2, 1.0]))["c"].y) == {4}


@pytest.mark.parametrize(
    ("curve", "said"),
    [
        ({"x": "a"}, "already has a value"),
        ({"y": "f"}, "'f' is not defined"),
        ({"log": True}, "above 0"),
        ({"max": 0}, "below max"),
    ],
)
def test_faults(curve, said):
    with pytest.raises(JobError, match=f"curves.c: .*{said}"):
        plan(**curve)


@pytest.mark.parametrize(
    "example",
    [
        "alpha-pro",
        pytest.param("alpha-pro-spice", marks=needs.program("ngspice")),
        pytest.param("alpha-pro-screened", marks=needs.program("ngspice")),
    ],
)
def test_a_filters_response_passes_through_its_simulated_gains(example, tmp_path):
    parts = [430e3, 20e3, 510e3, 16e3, 51e3, 560e3, 180e3, 680e3, 47e-9, 100e-9]
    start = dict(zip(load_job(example).variables, parts, strict=True))
    job = load_job(example, {"seed": 1, "run.start": [start], "budget": {"simulations": 1}})
    result = modco.run(job, workers=0, home=tmp_path)
    trial = Archive(Home(tmp_path)).trial(result.id, 0)
    curve = trial.curves["response"]
    drawn = np.interp(np.log([0.01, 2, 5, 40, 50]), np.log(curve.x), curve.y)
    simulated = [trial.outputs[name] for name in ("m_dc", "m_2hz", "m_5hz", "m_40hz", "m_50hz")]
    assert drawn == pytest.approx(simulated, abs=0.1)
