"""Another shortlist from a run's recorded designs, against a search through all its trials."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import modco
from modco.service._common import Home
from modco.service._queries import Archive, Stored, bulk
from tests.service import robust
from tests.service.jobs import two_stage_data

SHELF = {
    "seed": 1,
    "variables": {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}, "wood": {"choices": ["oak", "pine"]}},
    "constants": {"limit": 0.5},
    "stages": [{"formulas": {"sag": "1 - x + y + (1 if wood == 'pine' else 0)"}}],
    "objectives": {"first cost": "x", "sag": {"maximize": "-2 * sag", "description": "stiffness"}},
    "constraints": {"thick": "x + y >= 0.1"},
    "units": {"x": "m"},
    "algorithm": {"name": "gde3", "population": 20},
    "budget": {"generations": 15},
}


def recorded(run, state="feasible"):
    page = Archive(Home()).trials(run, state, limit=100_000)
    return page.items


def best_of(designs, signs):
    points = {d.trial: np.array([*d.objectives.values()]) * signs for d in designs}
    return {
        tuple(point * signs)
        for point in points.values()
        if not any((other <= point).all() and (other < point).any() for other in points.values())
    }


def figures(designs):
    return {tuple(design.objectives.values()) for design in designs}


@pytest.fixture
def shelf():
    return modco.run(SHELF, workers=0)


@pytest.mark.parametrize(
    ("where", "holds"),
    [
        ("wood == 'pine'", lambda d: d.variables["wood"] == "pine"),
        (
            ["y >= limit", "0.2 <= `first cost` < 0.8"],
            lambda d: d.variables["y"] >= 0.5 and 0.2 <= d.variables["x"] < 0.8,
        ),
        ("sag <= -3 and not x > 0.9", lambda d: d.objectives["sag"] <= -3 and d.variables["x"] <= 0.9),
        (
            "outputs.sag >= 1.5 or `variables.y` >= 0.9",
            lambda d: d.outputs["sag"] >= 1.5 or d.variables["y"] >= 0.9,
        ),
    ],
)
def test_a_filter_finds_the_best_of_all_designs_also_behind_the_front(shelf, where, holds, monkeypatch):
    monkeypatch.setattr(bulk, "_NUMBERS_AT_ONCE", 200)
    result = modco.result(shelf.id, where=where, count=2)
    best = best_of([design for design in recorded(shelf.id) if holds(design)], [1, -1])
    assert figures(result.front) == best
    assert best - figures(shelf.front)
    assert len(result.candidates) == 2
    assert figures(result.candidates) <= best
    assert modco.result(shelf.id) == shelf


def test_weights_count_and_included_designs(shelf):
    designs = recorded(shelf.id)
    cheapest = modco.result(shelf.id, weights={"sag": 0}, count=1).candidates
    assert [d.objectives["first cost"] for d in cheapest] == [
        min(d.objectives["first cost"] for d in designs)
    ]
    stiffest = modco.result(shelf.id, weights={"sag": 1000}).candidates[0]
    assert stiffest.objectives["sag"] == pytest.approx(max(d.objectives["sag"] for d in designs), abs=0.01)
    worst = [d.trial for d in sorted(designs, key=lambda d: d.objectives["sag"])[:3]]
    listed = modco.result(shelf.id, include=worst[:1], count=7).candidates
    assert [(d.trial, d.dominated) for d in listed if d.dominated or d.trial in worst] == [(worst[0], True)]
    assert len(listed) == 7
    crowded = modco.result(shelf.id, include=worst, count=2, where="wood == 'oak'")
    assert sorted(d.trial for d in crowded.candidates) == sorted(worst)
    assert "not met by trial" in crowded.warnings[0]


def test_a_filter_that_nothing_meets_says_which_part_is_to_blame(shelf):
    result = modco.result(shelf.id, where=["x >= 0", "y >= 2"])
    assert (result.candidates, result.front, result.nearest_misses) == ([], [], [])
    assert f"{len(recorded(shelf.id))} meet 'x >= 0', 0 meet 'y >= 2'" in result.warnings[0]


def test_wrong_options_name_their_cause():
    run = modco.run(two_stage_data(), workers=0).id
    broken = next(d.trial for d in recorded(run, "infeasible") if d.violations.get("third"))
    for options, key, words in [
        ({"where": "aa <= 1"}, "where", "Did you mean 'a'"),
        ({"where": "third <= 1"}, "where", "is a constraint"),
        ({"where": "a + b"}, "where", "not a comparison"),
        ({"where": "a <= 1 and b"}, "where", "not a comparison"),
        ({"where": "a = 1"}, "where", "=="),
        ({"where": 3}, "where", "should be text"),
        ({"count": 0}, "count", "from 1 to 100"),
        ({"weights": {"c": 1}}, "weight", "not an objective"),
        ({"weights": {"a": float("nan")}}, "weight", "from 0 up"),
        ({"weights": {"a": 0, "b": 0}}, "weight", "every weight is 0"),
        ({"include": [10**30]}, "include", "no finished trial"),
        ({"include": [broken]}, "include", "it breaks third"),
        ({"include": [recorded(run, "failed")[0].trial]}, "include", "no result from stage 'fine'"),
    ]:
        with pytest.raises(modco.JobError, match=words) as caught:
            modco.result(run, **options)
        assert caught.value.faults[0].key == key


def test_with_cases_a_filter_holds_in_every_one():
    run = modco.run(robust.cased(objectives={"p": {"minimize": "a", "over": "mean"}, "q": "b"}), workers=0).id
    designs = recorded(run)
    limit = float(np.median([robust.in_every_case(d.variables)["b"].min() for d in designs]))
    always = [d for d in designs if (robust.in_every_case(d.variables)["b"] >= limit + 1e-9).all()]
    nominally = [d for d in designs if d.outputs["b"] >= limit]
    assert best_of(always, 1) != best_of(nominally, 1)
    assert figures(modco.result(run, where=f"b >= {limit + 1e-9}").front) == best_of(always, 1)
    assert "'p' by its mean over the cases" in " ".join(modco.result(run, where="p <= 9").warnings)


@pytest.mark.slow
def test_designs_that_were_not_checked_are_said_to_be_so():
    noisy = modco.run(robust.noisy(), workers=0)
    assert noisy.candidates[0].repeats > 1
    [lucky] = (
        result := modco.result(noisy.id, where=f"t >= {noisy.candidates[0].variables['t'] + 0.1}")
    ).candidates
    assert lucky.repeats == 1
    assert f"trial {lucky.trial} are single draws" in " ".join(result.warnings)
    built = modco.run(robust.toleranced(production={"yield": 0.9, "samples": 50}), workers=0)
    assert built.candidates[0].yield_.basis == "simulated"
    [roomy] = (result := modco.result(built.id, where="gap >= 1.3")).candidates
    assert f"trial {roomy.trial} is only a linear estimate" in " ".join(result.warnings)
    assert "--trial" in " ".join(result.warnings)


def test_imported_designs_are_never_candidates(shelf, monkeypatch):
    best = shelf.candidates[0].trial
    monkeypatch.setattr(Stored, "imported", np.array([best]))
    result = modco.result(shelf.id, count=5)
    assert best not in [design.trial for design in result.candidates]
    assert best in [design.trial for design in result.front]
    assert f"trial {best} are imported" in result.warnings[0]
    with pytest.raises(modco.JobError, match="imported"):
        modco.result(shelf.id, include=[best])
    monkeypatch.setattr(Stored, "imported", np.arange(10_000))
    assert not modco.result(shelf.id, count=5).candidates


@pytest.mark.parametrize("objectives", [{}, {"only": "x"}])
def test_a_job_with_one_objective_or_none_can_be_filtered(objectives):
    run = modco.run(SHELF | {"objectives": objectives, "budget": {"generations": 2}}, workers=0).id
    candidates = modco.result(run, where="x >= 0.5", count=2).candidates
    assert candidates
    assert all(design.variables["x"] >= 0.5 for design in candidates)


def test_a_stored_result_is_labelled_without_numpy(shelf):
    script = (
        f"import modco, sys, json; r = modco.result({shelf.id!r})\n"
        "print(json.dumps([r.units['x'], r.directions, r.descriptions, 'numpy' in sys.modules]))"
    )
    answer = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    assert answer == ["m", {"first cost": "minimize", "sag": "maximize"}, {"sag": "stiffness"}, False]


def test_a_released_journal_answers(home, tmp_path):
    (home / "runs/old").mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "journals/format-1.sqlite", home / "runs/old/journal.sqlite")
    plain = modco.result("old")
    assert plain.directions.keys() == plain.front[0].objectives.keys()
    widths = sorted(design.variables["width"] for design in recorded("old"))
    narrow = modco.result("old", where=f"width <= {widths[2]}")
    assert {design.variables["width"] for design in narrow.candidates} <= {*widths[:3]}
    written = modco.files("old", narrow.candidates[0].trial, tmp_path / "deck")
    inputs = next(json.loads(path.read_text()) for path in written if path.name == "inputs.json")
    assert inputs["width"] == narrow.candidates[0].variables["width"]
    assert modco.Job.from_file(modco.write_job(modco.job("old"), tmp_path / "job")[0]).name == "beam"


@pytest.mark.slow
def test_the_shortlist_spans_the_front_unless_the_job_says_what_is_best():
    def span(**keys):
        job = {"problem": "do2dk", "seed": 1, "algorithm": {"name": "gde3", "population": 30}}
        result = modco.run(job | {"budget": {"generations": 100}} | keys, workers=0)
        ranges = [
            np.ptp([d.objectives["f1"] for d in designs]) for designs in (result.candidates, result.front)
        ]
        return ranges[0] / ranges[1]

    assert span() > 1.3 * span(objectives={"f1": {"weight": 1}})
