"""Several commands in one stage, standard input, and what a program finds around it."""

import os
from dataclasses import replace

import pytest

import modco
from modco.service._job import Job, load_job
from tests import needs
from tests.simulators.problem.making import attached, plan_of, refusal
from tests.simulators.stages.harness import cause, shell, stage


def sh(script):
    return ["sh", "-c", script]


def test_steps_share_a_folder_and_their_output(harness):
    steps = [sh("echo f = 1; echo {{ x }} > made"), sh("echo g = $(cat made)")]
    assert harness.run(stage(steps=steps, outputs=["f", "g"]), [4]).outputs.tolist() == [[1, 4]]


def test_a_step_may_run_what_an_earlier_one_built(harness):
    steps = [sh("printf '#!/bin/sh\\necho f = 3' > model; chmod +x model"), ["./model"]]
    assert harness.values(stage(steps=steps)) == [3]


def test_a_failing_step_is_named_and_ends_the_simulation(harness, tmp_path):
    note = harness.failure(stage(steps=[sh("echo f = 1"), sh("exit 201"), ["touch", str(tmp_path / "late")]]))
    assert cause(note) == "Step 2, sh, exited with code 201"
    assert not (tmp_path / "late").exists()


def test_the_timeout_is_for_all_steps_together(harness):
    note = harness.failure(stage(steps=[["sleep", "0.3"]] * 50 + [sh("echo f = 1")], timeout=0.5))
    assert "0.5" in cause(note)


def test_a_signal_behind_an_exit_code_is_named_and_not_excused(harness):
    note = harness.failure(shell("sh -c 'kill -FPE $$'; exit $?"))
    assert "136" in cause(note) and "SIGFPE" in cause(note)
    assert "ok_exit_codes" not in note.error


def run_once(stage, attachments):
    job = {"variables": {"x": {"values": [7]}}, "objectives": {"f": "f"}, "budget": {"trials": 1}}
    result = modco.run(job | {"stages": [stage | {"outputs": ["f"]}], "attachments": attachments}, workers=0)
    return result.front[0].objectives["f"]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [("f = 2\n", 2), ("f = {{ x }}\n", 7), (attached("f = {{ x }}\n".encode("utf-16")), 7)],
)
def test_standard_input_is_a_file_or_a_template_and_goes_to_the_first_step(keys, expected):
    assert run_once({"command": ["cat"], "stdin": "keys"}, {"keys": keys}) == expected
    steps = [["cat"], sh('test -z "$(cat)"')]
    assert run_once({"steps": steps, "stdin": "keys"}, {"keys": keys}) == expected


def test_empty_folders_arrive_also_by_way_of_a_request(tmp_path):
    (tmp_path / "case/results").mkdir(parents=True)
    (tmp_path / "alone").mkdir()
    (tmp_path / "case/mesh").write_text("")
    (tmp_path / "job.toml").write_text(
        'variables.x = { values = [7] }\nobjectives.f = "f"\nbudget.trials = 1\n'
        '[[stages]]\ncommand = ["sh", "-ec", "test -d case/results; test -d alone; echo f = 1"]\n'
        'files = ["case", "alone"]\noutputs = ["f"]'
    )
    posted = Job.from_data(load_job(tmp_path / "job.toml").to_data())
    assert modco.run(posted, workers=0).front[0].objectives == {"f": 1}


def with_command(*command):
    return {"stages": [{"command": command, "outputs": ["f"]}], "objectives": {"f": "f"}}


@pytest.mark.parametrize(
    ("command", "fix"),
    [
        (["xfoil", "<", "keys.txt"], 'stdin = "keys.txt"'),
        (["solver", ">", "out.log"], "leave out the redirection"),
        (["solver", "2>&1"], "leave out the redirection"),
        (["mesh", "&&", "solve"], "steps = "),
        (["solver", "|", "tail"], """["sh", "-c", 'solver | tail']"""),
    ],
)
def test_a_shell_operator_is_refused_with_its_fix(command, fix):
    assert fix in refusal(**with_command(*command))


def test_an_operator_that_may_be_an_argument_is_kept():
    (warning,) = plan_of(**with_command("solver", "--stop-if", "residual", "<", "1e-6")).warnings
    assert "no shell runs it" in warning
    assert plan_of(**with_command("solver", "--criterion", "stress", ">", "limit")).warnings
    assert plan_of(**with_command("solver", "--columns", "|", "data.csv")).warnings
    assert not plan_of(**with_command("cut", "-d", "|", "-f2")).warnings
    assert not plan_of(**with_command("sh", "-c", "a | b > c")).warnings


@pytest.mark.parametrize(
    "name", ["OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
)
def test_threads_are_held_to_the_stages_cores(name, harness):
    script = f"echo f = ${name}"
    assert harness.values(shell(script)) == [1]
    assert harness.values(shell(script, cpus=3)) == [3]
    assert harness.values(shell(script, env={"OMP_NUM_THREADS": 5})) == [5]


@needs.program("mpirun", "openmpi-bin")
def test_mpi_ranks_are_not_pinned_and_share_the_stages_cores(harness):
    report = "echo f = $(env -u OMP_NUM_THREADS nproc); echo threads = $OMP_NUM_THREADS"
    launcher = ["mpirun", "--allow-run-as-root", "-np", "1", *sh(report)]
    attempt = harness.run(stage(command=launcher, outputs=["f", "threads"]))
    assert attempt.outputs.tolist() == [[len(os.sched_getaffinity(0)), 1]]
    launcher[2:4] = ["--oversubscribe", "-np", "2"]
    assert harness.values(stage(command=launcher, outputs=["threads"], cpus=4)) == [2]


def test_what_a_simulator_leaves_running_may_tidy_up(harness, tmp_path):
    lock = tmp_path / "lock"
    server = f"trap 'rm {lock}; exit' TERM; touch {lock}; sleep 60 & wait"
    script = f'sh -c "{server}" & until [ -e {lock} ]; do sleep 0.01; done; echo f = 1'
    assert harness.values(shell(script)) == [1]
    assert not lock.exists()


def test_a_run_of_reading_1_gets_no_limit_on_threads(harness):
    assert harness.values(replace(shell("echo f = ${OMP_THREAD_LIMIT:-0}"), reading=1)) == [0]


def test_an_old_file_between_two_steps_is_pointed_out():
    stage = {"steps": [["mesher"], ["solver", "part.msh"]], "outputs": ["f"]}
    keys = {"objectives": {"f": "f"}, "attachments": {"part.msh": ""}}
    assert "'part.msh' is copied in" in plan_of(stages=[stage], **keys).warnings[0]
    assert not plan_of(stages=[stage | {"files": ["part.msh"]}], **keys).warnings
