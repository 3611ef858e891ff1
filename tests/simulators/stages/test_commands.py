import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from modco.simulators._common import Input
from modco.simulators._stages import MachineError, missing_programs
from tests import needs
from tests.simulators.stages.harness import cause, shell, stage, verdicts

SECRETS = [
    "MODCO_TOKEN",
    "MODCO_VIEWER_TOKEN",
    "RAY_AUTH_TOKEN",
    "RAY_AUTH_TOKEN_PATH",
    "RAY_SANDBOX_API_TOKEN",
]


def test_the_folder_holds_inputs_templates_and_files(harness):
    simulator = stage(
        command=("cat", "deck/in.txt", "lib.txt"),
        inputs=["x", Input("n", integer=True), Input("metal", choices=("steel", "al"))],
        outputs=["f", "g"],
        constants={"rho": 7.85},
        templates={"deck/in.txt": "f = {{ x }}\n"},
        files={"lib.txt": "g = 4 {{ x }}"},
    )
    attempt = harness.run(simulator, [[1 / 3, 2, 1]])
    assert attempt.outputs.tolist() == [[1 / 3, 4]]
    folder = Path(attempt.notes[0].folder)
    assert folder.name.startswith("7-sim-")
    assert (folder / "inputs.json").read_text() == json.dumps(
        {"x": 1 / 3, "n": 2, "metal": "al", "rho": 7.85}
    ) + "\n"
    assert (folder / "modco-stdout.log").read_text().endswith("g = 4 {{ x }}")


def test_a_crashed_attempt_is_not_read_from_an_earlier_file(harness):
    simulator = shell("[ $1 = 2.0 ] || echo f = $1 > out", outputs={"f": {"file": "out"}})
    assert verdicts(harness.run(simulator, [1, 2, 3])) == ["ok", "failed", "ok"]


def test_the_environment(harness, monkeypatch):
    for name in SECRETS:
        monkeypatch.setenv(name, "hunter2")
    monkeypatch.setenv("OMP_NUM_THREADS", "64")
    monkeypatch.setenv("LICENSE_SERVER", "here")
    attempt = harness.run(shell("env > env; echo f = 1", cpus=3, env={"MESH": "fine"}), run="r1")
    lines = Path(attempt.notes[0].folder, "env").read_text().splitlines()
    assert {"MODCO_RUN=r1", "MODCO_TRIAL=7", "OMP_NUM_THREADS=3", "MESH=fine", "LICENSE_SERVER=here"} <= set(
        lines
    )
    assert not [line for line in lines if "hunter2" in line]
    assert harness.values(shell("echo f = $OMP_NUM_THREADS", cpus=0.25)) == [1]


def test_standard_input_is_closed_and_standard_error_is_no_failure(harness):
    attempt = harness.run(shell("read answer; echo 'Error: f = 9' >&2; echo f = 2"))
    assert attempt.outputs.tolist() == [[2]]
    assert attempt.notes[0].log == "f = 2\nError: f = 9"


def test_signals_are_as_a_shell_leaves_them(harness):
    assert harness.run(shell("yes | head -n 1 >/dev/null; echo f = 2")).notes[0].log == "f = 2"


def test_text_stays_one_argument(harness):
    text = "a b; touch oops $(id) \"'*\n{{ x }}"
    script = 'printf %s "$1" > got; echo f = $#'
    simulator = stage(
        command=("sh", "-c", script, "sh", "{{ x }}"), inputs=[Input("x", choices=(text, "\0"))]
    )
    attempt = harness.run(simulator, [0, 1])
    assert verdicts(attempt) == ["ok", "failed"]
    assert attempt.outputs[0, 0] == 1
    assert Path(attempt.notes[0].folder, "got").read_text() == text


@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        (["./run.sh"], "run.sh", b"#!/bin/sh\necho f = 2\n"),
        (["run.sh"], "run.sh", b"echo f = 2\n"),
        (["bin/run"], "bin/run", b"\xef\xbb\xbf#!/bin/sh\r\nif true; then echo f = 2; fi\r\n"),
        (["sh", "run.sh"], "run.sh", b"if true; then echo f = 2; fi\r\n"),
        (["python", "sim.py"], "sim.py", b"print('f = 2')"),
        (["sim.py"], "sim.py", b"print('f = 2')"),
        (["./solver", "f = 2"], "solver", Path(shutil.which("echo")).read_bytes()),
    ],
    ids=range(7),
)
def test_a_job_file_can_be_the_program(harness, command, name, content):
    simulator = stage(command=tuple(command), files={name: content})
    assert missing_programs(simulator) == []
    assert harness.values(simulator) == [2]


def test_python_is_ours_where_the_path_has_none(harness, tmp_path):
    assert harness.values(stage(command=("python", "-c", "print('f = 2')"), env={"PATH": str(tmp_path)})) == [
        2
    ]


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("no-such-solver", "not on PATH"),
        ("./run.sh", "not among the job's files"),
        ("/no/solver", "does not exist"),
    ],
)
def test_a_missing_program_is_the_machines_fault(harness, program, message):
    simulator = stage(command=(program,))
    assert message in missing_programs(simulator)[0]
    with pytest.raises(MachineError, match=message):
        harness.run(simulator)
    assert harness.folders() == []


