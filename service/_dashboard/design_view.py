"""One design in full, as the page shows it on a click."""

from modco.service._common import Answer, Findings, TrialAttempt
from modco.service._dashboard.case_table import CaseTable, case_table_of
from modco.service._dashboard.comparison import comparison_of
from modco.service._dashboard.curves import CurveChart, charts_of
from modco.service._dashboard.rows import UNFOLDED_ROWS, Part
from modco.service._queries import Archive, opened, trial_detail
from modco.simulators._problem import Plan

MOST_ATTEMPTS = 50


class AttemptInCase(TrialAttempt):
    case: str
    """Empty if its inputs do not tell."""


class DesignView(Answer):
    trial: int
    state: str
    imported: bool
    traits: list[str]
    """What it misses."""
    parts: list[Part]
    curves: list[CurveChart]
    cases: CaseTable | None
    attempts: list[AttemptInCase]
    """Those that gave no result first."""
    more_attempts: int
    has_files: bool


def design_view_of(archive: Archive, run: str, trial: int) -> DesignView:
    with opened(archive.home.find(run)) as stored:
        plan, design = stored.plan, trial_detail(stored, trial)
    table = comparison_of(plan, Findings(), [0.0] * len(plan.objectives), [design])
    attempts = sorted(design.attempts, key=lambda attempt: attempt.verdict in ("ok", "reused", "remade"))
    return DesignView(
        trial=design.trial,
        state=design.state,
        imported=bool(design.imported),
        traits=[] if design.imported else table.headings[0].traits,
        parts=[part.model_copy(update={"folded": len(part.rows) > UNFOLDED_ROWS}) for part in table.parts],
        curves=charts_of(plan, [design]),
        cases=case_table_of(design, plan.units) if len(plan.cases) > 1 and design.cases else None,
        attempts=[AttemptInCase(**dict(a), case=_case_of(plan, a)) for a in attempts[:MOST_ATTEMPTS]],
        more_attempts=len(attempts[MOST_ATTEMPTS:]),
        has_files=bool(plan.stages),
    )


def _case_of(plan: Plan, attempt: TrialAttempt) -> str:
    fitting = [
        name
        for case, name in enumerate(plan.cases.names)
        if all(attempt.inputs.get(key, value) == value for key, value in plan.cases.values(case).items())
    ]
    return fitting[0] if len(fitting) == 1 < len(plan.cases) else ""
