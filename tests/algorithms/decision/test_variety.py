"""Shortlists that differ in kind and span the front."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modco.algorithms._core import Distinctness, Goals, Population, SearchProblem, Space
from modco.algorithms._decision import shortlist

SPACE = Space.mixed([0, 3], unordered=[1])


def chosen(objectives, kinds, variety, count=5, performance=0.5, include=(), **goals):
    rows = np.arange(len(kinds))
    genes = np.column_stack([rows / len(rows), (np.asarray(kinds) + 0.5) / 3])
    designs = Population(rows, genes, objectives, np.zeros((len(rows), 0)))
    problem = SearchProblem(
        SPACE, Goals.plain(objectives.shape[1], **goals), 0, Distinctness(count, performance)
    )
    return shortlist(problem, designs, leaders=rows[:0], preference=None, include=include, variety=variety)


def test_the_list_leaves_the_knee_for_other_kinds_and_the_ends():
    mass = np.geomspace(0.4, 14, 300)
    front, kinds = np.column_stack([mass, 1 / mass]), (mass < 0.7) + 2 * (mass > 10)
    plain, varied = (chosen(front, kinds, variety).ids for variety in (None, "front"))
    assert (set(kinds[plain]), set(kinds[varied])) == ({0}, {0, 1, 2})
    assert mass[varied].min() < 0.5 * mass[plain].min()
    assert varied[0] == plain[0]


def test_an_end_that_gains_little_for_much_is_passed_over():
    share = np.linspace(0.01, 1, 100)
    front = np.vstack([np.column_stack([share, 1 - share]), [0, 3]])
    assert 100 not in chosen(front, [0] * 100 + [1], "front").ids


@pytest.mark.parametrize(("handicap", "is_taken"), [(0.01, True), (0.1, False)])
def test_with_a_preference_only_an_equally_good_kind_is_taken(handicap, is_taken):
    costs = np.array([[0], [0.001], [0.002], [0.002 + handicap], [1]])
    listed = chosen(costs, [0, 0, 0, 1, 2], "kinds", count=3, performance=0, best=0, worst=1).ids.tolist()
    assert listed == [0, 1, 3 if is_taken else 2]


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(1, 6), st.sampled_from(["kinds", "front"]))
def test_variety_costs_none_of_the_guarantees(seed, objectives, count, variety):
    rng = np.random.default_rng(seed)
    points, kinds = rng.random((40, objectives)).round(2), rng.integers(3, size=40)
    options = {
        "count": count,
        "best": 0,
        "worst": 1,
        "performance": 0.5 * bool(objectives),
        "include": [7][: seed % 2],
    }
    plain, varied = (chosen(points, kinds, own, **options) for own in (None, variety))
    assert len(set(varied.ids)) == len(plain.ids)
    assert varied.dominated.sum() <= plain.dominated.sum()
    assert points[varied.ids[0]].sum() <= points[plain.ids[0]].sum() + 1e-12
    assert set(options["include"]) <= set(varied.ids)
    for a, b in combinations(points[varied.ids], 2):
        assert np.linalg.norm(a - b) >= options["performance"] / count - 1e-12


def test_every_knee_on_the_papers_list_stays():
    x = np.linspace(0, 1, 801)
    radius = 5 + 10 * (x - 0.5) ** 2 + np.cos(8 * np.pi * x) / 4  # DEB2DK
    front = np.column_stack([radius * np.sin(np.pi * x / 2), radius * np.cos(np.pi * x / 2)])
    knees = np.abs(x[:, None] - [0.132, 0.381, 0.619, 0.868]).argmin(axis=0)
    rows = np.arange(len(x))
    designs = Population(rows, x[:, None], front, np.zeros((len(x), 0)))
    problem = SearchProblem(Space.continuous(1), Goals.plain(2), 0, Distinctness(4))
    plain, varied = (
        shortlist(problem, designs, leaders=knees, preference="knee", variety=v).ids for v in (None, "front")
    )
    assert np.abs(np.sort(x[plain]) - x[knees]).max() < 0.04
    assert sorted(varied) == sorted(plain)
