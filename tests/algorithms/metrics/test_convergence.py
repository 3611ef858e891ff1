import json
from itertools import islice

import numpy as np
import pytest

from modco.algorithms._core import Goals
from modco.algorithms._metrics import ConvergenceTracker, hypervolume, hypervolume_ratio
from modco.algorithms._metrics.sketch import REFERENCE, growth
from modco.service._job import Job, load_job
from modco.service._search import search, search_problem
from modco.simulators._benchmarks import reference_front

GENERATION = 50


def shell(radius, objectives, seed=0):
    """The same generation each time, at this distance from the ideal point."""
    points = np.abs(np.random.default_rng(seed).normal(size=(GENERATION, objectives)))
    return radius * points / np.linalg.norm(points, axis=1, keepdims=True)


def fed(generations, goals=None):
    tracker = ConvergenceTracker(goals or Goals.plain(generations[0].shape[1]), GENERATION)
    for objectives in generations:
        tracker.observe(objectives)
    return tracker


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_growth_is_that_of_the_exact_hypervolume(objectives):
    before, after = shell(1, objectives), shell(0.9, objectives, seed=1)
    exact = 1 - hypervolume(before, REFERENCE) / hypervolume(np.vstack([before, after]), REFERENCE)
    box = np.array([np.zeros(objectives), np.ones(objectives)])
    assert growth(before, after, box) == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("objectives", [1, 2, 5, 40])
def test_the_verdict_follows_a_search_that_comes_to_rest(objectives):
    tracker, said = ConvergenceTracker(Goals.plain(objectives), GENERATION), []
    for generation in range(100):
        tracker.observe(shell(1 + 0.7 ** min(generation, 25), objectives))
        said.append(tracker.verdict()[0])
    assert list(dict.fromkeys(said)) == ["unknown", "improving", "slowing", "converged"]


def test_it_is_unknown_without_objectives_or_feasible_designs():
    assert fed([np.empty((GENERATION, 0))] * 50).verdict() == (
        "unknown",
        "The job has no objective to improve.",
    )
    tracker = fed([np.full((GENERATION, 2), np.inf)] * 50)
    assert tracker.verdict()[0] == "unknown"
    for _ in range(16):
        tracker.observe(shell(1, 2))
    assert tracker.verdict()[0] == "slowing"


def test_a_lucky_design_that_nothing_comes_near_is_not_convergence():
    tracker = fed([shell(1, 1), *[shell(2, 1)] * 100])
    assert tracker.verdict()[0] == "slowing"
    assert "has not settled" in tracker.verdict()[1]


def test_far_flung_designs_and_penalties_do_not_hide_progress():
    far = [[0, 1e6], [1e6, 0], [np.finfo(float).max] * 2]
    generations = [np.vstack([far, shell(0.99**step, 2)[3:]]) for step in range(60)]
    assert fed(generations).verdict()[0] == "improving"


def test_progress_outside_the_goals_box_counts():
    generations = [shell(0.98**step, 2) + 5 for step in range(60)]
    assert fed(generations, Goals.plain(2, best=0, worst=1)).verdict()[0] == "improving"


def test_inherited_designs_are_no_progress_and_no_evidence():
    tracker = ConvergenceTracker(Goals.plain(2), GENERATION)
    tracker.inherit(np.vstack([shell(3, 2), [[np.inf, np.inf]]]))
    tracker.inherit(shell(1, 2))
    assert tracker.verdict()[0] == "unknown"
    for _ in range(15):
        tracker.observe(shell(1, 2))
    assert tracker.verdict()[0] == "converged"


def test_grouping_order_and_checkpoints_change_nothing():
    rng = np.random.default_rng(0)
    generations = [shell(1 + 0.9**step, 3, seed=step).round(1) for step in range(70)]
    generations[0][:] = generations[1][::2] = np.inf
    whole, tracker = fed([np.vstack(generations)]), ConvergenceTracker(Goals.plain(3), GENERATION)
    for objectives in generations:
        for part in np.split(rng.permutation(objectives), [1, 2, 20]):
            tracker.observe(part)
        tracker.observe(objectives[:0])
    resumed = ConvergenceTracker(Goals.plain(3), GENERATION)
    for part in np.array_split(np.vstack(generations), 97):
        state = json.loads(json.dumps(resumed.state(), allow_nan=False))
        resumed = ConvergenceTracker(Goals.plain(3), GENERATION)
        resumed.restore(state)
        resumed.observe(part)
    assert whole.state() == tracker.state() == resumed.state()


def following(job):
    tracker = ConvergenceTracker(search_problem(job, job.plan()).goals, job.algorithm.population or 100)
    for step in search(job):
        tracker.observe(step.outcomes.objectives)
        yield tracker.verdict()[0], step.outcomes.objectives


@pytest.mark.slow
def test_the_filter_is_not_converged_while_far_from_its_goals():
    said = {verdict for verdict, _ in islice(following(load_job("alpha-pro", ["seed=1"])), 100)}
    assert said - {"slowing"} == {"unknown", "improving"}


def test_the_truss_converges_at_its_true_front():
    found = []
    job = Job.from_data({"problem": "truss", "seed": 7, "budget": {"trials": 1}})
    for verdict, objectives in islice(following(job), 200):
        found.extend(objectives[np.isfinite(objectives[:, 0])])
        if verdict == "converged":
            break
    assert verdict == "converged"
    assert hypervolume_ratio(found, reference_front("truss", {})) > 0.98


def test_very_poor_first_designs_do_not_hide_later_gains():
    first = np.geomspace(1e6, 1e14, GENERATION)[:, None]
    later = [np.full((GENERATION, 1), best) for best in np.linspace(60, 43, 60)]
    assert fed([first, *later]).verdict()[0] == "improving"
