"""Chooses a run's candidates, and describes them in all their cases, builds and repeats."""

from dataclasses import replace

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Population, SearchProblem, State
from modco.algorithms._decision import Shortlist, Variety, contenders, shortlist
from modco.service._common import CaseResult, Design
from modco.service._job import Job
from modco.service._journal import Designs, Overview
from modco.service._queries.bulk import designs_at
from modco.service._queries.evidence import Evidence
from modco.service._queries.presenting import finite, present, values_of
from modco.service._queries.repeats import Repeats
from modco.service._queries.request import NO_REQUEST, ShortlistRequest
from modco.service._queries.stored import Stored
from modco.service._queries.yields import yield_of
from modco.service._search import search_problem
from modco.simulators._common import JobError, shown, suggestion
from modco.simulators._problem import Plan


def in_order(overview: Overview, chosen: Bools) -> Ints:
    """The places by id, so that ties fall the same way in whatever order the results came."""
    places = np.flatnonzero(chosen)
    return places[overview.ids[places].argsort(kind="stable")]


def shortlist_of(
    stored: Stored,
    overview: Overview,
    places: Ints,
    request: ShortlistRequest = NO_REQUEST,
    variety: Variety | None = None,
) -> Shortlist:
    """Among these places, by the objectives that `overview` has for them. They hold those to include."""
    search: State = stored.checkpoint["search"] if stored.checkpoint else {}
    problem = _problem(stored, request)
    preference = "weighted" if request.weights else search.get("preference")
    members = Population.from_state(search["population"]).ids if search else places[:0]
    promising = places[
        contenders(problem.goals, overview.objectives[places], preference=preference, hasty=bool(request))
    ]
    chosen = np.union1d(promising, places[np.isin(overview.ids[places], [*members, *request.include])])
    pool = designs_at(stored, chosen)
    # The search's leaders stand for the job's own weights and count.
    leaders = [] if request.weights or request.count else search.get("leaders", [])
    return shortlist(
        problem,
        Population(pool.ids, pool.genes, overview.objectives[chosen], pool.violations)[pool.ids.argsort()],
        leaders=np.array(leaders, np.int64),
        preference=preference,
        include=request.include,
        variety=variety,
    )


def variety_of(job: Job, request: ShortlistRequest = NO_REQUEST) -> Variety:
    """Whoever has said what is best, or how candidates should differ, gets only equally good ones of other kinds."""
    has_weights = request.weights or any(
        objective.weight is not None for objective in job.objectives.values()
    )
    has_distances = job.candidates.model_dump(exclude={"count"}, exclude_defaults=True)
    return "kinds" if has_weights or has_distances or job.algorithm.preference else "front"


def wanted_count(stored: Stored, request: ShortlistRequest) -> int:
    return max(request.count or stored.job.candidates.count, len(request.include))


def weights_of(stored: Stored, request: ShortlistRequest) -> Floats:
    """An objective that the request does not name keeps the job's weight."""
    weights = {each.name: 1 if each.weight is None else each.weight for each in stored.plan.objectives}
    for name in request.weights.keys() - weights.keys():
        raise JobError.at("weight", f"{shown(name)} is not an objective. {suggestion(name, weights)}")
    column = np.array([*(weights | dict(request.weights)).values()], np.float64)
    if request.weights and not column.any():
        raise JobError.at("weight", "every weight is 0. Give at least one objective a weight above 0.")
    return column / column.max() if request.weights else column


def _problem(stored: Stored, request: ShortlistRequest) -> SearchProblem:
    problem = search_problem(stored.job, stored.plan)
    return replace(
        problem,
        goals=replace(problem.goals, weights=weights_of(stored, request)),
        distinctness=replace(problem.distinctness, count=wanted_count(stored, request)),
    )


def eligible(evidence: Evidence, pool: Bools, request: ShortlistRequest) -> Bools:
    """By place, which of the pool may be candidates: those that have passed their checks, if any has.

    The checked designs are too few to answer a filter, other weights or a longer list.
    """
    is_free = bool(request.where or request.weights)
    for trials in (evidence.confirmed, [*evidence.repeats]) if evidence.is_current and not is_free else ():
        if (checked := pool & np.isin(evidence.overview.ids, trials)).any():
            return checked if checked.sum() >= (request.count or 0) else pool
    return pool


def described(evidence: Evidence, recorded: Designs) -> list[Design]:
    stored, plan = evidence.stored, evidence.stored.plan
    designs = evidence.corrected(recorded)
    presented = present(stored.evaluator, designs)
    tables = (
        stored.replay.in_cases(designs).values
        if len(plan.cases) > 1
        else values_of(stored.evaluator, designs)
    )
    for design, genes, table in zip(
        presented, designs.genes, tables.reshape(len(designs), len(plan.cases), -1), strict=True
    ):
        if plan.production and design.feasible | (design.trial in evidence.short_of_yield):
            design.yield_ = yield_of(
                stored.replay, design.trial, genes, table, stored.checks.builds.get(design.trial, 0)
            )
        if repeats := evidence.repeats.get(design.trial):
            design.repeats, design.standard_errors = repeats.count, _standard_errors(plan, repeats)
            table = repeats.values.value
        margins = stored.replay.evaluator.stated_margins(table)
        names = [constraint.name for constraint in plan.constraints]
        design.margins = finite(names, (0 - margins.max(axis=0)).tolist())
        if plan.cases.kinds:
            design.cases = _cases(plan, table)
            worst = zip(names, margins.argmax(axis=0).tolist(), strict=True)
            design.worst_cases = {
                name: plan.cases.names[case] for name, case in worst if name in design.margins
            }
    return presented


def _cases(plan: Plan, table: Floats) -> list[CaseResult]:
    return [
        CaseResult(name=name, values=plan.cases.values(case), outputs=plan.present(table[case])[1])
        for case, name in enumerate(plan.cases.names)
    ]


def _standard_errors(plan: Plan, repeats: Repeats) -> dict[str, float]:
    errors = dict(
        zip((objective.name for objective in plan.objectives), repeats.objectives.error.tolist(), strict=True)
    )
    noisy = plan.reach([plan.repeat or 0])
    for column, name in plan.output_names.items():
        if column in noisy and plan.kinds[column].choices is None:
            errors[f"outputs.{name}" if name in errors else name] = float(repeats.values.error[0, column])
    worst = repeats.margins.value.argmax(axis=0)
    for place, constraint in enumerate(plan.constraints):
        errors[f"margins.{constraint.name}"] = float(repeats.margins.error[worst[place], place])
    return errors
