import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import numpy as np
import psutil
import pytest

from modco.simulators._common import Input
from modco.simulators._stages import MachineError, missing_programs
from tests.simulators.stages.harness import Harness, cause, is_alive, model, stage, verdicts, wait_until

PROCESS_ID = "import os\ndef f(design): return {'f': os.getpid()}"


@pytest.fixture
def here(tmp_path):
    return Harness(tmp_path, in_process=True)


def test_a_plain_function_sees_the_users_terms(here):
    seen = []
    inputs = ["x", Input("n", integer=True), Input("metal", choices=("steel", "al"))]
    simulator = stage(
        python=lambda design: seen.append(design) or {"f": 2}, inputs=inputs, constants={"k": 3}
    )
    assert here.values(simulator, [[0.5, 4, 1]]) == [2]
    assert repr(seen) == "[{'x': 0.5, 'n': 4, 'metal': 'al', 'k': 3}]"


def test_a_vectorized_function_gets_arrays_of_its_own(either):
    def function(design):
        design["x"] *= design["k"]
        return {
            "f": design["x"] + (1 << design["n"]) * (design["metal"] == "al"),
            "g": [len(design["x"])] * 2,
        }

    inputs = ["x", Input("n", integer=True), Input("metal", choices=("steel", "al"))]
    simulator = stage(python=function, vectorized=True, inputs=inputs, outputs="fg", constants={"k": 10})
    batch = either.batch(simulator, [[1, 2, 0], [2, 3, 1]])
    assert either.runner.run(batch).outputs.tolist() == [[10, 2], [28, 2]]
    assert batch.inputs[:, 0].tolist() == [1, 2]


def test_two_runs_modules_never_mix(either):
    source = "import helper\ndef f(design):\n    from lib.late import B\n    return {'f': helper.A + B}"
    first, second = (model(source, {"helper.py": f"A = {n}", "lib/late.py": f"B = {10 * n}"}) for n in (1, 2))
    path = list(sys.path)
    for _ in range(2):
        assert either.values(first, run="one") == [11]
        assert either.values(second, run="two") == [22]
    assert sys.path == path
    assert not {"model", "helper", "lib", "lib.late"} & set(sys.modules)


def test_data_files_are_found_by_name_and_beside_the_module(here):
    source = """
        from pathlib import Path
        K = float(Path(__file__).with_name("k.txt").read_text())
        def f(design): return {"f": K * float(open("data/m.txt").read())}"""
    assert here.values(model(source, {"k.txt": "2", "data/m.txt": "3"})) == [6]
    here.runner.close()


@pytest.mark.parametrize(
    ("python", "files"),
    [
        ("src/beam-v1.2.py:f", {"src/beam-v1.2.py": "from inner import f", "src/inner.py": PROCESS_ID}),
        ("./pkg/a.py:f", {"pkg/__init__.py": "", "pkg/a.py": "from .b import f", "pkg/b.py": PROCESS_ID}),
        ("pkg.b:f", {"pkg/b.py": PROCESS_ID}),
        ("a.py:Model.f", {"a.py": "import b\nclass Model: f = b.f", "b.py": PROCESS_ID}),
    ],
)
def test_ways_to_name_a_function(here, python, files):
    simulator = stage(python=python, files=files)
    assert missing_programs(simulator) == []
    assert here.values(simulator) == [os.getpid()]


def test_the_submitters_path_travels_with_the_stage(harness, tmp_path, monkeypatch):
    (tmp_path / "my_physics.py").write_text("def f(design): return {'f': 2 * design['x']}")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        simulator = stage(python="my_physics:f")
    assert missing_programs(simulator) == []
    assert harness.values(simulator, [4]) == [8]


def test_a_scripts_function_finds_the_modules_beside_the_script(harness, tmp_path):
    (tmp_path / "beside.py").write_text("def double(x): return 2 * x")
    (tmp_path / "script.py").write_text(
        "import pickle, sys\nfrom beside import double\nfrom tests.simulators.stages.harness import stage\n"
        "def f(design): return {'f': double(design['x'])}\n"
        "sys.stdout.buffer.write(pickle.dumps(stage(python=f)))"
    )
    env = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[3])}
    simulator = pickle.loads(subprocess.check_output([sys.executable, tmp_path / "script.py"], env=env))
    assert harness.values(simulator, [4]) == [8]
    assert "beside" not in sys.modules


