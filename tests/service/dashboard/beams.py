"""A beam with cases, tolerances or noise."""

import os

import numpy as np

from tests.service.dashboard.hostile import MARKUP

HOSTILE_CASE = f"=1+1 {MARKUP} [red]é"
SIZES = {"w": {"min": 0.2, "max": 2}, "h": {"min": 0.2, "max": 2}}
TOLERANCES = {"w": SIZES["w"] | {"tolerance": "5%"}, "h": SIZES["h"] | {"tolerance": "0.1%"}}
TWO_CASES = [{"name": "idle", "load": 1}, {"name": HOSTILE_CASE, "load": 3}]


def beam(design):
    return {"stress": design["load"] / (design["w"] * design["h"] ** 2)}


def noisy_beam(design):
    return {
        "stress": beam(design)["stress"]
        + np.random.default_rng(int(os.environ["MODCO_SEED"])).normal(0, 0.05)
    }


def beam_job(**changes):
    return {
        "seed": 1,
        "variables": SIZES,
        "cases": TWO_CASES,
        "stages": [{"name": "fem", "python": beam, "vectorized": True, "outputs": ["stress"]}],
        "objectives": {"mass": "w * h", "stress": "stress"},
        "constraints": {"strong": "stress <= 5", "slender": "h <= 4 * w"},
        "algorithm": {"name": "gde3", "population": 10},
        "candidates": {"count": 2},
        "budget": {"generations": 3},
    } | changes


def noisy_job():
    return beam_job(stages=[{"name": "fem", "python": noisy_beam, "noisy": True, "outputs": ["stress"]}])
