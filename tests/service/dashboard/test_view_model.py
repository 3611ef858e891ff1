"""What the pages and the report say about a run."""

import json
from html.parser import HTMLParser

import moocore
import numpy as np
import pytest

import modco
from modco.service._common import Convergence, Home
from modco.service._dashboard import report_of
from modco.service._dashboard.formatting import written
from modco.service._dashboard.view_model import view_model_of
from modco.service._dashboard.wording import summary_of
from modco.service._queries import Archive, opened
from tests.service.dashboard.hostile import MARKUP, hostile_data
from tests.service.jobs import two_stage

LINE = {
    "seed": 1,
    "variables": {"x": {"min": 0, "max": 1}},
    "objectives": {"cost": "x", "life": {"maximize": "x"}},
    "algorithm": {"name": "gde3", "population": 20},
    "budget": {"generations": 5},
}


def run(job):
    result = modco.run(job, workers=0)
    return result, view_model_of(Archive(Home()), result)


def rows(model):
    return {row.name: row.cells for part in reversed(model.comparison.parts) for row in part.rows}


@pytest.mark.parametrize(
    ("values", "parts", "texts"),
    [
        ([4700.0, 1e6, 470], True, ["4.7 k", "1 M", "470"]),
        ([1e-7, 2.2e-6], True, ["100 n", "2.2 µ"]),
        ([0.003, 0.01], True, ["0.003", "0.01"]),
        ([2400, 123456.7, -0.0], False, ["2,400", "123,457", "0"]),
        ([2.35e8, -9.99999e8], False, ["235 M", "-1 G"]),
        ([1.00001, 1.00002], False, ["1.00001", "1.00002"]),
        ([1e300, 1e-300], False, ["1e+300", "1e-300"]),
        (["=steel", True, None], True, ["=steel", "true", ""]),
    ],
)
def test_numbers_are_written_as_engineers_do(values, parts, texts):
    assert written(values, parts=parts) == texts


@pytest.mark.parametrize(
    ("values", "parts", "unit", "texts"),
    [
        ([4500, 6000], True, "rpm", ["4,500 rpm", "6,000 rpm"]),
        ([4700, 470], True, "Ω", ["4.7 kΩ", "470 Ω"]),
        ([2e11], False, "Pa", ["200 GPa"]),
        ([2e11, 5], False, "N/mm", ["2e+11 N/mm", "5 N/mm"]),
        ([2e-6], False, "kg", ["2e-06 kg"]),
        ([30, "steel", None], False, "°", ["30°", "steel", ""]),
    ],
)
def test_a_unit_takes_a_prefix_only_if_that_makes_a_unit(values, parts, unit, texts):
    assert written(values, parts=parts, unit=unit) == texts


def test_units_and_descriptions_stand_beside_the_numbers():
    objectives = {"cost": {"minimize": "x", "description": "Price of one"}, "x": {"maximize": "1000 * x"}}
    units = {"x": "in", "cost": "€", "objectives.x": "mil", "long": "ft"}
    result, model = run(
        LINE | {"objectives": objectives, "constraints": {"long": "x >= 0.1"}, "units": units}
    )
    found = [
        (row.name, row.cells[0].text.split()[-1]) for part in model.comparison.parts for row in part.rows
    ]
    assert found == [("cost", "€"), ("x", "mil"), ("x", "in"), ("long", "ft")]
    assert [(strip.name, strip.texts[0].split()[-1]) for strip in model.heat_map.strips] == [
        found[2],
        *found[:2],
        found[3],
    ]
    assert "cost (Price of one)" in Reading(report_of(Archive(Home()), result.id)).text


def test_each_objective_credits_its_best_candidate_in_the_users_sign():
    result, model = run(LINE)
    costs = [design.objectives["cost"] for design in result.candidates]
    assert model.comparison.headings[np.argmin(costs)].traits[0] == "Best cost"
    assert model.comparison.headings[np.argmax(costs)].traits[0] == "Best life"


def test_differences_within_the_accuracy_are_marked():
    life = {"maximize": "10 * x", "best": 10, "worst": 0, "accuracy": 0.7}
    result, model = run(LINE | {"objectives": {"cost": "x", "life": life}})
    lives = [design.objectives["life"] for design in result.candidates]
    alike = [
        tuple(label for label, other in enumerate(lives, 1) if other != own and abs(other - own) <= 3)
        for own in lives
    ]
    assert 0 < sum(map(len, alike)) < len(lives) * (len(lives) - 1)
    assert [cell.alike for cell in rows(model)["life"]] == alike
    assert [bool(cell.note) for cell in rows(model)["life"]] == list(map(bool, alike))
    assert not any(cell.note for cell in rows(model)["cost"])


