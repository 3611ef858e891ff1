"""Puts the shares into an explanation, as far as they can be trusted."""

import numpy as np

from modco.algorithms._core import Floats
from modco.service._common import Explanation, ImportanceTrust, Trust
from modco.service._queries.explaining.emulator import Emulator
from modco.service._queries.explaining.importance import Shares, influences, shares_of

EXPLAINED: dict[Trust, float] = {"high": 0.9, "fair": 0.75, "low": 0.6}
SAMPLING_ERROR: dict[Trust, float] = {"high": 0.05, "fair": 0.1, "low": 0.2}
IDLE = 0.005
_TIED = 0.5
"""Total indices add up to 1 or more, unless constraints keep each variable from moving alone."""


def add_importance(explanation: Explanation, emulator: Emulator) -> None:
    plan, everything = emulator.plan, shares_of(emulator)
    names = [variable.name for variable in plan.variables]
    reached, may_matter = influences(emulator), np.zeros(len(names), np.bool_)
    for measure, shares in enumerate(everything):
        trust = None if isinstance(shares, str) else _trust(shares)
        if isinstance(shares, Shares) and trust in ("high", "fair"):
            may_matter |= shares.indices.total >= IDLE
        else:
            may_matter |= reached[:, measure]
        if measure >= len(plan.objectives):
            continue
        name = plan.objectives[measure].name
        if isinstance(shares, Shares) and trust:
            explanation.importance[name] = _by_size(names, shares.indices.total)
            if shares.whole_box:
                explanation.main_effects[name] = _by_size(names, shares.indices.first_order)
            explanation.trust[name] = _described(emulator, measure, shares, trust)
        elif emulator.is_modelled(measure):
            why = shares if isinstance(shares, str) else _why_not(shares)
            explanation.notes.append(f"Nothing is said of what matters for {name}: {why}.")
    if explanation.importance:
        explanation.idle = [name for name, matters in zip(names, may_matter, strict=True) if not matters]


def _trust(shares: Shares) -> Trust | None:
    explained = 1 if shares.explained is None else shares.explained
    for trust, least in EXPLAINED.items() if shares.indices.total.sum() >= _TIED else ():
        if explained >= least and shares.indices.error.max() <= SAMPLING_ERROR[trust]:
            return trust
    return None


def _why_not(shares: Shares) -> str:
    if shares.explained is not None and shares.explained < EXPLAINED["low"]:
        return (
            f"a model of the simulations explains only {shares.explained:.0%} of its variance within the bounds. "
            "It takes more simulations, spread more widely, or a smoother output"
        )
    return "the constraints leave each variable too little room to move alone"


def _described(emulator: Emulator, measure: int, shares: Shares, trust: Trust) -> ImportanceTrust:
    models = emulator.models_behind(measure)
    designs = min((model.simulations for model in models), default=0)
    where = "within the bounds" if shares.whole_box else "among the designs that can be simulated or computed"
    if shares.explained is None:
        detail = f"Worked out from the formulas, {where}."
    else:
        detail = (
            f"Estimated {where}, by a model of {designs:,} simulations that explains "
            f"{np.floor(100 * shares.explained):.0f}% of the variance in designs it has not seen."
        )
    if shares.ranked:
        detail += " A few extreme values would swamp the rest, so the shares are those of its ranks."
    return ImportanceTrust(
        basis="formulas" if shares.explained is None else "model",
        trust=trust,
        explained=None if shares.explained is None else round(shares.explained, 3),
        ranked=shares.ranked,
        designs=designs,
        detail=detail,
    )


def _by_size(names: list[str], shares: Floats) -> dict[str, float]:
    return {names[place]: round(float(shares[place]), 3) for place in np.argsort(-shares, kind="stable")}
