"""Everything that the page of a run shows, apart from its status and its explanation."""

import time
from collections.abc import Callable
from typing import TypeVar

from modco.service._common import Answer, Findings, Progress, Status, unit_in
from modco.service._dashboard.choice import Choice
from modco.service._dashboard.shortlist_views import (
    Point,
    ShortlistViews,
    points_of,
    shortlist_views_of,
    spans_of,
)
from modco.service._journal import database
from modco.service._queries import Activity, Archive, Stored, activity_of, findings_of, progress_of
from modco.simulators._common import flattened
from modco.simulators._problem import Plan

View = TypeVar("View", bound=Answer)


class Goal(Answer):
    name: str
    maximize: bool
    unit: str
    description: str
    weight: float | None


class FunnelStep(Answer):
    """A constraint, with its text, or a costly stage."""

    name: str
    text: str | None = None


class ViewModel(ShortlistViews):
    made: float
    goals: list[Goal]
    units: dict[str, str]
    count: int
    """How many candidates the job asks for."""
    example: str
    """Of a filter."""
    steps: list[FunnelStep]
    """In the order in which a trial meets them."""
    population: list[Point]
    progress: Progress
    activity: Activity
    has_scenarios: bool
    """Whether a trial may take several simulations of one stage."""


def view_model_of(archive: Archive, status: Status) -> ViewModel:
    """Of a running run, a recent one."""
    return archive.view(status, "view_model", ViewModel, make_view_model)


def make_view_model(stored: Stored) -> ViewModel:
    plan, made = stored.plan, time.time()
    findings = _kept(stored, "findings", Findings, findings_of)
    activity = _kept(stored, "activity", Activity, activity_of)
    return ViewModel(
        **dict(shortlist_views_of(stored, findings, spans_of(stored, findings), Choice())),
        made=made,
        goals=_goals(plan),
        units=dict(plan.units),
        count=stored.job.candidates.count,
        example=_example(findings),
        steps=_steps(plan),
        population=points_of(findings.population),
        progress=_kept(stored, "progress", Progress, progress_of),
        activity=activity_of(stored) if activity.load.stopped is None else activity,
        has_scenarios=plan.has_scenarios,
    )


def _goals(plan: Plan) -> list[Goal]:
    return [
        Goal(
            name=objective.name,
            maximize=objective.maximize,
            unit=unit_in(plan.units, objective.name, "objectives"),
            description=objective.description,
            weight=objective.weight,
        )
        for objective in plan.objectives
    ]


def _example(findings: Findings) -> str:
    variables = flattened(findings.candidates[0].variables) if findings.candidates else {}
    numbers = (
        f"{name} <= {float(f'{value:.2g}'):g}"
        for name, value in variables.items()
        if type(value) in (int, float)
    )
    return next(numbers, "x <= 1")


def _kept(stored: Stored, name: str, kind: type[View], compute: Callable[[Stored], View]) -> View:
    text = database.text_of(stored.connection, name)
    return kind.model_validate_json(text) if text else compute(stored)


def _steps(plan: Plan) -> list[FunnelStep]:
    steps = []
    for place, group in enumerate(plan.groups):
        steps += [FunnelStep(name=constraint.name, text=constraint.text) for constraint in group]
        steps += [FunnelStep(name=stage.simulator.name) for stage in plan.stages[place : place + 1]]
    return steps
