"""Cases, yields and noise in the view model, the report and the export."""

import csv
import io

import pytest

import modco
from modco.service._common import Home, Yield
from modco.service._dashboard import percent, report_of, yield_words
from modco.service._dashboard.view_model import view_model_of
from modco.service._queries import Archive, exporting
from tests.service.dashboard.beams import HOSTILE_CASE, TOLERANCES, beam_job, noisy_job
from tests.service.dashboard.hostile import MARKUP


def run(job):
    result = modco.run(job, workers=0)
    model = view_model_of(Archive(Home()), result)
    return result, model, {(p.title, row.name): row.cells for p in model.comparison.parts for row in p.rows}


def exported(result, what="candidates"):
    return b"".join(exporting.export(Archive(Home()), result.id, what, "csv"))


def sheet(result, what="candidates"):
    return list(csv.DictReader(io.StringIO(exported(result, what).decode("utf-8-sig"))))


@pytest.mark.parametrize(
    ("share", "down", "up"),
    [
        (1.0, "100%", "100%"),
        (0.999999, "99.99%", "99.9999%"),
        (0.98999, "98.9%", "99.0%"),
        (0.29, "29.0%", "29.0%"),
        (0.00004, "0.004%", "0.1%"),
        (0.0, "0%", "0%"),
    ],
)
def test_rounding_never_flatters_a_yield(share, down, up):
    assert (percent(share), percent(share, up=True)) == (down, up)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"basis": "simulated", "simulated": 200}, ("90.0%", "85.0% to 94.0%", "200 real builds", "")),
        ({"basis": "formulas"}, ("90.0%", "85.0% to 94.0%", "exact formulas, 200 random builds", "")),
        ({"basis": "estimated"}, ("about 90.0%", "", "linear estimate, not simulated", "")),
        ({"basis": "partial"}, ("at most 94.0%", "", "upper limit, not simulated", "gain")),
        ({"basis": "partial", "estimate": 1, "high": 1}, ("not measured", "", "no build simulated", "gain")),
    ],
)
def test_a_yield_says_what_it_rests_on(changes, words):
    figures = {"estimate": 0.9, "low": 0.85, "high": 0.94, "samples": 200, "simulated": 0}
    assert yield_words(Yield(**figures | changes, by_constraint={}, unchecked=["gain"])) == words


def test_margins_are_of_the_worst_case_and_nominal_figures_are_labelled():
    result, model, rows = run(beam_job())
    w, h = result.candidates[0].variables.values()
    strong = rows["Worst-case margins", "strong"][0]
    assert (float(strong.exact), strong.details) == (pytest.approx(5 - 3 / (w * h**2)), (HOSTILE_CASE,))
    assert rows["Worst-case margins", "slender"][0].details == ("in every case",)
    assert float(rows["Other results, nominal case", "stress"][0].exact) == pytest.approx(1 / (w * h**2))
    assert [row.role for row in model.cases[0].rows] == ["nominal", "worst for strong"]
    assert "nominal case" in model.notes.heat_map
    assert model.headline.endswith("in all 2 cases")
    assert MARKUP not in report_of(Archive(Home()), result.id)


def test_a_thousand_cases_are_cut_to_the_telling_ones():
    loads = [1 + place / 1000 for place in range(1000)]
    loads[700], loads[800] = 3, 0.5
    _, model, _ = run(beam_job(cases={"load": loads}, budget={"trials": 10}))
    table = model.cases[0]
    assert len(table.rows) == 40
    assert [row.name for row in table.rows[-2:]] == ["load=3", "load=0.5"]
    assert table.note.startswith("40 of 1,000 cases")


def test_the_heat_map_can_judge_a_constraint_on_a_case_s_value():
    result, model, _ = run(beam_job(constraints={"thick": "h >= load / 10"}))
    best, heat_map = result.candidates[0], model.heat_map
    margin = heat_map.strips[-1].texts[heat_map.trials.index(best.trial)]
    assert float(margin) == pytest.approx(best.variables["h"] - 0.1, rel=1e-3)


def test_the_target_for_the_yield_is_no_constraint_with_a_margin():
    job = beam_job(variables=TOLERANCES, production={"yield": 0.9, "samples": 40})
    result, model, rows = run(job)
    names = [name for _, name in rows] + [strip.name for strip in model.heat_map.strips]
    assert not any(name.startswith("production") for name in names)
    assert rows["As built", "Yield"][0].details[-1] == "20 real builds"
    assert rows["As built", "Costliest tolerance"][0].text == "w"
    assert "under 2 requirements" in report_of(Archive(Home()), result.id)
    row, measured = sheet(result)[0], result.candidates[0].yield_
    assert (row["yield.basis"], float(row["yield.low"])) == ("simulated", measured.low)


def test_a_sheet_keeps_limits_apart_and_can_start_a_run(tmp_path):
    result = modco.run(beam_job(variables=TOLERANCES), workers=0)
    row = sheet(result)[0]
    assert (row["yield.estimate"], row["yield.low"], row["yield.unchecked"]) == ("", "", "strong")
    assert float(row["yield.at_most"]) == result.candidates[0].yield_.high
    assert row["worst_cases.strong"] == f"'{HOSTILE_CASE}"
    assert exported(result).startswith(b"\xef\xbb\xbf")
    (tmp_path / "start.csv").write_bytes(exported(result))
    again = modco.run(beam_job(run={"start": str(tmp_path / "start.csv")}), workers=0)
    first = Archive(Home()).trial(again.id, 0)
    assert (first.variables, first.objectives) == (
        result.candidates[0].variables,
        result.candidates[0].objectives,
    )


def test_means_come_with_their_repeats_and_errors():
    result, _, rows = run(noisy_job())
    best = result.candidates[0]
    assert rows["Noise", "Repeats"][0].text == str(best.repeats) != "1"
    assert rows["Objectives", "stress"][0].error == f"± {best.standard_errors['stress']:.2g}"
    assert rows["Objectives", "mass"][0].error == ""
    assert not any("MODCO" in name for _, name in rows)
    errors = {name: float(text) for name, text in sheet(result)[0].items() if "standard_errors" in name}
    assert errors == {f"standard_errors.{name}": error for name, error in best.standard_errors.items()}
    for what in ("front", "trials"):
        [row] = (row for row in sheet(result, what) if row["trial"] == str(best.trial))
        assert (int(row["repeats"]), float(row["stress"])) == (best.repeats, best.objectives["stress"])


def test_unfinished_trials_are_not_taken_for_infeasible():
    result = modco.run(beam_job(cases={"load": [1, 2, 3, 2.5]}, objectives={"stress": "stress"}), workers=0)
    listed = {trial.trial for trial in Archive(Home()).trials(result.id, "unfinished").items}
    assert (
        listed
        == {int(row["trial"]) for row in sheet(result, "trials") if row["unfinished"] == "true"}
        != set()
    )