def test_a_missing_interpreter_is_the_machines_fault(harness):
    with pytest.raises(MachineError, match="interpreter"):
        harness.run(stage(command=("run",), files={"run": "#!/no/such/shell\n"}))
    assert harness.values(shell("echo f = 2")) == [2]


def test_exit_codes(harness):
    simulator = shell("echo f = 1; exit ${1%.0}", ok_exit_codes=(0, 1), busy_exit_codes=(3,))
    attempt = harness.run(simulator, [0, 1, 2, 3])
    assert verdicts(attempt) == ["ok", "ok", "failed", "busy"]
    assert cause(attempt.notes[2]) == "The simulator exited with code 2"
    assert cause(harness.failure(shell("echo f = 1; kill -SEGV $$"))) == "The simulator was killed by SIGSEGV"


@pytest.mark.parametrize(
    ("keep", "kept"), {"none": "", "failed": "8", "candidates": "78", "all": "78"}.items()
)
def test_keep(harness, keep, kept):
    script = "mkdir locked; touch locked/file; chmod 500 locked; echo f = 1; exit ${1%.0}"
    attempt = harness.run(shell(script, keep=keep, busy_exit_codes=(2,)), [0, 1, 2])
    assert "".join(name[0] for name in harness.folders()) == kept
    assert harness.folders() == [Path(note.folder).name for note in attempt.notes.values() if note.folder]


def test_a_value_that_outgrows_its_field_fails_that_design(harness):
    attempt = harness.run(stage(command=("cat", "in"), templates={"in": "f = {{ x:4.1f }}"}), [10, 100])
    assert verdicts(attempt) == ["ok", "failed"]
    assert cause(attempt.notes[1]) == "The value of 'x' does not fit the format 4.1f, in in"


def test_file_names_cannot_leave_the_folder(harness):
    with pytest.raises(MachineError, match="leads out"):
        harness.run(shell("true", files={"../escaped": ""}))
    assert list(harness.work.iterdir()) == []


def test_a_work_folder_that_cannot_be_made_is_the_machines_fault(harness):
    harness.work.touch()
    with pytest.raises(MachineError, match="Cannot write to the work folder"):
        harness.run(shell("true"))


@needs.program("unshare", "util-linux")
def test_a_full_disk_is_the_machines_fault(tmp_path):
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("only root can mount a small disk")
    script = f"""if True:
        from pathlib import Path
        from tests.simulators.stages.harness import Harness, shell
        Harness(Path({str(tmp_path)!r})).run(shell("head -c 9000000 /dev/zero > mesh"))"""
    mount = 'mount -t tmpfs -o size=4m none "$0" && exec "$@"'
    command = ["unshare", "--mount", "sh", "-c", mount, tmp_path, sys.executable, "-c", script]
    result = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[3])
    assert f"MachineError: The disk of the work folder {tmp_path} is full" in result.stderr


@pytest.mark.parametrize(
    "flood",
    ["head -c 1000000000 /dev/zero", pytest.param("yes g = 5 | head -c 1000000000", marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_a_gigabyte_of_output_fills_neither_memory_nor_disk(tmp_path, flood):
    script = f"""if True:
        import resource
        from pathlib import Path
        from tests.simulators.stages.harness import Harness, shell
        harness = Harness(Path({str(tmp_path)!r}))
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        attempt = harness.run(shell("echo f = 1; {flood}; echo; echo g = 2", outputs="fg"))
        print(*attempt.outputs[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[3])
    first, last, growth = map(float, printed.split())
    assert (first, last) == (1, 2)
    assert growth * (1 if sys.platform == "darwin" else 1024) < 40e6
    assert sum(path.stat().st_size for path in tmp_path.rglob("*")) < 5e6


@needs.program("ngspice")
def test_ngspice_divides_a_voltage(harness):
    deck = "divider\nV1 1 0 10\nR1 1 2 {{ x }}\nR2 2 0 {1k}\n.control\nop\nlet Vout = v(2)\nprint Vout\nquit\n.endc\n"
    simulator = stage(command=("ngspice", "-b", "d.cir"), templates={"d.cir": deck}, outputs=["Vout"])
    assert harness.values(simulator, [1000, 3000]) == pytest.approx([5, 2.5])


def test_an_input_that_is_not_finite_fails_only_where_it_is_used(harness):
    inputs = ["x", Input("n", integer=True)]
    attempt = harness.run(
        shell("cat inputs.json; echo f = $1", inputs=inputs), [[math.nan, 1], [1, math.inf]]
    )
    assert verdicts(attempt) == ["failed", "ok"]
    assert cause(attempt.notes[0]) == "Input 'x' is not finite"
    assert attempt.notes[1].log.startswith('{"x": 1.0, "n": null}')
