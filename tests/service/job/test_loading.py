"""Job files, the files that they name, built-in problems, settings, and jobs made in Python."""

import codecs
import json
import os
import tomllib

import numpy as np
import pytest
from pydantic import ValidationError

from modco.service._job import Job, load_job, parse_json
from modco.simulators._benchmarks import examples
from modco.simulators._common import JobError
from tests.simulators.problem.making import UNIT, job_data

TOML = """# Größe
name = "Träger"
[variables]
x = { min = 1e-3, max = 2 }
C = { series = "E6", min = "1µ", max = "1m" }
finish = { choices = ["no", "on", "0805", "1:30", "2024-01-02"] }
[budget]
trials = 1e5
"""
YAML = """# Größe
name: Träger
variables:
  x: {min: 1e-3, max: 2}
  C: {series: E6, min: 1µ, max: 1m}
  finish:
    choices: [no, on, 0805, 1:30, 2024-01-02]
constraints:
budget:
  trials: 1e5
"""
FILES = {
    "a.toml": TOML,
    "a.YML": YAML,
    "a.json": json.dumps(tomllib.loads(TOML), ensure_ascii=False, indent=1),
}
SAVING = {
    "UTF-8": str.encode,
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def refused(function, *arguments):
    with pytest.raises(JobError) as caught:
        function(*arguments)
    return str(caught.value)


@pytest.mark.parametrize("saving", SAVING)
@pytest.mark.parametrize("name", FILES)
def test_every_format_saved_in_every_way_gives_the_same_job(name, saving, tmp_path):
    write(tmp_path, {name: SAVING[saving](FILES[name])})
    job = Job.from_file(tmp_path / name)
    assert job == Job.from_data(tomllib.loads(TOML))
    assert (job.name, job.variables["x"].min, job.variables["finish"].choices[0]) == ("Träger", 0.001, "no")


def test_an_unknown_code_page_is_harmless_in_a_comment_and_refused_in_a_value(tmp_path):
    job = "variables.x = { min = 0, max = 1 }\nbudget.trials = 1\n"
    write(
        tmp_path,
        {"a.toml": f"# Жгут\n{job}".encode("cp1251"), "b.toml": f"name = 'Жгут'\n{job}".encode("cp1251")},
    )
    assert Job.from_file(tmp_path / "a.toml").name == "a"
    assert "Save the file as UTF-8" in refused(Job.from_file, tmp_path / "b.toml")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", "seed = 1\nseed = 2\n", "line 2 is not valid TOML: the key is given twice"),
        ("a.yaml", "seed: 1\nseed: 2\n", "line 2 is not valid YAML: the key 'seed' is given twice"),
        ("a.json", '{"seed": 1, "seed": 2}', "the key 'seed' is given twice"),
        ("a.toml", "name = “a”", "Replace the curly quotes"),
        ("a.toml", "name = bracket", "Put text in quotes"),
        ("a.toml", "x = { min = 1k }", "with a prefix in quotes"),
        ("a.toml", 'regex = "(\\S+)"', "A backslash starts an escape"),
        ("a.toml", "name = 2024-01-02", "put it in quotes"),
        ("a.yaml", "command: [solver, {{ x }}]", "put quotes around any {{ name }}"),
        ("a.yaml", "a: !!python/name:os.getcwd", "could not determine a constructor"),
        ("a.yaml", "a: !!int x", "does not fit its tag"),
        ("a.yaml", "a: &a [*a]", "nested"),
        ("a.yaml", "- 1", "this is a list"),
        ("a.json", '{"seed": NaN}', "seed: nan is not a finite number"),
        ("a.json", '{"seed": ' + "9" * 5000 + "}", "thousands of digits"),
        ("a.json", "\n", "is empty"),
        ("a.ini", "", "End its name in .toml"),
    ],
    ids=range(17),
)
def test_a_broken_file_gets_its_line_and_fix(name, text, message, tmp_path):
    write(tmp_path, {name: text})
    assert message in refused(Job.from_file, tmp_path / name)


def test_yaml_anchors_and_merges_work(tmp_path):
    write(
        tmp_path, {"a.yaml": "variables: {x: &x {min: 0, max: 1}, y: {<<: *x, max: 2}}\nbudget: {trials: 1}"}
    )
    assert Job.from_file(tmp_path / "a.yaml").to_data()["variables"]["y"] == {"min": 0, "max": 2}


