"""How many builds of a design meet its constraints, by the best means that the journal allows."""

from typing import Any, NamedTuple

import numpy as np

from modco.algorithms._core import Bools, Floats
from modco.service._common import Yield
from modco.service._queries.replay import Replay
from modco.service._search import FIRST_BUILD, FIRST_PROBE, MOST_PLACES, Scenarios
from modco.simulators._problem import Constraint, Production

FORMULA_BUILDS = 20_000
"""Where no simulation is needed, unless more are asked for."""
CONFIDENCE = 0.95
_ROWS_AT_ONCE = 10_000
_MOST_ROWS = 2_000_000
"""Of builds times cases, unless the builds were asked for."""


class RealBuilds(NamedTuple):
    measured: Yield
    margins: Floats
    """By build and constraint of the production, in the worst case."""


def build_scenarios(replay: Replay, trial: int, genes: Floats, count: int) -> Scenarios:
    """Build by build, in every case. Their places count down, clear of those of any repeats."""
    plan, production = replay.plan, _production(replay)
    numbers, cases = np.divmod(rows := np.arange(count * len(plan.cases)), len(plan.cases))
    builds = production.tolerances.random_builds(production.seed, range(count))[numbers]
    designs = np.repeat(plan.decode(genes[None]), len(rows), axis=0)
    return replay.evaluator.scenarios(
        np.full(len(rows), trial),
        designs,
        cases,
        places=MOST_PLACES - 1 - rows,
        depths=production.depth,
        builds=builds,
        repeats=FIRST_BUILD + numbers,
    )


def yield_of(replay: Replay, trial: int, genes: Floats, in_cases: Floats, planned: int) -> Yield:
    """For a feasible design, which has these rows in its cases, and of which so many builds were planned."""
    production = _production(replay)
    if production.simulated and (real := real_builds(replay, trial, genes, planned)):
        return real.measured
    count = min(FORMULA_BUILDS, _MOST_ROWS // len(production.cases))
    builds = production.tolerances.random_builds(
        production.seed, range(planned if planned and not production.simulated else count)
    )
    design = replay.plan.decode(genes[None])
    parts = np.array_split(builds, -(-len(builds) // _ROWS_AT_ONCE))
    margins = np.concatenate([production.free_margins(design, part)[0] for part in parts])
    free = _judged(replay, production.free, builds, margins)
    if not production.simulated:
        return Yield(**free, simulated=0, basis="formulas")
    unchecked = [constraint.name for constraint in production.simulated]
    bounds = {"low": 0, "high": free["high"], "simulated": 0, "unchecked": unchecked}
    if (probes := _probed(replay, trial, design, in_cases)) is None:
        shares = {name: share for name, share in free["by_constraint"].items() if name not in unchecked}
        return Yield(**free | bounds | {"by_constraint": shares}, basis="partial")
    linear = _judged(
        replay, production.constraints, builds, production.linear_margins(in_cases, probes, builds)
    )
    return Yield(**linear | bounds, basis="estimated")


def real_builds(replay: Replay, trial: int, genes: Floats, planned: int) -> RealBuilds | None:
    """Those that are simulated, up to the first that is not. One whose simulation fails is no good build."""
    production, cases = _production(replay), len(replay.plan.cases)
    scenarios = build_scenarios(replay, trial, genes, planned)
    count = int(np.logical_and.accumulate(replay.run(scenarios).reshape(planned, cases).all(axis=1)).sum())
    if not count:
        return None
    margins = np.array([each.margin(scenarios.values[: count * cases]) for each in production.constraints])
    failed = replay.evaluator.failures(scenarios.violations[: count * cases]).any(axis=1)
    margins[len(production.free) :, failed] = np.inf
    builds = production.tolerances.random_builds(production.seed, range(count))
    worst = margins.T.reshape(count, cases, -1).max(axis=1)
    judged = _judged(replay, production.constraints, builds, worst)
    return RealBuilds(Yield(**judged, simulated=count, basis="simulated"), worst)


def _production(replay: Replay) -> Production:
    assert replay.plan.production
    return replay.plan.production


def _probed(replay: Replay, trial: int, design: Floats, in_cases: Floats) -> Floats | None:
    """The rows of the design's probes, if the search has simulated them."""
    if not replay.plan.probes:
        return None
    cases, builds = _production(replay).probes(in_cases)
    scenarios = replay.evaluator.scenarios(
        np.full(len(cases), trial),
        np.repeat(design, len(cases), axis=0),
        cases,
        places=np.arange(len(cases)),
        depths=_production(replay).depth,
        builds=builds,
        repeats=FIRST_PROBE + builds.argmax(axis=1),
    )
    return scenarios.values if replay.run(scenarios).all() else None


def _judged(
    replay: Replay, constraints: tuple[Constraint, ...], builds: Floats, margins: Floats
) -> dict[str, Any]:
    """`margins` are by build and constraint."""
    met = margins <= 0
    good = int(met.all(axis=1).sum())
    low, high = interval(good, len(builds))
    unaffected = dict.fromkeys((each.name for each in replay.plan.constraints if not each.nominal), 1.0)
    shares = dict(zip((each.name for each in constraints), met.mean(axis=0).tolist(), strict=True))
    parts = zip(
        _production(replay).tolerances.names, _shares_of_parts(builds, margins, met).tolist(), strict=False
    )
    return {
        "estimate": good / len(builds),
        "low": low,
        "high": high,
        "samples": len(builds),
        "by_constraint": unaffected | shares,
        "by_part": dict(sorted(parts, key=lambda part: -part[1])),
    }


def interval(good: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's, which covers the true share at least as often as it claims, also near 100 %."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(good, count - good + 1, tail) if good else 0
    high = betaincinv(good + 1, count - good, 1 - tail) if good < count else 1
    return float(low), float(high)


def _shares_of_parts(builds: Floats, margins: Floats, met: Bools) -> Floats:
    """Of the margins' variance, by a fit with a line and a parabola for each part. Empty if that says nothing."""
    usable = np.isfinite(margins).all(axis=1)
    builds, margins, parts = (
        builds[usable][:FORMULA_BUILDS],
        margins[usable][:FORMULA_BUILDS],
        builds.shape[1],
    )
    if len(builds) < 4 * parts + 4 or not (varies := np.ptp(margins, axis=0) > 0).any():
        return np.empty(0)
    margins, weights = margins[:, varies], (~met[:, varies]).mean(axis=0)
    scores = margins.mean(axis=0) / margins.std(axis=0)
    weights = weights if weights.any() else (scores == scores.max()) * 1.0
    terms = np.hstack([builds, builds**2])
    terms -= terms.mean(axis=0)
    slopes = np.linalg.lstsq(terms, margins / margins.std(axis=0) - scores, rcond=None)[0]
    explained = (slopes**2 * terms.var(axis=0)[:, None]).reshape(2, parts, -1).sum(axis=0) @ weights
    return np.round(explained / explained.sum(), 4) if explained.sum() > 0 else np.empty(0)
