"""Exports hold what the run found, and a spreadsheet reads them as data."""

import csv
import io
import json
import tracemalloc

import pytest
from typer.testing import CliRunner

import modco
from modco.service._cli.app import app
from modco.service._common import Home, ModcoError, NotFoundError
from modco.service._queries import Archive, exporting
from tests.service.dashboard.hostile import FORMULA, hostile_data
from tests.service.jobs import two_stage


def exported(run, what, format):
    return b"".join(exporting.export(Archive(Home()), run, what, format))


def table(run, what):
    return list(csv.DictReader(io.StringIO(exported(run, what, "csv").decode("utf-8-sig"), newline="")))


def listed(run, what):
    return json.loads(exported(run, what, "json"))


def formulas(**keys):
    job = {"variables": {"x": {"min": 0, "max": 1}}, "objectives": {"f": "x", "g": "-x"}, "seed": 1}
    return modco.run(job | {"algorithm": "gde3", "budget": {"generations": 1}} | keys, workers=0)


def test_candidates_are_those_of_the_result_to_the_last_digit():
    result = modco.run(two_stage(), workers=0)
    assert listed(result.id, "candidates") == result.model_dump()["candidates"]
    for row, design in zip(table(result.id, "candidates"), result.candidates, strict=True):
        assert row["n"] == str(design.variables["n"])
        assert float(row["b"]) == design.objectives["b"]
        assert float(row["outputs.b"]) == design.outputs["b"]
        assert float(row["margins.third"]) == design.margins["third"]


def test_there_is_a_row_for_each_simulation():
    result = modco.run(two_stage(), workers=0)
    assert result.counts.failed and result.counts.cached
    for rows in (table(result.id, "simulations"), listed(result.id, "simulations")):
        assert len(rows) == result.counts.simulations
        assert sum("the mesh collapsed" in row["error"] for row in rows) == result.counts.failed
    for row in table(result.id, "simulations"):
        if row["stage"] == "coarse":
            assert float(row["a"]) == float(row["x"]) + 0.1 * int(row["n"])


def test_the_front_is_what_comparing_all_pairs_gives(monkeypatch):
    monkeypatch.setattr(exporting, "DESIGNS_PER_SIFTING", 10)
    run = modco.run(two_stage(budget={"generations": 30}), workers=0).id
    feasible = [design for design in listed(run, "trials") if design["feasible"]]
    points = {
        tuple(design["variables"].values()): tuple(design["objectives"].values()) for design in feasible
    }
    assert len(points) < len(feasible)
    undominated = [
        design
        for design, (a, b) in points.items()
        if not any(c <= a and d <= b and (c, d) != (a, b) for c, d in points.values())
    ]
    assert sorted(tuple(design["variables"].values()) for design in listed(run, "front")) == sorted(
        undominated
    )


def test_the_front_is_not_thinned():
    result = formulas(budget={"generations": 15})
    distinct = {design["variables"]["x"] for design in listed(result.id, "trials")}
    assert len(table(result.id, "front")) == len(distinct) > len(result.front)


def test_text_cannot_become_a_formula_and_negative_numbers_stay_numbers():
    choices = ["=1+1", "+1", "-x", "@SUM(1)", " =1", "a;=1", 'plain, "quoted"']
    variables = {"x": {"min": 0.1, "max": 1}, "c": {"choices": choices}, "n": {"values": [-2, -1]}}
    rows = table(formulas(variables=variables, objectives={"=f": "x", "g": "-x"}).id, "trials")
    assert list(rows[0])[:6] == ["trial", "x", "c", "n", "'=f", "g"]
    safe = {"'=1+1", "'+1", "'-x", "'@SUM(1)", "' =1", "a;'=1", 'plain, "quoted"'}
    assert {row["c"] for row in rows} == safe
    assert {row["n"] for row in rows} == {"-2", "-1"}
    assert all(float(row["g"]) == -float(row["x"]) for row in rows)


def test_only_a_file_beyond_ascii_has_a_byte_order_mark():
    assert exported(formulas().id, "front", "csv").startswith(b"trial,")
    assert exported(formulas(objectives={"Größe": "x"}).id, "front", "csv").startswith(b"\xef\xbb\xbftrial,")


@pytest.mark.parametrize("what", ["candidates", "front", "trials", "simulations"])
def test_a_run_with_nothing_to_export_gives_a_header(what):
    run = formulas(constraints={"never": "x >= 2"}).id
    assert (listed(run, what), table(run, what)) == ([], [])
    assert exported(run, what, "csv").startswith(b"trial,")


@pytest.mark.slow
def test_memory_does_not_grow_with_the_run():
    def peak(generations):
        pieces = exporting.export(
            Archive(Home()), formulas(budget={"generations": generations}).id, "trials", "csv"
        )
        tracemalloc.start()
        try:
            for _ in pieces:
                pass
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(80) < 1.5 * peak(20)


def test_the_commands_work_on_a_home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run, invoke = formulas().id, CliRunner().invoke
    assert invoke(app, ["export", run]).stdout_bytes == exported(run, "candidates", "csv")
    assert invoke(app, ["export", run, "--what", "front", "-o", "front.JSON"]).exit_code == 0
    assert (tmp_path / "front.JSON").read_bytes() == exported(run, "front", "json")
    assert isinstance(invoke(app, ["export", "nothing", "-o", "front.JSON"]).exception, NotFoundError)
    assert isinstance(invoke(app, ["export", run, "-o", "no/folder.csv"]).exception, ModcoError)
    assert invoke(app, ["report", run]).exit_code == 0
    assert {file.name for file in tmp_path.iterdir()} == {"front.JSON", f"{run}.html"}
    assert (tmp_path / "front.JSON").read_bytes() == exported(run, "front", "json")


def test_a_service_gives_the_same_files(service, monkeypatch):
    run = service.finished(service.client.submit(hostile_data()).id).id
    monkeypatch.setenv("MODCO_HOME", str(service.log.parent))
    monkeypatch.setenv("MODCO_TOKEN", service.http.headers["authorization"].split()[1])
    through_service = CliRunner().invoke(app, ["export", run, "--what", "trials"]).stdout_bytes
    assert through_service == exported(run, "trials", "csv")
    assert f"'{FORMULA}".encode() in through_service
    assert b"".join(service.client.export(run, "simulations", "json")) == exported(run, "simulations", "json")
    with pytest.raises(NotFoundError):
        service.client.export("nothing")
    assert service.http.get(f"/v1/runs/{run}/export?format=xml").status_code == 422
