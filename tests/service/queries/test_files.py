"""A design's files, against what its simulations really got and left."""

import io
import json
import shutil
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import modco
from modco.service._common import Home, NewFile, unzip, zipped
from modco.service._engine import Options
from modco.service._queries import Archive
from modco.service._runs import Runs
from tests.service.jobs import ANSWER, shell_data
from tests.service.runs.chained import chained, starts
from tests.workers.harness import wait_until

FEW = {"algorithm": {"name": "gde3", "population": 4}, "budget": {"generations": 0}}
DECKS = {
    "seed": 1,
    "variables": {"x": {"min": 0, "max": 1e-5}, "n": {"values": [1, 2]}, "kind": {"choices": ["a b", "é"]}},
    "constants": {"k": 2.5},
    "cases": {"t": [-40, 125]},
    "stages": [
        {
            "name": "driver",
            "command": ["./driver.sh"],
            "protocol": "dakota",
            "inputs": ["n"],
            "outputs": ["a"],
            "keep": "all",
        },
        {"formulas": {"half": "a / 2"}},
        {
            "name": "solver",
            "command": ["sh", "solve.sh", "{{ t }}"],
            "templates": ["deck/part.inp"],
            "files": ["table.bin", "empty"],
            "stdin": "keys.txt",
            "outputs": ["f"],
            "keep": "all",
        },
    ],
    "objectives": {"f": "f + x"},
    "attachments": {
        "driver.sh": '#!/bin/sh\r\necho 3 > "$2"\r\n',
        "solve.sh": 'cat > echoed.txt; echo "f = $1"',
        "deck/part.inp": "*NODE\r\n{{ x }}, {{ half:8.3f }}, {{ kind }}, {{ t }}, {{ k }}\r\n",
        "keys.txt": "{{ n }} {{ t }}\n",
        "table.bin": {"base64": "AP8="},
        "empty": {"folder": True},
    },
} | FEW


def tree(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file()
        and (path.read_bytes(), path.stat().st_mode & 0o100)
        for path in Path(folder).rglob("*")
    }


def notes(*arguments, **options):
    return modco.files(*arguments, workers=0, **options)[-1].read_text()


def sweep(run):
    shutil.rmtree(Home().folder(run).work)


def test_decks_are_made_again_byte_for_byte_and_simulating_restores_the_rest(tmp_path):
    before = modco.run(DECKS, workers=0)
    run, kept = before.id, {}
    for trial in range(4):
        for attempt in Archive(Home()).trial(run, trial).attempts:
            case = {None: "", -40: "/1-t=-40", 125: "/2-t=125"}[attempt.inputs.get("t")]
            kept[trial, attempt.stage + case] = tree(attempt.folder)
        modco.files(run, trial, tmp_path / f"kept/{trial}")
    assert len(kept) == 12
    sweep(run)
    journal = Home().folder(run).journal.read_bytes()
    for trial in range(4):
        assert notes(run, trial, tmp_path / f"swept/{trial}").count("Results are missing") == 3
    for trial in range(4):
        assert (
            notes(run, trial, tmp_path / f"anew/{trial}", simulate=True).count("with the same outputs") == 3
        )
    made = {"results.out", "echoed.txt", "modco-stdout.log"}
    for (trial, place), original in kept.items():
        assert (
            tree(tmp_path / f"kept/{trial}" / place) == original == tree(tmp_path / f"anew/{trial}" / place)
        )
        deck = tree(tmp_path / f"swept/{trial}" / place)
        deck.pop("modco-tail.log", None)
        assert deck == {name: file for name, file in original.items() if name not in made}
    assert (modco.result(run), Home().folder(run).journal.read_bytes()) == (before, journal)


def test_handed_on_files_come_from_the_stage_above_or_are_made_again(tmp_path):
    job = chained(log := tmp_path / "log", **FEW)
    design = (result := modco.run(job, workers=0)).candidates[0]
    assert "changed grid/size.txt" in notes(result.id, design.trial, tmp_path / "kept")
    assert float((tmp_path / "kept/solve/grid/size.txt").read_text()) == design.variables["x"]
    assert (tmp_path / "kept/solve/grid/size.txt.after").read_text() == "spoilt\n"
    meshes = len(starts(log, "mesh"))
    shutil.rmtree(Archive(Home()).trial(result.id, design.trial).attempts[-1].folder)
    assert "with the same outputs" in notes(result.id, design.trial, tmp_path / "solved", simulate=True)
    assert len(starts(log, "mesh")) == meshes
    sweep(result.id)
    other = result.candidates[1].trial
    assert "Missing input: grid" in notes(result.id, other, tmp_path / "swept")
    assert notes(result.id, other, tmp_path / "swept", simulate=True).count("with the same outputs") == 2
    assert len(starts(log, "mesh")) == meshes + 1


def test_it_is_said_when_a_new_simulation_disagrees_or_fails(tmp_path):
    (drift := tmp_path / "drift").write_text("0")
    script = f'cat {drift} > seen.txt; test -e {drift} || exit 7; echo "f = $1"; echo "g = $(cat {drift})"'
    run = modco.run(shell_data(script, stage={"keep": "none"}, **FEW), workers=0).id
    assert 'keep = "none"' in notes(run, 0, tmp_path / "0")
    drift.write_text("0.5")
    assert "differ from the recorded ones: g = 0.5, not 0.0" in notes(run, 0, tmp_path / "0b", simulate=True)
    drift.unlink()
    assert "unlike in the run, it failed" in notes(run, 1, tmp_path / "1", simulate=True)
    assert (tmp_path / "1/solver/seen.txt").exists()
    drift.write_text("0")
    assert "with the same outputs" in notes(run, 1, tmp_path / "1b", simulate=True)


