"""Lazy evaluation against eager evaluation, a one-design-at-a-time version, and the thesis."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modco
from modco.algorithms._optimizers import ALGORITHMS
from modco.service._job import load_job
from modco.service._search import search
from tests.service.jobs import two_stage


def first_stage(design):
    return {"a": np.where(design["y"] > 0.9, np.nan, design["x"] + design["y"])}


def second_stage(design):
    return {"b": design["a"] * design["z"]}


TERMS = ["x", "y", "z - x", "sqrt(x - 0.1)", "a / 2", "a - z", "b", "b + y"]
constraints = st.lists(st.tuples(st.sampled_from(TERMS), st.sampled_from([0.1, 0.4, 0.7])), max_size=5)


def random_job(limits, algorithm, seed, lazy, repair=False):
    return modco.Job(
        seed=seed,
        variables={name: {"min": 0, "max": 1} for name in "xyz"},
        stages=[
            {"name": "one", "python": first_stage, "outputs": ["a"], "vectorized": True},
            {"name": "two", "python": second_stage, "outputs": ["b"], "vectorized": True},
        ],
        objectives={"f": "a", "g": "log(0.8 - b)"},
        constraints={f"g{n}": f"{term} <= {limit}" for n, (term, limit) in enumerate(limits)},
        algorithm={"name": algorithm, "population": 20},
        run={"lazy": lazy, "repair": repair},
        budget={"generations": 1},
    )


@settings(max_examples=40)
@given(
    constraints,
    st.sampled_from([name for name in ALGORITHMS if "pds" not in name]),
    st.integers(0, 99),
    st.booleans(),
)
@pytest.mark.slow
def test_lazy_and_eager_give_identical_populations(limits, algorithm, seed, repair):
    lazy, eager = (
        islice(search(random_job(limits, algorithm, seed, lazy, repair)), 5) for lazy in (True, False)
    )
    for one, other in zip(lazy, eager, strict=True):
        assert one.optimizer.population.state() == other.optimizer.population.state()
        np.testing.assert_array_equal(one.outcomes.outputs, other.outcomes.outputs)


def test_eager_simulates_more_and_returns_the_same_designs():
    lazy, eager = (modco.run(two_stage(run={"lazy": lazy}), workers=0) for lazy in (True, False))
    assert (lazy.candidates, lazy.front, lazy.population) == (eager.candidates, eager.front, eager.population)
    assert lazy.candidates
    assert lazy.counts.simulations < eager.counts.simulations
    assert eager.stages["fine"].skipped == 0
    assert {counts.checked for counts in eager.constraints.values()} == {eager.counts.trials}


def test_a_stage_never_sees_a_design_that_an_earlier_constraint_rejects():
    seen = []

    def solver(design):
        seen.append(dict(design))
        return {"stress": 1 / design["area"]}

    result = modco.run(
        {
            "seed": 1,
            "variables": {"width": {"min": 0.1, "max": 2}},
            "stages": [
                {"formulas": {"area": "width**2"}},
                {"name": "fem", "python": solver, "outputs": ["stress"]},
                {"formulas": {"mass": "3 * area"}},
            ],
            "objectives": {"stress": "stress"},
            "constraints": {"light": "mass <= 3"},
            "run": {"repair": False},
            "budget": {"generations": 2},
        },
        workers=0,
    )
    assert len(seen) == result.counts.simulations > 0
    assert max(design["width"] for design in seen) <= 1
    assert result.stages["fem"].skipped == result.constraints["light"].violated > 0


@pytest.mark.slow
def test_spring_checks_match_table_2_of_the_gde3_paper():
    table = [10100, 8961, 8879, 8548, 8319, 8317, 4885, 4587, 4566]
    algorithm = {"name": "gde3", "population": 100, "CR": 0.9, "F": 0.5, "bounds": "reflect"}
    as_published = {"algorithm": algorithm, "run": {"repair": False}, "budget": {"generations": 100}}
    counts = []
    for seed in range(1, 6):
        job = load_job("spring", {"seed": seed, **as_published})
        result = modco.run(job, workers=0)
        counts.append([*(result.constraints[f"g{n}"].checked for n in range(1, 9)), result.counts.feasible])
    assert np.mean(counts, axis=0) == pytest.approx(table, rel=0.15)
