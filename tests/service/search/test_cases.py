"""Lazy cases against eager ones, and against a search that is told the worst case by brute force."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modco
from modco.algorithms._optimizers import ALGORITHMS
from modco.service._common import Home
from modco.service._queries import Archive
from modco.service._search import search
from tests.service.robust import CASES, UNIT, cased, in_every_case

TERMS = ["x + 0.1 * t", "sqrt(y - 0.1 * t)", "a / 3", "a - y", "b", "b * load"]
constraints = st.lists(
    st.tuples(st.sampled_from(TERMS), st.sampled_from([0.5, 0.9, 1.5]), st.booleans()), max_size=4
)
overs = st.sampled_from(["worst", "mean", "nominal"])
FOLDS = {"worst": np.max, "mean": np.mean, "nominal": lambda values: values[0]}


def random_job(limits, over, **keys):
    return cased(
        objectives={"a": "a", "b": {"maximize": "-b", "over": over}},
        constraints={
            f"g{n}": {"require": f"{term} <= {limit}", "nominal": nominal}
            for n, (term, limit, nominal) in enumerate(limits)
        },
        **keys,
    )


@settings(max_examples=30)
@given(
    constraints,
    overs,
    st.sampled_from([name for name in ALGORITHMS if "pds" not in name]),
    st.integers(0, 99),
    st.booleans(),
)
@pytest.mark.slow
def test_lazy_and_eager_cases_give_identical_populations(limits, over, algorithm, seed, with_yield):
    data = random_job(limits, over, seed=seed, algorithm={"name": algorithm, "population": 20})
    if with_yield:
        data |= {"variables": {"x": UNIT | {"tolerance": 0.02}, "y": UNIT}, "production": {"yield": 0.9}}
    lazy, eager = (islice(search(modco.Job(**data, run={"lazy": lazy})), 3) for lazy in (True, False))
    for one, other in zip(lazy, eager, strict=True):
        assert one.optimizer.population.state() == other.optimizer.population.state()


@settings(max_examples=12)
@given(constraints, overs, st.integers(0, 99), st.sampled_from(["generational", "async"]))
@pytest.mark.slow
def test_the_fronts_figures_are_those_of_a_brute_force_worst_case(limits, over, seed, schedule):
    result = modco.run(random_job(limits, over, seed=seed, run={"schedule": schedule}), workers=0)
    assert result.state == "finished"
    assert "gave no finite number for" not in " ".join(result.warnings)
    for design in (*result.front, *result.candidates):
        values = in_every_case(design.variables)
        assert design.objectives == pytest.approx({"a": values["a"].max(), "b": -FOLDS[over](values["b"])})
        assert design.outputs == pytest.approx({"a": values["a"][0], "b": values["b"][0]})
        for n, (term, limit, nominal) in enumerate(limits):
            with np.errstate(invalid="ignore"):
                room = (limit - eval(term, {"sqrt": np.sqrt}, values))[: 1 if nominal else None]
            assert room.min() >= 0
            if design.margins is not None:
                assert design.margins[f"g{n}"] == pytest.approx(room.min())
                assert design.worst_cases[f"g{n}"] == design.cases[room.argmin()].name


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_stopping_early_leaves_the_search_as_it_is_with_every_case_known(seed):
    def worst(design):
        values = in_every_case(design)
        return {"a": values["a"].max(), "low": values["b"].min()}

    keys = {"seed": seed, "objectives": {"a": "a"}, "budget": {"generations": 12}}
    lazy = modco.run(cased(**keys, constraints={"low": "b >= 0.3"}), workers=0)
    stages = [{"python": worst, "outputs": ["a", "low"], "retries": 0}]
    brute = modco.run(cased(**keys, constraints={"low": "low >= 0.3"}, cases={}, stages=stages), workers=0)
    assert [(d.trial, d.objectives) for d in lazy.population] == [
        (d.trial, d.objectives) for d in brute.population
    ]
    assert lazy.stages["twist"].simulations < 0.7 * 6 * brute.counts.simulations


def test_a_design_that_fails_in_one_case_is_not_judged_by_the_others():
    result = modco.run(
        cased(objectives={"y": {"maximize": "y"}}, constraints={}, budget={"generations": 15}), workers=0
    )
    assert 0.8 < result.candidates[0].variables["y"] <= 0.85
    failed = Archive(Home()).trials(result.id, "failed").items
    assert failed
    assert all(trial.variables["y"] > 0.85 for trial in failed)


def test_a_trial_that_was_stopped_is_neither_feasible_nor_infeasible():
    result = modco.run(cased(constraints={}, budget={"generations": 10}), workers=0)
    archive = Archive(Home())
    stopped = archive.trials(result.id, "unfinished").items
    assert stopped
    assert not archive.trials(result.id, "infeasible").items
    assert not any(trial.feasible or trial.objectives for trial in stopped)


def test_a_trial_whose_cases_end_at_different_stages_is_counted_once():
    result = modco.run(cased(constraints={"first": "a <= 0.8"}, budget={"generations": 1}), workers=0)
    assert result.stages["twist"].skipped >= result.constraints["first"].violated > 0
    assert "gave no finite number for" not in " ".join(result.warnings)


def test_cases_of_formulas_alone_need_no_stage():
    keys = {
        "objectives": {"f": "(x - t)**2"},
        "constraints": {"c": "y * load >= 1"},
        "budget": {"generations": 40},
    }
    result = modco.run(
        cased(stages=[], variables={"x": {"min": -1, "max": 1}, "y": {"min": 0, "max": 2}}, **keys), workers=0
    )
    best = result.candidates[0]
    assert (best.objectives["f"], best.variables["y"] >= 1) == (pytest.approx(1, abs=0.02), True)


def test_a_mean_goes_by_the_weights():
    cases = [{"t": 0, "load": 1, "weight": 3}, {"t": 1, "load": 1}]
    objectives = {"f": {"minimize": "(x - t)**2 + 0 * a", "over": "mean"}}
    result = modco.run(
        cased(cases=cases, objectives=objectives, constraints={}, budget={"generations": 25}), workers=0
    )
    assert result.candidates[0].variables["x"] == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("name", ["pds", "pds-single"])
def test_desirable_values_go_with_cases(name):
    keys = {
        "algorithm": {"name": name, "population": 20},
        "desirable": {"values": {"x": 0.5}, "distance": 0.2},
    }
    design = modco.run(cased(**keys, budget={"generations": 3}), workers=0).candidates[0]
    assert design.objectives["a"] == in_every_case(design.variables)["a"].max()


@pytest.mark.parametrize("schedule", ["generational", "async"])
@pytest.mark.slow
def test_screening_tries_most_designs_in_one_case_and_the_front_in_all(schedule):
    seen = []

    def solver(design):
        seen.append((design["x"], design["y"], design["t"], design["load"], design["side"]))
        return {
            "a": (design["x"] - 0.3 * design["t"]) ** 2 * design["load"] + design["y"] + 0.01 * design["side"]
        }

    result = modco.run(
        cased(
            cases=CASES | {"side": [0, 1, 2, 3, 4]},
            stages=[{"python": solver, "outputs": ["a"]}],
            objectives={"a": "a"},
            constraints={"c": "x + y >= 0.6"},
            candidates={"count": 1},
            run={"screening": True, "schedule": schedule},
            budget={"simulations": 180},
        ),
        workers=0,
    )
    assert len(seen) == len(set(seen)) <= 180
    assert len({row[:2] for row in seen}) > 50
    [best] = result.front
    assert sum(row[:2] == tuple(best.variables.values()) for row in seen) == 30
    assert best.objectives["a"] == pytest.approx(0.82, abs=0.02)  # At x = 0 and y = 0.6.


@pytest.mark.parametrize("screening", [False, True])
def test_a_budget_too_small_for_one_design_says_so(screening):
    result = modco.run(cased(run={"screening": screening}, budget={"simulations": 9}), workers=0)
    assert not result.candidates
    assert "in full takes 12 simulations" in " ".join(result.warnings)


def test_a_case_that_always_fails_stops_the_run_and_is_named():
    def solver(design):
        if design["t"] == 1:
            raise FileNotFoundError("slow.lib")
        return {"a": design["x"]}

    stages = [{"python": solver, "outputs": ["a"], "retries": 0}]
    keys = {
        "cases": {"t": [0, 1, 2]},
        "objectives": {"a": "a"},
        "constraints": {},
        "budget": {"simulations": 900},
    }
    result = modco.run(cased(stages=stages, **keys), workers=0)
    assert (result.state, result.counts.simulations < 100) == ("failed", True)
    assert "in the case 't=1'" in result.error
    assert "slow.lib" in result.error
