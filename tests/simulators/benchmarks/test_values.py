"""The problems against pymoo, and against values worked out separately where pymoo lacks them."""

import numpy as np
import pytest
from pymoo.problems import get_problem

from tests.simulators.benchmarks.evaluating import at, at_random, bounds, plan_of

IN_PYMOO = [
    *((f"zdt{number}", {}, {}) for number in (1, 2, 3, 4, 6)),
    ("zdt3", {"variables": 10}, {"n_var": 10}),
    *(
        (f"dtlz{number}", {"objectives": m, "variables": m + 6}, {"n_obj": m, "n_var": m + 6})
        for number in range(1, 8)
        for m in (2, 3, 5)
    ),
    *(
        (f"wfg{number}", *sizes)
        for number in (1, 4, 8)
        for sizes in [
            ({}, {"n_var": 24, "n_obj": 2}),
            ({"objectives": 4}, {"n_var": 26, "n_obj": 4}),
            ({"objectives": 3, "variables": 12, "position": 6}, {"n_var": 12, "n_obj": 3, "k": 6}),
        ]
    ),
    *((name, {}, {}) for name in ("bnh", "osy", "srn", "welded-beam")),
    ("rastrigin", {}, {"n_var": 20}),
]


@pytest.mark.parametrize(("name", "options", "arguments"), IN_PYMOO, ids=str)
def test_equals_pymoo(name, options, arguments):
    plan, peer = plan_of(name, **options), get_problem(name.replace("-", "_"), **arguments)
    ours = at_random(plan)
    f, g = peer.evaluate(ours.x, return_values_of=["F", "G"])
    assert ours.f == pytest.approx(f, rel=1e-9)
    assert np.array_equal(ours.g > 0, g > 0)
    assert bounds(plan) == pytest.approx(np.array(peer.bounds()), rel=0.03)


@pytest.mark.parametrize(
    ("name", "theirs"), [("tnk", "tnk"), ("truss", "truss2d"), ("ctp1", "ctp1"), ("ctp2", "ctp2")]
)
def test_constraints_agree_with_pymoo(name, theirs):
    ours = at_random(plan_of(name, **({"variables": 2} if "ctp" in name else {})), 2000)
    # pymoo's CTP problems sum x2 where the thesis sums its square.
    f, g = get_problem(theirs).evaluate(
        ours.x ** [1, 2] if "ctp" in name else ours.x, return_values_of=["F", "G"]
    )
    assert ours.f == pytest.approx(f, rel=1e-9)
    assert np.array_equal(ours.g > 0, g > 0)
    assert 0 < ours.feasible.mean() < 1


def test_schwefel_equals_pymoo_up_to_its_rounded_constant():
    ours = at_random(plan_of("schwefel"))
    assert ours.f == pytest.approx(get_problem("schwefel", n_var=20).evaluate(ours.x), abs=1e-3)


CHECK_VALUES = [
    ("gear-train", [16, 19, 43, 49], [7.89473684e-5, 49], [7.89473684e-5 / 6.931 - 0.5]),
    (
        "clutch",
        [70, 100, 2, 800, 5],
        [1.499670669, 8.239058485],
        [-10, -15, -0.950069, -9.887735, -7.751605, -111.764706, -8.239058, -6.760942],
    ),
    (
        "spring",
        [10, 0.4375, 2],
        [11.334623804, 81772.418],
        [-6.968458, -0.2375, -0.5625, -1.571429, -5.544287, 0.186670, -107227.582, -18.665376],
    ),
    ("welded-beam", [1, 2, 8, 1.5], [11.44654, 0.002858333], [-5736.019, -24750, -0.5, -1347277.739]),
    ("do2dk", [0.3] + [0.1] * 29, [4.3148919, 1.1408982], []),
    ("deb2dk", [0.3] + [0.1] * 29, [4.7245806, 9.2725116], []),
    ("deb3dk", [0.3, 0.6] + [0.11] * 10, [2.8834654, 2.0949603, 6.9950565], []),
    ("ksw10", [1] * 10, [-67.8274485, 52.0735492], []),
    ("ctp1", [0.5] + [0.2] * 5, [0.5, 0.7910888], [-0.1363894, -0.1627350]),
    ("ctp2", [0.5] + [0.2] * 5, [0.5, 0.4254033], [0.3380668]),
]


@pytest.mark.parametrize(("name", "design", "f", "g"), CHECK_VALUES, ids=[row[0] for row in CHECK_VALUES])
def test_check_values(name, design, f, g):
    ours = at(plan_of(name), design)
    assert ours.f[0] == pytest.approx(f, rel=1e-6)
    assert ours.g[0] == pytest.approx(g, rel=1e-5)


# With x1 = 0.36 and the others 0.3. jMetalPy 1.10 gives the second column.
LZ09 = {
    1: ([0.3953460, 0.4416616], [1.4127317, 1.4343885]),
    2: ([0.8952369, 0.9515402], [2.5179464, 2.6377795]),
    3: ([0.7549217, 0.4819476], [1.0042726, 0.6221550]),
    4: ([0.9944228, 0.4819476], [1.0042726, 0.4391948]),
    5: ([0.6932465, 0.4935063], [0.9059526, 0.6263775]),
    6: ([1.8382010, 1.6569311, 1.5361976], [0.9671210, 0.7148618, 1.0197300]),
    7: ([2.6398772, 3.0675156], [6.3634677, 6.8924050]),
    8: ([1.4611429, 1.7824873], [5.4681500, 5.5347491]),
    9: ([0.8952369, 1.4219402], [2.5179464, 3.1081795]),
}


@pytest.mark.parametrize("number", LZ09)
def test_both_forms_of_lz09(number):
    for form, expected in zip(("published", "jmetal"), LZ09[number], strict=True):
        plan = plan_of(f"lz09-f{number}", form=form)
        assert at(plan, [0.36] + [0.3] * (len(plan.variables) - 1)).f[0] == pytest.approx(expected, abs=1e-7)
        published = {1: [0, 1], 6: [-2, 2], 7: [0, 1], 8: [0, 1]}.get(number, [-1, 1])
        assert bounds(plan)[:, -1].tolist() == ([0, 1] if form == "jmetal" else published)


@pytest.mark.parametrize(
    ("name", "skew", "knee"), [("do2dk", {"skew": 0}, 1.1715729), ("deb2dk", {}, 2.8284271)]
)
def test_a_single_knee(name, skew, knee):
    assert at(plan_of(name, knees=1, variables=3, **skew), [0.5, 0, 0]).f[0] == pytest.approx([knee, knee])


@pytest.mark.parametrize(("name", "free"), [("osy", 6), ("welded-beam", 4), ("clutch", 6), ("spring", 8)])
def test_constraints_on_variables_come_before_the_simulation(name, free):
    assert [constraint.name for constraint in plan_of(name).groups[0]] == [f"g{n + 1}" for n in range(free)]