def test_a_request_body_is_json_in_any_unicode_encoding():
    assert parse_json('{"a": "\ufeffé"}'.encode("utf-16")) == {"a": "\ufeffé"}
    assert "Send UTF-8" in refused(parse_json, b'{"a": "\xe9"}')


def simulator_in(folder, **stage):
    """Built from the stored form of the job, so without the disk."""
    job = Job.from_data(job_data(stages=[{"outputs": ["y"]} | stage]), folder)
    return Job.from_data(json.loads(json.dumps(job.to_data()))).plan().stages[0].simulator


def test_files_folders_and_globs_travel_with_their_bytes_and_executable_bits(tmp_path):
    wanted = {
        "run.sh": b"",
        "lib/a.inc": b"\xff\0",
        "lib/deep/b": b"\r\n",
        "m/1.dat": b"1",
        "m/x/2.dat": b"",
        "a[1]": b"",
    }
    write(tmp_path, wanted | {"m/3.txt": "", "lib/__pycache__/a.pyc": "", "lib/.git/HEAD": "", "unused": ""})
    (tmp_path / "run.sh").chmod(0o755)
    files = simulator_in(tmp_path, command=["./run.sh"], files=["lib/", "m/**/*.dat", "a[1]"]).files
    assert {name: file.content for name, file in files.items()} == wanted
    assert [name for name, file in files.items() if file.executable] == ["run.sh"]


def test_files_that_the_command_names_travel_but_old_results_do_not(tmp_path):
    write(tmp_path, dict.fromkeys(["a.inp", "b.cfg", "c.awk", "out.dat", "inputs.json"], ""))
    command = ["sh", "a.inp", "--config=b.cfg", "solve | awk -f c.awk", "out.dat", "inputs.json"]
    outputs = {"y": {"file": "out.dat"}}
    for files in ([], ["*"]):
        simulator = simulator_in(tmp_path, command=command, outputs=outputs, files=files)
        assert set(simulator.files) == {"a.inp", "b.cfg", "c.awk"}


def test_a_python_file_brings_the_modules_that_it_imports(tmp_path):
    sources = {"m/model.py": "import os, units as u\nfrom parts.a import b", "m/units.py": "import tables"}
    sources |= dict.fromkeys(["m/tables.py", "m/parts/__init__.py", "m/parts/a.py"], "")
    write(tmp_path, sources | {"m/plot.py": ""})
    assert set(simulator_in(tmp_path, python="m/model.py:f").files) == set(sources)


def test_files_from_outside_the_jobs_folder_arrive_under_their_last_name(tmp_path):
    write(tmp_path, dict.fromkeys(["job/steel.lib", "common/run.sh", "common/steel.lib", "common/lib/a"], ""))
    simulator = simulator_in(tmp_path / "job", command=["../common/run.sh"], files=[f"{tmp_path}/common/lib"])
    assert (simulator.spec.command, set(simulator.files)) == (["./run.sh"], {"run.sh", "lib/a"})
    with pytest.raises(JobError, match="would both be"):
        simulator_in(tmp_path / "job", command=["solver"], files=["steel.lib", "../common/steel.lib"])


def test_a_missing_or_special_file_is_named(tmp_path):
    write(tmp_path, {"Part.inp": ""})
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(JobError) as caught:
        simulator_in(tmp_path, command=["solver"], templates=["part.inp"], files=["*.lib", "pipe"])
    template, pattern, pipe = map(str, caught.value.faults)
    assert (
        template == f"stages.0.templates: there is no file 'part.inp' in {tmp_path}. Did you mean 'Part.inp'?"
    )
    assert "there is no file '*.lib'" in pattern
    assert "not an ordinary file" in pipe


def test_only_the_constructor_reads_from_the_current_folder(tmp_path, monkeypatch):
    write(tmp_path, {"deck": "private"})
    monkeypatch.chdir(tmp_path)
    data = job_data(stages=[{"command": ["solver"], "files": ["deck"], "outputs": ["y"]}])
    assert list(Job(**data).attachments) == ["deck"]
    assert not Job.model_validate(data).attachments
    assert "not among the job's attachments" in refused(Job.from_data, data)


