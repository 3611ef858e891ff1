from pathlib import Path

import numpy as np
import pytest

import modco
from modco.service._common import Explanation
from modco.service._job import load_job
from tests.benchmarks.explain import problems
from tests.benchmarks.explain.problems import ISHIGAMI_FIRST, ISHIGAMI_TOTAL, beam, black_box, explained

UNIT = {"min": 0.0, "max": 1.0}


@pytest.fixture
def explain(tmp_path):
    def run(job):
        answer = explained(modco.run({"seed": 1} | job, workers=0, home=tmp_path).id, tmp_path)
        assert Explanation.model_validate_json(answer.model_dump_json()) == answer
        return answer

    return run


def formulas(variables, objectives, constraints=None, **keys):
    search = {"algorithm": {"population": 20}, "budget": {"generations": 15}}
    return (
        {"variables": variables, "objectives": objectives, "constraints": constraints or {}} | search | keys
    )


@pytest.mark.parametrize("screening", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_ishigami_function_has_its_known_indices(explain, screening):
    answer = explain(black_box(problems.ishigami, 3, -np.pi, np.pi, run={"screening": screening}))
    assert answer.importance["y"] == pytest.approx(ISHIGAMI_TOTAL, abs=0.1)
    assert answer.main_effects["y"] == pytest.approx(ISHIGAMI_FIRST, abs=0.1)
    assert (answer.trust["y"].basis, answer.idle) == ("model", [])


@pytest.mark.slow
def test_idle_variables_are_found_among_twenty(explain):
    assert explain(black_box(problems.friedman, 20)).idle == [f"x{i}" for i in range(6, 21)]


def test_nothing_is_said_of_an_output_that_cannot_be_predicted(explain):
    job = black_box(problems.hashed, 4, constraints={"sum": "x1 + x2 <= 1.5"}, budget={"simulations": 100})
    answer = explain(job)
    assert (answer.importance, answer.idle) == ({}, [])
    assert "explains only" in answer.notes[0]
    assert [limit.holds_back for limit in (*answer.constraints.values(), *answer.bounds) if limit.trust] == []


def test_a_few_simulations_give_no_model_but_formulas_still_speak(explain):
    objectives = {"y": "y", "cost": "x1 + 2 * x2"}
    answer = explain(black_box(problems.ishigami, 3, objectives=objectives, budget={"simulations": 10}))
    assert answer.importance == {"cost": pytest.approx({"x2": 0.8, "x1": 0.2, "x3": 0}, abs=0.01)}
    assert answer.trust["cost"].basis == "formulas"
    assert "has results for 10 of the 24" in answer.notes[0]
    assert not answer.idle


def test_the_gains_of_a_linear_programme_are_its_shadow_prices(explain):
    # The optimum is x = 1, y = 0.5. A unit of the sum is worth 2, and a unit of x's bound 3 - 2.
    constraints = {"sum": "0.2 <= x + y <= 1.5", "slack": "y <= 0.9", "tied": "z <= 2 * x"}
    constraints |= {"given": "1 <= 2", "partly_given": "-2 <= -1 <= x"}
    variables = {"x": UNIT, "y": UNIT, "z": UNIT, "unused": UNIT}
    profit = {"profit": {"maximize": "3 * x + 2 * y"}}
    answer = explain(formulas(variables, profit, constraints, candidates={"count": 1}))
    tight, slack = answer.constraints["sum"], answer.constraints["slack"]
    gain = tight.gains["profit"]
    assert (tight.amount, gain.now, gain.relaxed) == pytest.approx((0.15, 4, 4.3), abs=0.005)
    assert gain.found <= gain.now
    assert (slack.holds_back, slack.gains, slack.candidates) == (False, {}, [])
    (bound,) = answer.bounds
    assert (bound.variable, bound.side, bound.widened) == ("x", "max", 1.1)
    assert bound.gains["profit"].relaxed == pytest.approx(4.1, abs=0.005)
    assert answer.idle == ["unused"]


def test_bounds_move_by_whole_steps_and_keep_their_sign(explain):
    variables = {
        "count": {"min": 1, "max": 5, "step": 1},
        "gap": {"min": 0.02, "max": 1.0},
        "size": {"values": [1, 2, 5]},
    }
    answer = explain(formulas(variables, {"f": "10 * gap - count - size"}, {"few": "count + size <= 10"}))
    assert {b.variable: b.widened for b in answer.bounds} == {"gap": 0.01, "size": None}
    assert answer.constraints["few"].amount == 1
    answer = explain(formulas(variables, {"f": "10 * gap - count - size"}))
    gain = answer.bounds[0].gains["f"]
    assert (answer.bounds[0].widened, gain.now - gain.relaxed) == (6, pytest.approx(1))


def test_the_front_gain_is_that_of_the_hypervolume(explain):
    # In the box up to 1.1, the line cuts off a triangle whose legs shrink from 1 to 0.9.
    job = formulas(
        {"x": UNIT, "y": UNIT}, {"a": "x", "b": "y"}, {"line": "x + y >= 1"}, budget={"generations": 60}
    )
    job["algorithm"]["name"] = "gde3"
    assert explain(job).constraints["line"].front_gain == pytest.approx(0.095 / 0.71, rel=0.15)


@pytest.mark.slow
def test_cases_and_choices(explain):
    answer = explain(beam())
    strong = answer.constraints["strong"]
    # The narrowest aluminium beam, just high enough for the largest load.
    now, relaxed = (
        2700 * 0.02 * (6 * 2000 / 0.02 / limit) ** 0.5 for limit in (100e6, 100e6 + strong.amount)
    )
    gain = strong.gains["mass"]
    assert gain.now - gain.relaxed == pytest.approx(now - relaxed, rel=0.15)
    assert (answer.constraints["stiff"].holds_back, answer.idle) == (False, ["paint"])
    assert next(iter(answer.importance["mass"])) == "metal"


@pytest.mark.slow
def test_the_gain_on_the_truss_is_that_of_a_fork_and_the_same_each_time(tmp_path):
    job = {"problem": "truss", "seed": 11, "algorithm": {"name": "gde3"}, "budget": {"simulations": 3000}}
    run = modco.run(job, workers=0, home=tmp_path).id
    answer = explained(run, tmp_path)
    assert explained(run, tmp_path) == answer
    limit = answer.constraints["g1"]
    alone = ["algorithm.CR=0.9", "algorithm.population=30", "objectives.f2='f1 + 0'"]
    now, relaxed = (
        modco.fork(run, workers=0, home=tmp_path, settings=[*alone, f"constraints.g1='f2 <= {most}'"]).front[
            0
        ]
        for most in (1e5, 1e5 + limit.amount)
    )
    real = now.objectives["f1"] - relaxed.objectives["f1"]
    assert limit.gains["f1"].now - limit.gains["f1"].relaxed == pytest.approx(real, rel=0.25)


@pytest.mark.slow
def test_a_gain_that_takes_another_wire_is_found(explain):
    # The front's lightest spring is well below the limit on stress, but the next thinner wire is not.
    assert explain(load_job("spring").to_data() | {"seed": 11}).constraints["g7"].gains["f1"].relaxed < 2.5


def fragile(values):
    return {"y": np.where(values["x1"] < 0.3, np.nan, values["x1"] + values["x2"])}


def test_a_bound_where_the_simulator_fails_is_not_offered(explain):
    answer = explain(black_box(fragile, 2, budget={"simulations": 150}))
    assert "failed for" in answer.notes[0]
    assert [bound.variable for bound in answer.bounds] == ["x2"]
    assert answer.importance["y"]["x1"] == pytest.approx(0.49 / 1.49, abs=0.05)


def test_jobs_with_nothing_to_gain(explain):
    assert "nothing to explain" in explain(formulas({"x": UNIT}, {"f": "x"}, {"c": "x >= 2"})).notes[0]
    assert "no objective" in explain(formulas({"x": UNIT}, {}, {"c": "x >= 0.5"})).notes[0]
    assert "hardly varies" in explain(formulas({"x": UNIT}, {"f": "0 * x"})).notes[0]
    hopeless = explain(black_box(fragile, 2, constraints={"c": "y <= -1"}, budget={"simulations": 50}))
    assert "No design is feasible" in hopeless.notes[-1]
    assert not hopeless.constraints


@pytest.mark.slow
def test_a_released_journal_is_explained(tmp_path):
    (tmp_path / "runs/old").mkdir(parents=True)
    journal = Path(__file__).parents[1] / "journals/format-1.sqlite"
    (tmp_path / "runs/old/journal.sqlite").write_bytes(journal.read_bytes())
    assert explained("old", tmp_path).importance


def test_of_many_cases_the_worst_is_among_those_looked_at(explain):
    cases = [{"name": f"c{i}", "load": 1 + i / 10} for i in range(21)]
    job = formulas({"x": {"min": 1.0, "max": 9.0}}, {"f": "x"}, {"holds": "load / x <= 1"}, cases=cases)
    answer = explain(job)
    gain = answer.constraints["holds"].gains["f"]
    assert (gain.now, gain.relaxed) == pytest.approx((3, 3 / 1.1), abs=0.01)
    assert "8 of the 21 cases" in answer.notes[0]


@pytest.mark.slow
def test_a_fork_is_explained_from_kept_simulations_but_not_from_imported_ones(tmp_path):
    plain = {"seed": 1, "run": {"screening": False}, "budget": {"simulations": 200}}

    def forked(job, setting):
        run = modco.run(job | plain, workers=0, home=tmp_path).id
        fork = modco.fork(run, workers=0, home=tmp_path, settings=[setting, "budget.simulations=5"])
        return explained(fork.id, tmp_path)

    assert forked({"problem": "truss"}, "variables.x3.max=2.5").trust["f1"].designs > 50
    # An edit of a function that is not among the job's files could not be seen.
    doubtful = forked(black_box(problems.friedman, 5), "variables.x4.max=0.9")
    assert not doubtful.importance
    assert any("imported" in note for note in doubtful.notes)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_bound_is_found_whose_gain_takes_another_variable_to_follow(explain, seed):
    variables = {"a": {"min": 0, "max": 2}, "b": UNIT} | {f"idle{n}": UNIT for n in range(8)}
    job = formulas(variables, {"p": {"maximize": "3 * a + b"}}, {"q": "(a - 1)**2 + b <= 0.5"}, seed=seed)
    [bound] = explain(job).bounds
    assert (bound.variable, bound.widened) == ("b", -0.1)
    assert bound.gains["p"].relaxed == pytest.approx(3 * (1 + 0.6**0.5) - 0.1, abs=0.005)
