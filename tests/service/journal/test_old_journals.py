"""Journals that earlier releases wrote open whole and can be finished. Never regenerate these files.

`format-1.sqlite` is a run that was killed in mid-generation. `format-1-algorithms.zip` holds a half-done run
of each algorithm, schedule and kind of problem. `format-1-readings.sqlite` is a run that misread all it could: a
footer as a table's row, half of a complex number, the grade 304H as henries, "5 m" as milli, and 0.1 + 0.2 as over 0.3.
"""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import modco
from modco.service._common import Home
from modco.service._queries import Archive
from modco.service._queries.exporting import export

JOURNALS = Path(__file__).parents[1] / "journals"
with zipfile.ZipFile(JOURNALS / "format-1-algorithms.zip") as archive:
    HALF_DONE = {name.removesuffix(".sqlite"): archive.read(name) for name in archive.namelist()}


@pytest.fixture
def journal(home):
    (home / "runs/old").mkdir(parents=True)
    return home / "runs/old/journal.sqlite"


def simulations():
    return json.loads(b"".join(export(Archive(Home()), "old", "simulations", "json")))


def test_a_killed_run_of_format_1_opens_and_finishes(journal):
    shutil.copy(JOURNALS / "format-1.sqlite", journal)
    with closing(sqlite3.connect(journal)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (1,)
    old, before = Archive(Home()).result("old"), simulations()
    assert (old.name, old.state, old.counts.simulations, len(before)) == ("beam", "interrupted", 68, 68)
    assert old.front
    for design in old.front:
        width, height, steel = (
            design.variables["width"],
            design.variables["height"],
            design.variables["metal"] == "steel",
        )
        assert design.objectives["mass"] == pytest.approx(width * height * (7850 if steel else 2700))
        assert design.objectives["stiffness"] == pytest.approx(width * height**3 * (210 if steel else 70))
    (failed, *_) = Archive(Home()).trials("old", "failed").items
    assert "too thin to mesh" in Archive(Home()).trial("old", failed.trial).attempts[-1].log

    result = modco.resume("old", workers=0)
    after = simulations()
    assert (result.state, result.counts.generations, result.counts.trials) == ("finished", 6, 84)
    assert after[: len(before)] == before
    inputs = [(simulation["stage"], *simulation["inputs"].values()) for simulation in after]
    assert len(set(inputs)) == len(inputs) == result.counts.simulations > len(before)
    assert len(result.candidates) == 3


@pytest.mark.parametrize("name", HALF_DONE)
def test_a_half_done_run_of_format_1_finishes(name, journal):
    journal.write_bytes(HALF_DONE[name])
    old, before = Archive(Home()).result("old"), simulations()
    assert old.front
    assert len(before) == old.counts.simulations == 50
    result = modco.resume("old", workers=0, budget={"simulations": 90})
    assert (result.state, result.counts.simulations) == ("finished", 90)
    assert simulations()[:50] == before


def test_a_run_of_format_1_keeps_its_reading_even_where_that_was_wrong(journal):
    shutil.copy(JOURNALS / "format-1-readings.sqlite", journal)
    result = modco.resume("old", workers=0, budget={"simulations": 60})
    assert (result.counts.simulations, result.counts.failed) == (60, 0)
    for simulation in simulations():
        assert simulation["outputs"] == {"v": 2.1, "z": simulation["inputs"]["x"]}
        assert simulation["inputs"]["steel"] in (304, 316, 321)
        assert simulation["inputs"]["length"] <= 0.005
        assert (simulation["inputs"]["a"], simulation["inputs"]["b"]) == (0.1, 0.1)


def test_reusing_what_format_1_read_is_warned_of(journal):
    shutil.copy(JOURNALS / "format-1.sqlite", journal)
    with closing(sqlite3.connect(journal)) as connection:
        (job,) = connection.execute("SELECT json FROM documents WHERE name = 'job'").fetchone()
    job = json.loads(job) | {"run": {"reuse": ["old"]}, "budget": {"generations": 0}}
    status = Archive(Home()).status(modco.run(job, workers=0).id)
    assert "read its outputs by earlier rules" in status.warnings[0]
