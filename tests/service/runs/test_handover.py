"""Files that a stage hands on reach the right design, and are removed when no trial needs them."""

import json
import shutil
import subprocess
import sys

import pytest

import modco
from modco.service._common import Home
from modco.service._coordinator.handover import SPARE_ARCHIVES
from modco.service._queries import Archive
from tests.service.jobs import essence
from tests.service.processes import Family, command, saved
from tests.service.runs.chained import MESH, SOLVE, chained, front, starts, store, without_files
from tests.workers.harness import wait_until


@pytest.fixture
def log(tmp_path):
    return tmp_path / "starts.log"


@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_each_design_is_solved_on_its_own_mesh_and_only_if_that_passes(workers, log):
    result = modco.run(chained(log), workers=workers)
    assert front(result) == front(without_files())
    assert result.counts.failed == 0
    assert max(starts(log, "mesh")) > (0.8,) >= (max(starts(log, "solve"))[0],)
    assert len(starts(log, "solve")) == result.stages["solve"].simulations
    assert len(set(starts(log, "mesh"))) == result.stages["mesh"].simulations
    assert not store(result.id).exists()


@pytest.mark.parametrize("run", [{"lazy": False}, {"schedule": "async"}, {"screening": True}])
def test_every_kind_of_run_hands_files_on(run, log):
    fragile = f'{MESH}test "$MODCO_TRIAL" != 2'
    result = modco.run(chained(log, mesh=fragile, run=run, budget={"simulations": 40}), workers=0)
    assert (result.stages["mesh"].failed, result.stages["solve"].failed) == (1, 0)
    assert result.front
    assert all(design.outputs["f"] == design.variables["x"] for design in result.front)


def test_designs_that_share_a_mesh_get_unspoilt_copies_of_one(log):
    variables = {"x": {"values": [0.2, 0.4, 0.6]}, "y": {"min": 0, "max": 1}}
    result = modco.run(chained(log, variables=variables), workers=0)
    assert front(result) == front(without_files(variables=variables))
    assert sorted(starts(log, "mesh")) == [(0.2,), (0.4,), (0.6,)]
    assert result.counts.failed == 0 < 20 < result.stages["solve"].simulations


@pytest.mark.slow
def test_the_store_does_not_grow_with_the_run(log):
    counting = f'{SOLVE}ls "{store("a")}" | wc -l >> "$LOG.sizes"'
    result = modco.run(chained(log, solve=counting, budget={"generations": 12}), id="a", workers=0)
    sizes = list(map(int, log.with_suffix(".log.sizes").read_text().split()))
    assert 1 <= max(sizes) <= 8 + SPARE_ARCHIVES < result.stages["mesh"].simulations


@pytest.mark.slow
def test_a_mesh_that_was_removed_is_made_again_and_not_counted_again(log):
    variables = {"x": {"min": 0, "max": 0.8, "step": 0.1}, "y": {"min": 0, "max": 1}}
    first = modco.run(chained(log, variables=variables, budget={"generations": 1}), workers=0)
    result = modco.resume(first.id, workers=0, budget={"generations": 3})
    assert len(starts(log, "mesh")) > len(set(starts(log, "mesh"))) == result.stages["mesh"].simulations
    assert len(starts(log, "solve")) == len(set(starts(log, "solve")))
    assert essence(result) == essence(modco.run(chained(log, variables=variables), workers=0))


def test_a_solve_whose_mesh_cannot_be_made_again_fails_without_running(log):
    variables = {"x": {"values": [0.2, 0.4]}, "y": {"min": 0, "max": 1}}
    fragile = f'test ! -e "$LOG.broken" -o $1 = 0.2 || exit 1{MESH}'
    first = modco.run(chained(log, mesh=fragile, variables=variables, budget={"generations": 0}), workers=0)
    log.unlink()
    log.with_suffix(".log.broken").touch()
    result = modco.resume(first.id, workers=0, budget={"generations": 2})
    assert {x for x, _ in starts(log, "solve")} == {0.2}
    (failed, *_) = Archive(Home()).trials(result.id, "failed").items
    assert "exited with code 1" in Archive(Home()).trial(result.id, failed.trial).attempts[-1].error