def test_the_heat_map_shows_each_designs_margin():
    result, model = run(two_stage())
    designs = {design.trial: design for design in result.population + result.front + result.candidates}
    [strip] = [strip for strip in model.heat_map.strips if strip.name == "first"]
    margins = [
        designs[trial].variables["x"] + designs[trial].variables["y"] - 0.3 for trial in model.heat_map.trials
    ]
    assert list(map(float, strip.texts)) == pytest.approx(margins, abs=1e-3)
    assert [step.name for step in model.steps] == ["first", "coarse", "second", "fine", "third"]


def test_failures_are_grouped_by_cause_and_keep_their_logs():
    result, model = run(hostile_data())
    [failure] = model.activity.failures.items
    assert (failure.stage, failure.failed, failure.repeated) == ("solver", *[result.counts.failed] * 2)
    assert len({attempt.trial for attempt in failure.latest}) == 3
    assert all(MARKUP in attempt.log and attempt.inputs["y"] >= 0.8 for attempt in failure.latest)


def test_progress_follows_the_exact_hypervolume():
    objectives = {name: {"minimize": name, "best": 0, "worst": 1} for name in ("f", "g")}
    variables = {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}}
    stages = [{"formulas": {"f": "x", "g": "(1 - x)**2 + y"}}]
    result, model = run(LINE | {"variables": variables, "stages": stages, "objectives": objectives})
    with opened(Home().find(result.id)) as stored:
        points = stored.overview.objectives
    reference = points.min(axis=0) + 1.1 * (1 - points.min(axis=0))
    exact = np.array([moocore.hypervolume(points[: p.trials], ref=reference) for p in model.progress.points])
    assert exact[0] < 0.99 * exact[-1]
    assert [point.hypervolume for point in model.progress.points] == pytest.approx(exact / exact[-1])


def test_the_summary_gives_the_runs_own_verdict_on_convergence():
    result, model = run(LINE)
    with opened(Home().find(result.id)) as stored:
        for verdict in ("unknown", "improving", "slowing", "converged"):
            result.convergence = Convergence(verdict=verdict, detail="It rests on this.")
            summary = " ".join(summary_of(result, stored.plan, model.comparison))
            assert "It rests on this." in summary
            assert ("has converged" in summary) == (verdict == "converged")


ODD = {
    "huge": {"objectives": {"cost": "1.7e308 * x", "life": {"maximize": "x", "accuracy": 0.9}}},
    "huge and uncertain": {"objectives": {"cost": {"minimize": "1.7e308 * x", "accuracy": 0.9}, "g": "-x"}},
    "constant": {"objectives": {"cost": "1", "life": "2"}},
    "beyond the worst": {"objectives": {"cost": {"minimize": "5 + x", "best": 0, "worst": 1}, "g": "-x"}},
    "undefined": {"constraints": {"root": "sqrt(x - 2) >= 0"}},
    "endless room": {"constraints": {"room": "1 / (x - x) >= 0"}},
    "one design": {"variables": {"x": {"values": [1]}}},
    "many objectives": {"objectives": {f"f{k}": f"sin({k} * x)" for k in range(1, 13)}},
}


@pytest.mark.parametrize("odd", ODD)
def test_odd_numbers_give_a_report_with_only_finite_ones(odd):
    result, model = run(LINE | ODD[odd])
    json.dumps(model.model_dump(exclude={"activity"}), allow_nan=False)
    assert bool(model.progress.points) == bool(result.candidates)
    assert model.headline in report_of(Archive(Home()), result.id)


class Reading(HTMLParser):
    """A page as a mail program sees it."""

    def __init__(self, page):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, text):
        if self.tags[-1:] not in (["script"], ["style"]):
            self.text += text


def test_the_report_opens_in_plain_words_and_markup_stays_text():
    result, _ = run(hostile_data())
    reading = Reading(report_of(Archive(Home()), result.id))
    assert "3 different designs are proposed" in reading.text
    assert f"{result.counts.failed} simulations gave no result" in reading.text
    assert MARKUP in reading.text
    assert reading.tags.count("script") == 4
    assert not {"img", "a", "b", "i"} & set(reading.tags)


def test_a_report_of_nothing_feasible_says_so():
    result, _ = run(LINE | {"constraints": {"reach": "x >= 2"}})
    text = Reading(report_of(Archive(Home()), result.id)).text
    assert "No design found so far meets every requirement" in text
    assert "Misses reach" in text
