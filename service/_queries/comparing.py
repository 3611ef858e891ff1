"""Puts the fronts of several runs on one scale."""

from collections.abc import Iterator, Sequence

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.algorithms._metrics import hypervolume_ratios
from modco.algorithms._operators import nondominated, thinned_front
from modco.service._common import ComparedRun, FrontPoint, RunComparison, Status, unit_in
from modco.service._queries.candidates import in_order
from modco.service._queries.differences import file_differences, key_differences
from modco.service._queries.evidence import Evidence
from modco.service._queries.findings import FRONT_SIZE
from modco.service._queries.meanings import common_objectives
from modco.service._queries.stored import Stored
from modco.simulators._common import JobError

MOST_RUNS = 10
LARGEST_FRONT = 5_000
"""A larger one is thinned evenly before it is judged."""


def check_runs(runs: Sequence[str]) -> None:
    if isinstance(runs, str) or not 2 <= len(runs) <= MOST_RUNS or len(set(runs)) < len(runs):
        raise JobError.at("run", f"name from 2 to {MOST_RUNS} different runs.")


def comparison_of(runs: Sequence[tuple[Status, Stored]]) -> RunComparison:
    journals = {status.id: stored for status, stored in runs}
    names, warnings = common_objectives(journals)
    plan = runs[0][1].plan
    maximized = {objective.name: objective.maximize for objective in plan.objectives}
    fronts = [_Front(status, stored, names) for status, stored in runs]
    _judge(
        [front for front in fronts if len(front.ids)], np.array([-1 if maximized[n] else 1 for n in names])
    )
    jobs = {run: stored.job for run, stored in journals.items()}
    units = {
        n: max((unit_in(s.plan.units, n, "objectives") for s in journals.values()), key=len) for n in names
    }
    return RunComparison(
        objectives=names,
        directions={name: "maximize" if maximized[name] else "minimize" for name in names},
        units={name: unit for name, unit in units.items() if unit},
        runs=[front.answer for front in fronts],
        differences=key_differences(jobs),
        files=file_differences(jobs),
        warnings=[*warnings, *(warning for front in fronts for warning in front.warnings())],
    )


class _Front:
    """In the minimised sign. Imported figures are not the run's own, and are left out."""

    def __init__(self, status: Status, stored: Stored, names: list[str]) -> None:
        self._stored, self.names = stored, names
        overview = Evidence(stored).overview
        places = in_order(overview, overview.feasible & ~np.isin(overview.ids, stored.imported))
        own = [objective.name for objective in stored.plan.objectives]
        points = overview.objectives[places][:, [own.index(name) for name in names]]
        rows = thinned_front(points, LARGEST_FRONT) if points.size else places[:0]
        self.ids: Ints = overview.ids[places[rows]]
        self.points: Floats = points[rows]
        self.answer = ComparedRun(
            id=status.id,
            name=status.name,
            state=status.state,
            simulations=status.counts.simulations,
            feasible=len(places),
            front_size=len(rows),
        )

    def warnings(self) -> Iterator[str]:
        run, plan = self.answer.id, self._stored.plan
        if not self.answer.feasible:
            yield f"Run {run} has no feasible design."
        elif self.names and plan.is_noisy:
            yield f"Run {run} is noisy. Most of its front is single draws, which flatter it."
        elif self.names and plan.simulates_yield:
            yield f"The yield of most of run {run}'s front is only a linear estimate."
        if len(self.ids) == LARGEST_FRONT:
            yield f"The front of run {run} was thinned to {LARGEST_FRONT:,} designs."


def _judge(fronts: list[_Front], signs: Floats) -> None:
    if not fronts:
        return
    pooled = np.concatenate([front.points for front in fronts])
    best = pooled[nondominated(pooled, duplicates=False)]
    # The scale takes in every front, or one that is wholly behind would count for nothing.
    shares = hypervolume_ratios([front.points for front in fronts], best, box=pooled)
    for front, share in zip(fronts, shares.tolist(), strict=True):
        beaten = {
            other.answer.id: _dominated(front.points, other.points) for other in fronts if other is not front
        }
        by_any = np.any([np.zeros(len(front.ids), np.bool_), *beaten.values()], axis=0)
        answer, signed = front.answer, front.points * signs
        answer.hypervolume, answer.dominated = min(share, 1), float(by_any.mean())
        answer.dominated_by = {run: float(rows.mean()) for run, rows in beaten.items()}
        answer.best = dict(zip(front.names, (front.points.min(axis=0) * signs).tolist(), strict=True))
        answer.front = [
            FrontPoint(
                trial=int(front.ids[row]),
                objectives=dict(zip(front.names, signed[row].tolist(), strict=True)),
                dominated=bool(by_any[row]),
            )
            for row in thinned_front(front.points, FRONT_SIZE)
        ]


def _dominated(front: Floats, by: Floats) -> Bools:
    """No point of a front dominates another, so only those of `by` can."""
    return ~nondominated(np.concatenate([front, by]))[: len(front)]
