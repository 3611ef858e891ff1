import shutil
from pathlib import Path

import pytest

import modco
from modco.service._common import Home
from modco.service._queries import Archive, exporting
from tests.service.coordinator.rig import Rig
from tests.service.jobs import ANSWER, essence, shell_data
from tests.service.robust import noisy
from tests.service.runs.forkable import beam
from tests.service.runs.test_forks import assert_fresh, finish_with_kills, run, trials


def starting_from(result, job):
    export = b"".join(exporting.export(Archive(Home()), result.id, "front", "csv")).decode()
    return job | {"run": {"start": "old.csv"}, "attachments": job["attachments"] | {"old.csv": export}}


def test_imported_designs_are_marked_and_only_simulated_ones_are_candidates():
    old = run(beam(budget={"simulations": 200}))
    new = run(
        starting_from(old, beam(budget={"generations": 0}, algorithm={"name": "gde3", "population": 4}))
    )
    assert new.counts.simulations == 2 * 2
    assert [bool(design.imported) for design in trials(new)] == [False] * 2 + [True] * (len(old.front) - 2)
    assert sorted(design.trial for design in new.candidates) == [0, 1]
    assert all(bool(design.imported) == (design.trial > 1) for design in (*new.front, *new.population))
    assert not any("would make the shortlist" in warning for warning in new.warnings)
    header, *rows = b"".join(exporting.export(Archive(Home()), new.id, "trials", "csv")).decode().splitlines()
    assert header.endswith(",imported")
    assert [row.endswith(",true") for row in rows] == [bool(design.imported) for design in trials(new)]
    assert sorted(d.objectives["sag"] for d in new.front) == sorted(d.objectives["sag"] for d in old.front)


def test_after_a_change_of_load_the_outputs_of_an_export_are_discarded():
    job = starting_from(run(beam()), beam(constants={"load": 8, "gust": 1, "limit": 3}))
    new = run(job)
    assert "The imported outputs are discarded, as they disagree with stage 'solve'" in new.warnings[0]
    assert not any(design.imported for design in trials(new))
    assert_fresh(job, new)


@pytest.mark.parametrize(
    ("written", "agrees"), [(0.12345, True), (0.123, True), (0.124, False), (0.1, False), (0, False)]
)
def test_an_output_may_be_off_by_its_rounding(written, agrees):
    start = [{"x": 0.12349, "y": 0.5, "f": written, "g": 0.5}]
    result = run(shell_data(ANSWER, run={"start": start}, budget={"trials": 1}))
    assert any("disagree" in warning for warning in result.warnings) != agrees
    assert result.candidates[0].outputs["f"] == 0.12349


def test_new_designs_never_rest_on_imported_outputs():
    rows = [{"x": x / 2, "y": y / 2, "f": x / 2, "g": y / 2} for x in range(3) for y in range(3)]
    grid = {name: {"values": [0, 0.5, 1]} for name in "xy"}
    result = run(shell_data(ANSWER, variables=grid, run={"start": rows}, candidates={"count": 1}))
    assert {design.trial for design in trials(result) if design.imported} == set(range(1, 9))


def test_imported_designs_are_no_sign_of_convergence():
    rows = [{"x": 0.5 + n / 2000, "y": 0.5, "f": 0.5 + n / 2000, "g": 0.5} for n in range(1000)]
    budget = {"converged": True, "simulations": 20}
    result = run(shell_data(ANSWER, objectives={"f": "f + g"}, run={"start": rows}, budget=budget))
    assert result.reason == "simulations"


def test_a_noisy_stage_checks_imported_outputs_too():
    result = run(noisy(run={"start": [{"t": 0.1, "load": 0.5}]}))
    assert "disagree" in result.warnings[0]
    assert result.candidates[0].variables["t"] > 0.5


def test_start_outputs_that_the_first_release_took_unchecked_are_not_passed_on(home):
    (folder := home / "runs" / "old").mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "journals" / "format-1-start.sqlite", folder / "journal.sqlite")
    job = modco.job("old").to_data() | {"run": {"reuse": ["old"], "start": [{"x": 0.25, "y": 0.5}]}}
    for result in (run(job), modco.fork("old", workers=0)):
        assert min(design.outputs["f"] for design in trials(result)) >= 0
    assert "took unchecked" in modco.resume("old", workers=0, budget={"generations": 2}).warnings[0]


def test_rows_outside_the_bounds_are_skipped_and_counted():
    def job(rows):
        return shell_data(
            ANSWER, run={"start": "s.csv"}, attachments={"solve.sh": ANSWER, "s.csv": f"x,y\n{rows}"}
        )

    result = run(job("2,0\n0.25,0.5\n0.5,-1\n"))
    assert "skipped 2 of 3 rows" in result.warnings[0]
    assert trials(result)[0].variables == {"x": 0.25, "y": 0.5}
    with pytest.raises(modco.JobError, match="no row lies within"):
        run(job("2,0\n"))


@pytest.mark.parametrize("load", [4, 8])
@pytest.mark.parametrize("cases", [False, True])
def test_a_kill_while_probing_or_after_changes_nothing(load, cases):
    data = beam(
        constants={"load": load, "limit": 3},
        cases={"gust": [1, 1.2][: 1 + cases]},
        budget={"simulations": 24},
    )
    job, results = modco.Job(**starting_from(run(beam()), data)), []
    for name, kills in (("whole", ()), ("broken", (1, 2, 4, 6))):
        rig = Rig(slots=2)
        rig.submit(name, job)
        finish_with_kills(rig, name, kills)
        results.append(Archive(Home()).result(name))
    assert essence(results[0]) == essence(results[1])
    assert results[0].warnings == results[1].warnings
