"""A wrong job is refused with the key, the cause and the fix, and with nothing but JobError."""

import copy
import inspect
import json
import warnings
from random import Random

import numpy as np
import pytest

from modco.algorithms._optimizers import ALGORITHMS
from modco.service._job import Job
from modco.service._job.sections import Algorithm
from modco.simulators._common import JobError
from tests.simulators.problem.making import UNIT, job_data, refusal

STAGE = {"command": ["solver"], "outputs": ["y"]}
FULL = {
    "name": "bracket",
    "seed": 1,
    "variables": {
        "width": {"min": 0.1, "max": 2.0},
        "gain": {"min": 1, "max": 1e6, "log": True},
        "coils": {"min": 1, "max": 32, "step": 1},
        "wire": {"values": [0.207, 0.225]},
        "R1": {"series": "E24", "min": "1k", "max": "1M"},
        "C1": {"catalog": "stock.csv", "column": "farad", "decimal": "."},
        "metal": {"choices": ["steel", "al"]},
    },
    "constants": {"density": 7850},
    "stages": [
        {"name": "geometry", "formulas": {"mass": "density * width**2 if metal == 'al' else C1.price"}},
        {"python": "model.py:estimate", "outputs": ["sag"], "surrogate": {"formulas": {"sag": "1 / width"}}},
        {
            "name": "fem",
            "command": ["solver", "part.inp", "{{ width }}"],
            "templates": ["part.inp"],
            "files": ["lib/*"],
            "outputs": {"stress": {"file": "part.dat", "regex": r"max (\S+)"}, "life": {"json": "a.b"}},
            "inputs": ["width", "metal"],
            "timeout": "20m",
            "memory": "1G",
            "env": {"A": "1"},
            "busy_exit_codes": [75],
            "licenses": {"solver": 1},
        },
    ],
    "objectives": {"mass": "mass", "life": {"maximize": "life", "best": 1e7, "worst": 1e4, "weight": 3}},
    "constraints": {"yield": "0 <= stress <= 235e6"},
    "algorithm": {"name": "pds", "population": 100},
    "candidates": {"count": 5, "performance_distinctness": {"mass": 0.5}},
    "run": {
        "start": [
            {
                "width": 1,
                "gain": 5,
                "coils": 2,
                "wire": 0.207,
                "R1": "4k7",
                "C1": 1e-7,
                "metal": "al",
                "sag": 1,
            }
        ],
        "reuse": ["earlier"],
    },
    "budget": {"generations": 500, "time": "48h"},
    "desirable": {"values": {"width": [0.3]}, "distance": 10},
    "attachments": {
        "stock.csv": "farad,price\n100n,2\n",
        "model.py": "",
        "part.inp": "{{ width:10.4e }}",
        "lib/tool": {"base64": "AAE=", "executable": True},
    },
}
ODD = [
    *(
        None,
        True,
        0,
        -1,
        0.5,
        5e-324,
        1.7e308,
        -1.7e308,
        2**63,
        10**300,
        10**5000,
        float("nan"),
        float("inf"),
    ),
    *(
        "",
        " ",
        ".",
        "..",
        "/",
        "*",
        "**",
        "(",
        "\0",
        "\ud800",
        "é" * 300,
        "1e999",
        "{{ x:q }}",
        "\n",
        "width",
        "9" * 400,
    ),
    *(
        [],
        [[]],
        [None],
        [{}],
        ["*", 1],
        {},
        {"": {}},
        {"name": []},
        {"min": -1.7e308, "max": 1.7e308, "step": 1e307},
    ),
]


