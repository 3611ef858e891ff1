"""Puts the constraints and bounds into an explanation: what was measured, and the estimates that can be trusted."""

from typing import Any

import numpy as np

from modco.algorithms._core import Floats
from modco.service._common import (
    BoundRelaxation,
    ConstraintRelaxation,
    Explanation,
    Gain,
    Relaxation,
    Trust,
    unit_in,
)
from modco.service._queries.explaining.emulator import Emulator
from modco.service._queries.explaining.limits import AT_LIMIT, Bound, bounds_of, step_of
from modco.service._queries.explaining.relaxation import (
    MOST_BOUNDS,
    MOST_CONSTRAINTS,
    Estimate,
    Limit,
    Relaxer,
)

ERRORS: dict[Trust, float] = {"high": 0.2, "fair": 0.5, "low": 1.0}
"""The largest expected error, as a share of the gain."""


def add_relaxations(
    explanation: Explanation, emulator: Emulator, candidates: list[int], found: Floats
) -> None:
    """`found` has the best value of each objective, minimised."""
    plan, sample = emulator.plan, emulator.sample
    rows, best = (
        tables.reshape(-1, len(plan.columns)) for tables in (sample.tables, sample.tables[sample.front])
    )
    steps, bounds = np.array([step_of(c, rows, best) for c in plan.constraints], np.float64), bounds_of(plan)
    estimates: dict[Limit, Estimate | None] = {}
    if obstacle := _obstacle(emulator):
        explanation.notes.append(f"The gains from moving a limit are not estimated: {obstacle}.")
    else:
        estimates = Relaxer(emulator, steps, bounds).estimates()
        if None in estimates.values():
            explanation.notes.append(
                f"Gains are estimated for the {MOST_CONSTRAINTS} constraints and {MOST_BOUNDS} bounds that press most."
            )
    shown = np.isin(sample.ids, candidates)
    trials, margins = sample.ids[shown], emulator.measures(sample.tables[shown])[:, len(plan.objectives) :]
    writer = _Writer(emulator, found)
    constraints = {}
    for place, constraint in enumerate(plan.constraints):
        at_limit, step = trials[margins[:, place] >= -AT_LIMIT * steps[place]].tolist(), float(steps[place])
        move = f"relaxing it by {writer.quantity(step, constraint.name, 'constraints')}"
        fields = writer.fields(estimates.get(place), at_limit, move)
        constraints[constraint.name] = ConstraintRelaxation(text=constraint.text, amount=step, **fields)
    explanation.constraints = dict(sorted(constraints.items(), key=lambda item: _urgency(item[1])))
    active = plan.decode.active(sample.genes[shown])
    for bound in bounds:
        at_limit = trials[(bound.room(sample.genes[shown]) <= AT_LIMIT) & active[:, bound.variable]].tolist()
        # A bound that the emulator was asked about and passed over does nothing, whoever lies at it.
        if bound in estimates or (at_limit and (obstacle or bound.widened is None)):
            relaxation = writer.bound(bound, estimates.get(bound), at_limit)
            # With no sure gain, it takes a candidate at it that is not there by chance.
            is_pressed = at_limit and relaxation.variable not in explanation.idle
            if relaxation.holds_back or (relaxation.holds_back is None and is_pressed):
                explanation.bounds.append(relaxation)
    explanation.bounds.sort(key=_urgency)


def _obstacle(emulator: Emulator) -> str:
    plan, sample = emulator.plan, emulator.sample
    if not plan.objectives:
        return "the job has no objective"
    if plan.production and plan.production.target:
        return "the target for the yield decides how near a design may come to each"
    if not all(map(emulator.is_modelled, range(len(emulator.terms)))):
        return "a stage has no model"
    if not np.isfinite(emulator.measures(sample.tables[sample.front])).all(axis=1).any():
        return "no design of the front has results in all its cases"
    return ""


def _trust(error: float) -> Trust | None:
    return next((trust for trust, most in ERRORS.items() if error <= most), None)


