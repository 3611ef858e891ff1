"""The problems on which modco meets the model-based optimisers.

Every constraint comes out of the simulator, so no free check spares modco a simulation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pymoo.problems import get_problem


@dataclass(frozen=True)
class Problem:
    kind: str
    variables: list[dict]
    """As in a job."""
    function: Callable
    """From a design to its objectives, to minimise, and its constraints, met at 0 or less."""
    noise: tuple[float, ...] = ()
    """By objective, a standard deviation."""
    optimum: float | None = None
    """With one objective."""

    def __call__(self, design):
        objectives, margins = self.function(design)
        return np.array(objectives, float).ravel(), np.array(margins, float).ravel()

    def design(self, genes):
        """The design at a point of the unit cube."""
        return [_value(variable, gene) for variable, gene in zip(self.variables, genes, strict=True)]

    @property
    def sizes(self):
        """The numbers of objectives and constraints."""
        return tuple(map(len, self(self.design([0.5] * len(self.variables)))))


def _value(variable, gene):
    if "choices" in variable:
        return variable["choices"][min(int(gene * len(variable["choices"])), len(variable["choices"]) - 1)]
    low, high = variable["min"], variable["max"]
    return min(low + int(gene * (high - low + 1)), high) if "step" in variable else low + gene * (high - low)


def between(low, high, count=1):
    return [{"min": float(low), "max": float(high)}] * count


def whole(low, high, count=1):
    return [{"min": low, "max": high, "step": 1}] * count


def from_pymoo(kind, name, **options):
    problem = get_problem(name, **options)

    def function(design):
        return problem.evaluate(np.array(design, float), return_values_of=["F", "G"])

    variables = [between(low, high)[0] for low, high in zip(problem.xl, problem.xu, strict=True)]
    optimum = float(problem.pareto_front().min()) if problem.n_obj == 1 else None
    return Problem(kind, variables, function, optimum=optimum)


def branin_currin(x):
    u, v = 15 * x[0] - 5, 15 * x[1]
    branin = (v - 5.1 * u**2 / (4 * np.pi**2) + 5 * u / np.pi - 6) ** 2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(
        u
    )
    ratio = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
    return [branin + 10, (1 - np.exp(-0.5 / max(x[1], 1e-9))) * ratio], []


HARTMANN_WIDTHS = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
HARTMANN_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def hartmann(x):
    depths = np.exp(-(HARTMANN_WIDTHS * (np.array(x) - HARTMANN_CENTRES) ** 2).sum(axis=1))
    return [-depths @ [1, 1.2, 3, 3.2]], []


def ackley(x):
    x = np.array(x)
    return [
        20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x)))
    ], []


def levy(x):
    w = 1 + (np.array(x) - 1) / 4
    middle = ((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2)).sum()
    return [np.sin(np.pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)], []


def styblinski_tang(x):
    return [0.5 * np.polyval([1, 0, -16, 5, 0], np.array(x)).sum()], []


MATERIALS = {
    "steel": (7850, 210e9, 250e6, 1),
    "aluminium": (2700, 70e9, 150e6, 4),
    "oak": (700, 11e9, 40e6, 6),
}
"""Density, Young's modulus, allowed stress, and price by mass."""
SECTIONS = {"bar": (1, 1), "box": (0.36, 0.59), "beam": (0.28, 0.54)}
"""Area and second moment, as shares of a bar's."""


def cantilever(x):
    (density, modulus, allowed, price), (area, moment) = MATERIALS[x[0]], SECTIONS[x[1]]
    width, height, ribs = x[2:]
    moment *= width * height**3 / 12 * (1 + 0.08 * ribs)
    mass = 2 * density * area * width * height * (1 + 0.03 * ribs**1.5)
    sag = 5000 * 2**3 / (3 * modulus * moment)
    return [mass * (1 + 0.3 * price), sag], [5000 * height / moment / allowed - 1, sag / 0.02 - 1]


def disc_brake(x):
    """CRE23 of Tanabe and Ishibuchi (2020)."""
    inner, outer, force, faces = x
    area, cube = (outer**2 - inner**2) or 1e-9, (outer**3 - inner**3) or 1e-7
    margins = [20 - outer + inner, force / (3.14 * area) - 0.4, 2.22e-3 * force * cube / area**2 - 1]
    torque = 2.66e-2 * force * faces * cube / area
    return [4.9e-5 * area * (faces - 1), 9.82e6 * area / (force * faces * cube)], [*margins, 900 - torque]


def vehicle_crash(x):
    """Liao et al. (2008), without the intrusion: with three objectives a run of Optuna takes over five minutes."""
    a, b, c, d, e = x
    mass = 1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e
    jolt = 6.5856 + 1.15 * a - 1.0427 * b + 0.9738 * c + 0.8364 * d - 0.3695 * a * d + 0.0861 * a * e
    jolt += 0.3628 * b * d - 0.1106 * a**2 - 0.3437 * c**2 + 0.1764 * d**2
    return [mass, jolt], []


def four_bar_truss(x):
    """RE21 of Tanabe and Ishibuchi (2020)."""
    root = np.sqrt(2)
    volume = 200 * (2 * x[0] + root * x[1] + np.sqrt(x[2]) + x[3])
    return [volume, 0.01 * (2 / x[0] + 2 * root / x[1] - 2 * root / x[2] + 2 / x[3])], []


TUNING = {
    "hartmann": Problem("single", between(0, 1, 6), hartmann, optimum=-3.32237),
    "branin-currin": Problem("plain", between(0, 1, 2), branin_currin),
    "ackley": Problem("single", between(-15, 30, 5), ackley, optimum=0),
    "hartmann-in-50": Problem(
        "single, wide", between(0, 1, 50), lambda x: hartmann(x[3::8]), optimum=-3.32237
    ),
    "zdt3": from_pymoo("plain", "zdt3", n_var=8),
    "noisy-branin-currin": Problem("noisy", between(0, 1, 2), branin_currin, noise=(2.0, 0.2)),
    "kursawe": from_pymoo("plain", "kursawe"),
    "cantilever": Problem(
        "constrained, mixed",
        [
            {"choices": [*MATERIALS]},
            {"choices": [*SECTIONS]},
            *between(0.02, 0.15),
            *between(0.05, 0.3),
            *whole(0, 6),
        ],
        cantilever,
    ),
}
HELD_OUT = {
    "styblinski-tang": Problem("single", between(-5, 5, 4), styblinski_tang, optimum=-39.16617 * 4),
    "vehicle-crash": Problem("plain", between(1, 3, 5), vehicle_crash),
    "tnk": from_pymoo("constrained", "tnk"),
    "disc-brake": Problem(
        "constrained, mixed",
        between(55, 80) + between(75, 110) + between(1000, 3000) + whole(11, 20),
        disc_brake,
    ),
    "noisy-truss": Problem(
        "noisy", between(1, 3) + between(2**0.5, 3, 2) + between(1, 3), four_bar_truss, noise=(30.0, 7e-4)
    ),
    "levy-in-60": Problem("single, wide", between(-10, 10, 60), lambda x: levy(x[5::15]), optimum=0),
}
"""Chosen in advance, and not used to develop the search. Do not tune on them."""
PROBLEMS = TUNING | HELD_OUT
G_TUNING = ("g1", "g4", "g6", "g7", "g8", "g9", "g10", "g24")
G_PROBLEMS = {
    name: from_pymoo("single, constrained", name)
    for name in (*G_TUNING, "g2", "g11", "g12", "g16", "g18", "g19")
}
"""All of pymoo's that have only inequalities."""
ALL = PROBLEMS | G_PROBLEMS