def test_a_function_gives_its_argument_and_what_it_wrote(tmp_path):
    source = "def f(d):\n    open('field.txt', 'w').write(str(d['x']))\n    return {'f': d['x'], 'g': 0}"
    stage = {"name": "model", "python": "model.py:f", "outputs": ["f", "g"], "timeout": 60, "keep": "none"}
    result = modco.run(shell_data("", stages=[stage], attachments={"model.py": source}, **FEW), workers=0)
    design = result.candidates[0]
    modco.files(result.id, design.trial, tmp_path, simulate=True, workers=0)
    assert json.loads((tmp_path / "model/inputs.json").read_text()) == design.variables
    assert float((tmp_path / "model/field.txt").read_text()) == design.variables["x"]


@pytest.mark.parametrize("keep", ["all", "none"])
def test_links_that_lead_out_of_the_folder_are_left_out(tmp_path, keep):
    (private := tmp_path / "private").mkdir()
    (private / "secret").write_text("classified")
    links = (
        f"ln -s {private}/secret file; ln -s {private} folder; ln -s ../.. up; ln -s loop loop; mkfifo pipe"
    )
    script = f"{links}; ln -s folder/secret chain; echo 1 > own; ln -s own alias; {ANSWER}"
    run = modco.run(shell_data(script, stage={"keep": keep}, **FEW), workers=0).id
    text = notes(run, 0, tmp_path / "out", simulate=True)
    assert {*tree(tmp_path / "out/solver")} == {"inputs.json", "solve.sh", "own", "alias", "modco-stdout.log"}
    assert all(f"Left out: '{name}'" in text for name in ("file", "folder", "up", "loop", "pipe", "chain"))


def test_a_users_files_are_never_replaced(tmp_path):
    run = modco.run(shell_data(ANSWER, **FEW), workers=0).id
    out = tmp_path / "out"
    assert modco.files(run, 0, out) == modco.files(run, 0, out)
    (out / "solver/inputs.json").unlink()
    (out / "solver/solve.sh").write_text("edited")
    before = tree(out)
    with pytest.raises(modco.ConflictError, match=r"solve\.sh"):
        modco.files(run, 0, out)
    assert tree(out) == before
    (tmp_path / "linked").mkdir()
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "linked/solver").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(modco.ConflictError):
        modco.files(run, 0, tmp_path / "linked")
    with pytest.raises(modco.NotFoundError, match="no record of trial 99"):
        modco.files(run, 99, out)


@pytest.mark.parametrize("name", ["../outside", "a/../../outside", "{}/outside"])
def test_unpacking_stays_in_the_folder(tmp_path, name):
    with zipfile.ZipFile(download := io.BytesIO(), "w") as archive:
        archive.writestr("harmless", "")
        archive.writestr(name.format(tmp_path), "")
    with pytest.raises(modco.ModcoError, match="not one within a folder"):
        unzip([download.getvalue()], tmp_path / "out")
    assert not tree(tmp_path)
    with pytest.raises(modco.ModcoError, match="not a whole zip"):
        unzip([download.getvalue()[:-30]], tmp_path / "out")


def test_a_large_result_travels_in_pieces(tmp_path):
    with (large := tmp_path / "large").open("wb") as file:
        file.truncate(size := 30_000_000)
    tracemalloc.start()
    [copy] = unzip(zipped([NewFile("field", lambda: large.open("rb"))]), tmp_path / "out")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert copy.stat().st_size == size
    assert peak < size / 3


@pytest.mark.slow
def test_simulating_shares_a_licence_with_the_runs_and_ends_with_the_service(tmp_path):
    seat, gate, clash = (tmp_path / name for name in ("seat", "gate", "clash"))
    hold = f"until [ -e {gate} ]; do sleep 0.02; done; sleep 0.1"
    script = f"mkdir {seat} || touch {clash}; {hold}; rmdir {seat}; {ANSWER}"
    job = modco.Job(**shell_data(script, stage={"licenses": {"solver": 1}, "keep": "none"}, **FEW))
    gate.touch()
    with closing(Runs(Home(), Options(3, licenses={"solver": 1}))) as runs, ThreadPoolExecutor() as threads:
        run = runs.wait(runs.submit(job).id, 60).id
        rival = runs.submit(job.with_settings({"budget.generations": 10_000})).id
        for files in threads.map(lambda n: runs.files(run, n, tmp_path / str(n), simulate=True), range(3)):
            assert "with the same outputs" in files[-1].read_text()
        runs.pause(rival)
        assert runs.wait(rival, 60).counts.simulations
        assert not clash.exists()
        gate.unlink()
        held = threads.submit(runs.files, run, 3, tmp_path / "3", simulate=True)
        wait_until(seat.exists)
        with pytest.raises(modco.ConflictError, match="being simulated"):
            runs.files(run, 3, tmp_path / "3", simulate=True)
        runs.interrupt()
        assert "stopped before" in str(held.exception(60))
    with pytest.raises(modco.JobError, match="--license solver"):
        modco.files(run, 3, tmp_path / "3", simulate=True, workers=0)


def test_a_fork_keeps_the_folders_of_its_inherited_candidates(tmp_path):
    parent = modco.run(shell_data(f"echo $1 > field.txt; {ANSWER}"), workers=0)
    fork = modco.fork(parent.id, workers=0, settings={"budget": {"simulations": 1}})
    shutil.rmtree(Home().folder(parent.id).path)
    design = next(each for each in fork.candidates if each.trial == parent.candidates[0].trial)
    assert "as the run kept them" in notes(fork.id, design.trial, tmp_path)
    assert float((tmp_path / "solver/field.txt").read_text()) == design.variables["x"]
