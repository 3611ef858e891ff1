"""Runs whose fronts are known by hand, side by side."""

import pytest

import modco
from tests.service.jobs import ANSWER, shell_data


def run_of(id, points, **keys):
    """It evaluates only these designs."""
    job = {
        "seed": 1,
        "variables": {"x": {"min": 0, "max": 10}, "y": {"min": 0, "max": 10}},
        "constants": {"k": 1, "unused": 1},
        "stages": [{"name": "sums", "formulas": {"gain": "-k * y"}}],
        "objectives": {"cost": "x", "gain": {"maximize": "gain"}},
        "algorithm": {"name": "gde3", "population": 4},
        "run": {"start": [{"x": x, "y": y} for x, y in points]},
        "budget": {"generations": 0},
    }
    return modco.run(job | keys, workers=0, id=id).id


A = [(0, 10), (4, 4), (10, 0), (9, 9)]
B = [(0, 10), (2, 6), (5, 5), (8, 4.5)]


def test_shares_of_hypervolume_and_dominance():
    objectives = {"gain": {"maximize": "gain"}, "cost": "x"}
    result = modco.compare([run_of("a", A), run_of("b", B, objectives=objectives, constants={"k": 1})])
    a, b = result.runs
    # Strip by strip up to (11, 11), a tenth beyond the worst.
    pooled = 2 * 1 + 2 * 5 + 6 * 7 + 1 * 11
    assert a.hypervolume == pytest.approx((4 * 1 + 6 * 7 + 1 * 11) / pooled)
    assert b.hypervolume == pytest.approx((2 * 1 + 3 * 5 + 3 * 6 + 3 * 6.5) / pooled)
    assert (a.dominated, b.dominated, b.dominated_by) == (0, 0.5, {"a": 0.5})
    assert [point.objectives for point in b.front if point.dominated] == [
        {"cost": 5, "gain": -5},
        {"cost": 8, "gain": -4.5},
    ]
    assert (b.best, result.directions["gain"], result.warnings) == ({"cost": 0, "gain": -4.5}, "maximize", [])
    assert {each.key for each in result.differences} == {"constants.unused", "run.start"}


@pytest.mark.parametrize(
    ("keys", "objectives", "words"),
    [
        ({"objectives": {"cost": "x", "gain": "gain"}}, ["cost"], "its direction differs"),
        (
            {"objectives": {"cost": "1000 * x", "gain": {"maximize": "gain"}}},
            ["gain"],
            "its expression differs",
        ),
        ({"units": {"x": "mm"}}, ["gain"], "its unit differs"),
        ({"objectives": {"other": "x"}}, [], "no objective in common"),
        ({"constants": {"k": 2}}, ["cost", "gain"], "'gain' rests on the constant k"),
        ({"stages": [{"formulas": {"gain": "-y * k**2"}}]}, ["cost", "gain"], "rests on the formula gain"),
        ({"constraints": {"big": "x >= 1"}}, ["cost", "gain"], "the constraint 'big'"),
        ({"constraints": {"never": "x >= 11"}}, ["cost", "gain"], "Run b has no feasible design"),
    ],
)
def test_objectives_that_differ_in_meaning_are_left_out_or_warned_of(keys, objectives, words):
    result = modco.compare([run_of("a", A, units={"x": "m"}), run_of("b", B, **keys)])
    assert result.objectives == objectives
    assert words in " ".join(result.warnings)
    assert (result.runs[0].hypervolume is None) == (not objectives)


def test_keys_and_files_that_differ():
    few = {"budget": {"trials": 2}}
    modco.run(shell_data(ANSWER, stage={"retries": 1}, **few), workers=0, id="a")
    modco.run(shell_data(f"# faster\n{ANSWER}", stage={"timeout": 5}, **few), workers=0, id="b")
    result = modco.compare(["a", "b"])
    assert [(each.key, each.values) for each in result.differences] == [
        ("stages.solver.timeout", {"a": None, "b": "5.0"})
    ]
    [file] = result.files
    assert (file.name, "+# faster" in file.diff.splitlines()) == ("solve.sh", True)
    assert "rests on stage 'solver'" in result.warnings[0]
    for runs in (["a"], ["a", "a"], "ab"):
        with pytest.raises(modco.JobError, match="different runs"):
            modco.compare(runs)
