"""What a run says and stores about how its outputs were read."""

import json

import numpy as np
import pytest

import modco
from modco.service._common import Home
from modco.service._queries import Archive
from tests.service.jobs import ANSWER, shell_data
from tests.service.processes import command, saved

UNIT_VARIES = (
    f'{ANSWER}if [ "$MODCO_TRIAL" = 2 ]; then echo "w = 1.2 MHz"; else echo "w = 95$MODCO_TRIAL kHz"; fi'
)
CORNER_DROPPED = f'{ANSWER}echo "w = $1"; [ "$MODCO_TRIAL" = 2 ] || echo "w = $2"'


def job(script, **source):
    outputs = {"f": {}, "g": {}, "w": source}
    return shell_data(script, stage={"outputs": outputs, "retries": 0}, budget={"generations": 0})


def warnings(run):
    return Archive(Home()).status(run).warnings


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (
            job(UNIT_VARIES),
            "its unit varies between designs (kHz in trials 0, 1, 3 and others; MHz in trial 2)",
        ),
        (job(CORNER_DROPPED, reduce="max"), "the number of its values varies"),
        (job(f"{ANSWER}echo w = -1.0${{MODCO_TRIAL}}e+300"), "solvers mark a missing value"),
        (job(f"{ANSWER}echo w = 1.25"), "all 8 simulations gave w = 1.25"),
    ],
)
@pytest.mark.slow
def test_a_doubtful_reading_is_warned_of_in_the_terminal_and_after_a_resume(data, words, tmp_path):
    assert words in " ".join(
        command("run", saved(data, tmp_path), "--id", "a", "--workers", 0).stderr.split()
    )
    modco.resume("a", workers=0, budget={"generations": 0, "trials": 100})
    assert words in " ".join(warnings("a"))


@pytest.mark.parametrize(
    ("data", "failed"),
    [
        (job(UNIT_VARIES, unit="Hz"), 0),
        (job(CORNER_DROPPED, reduce="max", count=2), 1),
        (job(CORNER_DROPPED, reduce="max", count="any"), 0),
    ],
)
def test_the_advised_key_ends_the_warning(data, failed):
    result = modco.run(data, workers=0)
    assert (result.counts.failed, warnings(result.id)) == (failed, [])


def test_a_unit_converts_each_designs_prefix():
    run = modco.run(job(UNIT_VARIES, unit="Hz"), workers=0).id
    assert [Archive(Home()).trial(run, trial).outputs["w"] for trial in (1, 2)] == [951e3, 1.2e6]


@pytest.mark.slow
def test_a_curve_is_stored_thinned_but_with_its_peak():
    spike = (
        "awk -v a=$1 'BEGIN { print \"t v\"; for (i = 0; i < 5000; i++) print i, (i == 1234 ? a + 5 : 0) }'"
    )
    run = modco.run(job(f"{ANSWER}{spike}", column="v", x="t", reduce="max"), workers=0).id
    trial = json.loads(command("trial", run, 3, "--json").stdout)
    x, y = trial["curves"]["w"]["x"], trial["curves"]["w"]["y"]
    assert len(x) == len(y) <= 500
    assert (x[0], x[-1], x[np.argmax(y)], max(y)) == (0, 4999, 1234, trial["outputs"]["w"])


SINE = """
import numpy as np

def wave(design):
    t = np.linspace(0, 1, 11)
    return {"f": design["x"], "g": design["x"], "wave": (t, np.multiply.outer(design["x"], t))}
"""


@pytest.mark.parametrize("keys", [{}, {"vectorized": True}, {"timeout": 60}])
def test_a_python_stages_curve_is_that_of_the_design_also_from_the_cache(keys):
    stage = {"python": "m.py:wave", "inputs": ["x"], "outputs": ["f", "g"], "curves": ["wave"]} | keys
    data = shell_data("", stages=[stage], attachments={"m.py": SINE}, budget={"generations": 0})
    data["variables"]["x"] = {"values": [1, 2, 3]}
    run = modco.run(data, workers=0).id
    for trial in (Archive(Home()).trial(run, number) for number in range(8)):
        assert trial.curves["wave"].y == pytest.approx(trial.variables["x"] * np.linspace(0, 1, 11))