def test_a_function_that_cannot_be_sent_says_so(harness):
    lock = threading.Lock()
    note = harness.failure(stage(python=lambda design: {"f": lock.locked()}))
    assert cause(note) == "The function cannot be sent to another process"


@pytest.mark.parametrize(
    ("simulator", "message"),
    [
        (stage(python="model.py:f"), "not among the job's files"),
        (model("def ff(design): ..."), "Did you mean 'ff'?"),
        (model("def f(:"), "not valid Python"),
        (stage(python="no_such_package.module:f"), "not installed"),
        (stage(python="json.nothing:f"), "not installed"),
        (stage(python="json.decoder:nothing"), "no function 'nothing'"),
    ],
)
def test_missing_functions_are_found_before_anything_runs(simulator, message):
    assert message in missing_programs(simulator)[0]


def test_looking_for_a_function_runs_no_code(tmp_path, monkeypatch):
    (tmp_path / "touchy").mkdir()
    (tmp_path / "touchy/__init__.py").write_text("raise SystemExit")
    (tmp_path / "touchy/inner.py").write_text("raise SystemExit\nf = 1")
    monkeypatch.syspath_prepend(tmp_path)
    assert missing_programs(stage(python="touchy.inner:f")) == []


def test_a_module_that_fails_to_load(either):
    attempt = either.run(model("1 / 0\nf = 1"), [1, 2])
    assert verdicts(attempt) == ["failed", "failed"]
    assert cause(attempt.notes[1]) == "Cannot load the function: ZeroDivisionError in model.py, line 1"
    with pytest.raises(MachineError, match="No module named 'no_such_package'"):
        either.run(model("import no_such_package"), run="other")


@pytest.mark.parametrize(
    ("result", "error"),
    [
        ({"f": np.nan}, "Output 'f' is not finite"),
        ({"f": -np.inf}, "Output 'f' is not finite"),
        ({"f": np.ma.masked}, "Output 'f' is not finite"),
        ({"f": None}, "Output 'f' is not a number"),
        ({"f": "1.5"}, "Output 'f' is not a number"),
        ({"f": 1j}, "Output 'f' is not a number"),
        ({"f": 10**400}, "Output 'f' is not a number"),
        ({"f": [1, 2]}, "Output 'f' has the wrong number of values"),
        ({"F": 1}, "Output 'f' was not found"),
        (1.5, "The function did not return a mapping"),
    ],
)
def test_bad_results_are_failures(here, result, error):
    assert cause(here.failure(stage(python=lambda _: result))) == error


@pytest.mark.parametrize("value", [1, True, np.float32(1), np.ones(1), np.ones(()), Decimal(1)])
def test_any_real_number_is_a_result(here, value):
    assert here.values(stage(python=lambda _: {"f": value})) == [1]


def test_one_number_for_a_whole_batch_is_not_spread_over_it(here):
    simulator = stage(python=lambda design: {"f": np.sum(design["x"])}, vectorized=True)
    assert here.values(simulator, [1, 2]) == [1, 2]


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_fails_one_design_and_names_the_line(either, vectorized):
    source = """
        import json, sys, numpy as np
        def f(design):
            x = design["x"]
            if np.any(x == 2) or np.any(x == 3): json.loads(f"{x} is no JSON")
            if np.any(x == 4): sys.exit(3)
            return {"f": np.where(x == 5, np.nan, x)}"""
    attempt = either.run(model(source, vectorized=vectorized), [1, 2, 3, 4, 5, 6])
    assert verdicts(attempt) == ["ok", "failed", "failed", "failed", "failed", "ok"]
    assert attempt.outputs[[0, 5], 0].tolist() == [1, 6]
    assert cause(attempt.notes[1]) == cause(attempt.notes[2]) == "JSONDecodeError in model.py, line 4"
    assert "line 1 column" in attempt.notes[1].error


