"""The views that follow the shortlist: the job's own, or the one that a reader has chosen."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from modco.algorithms._operators import EARLIEST, Scale
from modco.service._common import Answer, Design, Findings, NotFoundError, TrialDetail
from modco.service._dashboard.case_table import CaseTable, case_table_of
from modco.service._dashboard.choice import Choice
from modco.service._dashboard.comparison import CandidateTable, comparison_of
from modco.service._dashboard.curves import CurveChart, charts_of, has_curves
from modco.service._dashboard.heat_map import HeatMap, heat_map_of
from modco.service._dashboard.notes import MOST_CASE_TABLES, MOST_CURVES, Notes, notes_of
from modco.service._dashboard.wording import headline_of
from modco.service._queries import Archive, Stored, opened, signed_objectives, trial_detail
from modco.service._search import search_problem


class Point(Answer):
    trial: int
    objectives: list[float]
    imported: bool = False


class ShortlistViews(Answer):
    headline: str
    warnings: list[str]
    comparison: CandidateTable
    candidates: list[Point]
    pins: list[Point]
    """Those that have every objective."""
    front: list[Point]
    curves: list[CurveChart]
    heat_map: HeatMap
    cases: list[CaseTable]
    """Of the first candidates, and the pinned designs."""
    notes: Notes
    filtered: bool


def chosen_views(archive: Archive, run: str, choice: Choice) -> ShortlistViews:
    own = archive.result(run)
    result = choice.result_of(archive, run) if choice.cuts_anew else own
    with opened(archive.home.find(run)) as stored:
        return shortlist_views_of(stored, result, spans_of(stored, own), choice)


def shortlist_views_of(
    stored: Stored, findings: Findings, spans: list[float], choice: Choice
) -> ShortlistViews:
    plan, filtered = stored.plan, bool(choice.where)
    shortlist = findings.candidates or findings.nearest_misses
    listed = {design.trial for design in shortlist}
    pinned, gone = _details(stored, [trial for trial in choice.pins() if trial not in listed])
    comparison = comparison_of(plan, findings, spans, pinned)
    if filtered:
        comparison.undecided = False
    drawn = [design.trial for design in shortlist[:MOST_CURVES]] if has_curves(plan) else []
    in_cases = [*findings.candidates[:MOST_CASE_TABLES], *pinned] if len(plan.cases) > 1 else []
    return ShortlistViews(
        headline=headline_of(comparison, plan, findings, filtered=filtered),
        warnings=[*findings.warnings, *(f"Trial {trial} is pinned, but has no record." for trial in gone)],
        comparison=comparison,
        candidates=points_of(findings.candidates),
        pins=[_point(design) for design in pinned if len(design.objectives) == len(plan.objectives)],
        front=points_of(findings.front),
        curves=charts_of(plan, [*_details(stored, drawn)[0], *pinned]),
        heat_map=heat_map_of(plan, findings, filtered=filtered),
        cases=[case_table_of(design, plan.units) for design in in_cases if design.cases],
        notes=notes_of(plan, len(shortlist)),
        filtered=filtered,
    )


def points_of(designs: list[Design]) -> list[Point]:
    return [_point(design) for design in designs if design.feasible]


def spans_of(stored: Stored, findings: Findings) -> list[float]:
    """The length of each objective's scale, found as the shortlist finds it."""
    goals = search_problem(stored.job, stored.plan).goals
    if not findings.front or not len(goals):
        return [0.0] * len(goals)
    rows = islice(stored.reader.designs(having="feasible"), EARLIEST)
    earliest = np.concatenate([designs.objectives[designs.feasible] for _, designs in rows])
    front = signed_objectives(stored.evaluator, np.array([p.objectives for p in points_of(findings.front)]))
    spans: list[float] = Scale.of(goals, earliest, front).span.tolist()
    return spans


def _point(design: Design) -> Point:
    return Point(trial=design.trial, objectives=[*design.objectives.values()], imported=bool(design.imported))


def _details(stored: Stored, trials: Sequence[int]) -> tuple[list[TrialDetail], list[int]]:
    """With the trials that are not recorded, as those that a formula rejects."""
    found, missing = [], []
    for trial in trials:
        try:
            found.append(trial_detail(stored, trial))
        except NotFoundError:
            missing.append(trial)
    return found, missing
