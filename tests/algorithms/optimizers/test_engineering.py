"""What the optimisers achieve on the built-in engineering problems. `pytest -s` prints the figures."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from modco.algorithms import Population, hypervolume_ratio
from modco.algorithms._decision import shortlist
from modco.algorithms._operators import nondominated
from modco.service._job import Job
from modco.service._search import search
from modco.simulators._benchmarks import reference_front


def run(problem, generations, seed, **sections):
    """The optimiser at the end, and every design that it tried."""
    job = Job.from_data({"problem": problem, "seed": seed, "budget": {"generations": generations}} | sections)
    steps = list(itertools.islice(search(job), generations + 1))
    tried = [
        Population(trials.ids, trials.genes, told.objectives, told.violations) for _, trials, told in steps
    ]
    return steps[-1].optimizer, Population.join(tried)


def candidates(optimizer, tried):
    feasible = tried[tried.feasible]
    chosen = shortlist(
        optimizer.problem, feasible, leaders=optimizer.leaders(), preference=optimizer.preference
    )
    return tried[chosen.ids]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "generations"), [("truss", 100), ("gear-train", 200), ("clutch", 100), ("spring", 100)]
)
def test_gde3_reaches_the_exact_fronts_hypervolume(problem, generations):
    ratios = []
    for seed in range(1, 6):
        optimizer, _ = run(problem, generations, seed, algorithm={"name": "gde3"})
        ratios.append(hypervolume_ratio(optimizer.population.objectives, reference_front(problem, {})))
    print(f"{problem}: hypervolume ratio, median {np.median(ratios):.4f}, least {min(ratios):.4f}")
    assert np.median(ratios) >= 0.98


@pytest.mark.slow
def test_gcfde_finds_four_good_filters():
    """As in the paper, which repairs no trial."""
    algorithm = {"name": "gcfde", "population": 200, "F": 0.35, "CR": 0.2, "preference": "weighted"}
    wishes = {"count": 4, "performance_distinctness": 0, "design_distinctness": 0.5}
    worst, simulated = [], []
    for seed in range(1, 6):
        optimizer, tried = run(
            "alpha-pro", 500, seed, algorithm=algorithm, candidates=wishes, run={"repair": False}
        )
        chosen = candidates(optimizer, tried)
        assert len(chosen) == 4
        assert pdist(optimizer.problem.space.positions(chosen.genes)).min() >= 0.125
        worst.append((chosen.objectives @ [1, 0, 3, 1, 1]).max())
        simulated.append(tried.feasible.mean())
    print(f"worst excess of four: {np.round(worst, 3)}; share simulated: {np.round(simulated, 2)}")
    assert np.median(worst) <= 0.2
    assert np.median(simulated) < 0.5


@pytest.mark.parametrize("k_pd", [0.25, 0.5, 1])
@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 6))])
def test_truss_candidates_keep_their_distance(k_pd, given, seed):
    scales = {
        "f1": {"minimize": "f1", "best": 0.004, "worst": 0.0514},
        "f2": {"minimize": "f2", "best": 8400, "worst": 100_000},
    }
    sections = {"candidates": {"performance_distinctness": k_pd}} | ({"objectives": scales} if given else {})
    optimizer, tried = run("truss", 100, seed, **sections)
    feasible = tried.objectives[tried.feasible]
    span = [0.0514 - 0.004, 100_000 - 8400] if given else np.ptp(feasible[nondominated(feasible)], axis=0)
    chosen = candidates(optimizer, tried)
    assert len(chosen) == 5
    assert pdist(chosen.objectives / span).min() >= k_pd / 5