@pytest.mark.parametrize("lose_the_files", [False, True])
@pytest.mark.slow
def test_a_kill_between_mesh_and_solve_changes_nothing(lose_the_files, log, tmp_path):
    with Family() as family:
        process = family.start("run", saved(chained(log, held_from=3), tmp_path), "--id", "a", "--workers", 0)
        wait_until(
            lambda: len(starts(log, "solve")) >= 3 and Archive(Home()).status("a").counts.simulations > 4
        )
        process.kill()
        family.wait_until_gone()
    meshed = set(starts(log, "mesh"))
    assert any(store("a").iterdir())
    if lose_the_files:
        shutil.rmtree(store("a"))
    log.unlink()
    log.with_suffix(".log.gate").touch()
    assert front(modco.resume("a", workers=0, budget={"generations": 0})) == front(
        without_files(budget={"generations": 0})
    )
    assert bool(meshed & set(starts(log, "mesh"))) == lose_the_files
    assert front(modco.resume("a", workers=0, budget={"generations": 3})) == front(without_files())


@pytest.mark.slow
def test_a_solve_is_reused_only_with_the_mesher_that_it_had(log):
    first = modco.run(chained(log), workers=0)
    log.unlink()
    again = modco.run(chained(log, run={"reuse": [first.id]}), workers=0)
    assert (front(again), log.exists()) == (front(first), False)
    with pytest.raises(modco.JobError, match="reuse"):
        modco.run(chained(log, mesh=f"# finer{MESH}", run={"reuse": [first.id]}), workers=0)
    other = modco.run(chained(log, solve=f"# newer{SOLVE}", run={"reuse": [first.id]}), workers=0)
    assert (front(other), other.stages["mesh"].simulations) == (front(first), 0)


def test_a_file_that_is_not_produced_fails_the_design(log):
    result = modco.run(chained(log, mesh=f"{MESH}test $MODCO_TRIAL != 2 || rm -r grid"), workers=0)
    assert (result.stages["mesh"].failed, result.stages["solve"].failed) == (1, 0)
    error = Archive(Home()).trial(result.id, 2).attempts[-1].error
    assert error.startswith("The simulator did not write grid") and "scratch.tmp" in error


PYTHON = """
from pathlib import Path

def mesh(design):
    Path("a.msh").write_text(str(design["x"]))
    return {"cells": design["x"]}

def solve(design):
    return {"f": float(Path("b.txt").read_text()), "g": design["y"]}
"""


def through_three_kinds(log):
    job = chained(log)
    job["stages"] = [
        {"python": "model.py:mesh", "inputs": ["x"], "outputs": ["cells"], "produces": ["*.msh"]},
        {"steps": [["cp", "a.msh", "c"], ["mv", "c", "b.txt"]], "needs": ["a.msh"], "produces": ["b.txt"]},
        {"python": "model.py:solve", "needs": ["b.txt"], "outputs": ["f", "g"]},
    ]
    return job | {"attachments": {"model.py": PYTHON}}


def test_python_stages_and_stages_without_outputs_hand_files_on(log):
    assert front(modco.run(through_three_kinds(log), workers=0)) == front(without_files())


@pytest.mark.slow
def test_check_hands_files_on(log, tmp_path):
    checked = command("check", saved(through_three_kinds(log), tmp_path), "--json")
    assert checked.returncode == 0, checked.stderr
    report = json.loads(checked.stdout)
    assert {step["values"]["f"] for step in report["steps"] if "f" in step["values"]} == {0.5}


@pytest.mark.slow
def test_a_gigabyte_is_handed_on_in_bounded_memory(log, tmp_path):
    mesh = "mkdir grid; yes | head -c 1000000000 > grid/big; echo cells = 0"
    solve = 'echo "f = $(wc -c < grid/big)"; echo g = 0'
    job = chained(log, mesh, solve, budget={"trials": 1}, objectives={"f": "f"})
    watching = (
        "import sys, modco; result = modco.run(sys.argv[1], workers=0); "
        # Unlike ru_maxrss, this leaves out the size of the process that forked it.
        "peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0]; "
        "print(result.front[0].objectives['f'], peak)"
    )
    printed = subprocess.check_output([sys.executable, "-c", watching, saved(job, tmp_path)])
    size, kilobytes = map(float, printed.split())
    assert size == 1e9
    assert kilobytes < 300_000


