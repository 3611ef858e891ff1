"""What a run has come to, in words for someone who knows no optimisation."""

from modco.service._common import Design, Findings, Status
from modco.service._dashboard.comparison import CandidateTable
from modco.service._dashboard.formatting import counted, listed, spoken_duration
from modco.service._dashboard.robustness import AS_BUILT
from modco.simulators._problem import Objective, Plan

_VERDICTS = {
    "unknown": "It cannot be told whether more search would pay.",
    "improving": "The designs were still getting better.",
    "slowing": "Improvement had become slow.",
    "converged": "The search has converged.",
}


def headline_of(comparison: CandidateTable, plan: Plan, findings: Findings, *, filtered: bool) -> str:
    count = comparison.shortlisted
    if findings.front and not count:
        return f"No design{' within the filter' * filtered} is confirmed to meet every requirement"
    if filtered and not count:
        return "No design passes the filter"
    if comparison.undecided:
        return "No design is known to meet every requirement"
    if not comparison.feasible:
        return "No design found so far meets every requirement" if count else "No design has been judged yet"
    meets = f"meets every requirement{_proviso(plan, findings.candidates)}"
    within = " within the filter" * filtered
    if count == 1:
        return f"One design is proposed{within}, and it {meets}"
    return f"{count} different designs are proposed{within}, and each {meets}"


def _proviso(plan: Plan, candidates: list[Design]) -> str:
    """How far "meets every requirement" goes."""
    words = " as drawn" if plan.production else ""
    if len(plan.cases) > 1:
        words += f" in all {len(plan.cases):,} cases"
    if plan.is_noisy:
        repeated = all((design.repeats or 1) > 1 for design in candidates)
        words += ", on average" if repeated else ", as far as single noisy draws show"
    return words


def summary_of(status: Status, plan: Plan, comparison: CandidateTable) -> list[str]:
    """Paragraphs: what was sought, what to choose, and how far to trust it."""
    paragraphs = (
        [_aim(plan), _effort(status), _saving(status, plan)],
        [_origin(status)],
        [_choice(comparison, plan)],
        [_as_built(comparison)],
        [_standing(status), _convergence(status), _failures(status, plan), _CAUTION * comparison.feasible],
    )
    return [text for sentences in paragraphs if (text := " ".join(filter(None, sentences)))]


_CAUTION = "All figures are computed from the job's model; check a design before building it."


def _origin(status: Status) -> str:
    inherited = status.inheritance
    return " ".join([f"It continues run {inherited.parent}.", *inherited.notes]) if inherited else ""


def _convergence(status: Status) -> str:
    return f"{_VERDICTS[status.convergence.verdict]} {status.convergence.detail}".strip()


def _named(objective: Objective) -> str:
    return f"{objective.name} ({objective.description})" if objective.description else objective.name


def _aim(plan: Plan) -> str:
    wishes = [
        f"{extreme} {listed(names)}"
        for extreme, maximize in (("the highest", True), ("the lowest", False))
        if (names := [_named(objective) for objective in plan.objectives if objective.maximize == maximize])
    ]
    constraints = len(plan.constraints)
    under = f", under {counted(constraints, 'requirement')}" if constraints else ""
    if len(plan.cases) > 1:
        under += f", over {len(plan.cases):,} cases"
    if plan.production and plan.production.target:
        under += f", with a yield of at least {100 * plan.production.target:.10g}%"
    return f"The search looked for {' and '.join(wishes) or 'any design'}{under}."


def _effort(status: Status) -> str:
    counts = status.counts
    ran = f" and ran {counted(counts.simulations, 'simulation')}" if counts.simulations else ""
    return (
        f"It considered {counted(counts.trials, 'design')}{ran} in {spoken_duration(status.timing.seconds)}."
    )


def _saving(status: Status, plan: Plan) -> str:
    stages = [stage for stage in status.stages.values() if stage.simulations]
    saved = sum(stage.skipped + stage.cached for stage in stages)
    seconds = sum((stage.skipped + stage.cached) * stage.seconds / stage.simulations for stage in stages)
    worth = f", or about {spoken_duration(seconds)} of computing" if seconds >= 1 else ""
    # A skipped trial counts once, however many cases it would have had.
    least = "at least " if plan.has_scenarios else ""
    saving = (
        f"Ruling designs out early and reusing results saved {least}{counted(saved, 'simulation')}{worth}."
    )
    return saving if saved else ""


def _choice(comparison: CandidateTable, plan: Plan) -> str:
    if not comparison.shortlisted:
        return ""
    if not comparison.feasible:
        return "The table shows the designs that came nearest. A requirement may need to be relaxed."
    if comparison.shortlisted == 1 or not plan.objectives:
        return ""
    if len(plan.objectives) == 1:
        return "Design 1 is the best found. The others are alternatives, in case it does not suit."
    leads = [
        f"design {heading.label} is best in {listed(names)}"
        for place, heading in enumerate(comparison.headings)
        if (names := [row.name for row in comparison.parts[0].rows if row.cells[place].tone == "best"])
    ]
    leaders = f" Among them, {'; '.join(leads)}." if leads else ""
    return f"They are ranked by their balance of the goals, so start with design 1.{leaders}"


def _as_built(comparison: CandidateTable) -> str:
    parts = [part for part in comparison.parts if part.title == AS_BUILT]
    if not parts or not comparison.shortlisted:
        return ""
    first = parts[0].rows[0].cells[0]
    return (
        "Real parts differ from their drawn values, and the yield is the share of builds that still meet "
        f"every requirement. For design 1 it is {first.text} ({'; '.join(first.details)})."
    )


def _standing(status: Status) -> str:
    if status.state == "running" and status.reason == "checking":
        return "The best designs are being checked with builds or repeats."
    if status.state == "running":
        left = status.timing.remaining
        return f"The search is still going{f', for about {spoken_duration(left)} more' if left else ''}."
    if status.state == "finished":
        return "The search has finished."
    how = "stopped by an error" if status.state == "failed" else status.state
    return f"The search was {how} at {status.progress:.0%} of its budget."


def _failures(status: Status, plan: Plan) -> str:
    failed = status.counts.failed
    builds = ", and such builds count against the yield" if plan.production else ""
    return (
        f"{counted(failed, 'simulation')} gave no result; those designs are left out{builds}."
        if failed
        else ""
    )
