"""Jobs whose explanations are known, and real runs of them."""

import hashlib
from pathlib import Path

import numpy as np

import modco
from modco.service._common import Home
from modco.service._queries import opened
from modco.service._queries.explanation import explanation_of

HOME = Path(".benchmarks/explain/home")
ISHIGAMI_TOTAL = {"x1": 0.5576, "x2": 0.4424, "x3": 0.2437}
ISHIGAMI_FIRST = {"x1": 0.3139, "x2": 0.4424, "x3": 0.0}
G_WEIGHTS = np.array([0, 1, 4.5, 9])


def ishigami(v):
    return {"y": np.sin(v["x1"]) * (1 + 0.1 * v["x3"] ** 4) + 7 * np.sin(v["x2"]) ** 2}


def friedman(v):
    return {
        "y": 10 * np.sin(np.pi * v["x1"] * v["x2"]) + 20 * (v["x3"] - 0.5) ** 2 + 10 * v["x4"] + 5 * v["x5"]
    }


def sobol_g(v):
    factors = [(abs(4 * v[f"x{i + 1}"] - 2) + a) / (1 + a) for i, a in enumerate(G_WEIGHTS)]
    return {"y": np.prod(factors, axis=0)}


def hashed(v):
    """No model can predict it."""
    return {"y": np.sin(1e6 * sum((i + 1) ** 0.5 * v[name] for i, name in enumerate(sorted(v))))}


def black_box(function, variables, low=0.0, high=1.0, **keys):
    return {
        "variables": {f"x{i + 1}": {"min": low, "max": high} for i in range(variables)},
        "stages": [{"name": "box", "python": function, "vectorized": True, "outputs": ["y"]}],
        "objectives": {"y": "y"},
        "run": {"screening": False},
        "budget": {"simulations": 300},
    } | keys


def explained(run, home):
    with opened(Home(home).find(run)) as stored:
        return explanation_of(stored)


def recorded(label, job):
    """The id of a run of the job in HOME, which is made only once."""
    run = "r" + hashlib.sha256(repr(label).encode()).hexdigest()[:12]
    if not list(HOME.rglob(run)):
        modco.run(job, workers=0, home=HOME, id=run)
    return run


def bending(v):
    """A cantilever of length 1."""
    section = v["width"] * v["height"] ** 2
    density, modulus = np.where(v["metal"] == "steel", [[7850], [210e9]], [[2700], [70e9]])
    return {
        "mass": density * v["width"] * v["height"],
        "stress": 6 * v["load"] / section,
        "sag": 4 * v["load"] / (modulus * section * v["height"]),
    }


def beam(**keys):
    """It has a choice, an idle variable and three cases."""
    sizes = {"width": {"min": 0.02, "max": 0.08}, "height": {"min": 0.02, "max": 0.1}}
    return {
        "variables": sizes
        | {"metal": {"choices": ["steel", "aluminium"]}, "paint": {"min": 1.0, "max": 2.0}},
        "cases": [{"name": f"{load} N", "load": load} for load in (1000, 500, 2000)],
        "stages": [
            {"name": "beam", "python": bending, "vectorized": True, "outputs": ["mass", "stress", "sag"]}
        ],
        "objectives": {"mass": "mass"},
        "constraints": {"strong": "stress <= 100e6", "stiff": "sag <= 0.1"},
        "algorithm": {"population": 20},
        "budget": {"simulations": 600},
    } | keys