def places(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from places(value)


def mutated(random, job):
    """The job with some values swapped for odd ones or for each other, or their keys renamed or removed."""
    job = copy.deepcopy(job)
    for _ in range(random.choice([1, 1, 2, 3])):
        (holder, key), (other, other_key) = random.choices(list(places(job)), k=2)
        value = copy.deepcopy(random.choice([random.choice(ODD)] * 3 + [other[other_key]]))
        if random.random() < 0.8:
            holder[key] = value
        else:
            moved = holder.pop(key)
            if isinstance(holder, dict):
                holder[value if isinstance(value, str) else str(other_key)] = moved
        if not job:
            break
    return job


def assert_sound(data, base=None):
    """Whether the job is accepted. If so it works and can be stored; if not the faults can be sent."""
    try:
        job = Job.from_data(data, base)
    except JobError as error:
        assert all(len(str(fault).encode()) < 3000 and fault.message for fault in error.faults)
        return False
    assert Job.from_data(json.loads(json.dumps(job.to_data(), allow_nan=False).encode())) == job
    plan = job.plan()
    values = plan.decode(np.linspace([0.0] * len(plan.variables), 1, 3))
    plan.compute(0, values)
    assert all(len(plan.present(row)[0]) == len(plan.variables) for row in values)
    return True


@pytest.mark.slow
def test_a_mangled_job_is_accepted_whole_or_refused_with_job_error(tmp_path):
    assert assert_sound(FULL)
    random, built_in = Random(0), {"problem": {"name": "dtlz2", "variables": 4}, "budget": {"trials": 1}}
    with warnings.catch_warnings(action="error"):
        accepted = [assert_sound(mutated(random, FULL), random.choice([None, tmp_path])) for _ in range(600)]
        accepted += [assert_sound(mutated(random, built_in)) for _ in range(100)]
    assert 20 < sum(accepted) < 600


def test_faults_of_every_kind_come_at_once(tmp_path):
    data = job_data(
        variables={"x": UNIT, "y": {"min": 2, "max": 1}},
        stages=[STAGE | {"outputs": ["z"], "templates": ["deck.inp"]}],
        objectives={"f": "x^2", "uses_the_wrong_variable": "y"},
        constraints={"g": "zz <= 1"},
        algorithm={"populaton": 10},
        budget={},
    )
    with pytest.raises(JobError) as caught:
        Job.from_data(data, tmp_path)
    keys = {
        "variables.y",
        "stages.0.templates",
        "objectives.f",
        "constraints.g",
        "algorithm.populaton",
        "budget",
    }
    assert sorted(fault.key for fault in caught.value.faults) == sorted(keys)


def test_a_fault_is_not_repeated_by_all_that_rests_on_it():
    message = refusal(stages=[{"formulas": {"a": "x +", "b": "2 * a"}}], objectives={"f": "b"})
    assert message == "stages.0.formulas.a: the expression ends too early. Add a number or a name."


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objective": {}}, "objective: unknown key. Did you mean 'objectives'?"),
        ({"algorithm": {"cr": 0.3}}, "algorithm.cr: unknown key. Did you mean 'CR'?"),
        ({"budget": {"trials": 1, "seed": 1}}, "budget.seed: unknown key here. It belongs at the top"),
        ({"run": {"timeout": 5}}, "It belongs in a stage"),
        ({"budget": None}, "budget: needs at least one of"),
        ({"budget": {"time": "2 weeks"}}, "budget.time: '2 weeks' cannot be read"),
        ({"budget": {"trials": True}}, "budget.trials: should be a whole number, not true"),
        ({"budget": {"trials": 0}}, "should be at least 1"),
        ({"run": {"lazy": "no"}}, "run.lazy: should be true or false"),
        ({"run": {"schedule": "asynch"}}, "Did you mean 'async'?"),
        ({"constants": {"c": float("nan")}}, "constants.c: nan is not a finite number"),
        ({"name": "a\ud800"}, "name: 'a\\ud800' holds half of a surrogate pair"),
        ({"constants": {"c": "a\0"}}, "holds a NUL"),
        ({"variables": {}}, "variables: there are none"),
        ({"variables": {"wall thickness": UNIT}}, "'wall thickness' cannot be a name"),
        ({"variables": {"if": UNIT}}, "a word of the expression language"),
        ({"constants": {"x": 1}}, "constants.x: the name 'x' is already taken by variables.x"),
        ({"stages": [STAGE, STAGE]}, "stages.1.outputs: the name 'y' is already taken by stages.0.outputs"),
        ({"stages": [{"formulas": {"a": "y"}}, STAGE]}, "'y' is only defined further down"),
        ({"stages": [{"formulas": {"a": "a"}}]}, "used in its own formula"),
        ({"stages": STAGE}, "open each stage with [[stages]]"),
        (
            {"stages": [STAGE | {"formulas": {"a": "1"}}]},
            "exactly one of formulas, python, command and steps",
        ),
        ({"stages": [STAGE | {"command": "solver -i 'a b'"}]}, "Write ['solver', '-i', 'a b']"),
        ({"stages": [{"command": ["solver"]}]}, "stages.0: needs outputs"),
        ({"stages": [STAGE | {"command": ["solver", "{{ xx }}"]}]}, "{{ xx }}: 'xx' is not defined. Did you"),
        ({"stages": [STAGE | {"command": ["solver", "{{ x:q }}"]}]}, "stages.0.command: {{ x:q }} has an"),
        ({"stages": [STAGE | {"templates": ["deck"]}]}, "'deck' is not among the job's attachments"),
        ({"stages": [STAGE | {"inputs": ["xx"]}]}, "stages.0.inputs: 'xx' is not defined"),
        ({"stages": [STAGE | {"outputs": {"y": {"regex": "("}}}]}, "y.regex: is not a regular expression"),
        ({"stages": [STAGE | {"outputs": {"y": {"file": "../y"}}}]}, "leaves the work folder"),
        ({"stages": [STAGE | {"busy_exit_codes": [0]}]}, "both ok and busy"),
        ({"stages": [STAGE | {"vectorized": True}]}, "vectorized does not go with command"),
        ({"stages": [{"python": "model.py", "outputs": ["y"]}]}, "should look like 'model.py:function'"),
        ({"objectives": {"f": {"maximize": "x", "best": 0, "worst": 1}}}, "best must be above worst"),
        ({"objectives": {"f": {"weight": 1}}}, "exactly one of minimize and maximize"),
        ({"candidates": {"performance_distinctness": {"f": 1}}}, "'f' is not an objective"),
        ({"desirable": {"values": {"x": [2]}, "distance": 1}}, "desirable.values.x: 2 is not allowed"),
        ({"problem": "zdt11"}, "Did you mean 'zdt1'?"),
        ({"attachments": {"a": {"base64": "!"}}}, "attachments.a: is not valid base64"),
        ({"attachments": {"a": "", "a/b": ""}}, "both a file and a folder"),
    ],
    ids=lambda value: ascii(value)[1:40] if isinstance(value, str) else "",
)
def test_a_wrong_job_gets_its_fix(keys, message):
    assert message in refusal(**keys)


@pytest.mark.parametrize(
    "name", ["../x", "a/../../x", "/tmp/x", "..\\x", "C:\\x", "", ".", "a\nb", "a\0", "x" * 256]
)
def test_an_attachment_cannot_leave_the_work_folder(name):
    assert refusal(attachments={name: "text"}).startswith("attachments")


def test_every_option_of_an_algorithm_is_a_key_of_the_job():
    options = {name for kind in ALGORITHMS.values() for name in inspect.signature(kind).parameters}
    assert options - {"problem", "seed"} <= set(Algorithm.model_fields)