@pytest.mark.parametrize("vectorized", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_crash_a_hang_or_a_kill_ends_one_design(here, vectorized):
    source = """
        import os, time, numpy as np
        def f(design):
            x = design["x"]
            print("at", x)
            if np.any(x == 2): time.sleep(600)
            if np.any(x == 3): os.kill(os.getpid(), 11)
            if np.any(x == 4): os.kill(os.getpid(), 9)
            return {"f": x}"""
    attempt = here.run(model(source, vectorized=vectorized, timeout=2), [1, 2, 3, 4, 5])
    here.runner.close()
    assert verdicts(attempt) == ["ok", "failed", "failed", "lost", "ok"]
    assert [cause(attempt.notes[row]) for row in (1, 2)] == [
        "Timed out after 2 s",
        "Python was killed by SIGSEGV",
    ]
    assert [attempt.notes[row].log.strip("at [].0") for row in range(5)] == list("12345")


def test_loading_is_charged_neither_to_the_time_out_nor_to_the_seconds(harness):
    attempt = harness.run(model("import time; time.sleep(1.5)\n" + PROCESS_ID, timeout=1.4))
    assert verdicts(attempt) == ["ok"]
    assert 0 < attempt.seconds < 1.5


def test_the_host_stays_until_its_run_is_forgotten(harness):
    simulator = model(PROCESS_ID)
    host = psutil.Process(int(harness.values(simulator)[0]))
    harness.runner.forget("another run")
    assert harness.values(simulator) == [host.pid]
    guard = host.parent()
    host.kill()
    wait_until(lambda: not guard.children() and guard.status() == psutil.STATUS_SLEEPING)
    host = psutil.Process(int(harness.values(simulator)[0]))
    harness.runner.forget("run")
    assert not is_alive(host)
    assert list(harness.work.glob(".python/*")) == []


def test_cancel_ends_the_host_and_what_it_started(harness, tmp_path):
    source = f"""
        import subprocess
        def f(design):
            subprocess.run("echo $$ > id; mv id {tmp_path}; exec sleep 600", shell=True)"""
    with ThreadPoolExecutor() as threads:
        future = threads.submit(harness.run, model(source), [1, 2])
        wait_until((tmp_path / "id").exists)
        child = psutil.Process(int((tmp_path / "id").read_text()))
        harness.runner.cancel()
        assert verdicts(future.result()) == ["lost", "lost"]
    assert not is_alive(child)


def test_the_hosts_environment(here, monkeypatch):
    monkeypatch.setenv("MODCO_TOKEN", "hunter2")
    source = """
        import os, sys
        def f(design):
            names = "MODCO_RUN MODCO_TRIAL MODCO_TOKEN OMP_NUM_THREADS MESH".split()
            print(*map(os.environ.get, names), repr(sys.stdin.read()))
            return {"f": 1}"""
    attempt = here.run(model(source, env={"MESH": "fine"}), [1, 2])
    here.runner.close()
    assert [note.log for note in attempt.notes.values()] == [
        f"run {trial} None 1 fine ''" for trial in (7, 8)
    ]


def test_no_call_sees_what_another_wrote(harness):
    source = """
        from pathlib import Path
        def f(design):
            deck = Path("deck")
            deck.write_text(deck.read_text().replace("X", str(design["x"])))
            Path("out").mkdir()
            if design["x"] != 2:
                Path("out/f").write_text(deck.read_text())
            return {"f": float(Path("out/f").read_text())}"""
    attempt = harness.run(model(source, {"deck": "X"}, keep="failed"), [1, 2, 3])
    assert verdicts(attempt) == ["ok", "failed", "ok"]
    assert attempt.outputs[2, 0] == 3
    assert harness.folders() == [Path(attempt.notes[1].folder).name]
    assert Path(attempt.notes[1].folder, "deck").read_text() == "2.0"


def test_a_function_may_print_without_end(harness):
    source = (
        "def f(design):\n    for _ in range(200): print('x' * 100_000)\n    print('end')\n    return {'f': 1}"
    )
    log = harness.run(model(source)).notes[0].log
    assert log.endswith("end")
    assert len(log) <= 2000


def test_nan_does_not_become_a_whole_number(here):
    simulator = stage(
        python=lambda design: {"f": design["n"]}, vectorized=True, inputs=[Input("n", integer=True)]
    )
    assert verdicts(here.run(simulator, [1, np.nan])) == ["ok", "failed"]
