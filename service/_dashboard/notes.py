"""How to read each view when a job has cases, tolerances or noise. For other jobs they are empty."""

from modco.service._common import Answer
from modco.simulators._problem import Plan

MOST_CASE_TABLES = 12
MOST_CURVES = 12


class Notes(Answer):
    front: str
    funnel: str
    heat_map: str
    cases: str
    curves: str


def notes_of(plan: Plan, candidates: int) -> Notes:
    has_cases = len(plan.cases) > 1
    draws = "Only designs that were simulated again show means; the others are single noisy draws."
    return Notes(
        front=draws * plan.is_noisy,
        funnel=_joined(
            "A trial may take many simulations of a stage; the bars count trials." * plan.has_scenarios,
            "One that is dropped before its last case is neither feasible nor violated." * has_cases,
            "Verdicts are the search's, before repeats or real builds."
            * (plan.is_noisy or plan.simulates_yield),
        ),
        heat_map=_joined(
            "Margins here are those of the nominal case, not the worst." * has_cases, draws * plan.is_noisy
        ),
        cases=_joined(
            "The outputs that differ between the cases.",
            f"Of the first {MOST_CASE_TABLES} candidates." * (candidates > MOST_CASE_TABLES),
        )
        * has_cases,
        curves=_joined(
            f"Of the first {MOST_CURVES} designs." * (candidates > MOST_CURVES),
            "In the nominal case." * has_cases,
            "Each is a single noisy draw." * plan.is_noisy,
        ),
    )


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
