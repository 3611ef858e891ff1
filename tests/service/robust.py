"""Small jobs with cases, tolerances and noise, and their answers by brute force."""

from itertools import product

import numpy as np

UNIT = {"min": 0, "max": 1}
CASES = {"t": [0.0, -1.0, 1.0], "load": [1, 2]}


def bend(d):
    """It fails in one corner of the space, and only in the last case."""
    broken = (d["y"] > 0.85) & (d["t"] == 1) & (d["load"] == 2)
    return {"a": np.where(broken, np.nan, (d["x"] - 0.3 * d["t"]) ** 2 * d["load"] + d["y"])}


def twist(d):
    return {"b": (1 - d["x"]) ** 2 + 0.2 * np.sin(5 * d["y"] + d["t"]) + 0.05 * d["a"]}


def cased(**keys):
    return {
        "seed": 1,
        "variables": {"x": UNIT, "y": UNIT},
        "cases": CASES,
        "stages": [
            {"name": "bend", "python": bend, "outputs": ["a"], "vectorized": True, "retries": 0},
            {"name": "twist", "python": twist, "outputs": ["b"], "vectorized": True},
        ],
        "objectives": {"a": "a", "b": "b"},
        "constraints": {"free": "x + y + 0.1 * t >= 0.2", "first": "a <= 2.5", "second": "b >= -0.1"},
        "algorithm": {"name": "gde3", "population": 8},
        "candidates": {"count": 2},
        "budget": {"generations": 5},
    } | keys


def in_every_case(variables):
    """Each name's values, case by case."""
    t, load = np.array(list(product(*CASES.values()))).T
    values = variables | {"t": t, "load": load}
    values |= bend(values)
    return values | twist(values)


def stack(d):
    return {"gap": d["x"] + d["y"]}


def toleranced(**keys):
    """The sum of two parts, each within 0.1, must stay above 1."""
    part = UNIT | {"tolerance": 0.1}
    return {
        "seed": 1,
        "variables": {"x": part, "y": part},
        "stages": [{"name": "stack", "python": stack, "outputs": ["gap"], "vectorized": True}],
        "objectives": {"size": "x**2 + y**2"},
        "constraints": {"fits": "gap >= 1"},
        "algorithm": {"name": "gde3", "population": 10},
        "candidates": {"count": 1},
        "budget": {"generations": 25},
    } | keys


def true_yield(variables):
    """The sum of two uniform deviations is triangular."""
    room = min(variables["x"] + variables["y"] - 1, 0.2)
    return 1 - (0.2 - room) ** 2 / 0.08


def scatter(d):
    draws = np.array([np.random.default_rng(seed).normal() for seed in d["MODCO_SEED"]])
    return {"load": 1.5 - d["t"] + 0.1 * draws}


def noisy(**keys):
    """Feasible in the mean from t = 0.5."""
    return {
        "seed": 1,
        "variables": {"t": UNIT},
        "stages": [{"name": "mc", "python": scatter, "outputs": ["load"], "vectorized": True, "noisy": True}],
        "objectives": {"t": "t"},
        "constraints": {"safe": "load <= 1"},
        "algorithm": {"name": "gde3", "population": 10},
        "candidates": {"count": 1},
        "budget": {"simulations": 120},
    } | keys
