"""Everything that the page of a run shows, apart from its status."""

import time
from collections.abc import Callable
from itertools import islice
from typing import TypeVar

import numpy as np

from modco.algorithms._operators import EARLIEST, Scale
from modco.service._common import Answer, Design, Findings, Progress, Status
from modco.service._dashboard.case_table import CaseTable, case_table_of
from modco.service._dashboard.comparison import CandidateTable, comparison_of
from modco.service._dashboard.heat_map import HeatMap, heat_map_of
from modco.service._dashboard.notes import MOST_CASE_TABLES, Notes, notes_of
from modco.service._dashboard.wording import Trend, headline_of, trend_of
from modco.service._journal import database
from modco.service._queries import (
    Activity,
    Archive,
    Stored,
    activity_of,
    findings_of,
    progress_of,
    signed_objectives,
)
from modco.service._search import search_problem
from modco.simulators._problem import Plan

View = TypeVar("View", bound=Answer)


class Goal(Answer):
    name: str
    maximize: bool


class FunnelStep(Answer):
    """A constraint, with its text, or a costly stage."""

    name: str
    text: str | None = None


class Point(Answer):
    trial: int
    objectives: list[float]


class ViewModel(Answer):
    made: float
    headline: str
    warnings: list[str]
    trend: Trend
    comparison: CandidateTable
    goals: list[Goal]
    steps: list[FunnelStep]
    """In the order in which a trial meets them."""
    candidates: list[Point]
    front: list[Point]
    population: list[Point]
    progress: Progress
    heat_map: HeatMap
    activity: Activity
    cases: list[CaseTable]
    """Of the first candidates."""
    has_scenarios: bool
    """Whether a trial may take several simulations of one stage."""
    notes: Notes


def view_model_of(archive: Archive, status: Status) -> ViewModel:
    """Of a running run, a recent one."""
    return archive.view(status, "view_model", ViewModel, make_view_model)


def make_view_model(stored: Stored) -> ViewModel:
    plan, made = stored.plan, time.time()
    findings = _kept(stored, "findings", Findings, findings_of)
    progress = _kept(stored, "progress", Progress, progress_of)
    comparison = comparison_of(plan, findings, _spans(stored, findings))
    return ViewModel(
        made=made,
        headline=headline_of(comparison, plan, findings.candidates),
        warnings=findings.warnings,
        trend=trend_of(progress),
        comparison=comparison,
        goals=[Goal(name=objective.name, maximize=objective.maximize) for objective in plan.objectives],
        steps=_steps(plan),
        candidates=_points(findings.candidates),
        front=_points(findings.front),
        population=_points(findings.population),
        progress=progress,
        heat_map=heat_map_of(plan, findings),
        activity=_kept(stored, "activity", Activity, activity_of),
        cases=[case_table_of(d) for d in findings.candidates[:MOST_CASE_TABLES] if len(plan.cases) > 1],
        has_scenarios=plan.has_scenarios,
        notes=notes_of(plan, len(findings.candidates)),
    )


def _kept(stored: Stored, name: str, kind: type[View], compute: Callable[[Stored], View]) -> View:
    text = database.text_of(stored.connection, name)
    return kind.model_validate_json(text) if text else compute(stored)


def _points(designs: list[Design]) -> list[Point]:
    return [Point(trial=d.trial, objectives=list(d.objectives.values())) for d in designs if d.feasible]


def _steps(plan: Plan) -> list[FunnelStep]:
    steps = []
    for place, group in enumerate(plan.groups):
        steps += [FunnelStep(name=constraint.name, text=constraint.text) for constraint in group]
        steps += [FunnelStep(name=stage.simulator.name) for stage in plan.stages[place : place + 1]]
    return steps


def _spans(stored: Stored, findings: Findings) -> list[float]:
    """The length of each objective's scale, found as the shortlist finds it."""
    goals = search_problem(stored.job, stored.plan).goals
    if not findings.front or not len(goals):
        return [0.0] * len(goals)
    rows = islice(stored.reader.designs(having="feasible"), EARLIEST)
    earliest = np.concatenate([designs.objectives[designs.feasible] for _, designs in rows])
    front = signed_objectives(stored.evaluator, np.array([p.objectives for p in _points(findings.front)]))
    spans: list[float] = Scale.of(goals, earliest, front).span.tolist()
    return spans
