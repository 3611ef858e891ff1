"""A result in pandas and in a notebook."""

import io
import pickle
import sys
from xml.etree import ElementTree

import pandas
import pytest

import modco
from tests.service.cli.test_robust_commands import said
from tests.service.dashboard.beams import TOLERANCES, beam_job, noisy_job

HOSTILE = "<script>alert(1)</script>"
JOB = {
    "seed": 1,
    "name": HOSTILE,
    "variables": {"x": {"min": 0, "max": 1}, "trial": {"choices": [HOSTILE, "<i>"]}},
    "stages": [{"formulas": {"mass": "2 * x"}}],
    "objectives": {"mass": "1000 * mass", HOSTILE: {"maximize": "x", "description": "<b>"}},
    "constraints": {"<u>": "x >= 0.1"},
    "units": {"x": "<m>", "mass": "kg", "objectives.mass": "g"},
    "budget": {"generations": 3},
}


@pytest.mark.parametrize(
    ("job", "what"),
    [
        (JOB, "candidates"),
        (JOB, "front"),
        (noisy_job(), "candidates"),
        (beam_job(variables=TOLERANCES), "candidates"),
    ],
)
def test_a_frame_agrees_with_the_export(job, what):
    result = modco.run(job, workers=0)
    exported = pandas.read_csv(io.StringIO(said("export", result.id, "--what", what).stdout)).dropna(
        axis=1, how="all"
    )
    exported = exported.replace(r"^'=", "=", regex=True)  # The export guards spreadsheets against formulas.
    frame = result.to_pandas(what)[exported.columns]
    assert frame.trial.tolist() == [design.trial for design in getattr(result, what)]
    exported = exported[exported.trial.isin(frame.trial)]
    assert len(frame) > 1
    frame, exported = (each.sort_values("trial", ignore_index=True) for each in (frame, exported))
    pandas.testing.assert_frame_equal(frame, exported, check_dtype=False)


def test_a_frame_knows_its_units_and_says_what_it_cannot_give(monkeypatch):
    result = modco.run(JOB, workers=0)
    units = result.to_pandas().attrs["units"]
    assert (units["mass"], units["outputs.mass"], units["margins.<u>"]) == ("g", "kg", "<m>")
    assert list(result.to_pandas("nearest_misses")) == ["trial", "mass", HOSTILE]
    assert result.to_pandas("trials")["feasible"].sum() == result.counts.feasible
    assert len(result.to_pandas("simulations")) == result.counts.simulations
    with pytest.raises(ValueError, match="A copy of a result"):
        pickle.loads(pickle.dumps(result)).to_pandas("trials")
    with pytest.raises(ValueError, match="has no 'designs'"):
        result.to_pandas("designs")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_pandas()


def test_a_notebook_shows_text_as_text():
    result = modco.run(JOB, workers=0)
    page = ElementTree.fromstring(result._repr_html_())
    assert {element.tag for element in page.iter()} == {
        "div",
        "p",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    rows = {cells[0].text: [cell.text for cell in cells[1:]] for cells in page.iter("tr")}
    unit, *cells = rows[f"{HOSTILE} (<b>; higher is better)"]
    assert unit == "<m>"
    assert list(map(float, cells)) == pytest.approx([d.variables["x"] for d in result.candidates], rel=1e-3)
    assert len(repr(result)) == len(str(result)) < 160
