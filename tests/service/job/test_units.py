"""`[units]` and an objective's `description`."""

import pytest

from modco import Job, JobError
from modco.service._common.result import unit_in
from modco.service._job import load_job


def job(**keys):
    return Job.from_data(
        {
            "variables": {"wall": {"min": 1, "max": 5}, "bore": {"min": 1, "max": 5}},
            "constants": {"limit": 3},
            "stages": [{"command": ["true"], "outputs": ["stress", "mass"]}],
            "objectives": {"weight": "mass"},
            "units": {"wall": "mm", "bore": "mm", "stress": "MPa", "mass": "kg"},
            "budget": {"simulations": 1},
        }
        | keys
    )


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("stress <= 235", "MPa"),
        ("1e-3 <= wall <= 2 * limit", "mm"),
        ("wall + bore - 1 >= limit", "mm"),
        ("-stress >= max(limit, 2)", "MPa"),
        ("wall / bore <= 2", ""),
        ("bore * -wall <= 2", ""),
        ("wall ** -2 <= 1", ""),
        ("2e-3 * wall <= 1", ""),
        ("log(1 + wall + bore) <= 1", ""),
        ("wall <= stress", ""),
    ],
)
def test_a_margin_has_a_unit_where_that_is_plain(text, unit):
    assert job(constraints={"c": text}).plan().units.get("c", "") == unit


@pytest.mark.parametrize(
    ("text", "unit"),
    [("mass", "kg"), ("2 * mass", ""), ("mass >= 2", ""), ("wall + 1 if limit else mass", "")],
)
def test_an_objective_that_is_an_output_has_its_unit(text, unit):
    assert job(objectives={"o": text}).plan().units.get("o", "") == unit


def test_a_shared_name_does_not_lend_a_wrong_unit():
    units = job(
        objectives={"mass": "1000 * mass", "wall": "stress"},
        constraints={"stress": "stress / limit <= 1"},
        units={"mass": "kg", "objectives": {"mass": "g"}, "stress": "MPa", "wall": "mm"},
    ).plan().units  # fmt: skip
    assert [unit_in(units, "mass", kind) for kind in ("", "objectives")] == ["kg", "g"]
    assert [unit_in(units, "wall", kind) for kind in ("", "objectives")] == ["mm", "MPa"]
    assert [unit_in(units, "stress", kind) for kind in ("", "constraints")] == ["MPa", ""]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"units": {"wal": "mm"}}, "units.wal: .*Did you mean 'wall'"),
        ({"units": {"wall": 3}}, "should be text"),
        ({"units": {"wall": "m\x1b[2J"}}, "one line"),
        ({"units": {"wall": "m" * 31}}, "limit of 30"),
        ({"objectives": {"o": {"minimize": "mass", "description": "a\nb"}}}, "one line"),
    ],
)
def test_faults(keys, said):
    with pytest.raises(JobError, match=said):
        job(**keys)


def test_a_wrong_definition_is_not_reported_again_for_its_unit():
    for keys in (
        {"variables": {"wall": {"min": "a", "max": 1}}},
        {"objectives": {"o": {"minimize": "mass", "weight": -1}}, "units": {"o": "kg"}},
    ):
        with pytest.raises(JobError) as caught:
            job(**keys)
        assert "units" not in str(caught.value)


def test_labels_leave_the_fingerprint_alone():
    labelled = job(objectives={"weight": {"minimize": "mass", "description": "Dry mass"}}).plan()
    assert labelled.objectives[0].description == "Dry mass"
    assert labelled.stages[0].simulator.fingerprint == job(units={}).plan().stages[0].simulator.fingerprint


def test_a_unit_goes_with_what_a_setting_removes():
    full = job(constraints={"slim": "wall * bore <= 9"}, units={"slim": "mm2", "wall": "mm"})
    assert full.with_settings(["constraints.slim=null"]).plan().units == {"wall": "mm"}
    with pytest.raises(JobError, match=r"units\.slim"):
        job(units={"slim": "mm2"})


def test_a_job_inherits_the_units_of_its_problem_but_for_what_it_rewrites():
    assert load_job("coax").plan().units["diameter"] == "mm"
    own = {"objectives": {"diameter": "screen**2"}, "units": {"core": "in"}, "budget": {"simulations": 1}}
    units = Job.from_data({"problem": "coax", **own}).plan().units
    assert (units["core"], units["screen"], units.get("diameter")) == ("in", "mm", None)


def test_a_catalogue_column_is_named_with_a_dot():
    units = load_job("pump", ["units.material.density=g/l"]).plan().units
    assert (units["material.density"], units["material.strength"]) == ("g/l", "Pa")


@pytest.mark.parametrize("text", ["1000 * mass", "log10(mass)", "1 / mass"])
def test_an_objective_does_not_take_the_unit_of_a_value_whose_name_it_shares(text):
    assert unit_in(job(objectives={"mass": text}).plan().units, "mass", "objectives") == ""
