"""Jobs without an algorithm or a budget, and the least value of those that have one objective."""

import numpy as np


def formulas(variables, objectives, constraints=()):
    return {
        "variables": variables,
        "objectives": {f"f{number}": text for number, text in enumerate(objectives, 1)},
        "constraints": {f"g{number}": text for number, text in enumerate(constraints, 1)},
    }


def ranges(count, low, high, **more):
    return {f"x{n}": {"min": low, "max": high, **more} for n in range(1, count + 1)}


def total(term, values):
    """`term` has {x} for each variable in turn, and {v} for its value."""
    return " + ".join(term.format(x=f"x{n}", v=f"({value:g})") for n, value in enumerate(values, 1))


def bowl(optimum, low=0, high=1, **more):
    return formulas(ranges(len(optimum), low, high, **more), [total("({x} - {v})**2", optimum)])


def choices(best):
    """Each choice has a cost that its place in the list says nothing about, but for where the best is."""
    rng, names, terms = np.random.default_rng(0), list("abcdefgh"), []
    for n, place in enumerate(best, 1):
        costs = np.insert(rng.permutation(7) + 1, place, 0)
        terms += [f"({cost} if x{n} == '{name}' else 0)" for cost, name in zip(costs, names, strict=True)]
    return formulas({f"x{n}": {"choices": names} for n in range(1, len(best) + 1)}, [" + ".join(terms)])


def built_in(name, **options):
    return {"problem": {"name": name, **options} if options else name}


G1 = formulas(
    ranges(13, 0, 1) | {f"x{n}": {"min": 0, "max": 100} for n in (10, 11, 12)},
    ["5 * (x1 + x2 + x3 + x4) - 5 * (x1**2 + x2**2 + x3**2 + x4**2)"
     " - (x5 + x6 + x7 + x8 + x9 + x10 + x11 + x12 + x13) + 15"],
    [
        *(f"2 * x{a} + 2 * x{b} + x{a + 9} + x{b + 9} <= 10" for a, b in ((1, 2), (1, 3), (2, 3))),
        *(f"x{n + 9} <= 8 * x{n}" for n in (1, 2, 3)),
        *(f"x{n + 9} <= 2 * x{2 * n + 2} + x{2 * n + 3}" for n in (1, 2, 3)),
    ],
)  # fmt: skip
G7 = formulas(
    ranges(10, -10, 10),
    [
        "x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + (x3 - 10)**2 + 4 * (x4 - 5)**2 + (x5 - 3)**2 + 2 * (x6 - 1)**2"
        " + 5 * x7**2 + 7 * (x8 - 11)**2 + 2 * (x9 - 10)**2 + (x10 - 7)**2 + 45 - 24.3062"
    ],
    [
        "4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 <= 105",
        "10 * x1 - 8 * x2 - 17 * x7 + 2 * x8 <= 0",
        "-8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 <= 12",
        "3 * (x1 - 2)**2 + 4 * (x2 - 3)**2 + 2 * x3**2 - 7 * x4 <= 120",
        "5 * x1**2 + 8 * x2 + (x3 - 6)**2 - 2 * x4 <= 40",
        "x1**2 + 2 * (x2 - 2)**2 - 2 * x1 * x2 + 14 * x5 - 6 * x6 <= 0",
        "0.5 * (x1 - 8)**2 + 2 * (x2 - 4)**2 + 3 * x5**2 - x6 <= 30",
        "-3 * x1 + 6 * x2 + 12 * (x9 - 8)**2 - 7 * x10 <= 0",
    ],
)
INSIDE = [0.3, 0.6, 0.45, 0.7, 0.2, 0.55, 0.35, 0.8, 0.4, 0.65]
SHARES = [0.1, 0.2, 0.3, 0.4, 0]
WHOLE = "abs(x1 + x2 + x3 + x4 + x5 - 1) <= 1e-6"


def subject_to(job, *constraints):
    return job | {"constraints": formulas({}, [], constraints)["constraints"]}


BOUNDS = {
    "on bounds": {
        **{name: built_in(name) for name in ("zdt1", "zdt6", "dtlz6")},
        "g1": G1,
        "bowl, half on bounds": bowl([0, 1, 0, 1, 0, *INSIDE[:5]]),
    },
    "inside": {
        "bowl": bowl(INSIDE),
        "bowl, near bounds": bowl([0.02, 0.97, 0.05, 0.99, 0.03] * 2),
        **{name: built_in(name, variables=10) for name in ("rastrigin", "schwefel")},
        **{name: built_in(name) for name in ("lz09-f1", "ksw10")},
    },
    "discrete": {
        "steps": bowl([round(20 * x) for x in INSIDE * 2], 0, 20, step=1),
        "steps, half on bounds": bowl([0, 20] * 5 + [round(20 * x) for x in INSIDE], 0, 20, step=1),
        "choices": choices([*range(8), 2, 5]),
    },
    "engineering": {name: built_in(name) for name in ("welded-beam", "osy", "spring", "truss", "alpha-pro")},
}
REPAIR = {
    "five shares": subject_to(bowl(SHARES), WHOLE),
    "shares in steps of 0.05": subject_to(bowl(SHARES, step=0.05), WHOLE),
    "on a sphere": subject_to(
        bowl([0.5] * 4 + [0] * 2, -2, 2), f"abs({total('{x}**2', [0] * 6)} - 1) <= 1e-9"
    ),
    "g1": G1,
    "g7": G7,
    **{name: built_in(name) for name in ("spring", "osy", "tnk", "welded-beam", "clutch", "alpha-pro")},
    "inside a wide region": subject_to(bowl(INSIDE), "x1 <= x2", "x3 + x4 + x5 <= 1.8"),
    "inside a narrow region": subject_to(bowl([x / 4 for x in INSIDE]), f"{total('{x}', INSIDE)} <= 2"),
}