def _urgency(relaxation: Relaxation) -> tuple[float, ...]:
    changes = [abs(g.relaxed - g.now) / max(abs(g.now), abs(g.relaxed)) for g in relaxation.gains.values()]
    size = max([relaxation.front_gain or 0, *changes])
    return [True, None, False].index(relaxation.holds_back), -size, -len(relaxation.candidates)


class _Writer:
    def __init__(self, emulator: Emulator, found: Floats) -> None:
        self._plan, self._found = emulator.plan, found
        self._basis = "model" if emulator.models else "formulas"

    def quantity(self, value: float, name: str, kind: str = "", digits: int = 6) -> str:
        number = f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:,.{digits}g}"
        return f"{number} {unit_in(self._plan.units, name, kind)}".strip()

    def bound(self, bound: Bound, estimate: Estimate | None, at_limit: list[int]) -> BoundRelaxation:
        name, widened = self._plan.variables[bound.variable].name, bound.widened
        move = "" if widened is None else f"moving it to {self.quantity(widened, name)}"
        return BoundRelaxation(
            variable=name,
            side=bound.side,
            value=bound.value,
            widened=widened,
            amount=None if widened is None else float(f"{abs(widened - bound.value):.6g}"),
            **self.fields(estimate, at_limit, move),
        )

    def fields(self, estimate: Estimate | None, at_limit: list[int], move: str) -> dict[str, Any]:
        count = len(at_limit)
        seen = (
            f"{count} candidates lie at it."
            if count > 1
            else f"{'One' if count else 'No'} candidate lies at it."
        )
        unknown = {"holds_back": None, "candidates": at_limit}
        if estimate is None:
            return unknown | {"detail": f"{seen} The gain is not estimated."}
        sound = {place: change for place, change in estimate.objectives.items() if _trust(change.error)}
        front = estimate.front if estimate.front and _trust(estimate.front.error) else None
        source = "By a model of the simulations" if self._basis == "model" else "By the formulas"
        said = {"candidates": at_limit, "basis": self._basis}
        if not sound and not front:
            if estimate.objectives or estimate.front:
                return unknown | {
                    "detail": f"{seen} Moving it may pay, but the gain is too uncertain to state."
                }
            if not (trust := _trust(estimate.error)):
                return unknown | {"detail": f"{seen} The model is too uncertain to say more."}
            if trust == "high" and any(variable.levels > 1 for variable in self._plan.variables):
                # Some other combination of discrete values may have been missed.
                trust = "fair"
            detail = f"{seen} {source}, {move} would gain nothing."
            return said | {"holds_back": False, "trust": trust, "detail": detail}
        gains, effects = {}, []
        for place, change in sound.items():
            objective = self._plan.objectives[place]
            now, relaxed, found = (
                float(value) * (-1 if objective.maximize else 1) + 0.0
                for value in (change.now, change.relaxed, self._found[place])
            )
            gains[objective.name] = Gain(now=now, relaxed=relaxed, found=found)
            digits = next((n for n in range(3, 12) if abs(relaxed - now) >= 10 ** (1.5 - n) * abs(now)), 12)
            before, after = (self.quantity(v, objective.name, "objectives", digits) for v in (now, relaxed))
            if abs(found - now) > abs(relaxed - now) / 2:
                so_far = self.quantity(found, objective.name, "objectives", digits)
                before += f" (the run has reached {so_far})"
            effects.append(f"take the best {objective.name} from {before} to about {after}")
        front_gain = float(f"{front.relaxed / front.now - 1:.2g}") if front else None
        effects += [f"add about {100 * front_gain:.3g}% to the front's hypervolume"] if front_gain else []
        return said | {
            "holds_back": True,
            "gains": gains,
            "front_gain": front_gain,
            "trust": _trust(max(change.error for change in (*sound.values(), front) if change)),
            "detail": f"{seen} {source}, {move} would {', and '.join(effects)}.",
        }
