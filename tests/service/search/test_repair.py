"""Jobs whose constraints on formulas no random trial meets, and the keys run.repair and algorithm.bounds."""

from itertools import islice

import numpy as np
import pytest

import modco
from modco.service._search import search

SHARES = {
    "seed": 1,
    "variables": {name: {"min": 0, "max": 1} for name in "abcdf"},
    "objectives": {"miss": "(a-0.1)**2 + (b-0.2)**2 + (c-0.3)**2 + (d-0.4)**2 + f**2"},
    "constraints": {"whole": "abs(a + b + c + d + f - 1) <= 1e-6"},
    "budget": {"generations": 200},
}


def tried(data, generations=2):
    """The variables of each trial."""
    job = modco.Job(**data)
    genes = np.concatenate([step.trials.genes for step in islice(search(job), generations)])
    return job.plan().decode(genes)[:, : genes.shape[1]]


@pytest.mark.slow
def test_five_shares_that_sum_to_one_reach_their_optimum():
    best = modco.run(SHARES, workers=0).candidates[0]
    assert abs(sum(best.variables.values()) - 1) <= 1e-6
    assert list(best.variables.values()) == pytest.approx([0.1, 0.2, 0.3, 0.4, 0], abs=1e-3)


def test_without_repair_no_trial_meets_the_sum():
    assert (np.abs(tried(SHARES | {"run": {"repair": False}}).sum(axis=1) - 1) > 1e-6).all()


@pytest.mark.parametrize(
    "changes",
    [
        {"constraints": {"whole": "1 <= a + b + c + d + f <= 1"}},
        {"constraints": {"most": "a + b + c + d + f <= 1", "least": "a + b + c + d + f >= 1"}},
        {"variables": {name: {"min": 1e-6, "max": 1e3, "log": True} for name in "abcdf"}},
        {"variables": {name: {"min": 0, "max": 1, "step": 0.05} for name in "abcdf"}},
        {
            "variables": SHARES["variables"]
            | {"f": {"min": 0, "max": 1, "when": "kind == 'rich'"}, "kind": {"choices": ["lean", "rich"]}}
        },
    ],
    ids=["a chain", "two inequalities", "logarithmic", "steps", "a condition"],
)
def test_other_ways_to_write_shares(changes):
    assert (np.abs(tried(SHARES | changes)[:, :5].sum(axis=1) - 1) <= 1e-6).all()


@pytest.mark.parametrize(
    ("constraint", "slack"),
    [
        (" <= ".join(f"x[{n}]" for n in range(12)), np.diff),
        ("max(x) <= 0.1", lambda x: 0.1 - x),
        ("0.95 >= max(x, 0.5) >= min(x) >= load", lambda x: 0.025 - np.abs(x - 0.925)),
    ],
    ids=["a chain", "max", "both, in cases"],
)
def test_all_links_of_a_chain_and_all_values_of_a_max_are_mended_at_once(constraint, slack):
    job = {"variables": {"x": {"min": 0, "max": 1, "size": 12}}, "objectives": {"f": "sum(x) * load"}}
    job |= {"cases": {"load": [0.2, 0.9]}, "constraints": {"g": constraint}}
    assert (slack(tried(SHARES | job, 1)) >= -1e-15).all()


def test_a_constraint_is_met_in_every_case_unless_it_is_nominal():
    constraints = {"strong": "a >= load", "exact": {"require": "abs(b - load) <= 1e-9", "nominal": True}}
    a, b, *_ = tried(SHARES | {"cases": {"load": [0.2, 0.9, 0.5]}, "constraints": constraints}).T
    assert (a >= 0.9 - 1e-15).all()
    np.testing.assert_allclose(b, 0.2, atol=1.01e-9, rtol=0)


@pytest.mark.slow
def test_with_tolerances_the_drawn_values_are_repaired_and_the_yield_is_still_met():
    variables = SHARES["variables"] | {"d": {"min": 0, "max": 1, "tolerance": 0.05}}
    constraints = {"whole": {"require": SHARES["constraints"]["whole"], "nominal": True}, "thin": "d <= 0.3"}
    job = SHARES | {"variables": variables, "constraints": constraints, "production": {"yield": 0.9}}
    job |= {"algorithm": {"population": 20}, "budget": {"generations": 30}}
    best = modco.run(job, workers=0).candidates[0].variables
    assert abs(sum(best.values()) - 1) <= 1e-6
    # Nine builds in ten lie below d + 0.04.
    assert 0.2 < best["d"] <= 0.26


def test_a_resumed_run_equals_an_unbroken_one():
    job = SHARES | {"algorithm": {"population": 20}}
    unbroken, begun = (modco.run(job | {"budget": {"generations": count}}, workers=0) for count in (6, 2))
    assert modco.resume(begun.id, workers=0, budget={"generations": 6}).population == unbroken.population


@pytest.mark.parametrize("name", ["gde3", "nsga2"])
def test_an_unknown_handling_of_bounds_is_refused(name):
    with pytest.raises(modco.JobError, match=r"algorithm\.bounds.*use one of reflect, clip"):
        modco.run(SHARES | {"algorithm": {"name": name, "bounds": "wrap"}}, workers=0)
