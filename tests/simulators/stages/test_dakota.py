"""The expected layouts are those that Dakota 6.24 writes, with one digit more."""

import json
from pathlib import Path

import pytest

from modco.simulators._common import Input
from tests.simulators.stages.harness import cause, stage, verdicts

INPUTS = [Input("t", discrete=True), Input("m", choices=("al", "steel")), Input("n", integer=True), "x"]
DESIGN = [[0.25, 1, 3, 0.1 + 0.2]]


def driver(script, protocol="dakota"):
    return stage(
        command=("driver",), files={"driver": script}, protocol=protocol, inputs=INPUTS, outputs="fg"
    )


def parameters(harness, protocol):
    script = (
        "[ $1 = $DAKOTA_PARAMETERS_FILE ] && [ $2 = $DAKOTA_RESULTS_FILE ] && cp $1 seen && echo 1 2 > $2"
    )
    return Path(harness.run(driver(script, protocol), DESIGN).notes[0].folder, "seen").read_text()


def answered(harness, results, then=""):
    return harness.run(driver(f"printf '{results}' > $2; {then}"), DESIGN)


def test_standard_parameters(harness):
    assert " ".join(parameters(harness, "dakota").replace("\n", ";").split()) == (
        "4 variables; 3.0000000000000004e-01 x; 3 n; steel m; 2.5000000000000000e-01 t; 2 functions; 1 ASV_1:f; "
        "1 ASV_2:g; 1 derivative_variables; 1 DVV_1:x; 0 analysis_components; 7 eval_id; 0 metadata;"
    )


def test_aprepro_parameters(harness):
    assert " ".join(parameters(harness, "dakota-aprepro").split()) == (
        '{ DAKOTA_VARS = 4 } { x = 3.0000000000000004e-01 } { n = 3 } { m = "steel" } '
        "{ t = 2.5000000000000000e-01 } { DAKOTA_FNS = 2 } { ASV_1:f = 1 } { ASV_2:g = 1 } "
        "{ DAKOTA_DER_VARS = 1 } { DVV_1:x = 1 } { DAKOTA_AN_COMPS = 0 } { DAKOTA_EVAL_ID = 7 } "
        "{ DAKOTA_METADATA = 0 }"
    )


def test_json_parameters(harness):
    values = {"x": 0.1 + 0.2, "n": 3, "m": "steel", "t": 0.25}
    assert json.loads(parameters(harness, "dakota-json")) == {
        "analysis_components": [],
        "derivative_variables": [1],
        "eval_id": "7",
        "metadata": [],
        "responses": [{"active_set": 1, "label": "f"}, {"active_set": 1, "label": "g"}],
        "variables": [{"label": label, "value": value} for label, value in values.items()],
    }


@pytest.mark.parametrize(
    "results",
    [
        "1.5 2",
        r" 1.5 f\r\n 2.0D0 g\r\n",
        r"1.5 g\n2\n",
        r"1.5 2 [ 7 8 ]",
        '{"functions": {"g": 2, "f": 1.5}}',
    ],
)
def test_results(harness, results):
    assert answered(harness, results).outputs.tolist() == [[1.5, 2]]


@pytest.mark.parametrize(
    ("results", "error"),
    [
        ("1.5 f", "results.out has the wrong number of values"),
        ("1 2 3", "results.out has the wrong number of values"),
        ("FAILED 1 2", "The driver reported a failure"),
        ('{"fail": "true", "functions": {"f": 1, "g": 2}}', "The driver reported a failure"),
        ('{"functions": {"f": 1}}', "Output 'g' was not found"),
        ("1 nan", "Output 'g' is not finite"),
        ("1 *****", "Output 'g' is not a number"),
        ("1,5 2", "Output 'f' is not a number"),
    ],
)
def test_bad_results(harness, results, error):
    assert cause(answered(harness, results).notes[0]) == error


@pytest.mark.parametrize(
    ("then", "verdict"),
    [("exit 1", "ok"), ("exit 255", "failed"), ("kill $$", "failed"), ("rm $2", "failed")],
)
def test_how_a_driver_may_end(harness, then, verdict):
    assert verdicts(answered(harness, "1 2", then)) == [verdict]
