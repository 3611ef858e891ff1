"""The recorded designs that an explanation rests on: a few thousand at most, whatever the run's size."""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, first_occurrences
from modco.algorithms._operators import thinned_front
from modco.service._journal import Designs, Overview
from modco.service._queries.presenting import values_of
from modco.service._queries.stored import Stored

FRONT_SIZE = 60
MOST_CASES = 8
HELD_OUT = 4
"""One design in so many tests the model."""
_EARLIEST, _SPREAD, _LATEST = 800, 1000, 300
_MOST_ROWS = 6_000
_MOST_SORTED = 5_000
"""The front is sought among so many of the latest, as sorting by many objectives takes quadratic time."""


@dataclass(frozen=True, eq=False)
class Sample:
    ids: Ints
    genes: Floats
    cases: Ints
    """Those that are looked at, the nominal one first."""
    tables: Floats
    """By design and case: the plan's columns, NaN where nothing was simulated."""
    failed: Bools
    """By design, case and stage."""
    front: Ints
    """Rows of the candidates and other designs of the front."""
    near_front: Bools

    def known(self, columns: Ints) -> Bools:
        """By design and case: whether all these columns have a value."""
        return np.asarray(np.isfinite(self.tables[..., columns]).all(axis=2))

    @property
    def held_out(self) -> Bools:
        return np.equal(np.arange(len(self.ids)) % HELD_OUT, HELD_OUT - 1)


def sample_of(stored: Stored, overview: Overview, candidates: list[int]) -> Sample:
    """Infeasible designs are in it, as they show what lies beyond a limit. Imported outputs are not."""
    places = np.flatnonzero(~np.isin(overview.ids, stored.imported))
    places = places[overview.ids[places].argsort(kind="stable")]
    feasible = places[overview.feasible[places]]
    if len(feasible) > _MOST_SORTED:
        ends = feasible[overview.objectives[feasible].argmin(axis=0)]
        feasible = np.union1d(ends, feasible[-_MOST_SORTED:])
    best = (
        feasible[thinned_front(overview.objectives[feasible], FRONT_SIZE)]
        if stored.plan.objectives
        else feasible[:0]
    )
    front = np.union1d(overview.ids[best], candidates).astype(np.int64)
    cases = _telling_cases(stored, front)
    others = np.concatenate([places[:_EARLIEST], evenly(places, _SPREAD), places[-_LATEST:]])
    others = evenly(np.unique(overview.ids[others]), _MOST_ROWS // len(cases))
    designs = stored.designs(np.union1d(front, others))
    on_front = np.isin(designs.ids, front)
    positions = stored.plan.decode(designs.genes)[:, : len(stored.plan.variables)]
    # A design that was tried twice must not both train the model and test it.
    order = np.argsort(~on_front, kind="stable")
    kept = np.sort(order[first_occurrences(positions[order]) | on_front[order]])
    designs, rows = designs[kept], np.flatnonzero(on_front[kept])
    tables, failed = _in_cases(stored, designs, cases)
    near = _near(designs.genes * stored.plan.decode.active(designs.genes), rows)
    return Sample(designs.ids, designs.genes, cases, tables, failed, rows, near)


def evenly(items: Ints, count: int) -> Ints:
    return items[np.linspace(0, len(items) - 1, min(len(items), count)).astype(np.int64)]


def _telling_cases(stored: Stored, front: Ints) -> Ints:
    """All if they are few; else the nominal one, and those that are most often a best design's worst."""
    plan = stored.plan
    if len(plan.cases) <= MOST_CASES:
        return np.arange(len(plan.cases))
    designs = stored.designs(evenly(front, 10))
    rows = stored.replay.in_cases(designs).values
    measures = [plan.objective_values(rows), *(constraint.margin(rows) for constraint in plan.constraints)]
    table = np.column_stack([np.zeros(len(rows)), *measures])
    worst = np.nan_to_num(table.reshape(len(designs), len(plan.cases), table.shape[1])).argmax(axis=1)
    votes = np.bincount(worst.ravel(), minlength=len(plan.cases)) + plan.cases.weights
    votes[0] = np.inf
    return np.sort(np.argsort(-votes, kind="stable")[:MOST_CASES])


def _in_cases(stored: Stored, designs: Designs, cases: Ints) -> tuple[Floats, Bools]:
    plan, count = stored.plan, len(designs)
    if plan.has_scenarios:
        each = np.tile(cases, count)
        scenarios = stored.replay.evaluator.scenarios(
            np.repeat(designs.ids, len(cases)),
            np.repeat(plan.decode(designs.genes), len(cases), axis=0),
            each,
            places=each + 1,
            depths=len(plan.stages),
        )
        stored.replay.run(scenarios)
        values, violations = scenarios.values, scenarios.violations
    else:
        values, violations = values_of(stored.evaluator, designs), designs.violations
    return (
        values.reshape(count, len(cases), len(plan.columns)),
        stored.evaluator.failures(violations).reshape(count, len(cases), len(plan.stages)),
    )


def _near(genes: Floats, front: Ints) -> Bools:
    """The third of the designs that are most like one of the front's."""
    from scipy.spatial.distance import cdist

    if not len(front):
        return np.zeros(len(genes), np.bool_)
    distances = cdist(genes, genes[front]).min(axis=1)
    return np.asarray(distances <= np.quantile(distances, 1 / 3))
