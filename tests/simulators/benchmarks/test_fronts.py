"""A reference front must be attainable, and no feasible design may beat it."""

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from pymoo.problems.many.wfg import _shape_concave, _shape_convex, _shape_mixed
from scipy.optimize import minimize

from modco.algorithms._metrics import generational_distance, hypervolume
from modco.algorithms._metrics.indicators import scaled
from modco.simulators._benchmarks import problem_names, reference_front
from tests.simulators.benchmarks.evaluating import at, at_random, evaluate, plan_of


def lead(points, front):
    """The most by which a point beats the front in all objectives, as a share of the front's extent."""
    return moocore.epsilon_additive(scaled(front, front), ref=scaled(points, front))


@pytest.mark.parametrize("name", [name for name in problem_names() if name not in ("rastrigin", "schwefel")])
def test_no_random_design_beats_the_front(name):
    scalable = name.startswith(("zdt", "dtlz", "lz09", "do2", "deb", "ctp", "wfg"))
    designs = at_random(plan_of(name, **({"variables": 5} if scalable else {})), 3000)
    front = reference_front(name, {})
    assert moocore.is_nondominated(front).all()
    best = moocore.filter_dominated(designs.f[designs.feasible])
    assert lead(best, front) < (0.002 if front.shape[1] == 2 else 0.02)


def optimal_designs(name, objectives):
    position = np.random.default_rng(0).random((3000, objectives - 1))
    position = position**0.01 if name == "dtlz4" else position
    best = 0.5 if name in ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz5") else 0
    return np.hstack([position, np.full((3000, 2), best)])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "do2dk", "deb2dk", "deb3dk")),
        *((f"dtlz{number}", {"objectives": m}) for number in range(1, 8) for m in (2, 3)),
    ],
    ids=str,
)
def test_the_front_is_what_optimal_designs_give(name, options):
    front = reference_front(name, options)
    designs = optimal_designs(name, front.shape[1])
    reached = moocore.filter_dominated(at(plan_of(name, variables=designs.shape[1], **options), designs).f)
    there, back = scaled(reached, front), scaled(front, front)
    limit = 0.002 if front.shape[1] == 2 else 0.02
    assert generational_distance(there, back) < limit
    assert generational_distance(back, there) < limit


@pytest.mark.parametrize(("name", "objectives"), [("wfg1", 2), ("wfg1", 3), ("wfg4", 2), ("wfg8", 3)])
def test_wfg_fronts_are_pymoos_shapes(name, objectives):
    position = np.random.default_rng(0).random((500, objectives - 1))
    shape = _shape_convex if name == "wfg1" else _shape_concave
    h = [shape(position, m + 1) for m in range(objectives)]
    h[-1] = _shape_mixed(position[:, 0], alpha=1.0, A=5) if name == "wfg1" else h[-1]
    surface = np.column_stack(h) * get_problem(name, n_var=10, n_obj=objectives).S
    assert (
        generational_distance(surface, reference_front(name, {"objectives": objectives})) < 0.01 * objectives
    )


@pytest.mark.parametrize(
    ("name", "ideal", "nadir", "volume"),
    [
        ("truss", [0.004, 8432.7404], [0.05138701, 100000], 1.066307),
        ("gear-train", [7.894737e-5, 23], [3.2573889, 49], 1.014213),
        ("clutch", [0.4704849, 3.3173319], [2.0951281, 11.6472933], 1.024300),
        ("spring", [2.6585592, 56625.787], [27.9426623, 187991.189], 0.977995),
        ("welded-beam", [2.3809565, 0.00043904], [36.420885, 0.01575916], 1.14331),
    ],
)
def test_mechanical_fronts(name, ideal, nadir, volume):
    front = reference_front(name, {})
    assert front.min(axis=0) == pytest.approx(ideal, rel=1e-6)
    assert front.max(axis=0) == pytest.approx(nadir, rel=1e-6)
    assert hypervolume(scaled(front, front), 1.1) == pytest.approx(volume, abs=2e-4)


def test_finite_fronts_are_whole():
    assert [len(reference_front(name, {})) for name in ("gear-train", "clutch", "spring")] == [17, 86, 67]


@pytest.mark.slow
def test_the_clutch_front_is_that_of_all_designs():
    plan = plan_of("clutch")
    bins = [(np.arange(variable.levels) + 0.5) / variable.levels for variable in plan.variables]
    designs = evaluate(plan, plan.decode(np.stack(np.meshgrid(*bins), axis=-1).reshape(-1, 5)))
    assert (len(designs.x), designs.feasible.sum()) == (578592, 391920)
    front = np.unique(moocore.filter_dominated(designs.f[designs.feasible]), axis=0)
    assert front == pytest.approx(reference_front("clutch", {}))


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("ksw10", [-90, 0], [-64.959586, -38.757623]),
        ("ctp1", [0, 1], [1, 0.5421723]),
        ("ctp2", [0, 1], [0.984469, 0.287245]),
        ("bnh", [0, 50], [136, 4]),
        ("osy", [-274, 76], [-42, 4]),
        ("lz09-f9", [0, 1], [1, 0]),
    ],
)
def test_ends(name, first, last):
    assert reference_front(name, {})[[0, -1]] == pytest.approx(np.array([first, last]), abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bnh", "osy", "srn", "tnk"])
def test_constrained_fronts_against_local_search_on_pymoos_problem(name):
    """Each search minimises f2 with f1 held below that of a point of the front."""
    peer, front = get_problem(name), reference_front(name, {})
    extent, rng = np.ptp(front, axis=0), np.random.default_rng(0)
    for f1, f2 in front[100::450]:

        def slack(x, f1=f1):
            f, g = peer.evaluate(x, return_values_of=["F", "G"])
            return np.append(-g, (f1 - f[0]) / extent[0])

        least = np.inf
        for start in range(1, 100):
            search = minimize(
                lambda x: peer.evaluate(x)[0][1] / extent[1],
                rng.uniform(*peer.bounds()),
                method="SLSQP",
                bounds=np.transpose(peer.bounds()),
                constraints={"type": "ineq", "fun": slack},
            )
            least = min(least, search.fun if slack(search.x).min() > -1e-6 else np.inf)
            # Which local optimum a search ends in depends on the processor's rounding.
            if start >= 8 and least < f2 / extent[1] + 1e-3:
                break
        assert least == pytest.approx(f2 / extent[1], abs=1e-3)


def test_kursawes_front_against_local_search():
    def objectives(x):
        return np.array(
            [-10 * np.exp(-0.2 * np.hypot(x[1:], x[:-1])).sum(), (abs(x) ** 0.8 + 5 * np.sin(x**3)).sum()]
        )

    starts = -1.1 * np.tri(10)
    found = [
        objectives(minimize(lambda x: objectives(x) @ [2, 1], start, method="SLSQP").x) for start in starts
    ]
    assert -0.01 < lead(found, reference_front("ksw10", {})) < 0.002


@pytest.mark.parametrize(("name", "optimum"), [("rastrigin", 0), ("schwefel", 420.968746)])
def test_single_objective_optima(name, optimum):
    assert reference_front(name, {}) == pytest.approx(at(plan_of(name), [optimum] * 20).f)
    assert abs(reference_front(name, {})) < 1e-4


def test_density_and_unknown_fronts():
    assert len(reference_front("zdt1", {}, points=50)) == 50
    sphere = reference_front("dtlz2", {"objectives": 10})
    assert np.linalg.norm(sphere, axis=1) == pytest.approx(1)
    assert reference_front("dtlz5", {"objectives": 4}) is None
    assert reference_front("pymoo:osy", {}) is None
