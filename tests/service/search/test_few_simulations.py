"""What screening finds with few simulations, against optima that are known."""

import json
from concurrent.futures import CancelledError

import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.spatial.distance import pdist

from tests.service.search.screened import UNIT, Search, bowl, simple

SLOW = pytest.mark.slow


def one_at_a_time(function, variables, simulations, **keys):
    return Search(simple(function, variables, algorithm={"batch": 1}, **keys)).until(simulations)


def test_with_a_batch_of_one_the_model_chooses_from_the_seventh_trial_on():
    search = Search(simple(bowl, {"x": UNIT, "y": UNIT}, algorithm={"batch": 1}))
    shares = []
    for _ in range(9):
        search.tell(search.ask())
        shares.append(search.optimizer.model_share())
    assert [len(outcomes) for outcomes in search.results] == [6] + [1] * 8
    assert shares[0] == 0 < min(shares[1:])
    assert search.objectives.min() < 1e-4


@pytest.mark.parametrize(("name", "simulations"), [("g24", 25), pytest.param("g7", 100, marks=SLOW)])
def test_an_optimum_where_simulated_constraints_meet_is_reached(name, simulations):
    problem = get_problem(name)
    variables = {
        f"x{n}": {"min": float(low), "max": float(high)}
        for n, (low, high) in enumerate(zip(problem.xl, problem.xu, strict=True))
    }
    outputs = ["f", *(f"g{n}" for n in range(problem.n_ieq_constr))]

    def solver(design):
        values = problem.evaluate(np.array([design[x] for x in variables]), return_values_of=["F", "G"])
        return dict(zip(outputs, np.concatenate(values), strict=True))

    limits = {f"{g}_met": f"{g} <= 0" for g in outputs[1:]}
    search = one_at_a_time(
        solver, variables, simulations, outputs=outputs, objectives={"f": "f"}, constraints=limits
    )
    assert search.objectives.min() == pytest.approx(problem.pareto_front().min(), rel=0.005)


def test_a_deeper_dip_is_found_where_there_are_no_data():
    def two_dips(design):
        x = design["x"]
        return {"f": -np.exp(-(((x - 0.2) / 0.15) ** 2)) - 2 * np.exp(-(((x - 0.8) / 0.08) ** 2))}

    start = [{"x": x} for x in (0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)]
    assert one_at_a_time(two_dips, {"x": UNIT}, 25, run={"start": start}).objectives.min() < -1.9


def test_a_best_design_in_a_corner_is_not_simulated_again_and_again():
    search = Search(simple(lambda design: {"f": design["x"] + design["y"]}, {"x": UNIT, "y": UNIT})).until(40)
    assert search.objectives.min() == 0
    assert pdist(search.designs, "chebyshev").min() > 1e-7
    assert (search.designs.max(axis=1) > 0.01).sum() >= 25
    assert search.optimizer.advice() == []


def test_without_objectives_the_model_finds_many_feasible_designs():
    keys = {"objectives": {}, "constraints": {"low": "f <= 0.002"}}
    search = Search(simple(bowl, {"x": UNIT, "y": UNIT}, **keys)).until(40)
    assert (bowl(dict(zip("xy", search.designs.T, strict=True)))["f"] <= 0.002).sum() >= 15


@SLOW
def test_two_variables_that_matter_are_found_among_fifty():
    def hidden(design):
        return bowl({"x": design["v"][7], "y": design["v"][31]})

    assert one_at_a_time(hidden, {"v": UNIT | {"size": 50}}, 50).objectives.min() < 1e-3


def test_shares_that_sum_to_one_are_optimised_along_their_equation():
    wanted = np.array([0.1, 0.3, 0.05, 0.4, 0.15])

    def mixture(design):
        return {"f": ((design["share"] - wanted) ** 2).sum()}

    whole = {"whole": "abs(sum(share) - 1) <= 1e-6"}
    search = Search(simple(mixture, {"share": UNIT | {"size": 5}}, constraints=whole)).until(40)
    assert search.designs.sum(axis=1) == pytest.approx(1, abs=1.01e-6)
    assert search.objectives.min() < 1e-3


def test_no_simulation_goes_to_an_inactive_variable():
    variables = {
        "shape": {"choices": ["solid", "tube"]},
        "d": {"values": [10, 20, 30]},
        "wall": {"min": 1, "max": 5, "when": "shape == 'tube'"},
    }

    def bar(design):
        return {"f": 100 / design["d"] + (design["shape"] == "tube") * design["wall"]}

    designs = Search(simple(bar, variables)).until(30).designs
    assert sorted(designs[designs[:, 0] == 0, 1]) == [10, 20, 30]


@SLOW
def test_local_models_refine_a_long_run_and_survive_a_checkpoint():
    def rippled(design):
        x = np.array([design["x"], design["y"], design["z"]]) - 0.37
        return {"f": (x**2 + 0.02 * (1 - np.cos(50 * x))).sum()}

    data = simple(rippled, {"x": UNIT, "y": UNIT, "z": UNIT})
    search = Search(data)
    while len(search.designs) < 400:
        search.tell(search.ask())
    assert search.objectives.min() < 1e-4
    restored = Search(data).optimizer
    restored.restore(json.loads(json.dumps(search.optimizer.state())))
    for _ in range(4):
        assert np.array_equal(restored.ask().genes, search.ask().genes)


def test_a_closed_search_stops_planning():
    optimizer = Search(simple(bowl, {"x": UNIT, "y": UNIT})).until(10).optimizer
    with pytest.raises(CancelledError):
        optimizer.ask()
