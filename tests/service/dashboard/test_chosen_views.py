"""Another shortlist, pinned designs, one design in full, and curves."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import modco
from modco.service._common import Home
from modco.service._dashboard import Choice, chosen_views, design_view_of, report_of
from modco.service._dashboard.curves import suits_log_axis
from modco.service._dashboard.view_model import view_model_of
from modco.service._job import load_job
from modco.service._queries import Archive
from modco.simulators._common import JobError
from tests.service.dashboard.beams import HOSTILE_CASE, TOLERANCES, beam_job

HERTZ = np.geomspace(0.1, 1000, 41)


def low_pass(design):
    corner = design["corner"]
    return {"hum": 1 / np.hypot(1, 50 / corner), "gain": (HERTZ, 1 / np.hypot(1, HERTZ / corner))}


LOW_PASS = {
    "seed": 1,
    "variables": {"corner": {"min": 1, "max": 60}},
    "stages": [{"name": "ac", "python": low_pass, "outputs": ["hum"], "curves": ["gain"]}],
    "objectives": {"hum": "hum", "speed": {"maximize": "corner"}},
    "constraints": {"quiet": "hum <= 0.5"},
    "units": {"corner": "Hz", "gain.x": "Hz"},
    "algorithm": {"name": "gde3", "population": 20},
    "candidates": {"count": 3},
    "budget": {"generations": 2},
}


@pytest.fixture
def archive():
    return Archive(Home())


def cells(parts, name):
    return next(row.cells for part in parts for row in part.rows if row.name == name)


def test_table_front_and_curves_follow_the_filter(archive):
    run = modco.run(LOW_PASS, workers=0).id
    views = chosen_views(archive, run, Choice(where=["`objectives.speed` <= 12"], count=2))
    corners = [float(cell.exact) for cell in cells(views.comparison.parts, "corner")]
    assert len(corners) == 2
    assert max(*corners, *(point.objectives[1] for point in views.front)) <= 12
    assert set(views.heat_map.trials) <= {point.trial for point in views.front}
    [chart] = views.curves
    assert (chart.log_x, chart.x_unit) == (True, "Hz")
    for line, corner in zip(chart.lines, corners, strict=True):
        assert line.y == pytest.approx(corner / np.sqrt(corner**2 + HERTZ**2))


def test_a_filter_that_nothing_passes_is_not_taken_for_a_run_without_results(archive):
    run, choice = modco.run(LOW_PASS, workers=0).id, Choice(where=["corner > 100"])
    views = chosen_views(archive, run, choice)
    assert (views.headline, views.front, views.heat_map.trials) == ("No design passes the filter", [], [])
    assert "only designs with corner &gt; 100" in report_of(archive, run, choice)


def test_a_pinned_miss_is_shown_as_one_and_is_best_in_nothing(archive):
    result = modco.run(LOW_PASS, workers=0)
    miss = archive.trials(result.id, "infeasible").items[0]
    views = chosen_views(archive, result.id, Choice(pin=[miss.trial, result.candidates[0].trial, 10**6]))
    *candidates, pin = views.comparison.headings
    assert [each.trial for each in candidates] == [design.trial for design in result.candidates]
    assert (pin.label, pin.trial, pin.traits) == ("A", miss.trial, ["Misses quiet"])
    margin = cells(views.comparison.parts, "quiet")[-1]
    assert (float(margin.exact), margin.tone) == (pytest.approx(0.5 - miss.outputs["hum"]), "bad")
    assert [cell.tone for cell in cells(views.comparison.parts, "speed")[:-1]].count("best") == 1
    assert views.headline.startswith("3 different designs")
    assert "Trial 1000000 is pinned, but has no record." in views.warnings
    with pytest.raises(JobError, match="at most 8"):
        chosen_views(archive, result.id, Choice(pin=range(9)))


def test_imported_designs_are_marked_wherever_they_show(archive):
    start = [{"corner": corner, "hum": low_pass({"corner": corner})["hum"]} for corner in range(2, 22, 2)]
    result = modco.run(LOW_PASS | {"run": {"start": start}, "budget": {"generations": 0}}, workers=0)
    imported = {trial.trial for trial in archive.trials(result.id).items if trial.imported}
    views = chosen_views(archive, result.id, Choice(pin=[min(imported)]))
    assert {point.trial for point in views.front if point.imported} == imported
    assert views.comparison.headings[-1].traits == ["Imported, not simulated"]
    assert design_view_of(archive, result.id, min(imported)).imported
    only = chosen_views(archive, result.id, Choice(where=[f"corner == {start[min(imported)]['corner']}"]))
    assert only.headline == "No design within the filter is confirmed to meet every requirement"


def test_a_released_journal_has_every_view(archive, home):
    (home / "runs/old").mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "journals/format-1.sqlite", home / "runs/old/journal.sqlite")
    failed = archive.trials("old", "failed").items[0].trial
    assert "too thin to mesh" in design_view_of(archive, "old", failed).attempts[0].log
    report = report_of(archive, "old", Choice(where=["metal == 'steel'"], count=1, pin=[failed]))
    assert "One design is proposed within the filter" in report


def test_any_design_has_its_margins(archive):
    run = modco.run(LOW_PASS, workers=0).id
    for trial in archive.trials(run, limit=20).items:
        view = design_view_of(archive, run, trial.trial)
        [margin] = cells(view.parts, "quiet")
        assert float(margin.exact) == pytest.approx(0.5 - low_pass(trial.variables)["hum"])


@pytest.mark.parametrize("changes", [{}, {"variables": TOLERANCES, "production": {"samples": 20}}])
def test_with_cases_no_design_is_given_the_nominal_cases_margin(archive, changes):
    result = modco.run(beam_job(**changes), workers=0)
    trials = archive.trials(result.id).items
    assert {"feasible", "infeasible"} <= {trial.state for trial in trials}
    for trial in trials:
        [margin] = cells(design_view_of(archive, result.id, trial.trial).parts, "strong")
        worst = 5 - 3 / (trial.variables["w"] * trial.variables["h"] ** 2)
        if trial.feasible:
            assert (float(margin.exact), margin.details) == (pytest.approx(worst), (HOSTILE_CASE,))
        else:
            assert not margin.exact or float(margin.exact) < 0
    cases = [
        attempt.case for attempt in design_view_of(archive, result.id, result.candidates[0].trial).attempts
    ]
    assert {"idle", HOSTILE_CASE} == set(cases)
    pins = [*{trial.state: trial.trial for trial in trials}.values()]
    assert "Pinned A" in report_of(archive, result.id, Choice(pin=pins))


def test_the_filter_example_shows_its_four_responses(archive):
    result = modco.run(load_job("alpha-pro", {"seed": 1, "budget.generations": 10}), workers=0)
    [chart] = view_model_of(archive, result).curves
    assert (chart.log_x, chart.x_unit, chart.y_unit, len(chart.lines)) == (True, "Hz", "dB", 4)
    for line, design in zip(chart.lines, result.candidates, strict=True):
        assert np.interp(np.log(50), np.log(line.x), line.y) == pytest.approx(
            design.outputs["m_50hz"], abs=0.05
        )


@pytest.mark.parametrize(
    ("x", "log"),
    [
        (HERTZ, True),
        ([10, 20, 50, 100, 200, 500, 1000], True),
        (np.linspace(1, 10_000, 200), False),
        (np.linspace(0, 1, 50), False),
        # A transient's first steps are tiny.
        ([*np.geomspace(1e-10, 1e-5, 15), *np.linspace(2e-5, 2e-3, 100)], False),
        (np.geomspace(1, 5, 20), False),
        ([], False),
    ],
)
def test_a_log_axis_is_for_points_that_lie_evenly_on_one(x, log):
    assert suits_log_axis(np.array(x, float)) == log