def model(design):
    return {"y": design["x"]}


def test_a_job_in_python_takes_functions_and_numpy_values():
    job = Job(
        variables={"x": {"min": np.float32(0), "max": np.int64(2)}, "n": {"values": np.arange(3)}},
        stages=({"python": model, "outputs": "y"},),
        budget={"time": "1.5h"},
    ).with_settings({"seed": 3})
    assert (job.plan().stages[0].simulator.spec.python, job.budget.time, job.seed) == (model, 5400, 3)
    assert job.to_data()["stages"][0]["python"] == f"{__name__}:model"
    with pytest.raises(ValidationError, match="frozen"):
        job.seed = 4
    with pytest.raises(JobError, match="Did you mean 'variables'"):
        Job(variable={"x": UNIT}, budget={"trials": 1})


@pytest.mark.parametrize("name", examples())
def test_every_example_is_valid_and_also_a_problem(name):
    example, problem = load_job(name), Job(problem=name, budget={"trials": 1})
    assert problem.plan().columns == example.plan().columns
    assert (problem.name, problem.algorithm.options()) == (name, {})
    assert Job.from_data(example.to_data()) == example


def test_a_jobs_own_keys_add_to_and_override_its_problem():
    job = Job(
        problem={"name": "zdt1", "variables": 3},
        variables={"x1": {"max": 0.5}, "x2": {"values": [0, 1]}},
        stages=[{"name": "benchmark", "timeout": 5}, {"formulas": {"total": "f1 + f2"}}],
        objectives={"f1": {"weight": 2}},
        constraints={"g": "total <= 1"},
        budget={"trials": 1},
    )
    data = job.to_data()
    assert data["variables"] == {"x1": {"min": 0, "max": 0.5}, "x2": {"values": [0, 1]}, "x3": UNIT}
    assert data["objectives"] == {"f1": {"minimize": "f1", "weight": 2}, "f2": {"minimize": "f2"}}
    assert job.plan().stages[0].simulator.spec.timeout == 5
    assert "problem" not in data


def test_settings_reach_into_a_problem(tmp_path):
    write(tmp_path, {"a.toml": 'problem = "zdt1"\nalgorithm = "gde3"\nbudget.trials = 1'})
    settings = ["problem.variables=4", "variables.x1.max=.5", "stages.benchmark.timeout=2m", "name=007"]
    settings += ["algorithm.F=0.4", "objectives.f1.weight=2", "budget.trials=null", "budget.time=1h"]
    job = load_job(tmp_path / "a.toml", [*settings, "constraints.g=x1 <= 1", "variables.x2={values=[1]}"])
    assert (len(job.variables), job.variables["x1"].max, job.stages[0].timeout, job.name) == (
        4,
        0.5,
        120,
        "007",
    )
    assert (job.algorithm.name, job.algorithm.options(), job.objectives["f1"].weight) == (
        "gde3",
        {"F": 0.4},
        2,
    )
    assert (job.to_data()["budget"], job.constraints) == ({"time": 3600}, {"g": "x1 <= 1"})


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("seed", "is not KEY=VALUE"),
        ("budget.generation=5", "Did you mean 'generations'?"),
        ("stages.disk.timeout=5", "Did you mean 'disc'?"),
        ("constants.duty_haed=5", "Did you mean 'duty_head'?"),
        ("name.first=a", "name is a single value"),
        ("algorithm.F=0,4", "algorithm.F: should be a number"),
    ],
)
def test_a_wrong_setting_gets_its_fix(setting, message):
    assert message in refused(load_job, "pump", [setting])


def test_an_example_takes_a_start_file_but_nothing_else_from_the_current_folder(tmp_path, monkeypatch):
    write(tmp_path, {"known.csv": "x1,x2,x3\n9,0.283,1.2\n", "ccx": ""})
    monkeypatch.chdir(tmp_path)
    assert load_job("spring", ["run.start=known.csv"]).plan().start_values[0, :3].tolist() == [9, 0.283, 1.2]
    assert "ccx" not in load_job("pump", ["seed=1"]).attachments


def test_an_unknown_job_suggests_an_example():
    assert "Did you mean 'alpha-pro'?" in refused(load_job, "alphapro")