def test_a_mesher_that_can_no_longer_make_any_mesh_fails_the_run_until_it_is_mended(log):
    fragile = f'test ! -e "$LOG.broken" || exit 1{MESH}'
    first = modco.run(chained(log, mesh=fragile, budget={"generations": 0}), workers=0)
    (broken := log.with_suffix(".log.broken")).touch()
    job = chained(log, fragile, f"# newer{SOLVE}", run={"reuse": [first.id]}, budget={"generations": 0})
    result = modco.run(job, workers=0)
    assert (result.state, "Stage 'mesh' failed" in result.error) == ("failed", True)
    assert "make files again" in " ".join(Archive(Home()).status(result.id).warnings)
    broken.unlink()
    assert front(modco.resume(result.id, workers=0)) == front(first)


def sh(script, **keys):
    return {"command": ["sh", "-ec", script], "retries": 0} | keys


def one_design(*stages, **keys):
    job = {"variables": {"x": {"values": [1]}}, "objectives": {"y": "y"}, "budget": {"trials": 1}}
    return modco.run(job | {"stages": list(stages)} | keys, workers=0)


WIND = sh("mkdir -p loads; echo 5 > loads/wind.txt", produces=["loads/wind.txt"])
ADD = "cat loads/*.txt | awk '{ y += $1 } END { print \"y =\", y }'"


def test_a_glob_keeps_the_jobs_own_files_and_says_so():
    adding = sh(ADD, needs=["loads/*.txt"], files=["loads"], outputs=["y"])
    result = one_design(WIND, adding, attachments={"loads/dead.txt": "100\n"})
    assert result.front[0].objectives == {"y": 105}
    assert "'loads/dead.txt' is copied in" in Archive(Home()).status(result.id).warnings[0]


@pytest.mark.parametrize("needs", [["loads"], ["loads/*.txt"], ["loads/dead.txt", "loads/wind.txt"]])
def test_files_come_from_every_stage_that_has_some(needs):
    dead = sh("mkdir loads; echo 100 > loads/dead.txt", produces=["loads/d*"])
    assert one_design(dead, WIND, sh(ADD, needs=needs, outputs=["y"])).front[0].objectives == {"y": 105}


@pytest.mark.parametrize("needs", ["case", "case/*", "case/out"])
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("echo y = $(($(cut -c5- case/out) + 1)) >> case/out", 112),
        ("echo y = 111 >> case/out", 111),
        ("echo y = 222 > case/out", 222),
        ("echo y = 111 > case/out", 111),
        ("true", "still as an earlier stage handed it on"),
        ("echo restarting >> case/out", "only in an earlier stage's text"),
        ("rm case/out", "did not write case/out"),
    ],
)
def test_an_earlier_stages_result_arrives_but_is_not_read_as_new(needs, script, expected):
    coarse = sh("mkdir case; echo y = 111 > case/out", produces=["case"])
    result = one_design(coarse, sh(script, needs=[needs], outputs={"y": {"file": "case/out"}}))
    if isinstance(expected, str):
        assert not result.front
        (failed,) = Archive(Home()).trials(result.id, "failed").items
        assert expected in Archive(Home()).trial(result.id, failed.trial).attempts[-1].error
    else:
        assert result.front[0].objectives == {"y": expected}


@pytest.mark.parametrize(("added", "values"), [("3,7", [7]), ("Restarting", [])])
def test_a_table_may_go_on_below_an_earlier_stages_heading(added, values):
    first = sh(r"printf 't,y\n1,5\n2,6\n' > log.csv", produces=["log.csv"])
    outputs = {"y": {"file": "log.csv", "column": "y"}}
    result = one_design(first, sh(f"echo {added} >> log.csv", needs=["*.csv"], outputs=outputs))
    assert [design.objectives["y"] for design in result.front] == values


@pytest.mark.parametrize(("produces", "count"), [("b.msh", 2), ("*.msh", 1)])
def test_a_deleted_file_stays_away_only_if_that_stage_produces_the_same_glob(produces, count):
    result = one_design(
        sh("touch a.msh b.msh", produces=["*.msh"]),
        sh("rm a.msh", needs=["*.msh"], produces=[produces]),
        sh("echo y = $(ls *.msh | wc -l)", needs=["*.msh"], outputs=["y"]),
    )
    assert result.front[0].objectives == {"y": count}


def test_outputs_of_a_start_design_are_checked_below_a_stage_without_outputs():
    result = one_design(WIND, sh(ADD, needs=["loads"], outputs=["y"]), run={"start": [{"x": 1, "y": 7}]})
    assert "where they have y = 7" in result.warnings[0]
