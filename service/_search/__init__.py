"""Joins a job to the algorithms: its optimiser, and the rules by which its trials are evaluated."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._search.case_evaluation import CaseEvaluator
    from modco.service._search.direct import search
    from modco.service._search.evaluation import ActiveTrials, Evaluator
    from modco.service._search.optimizers import make_optimizer, search_problem
    from modco.service._search.reserve import SPARE_CANDIDATES, Reserve
    from modco.service._search.scenarios import (
        FIRST_BUILD,
        FIRST_PROBE,
        MOST_PLACES,
        ScenarioEvaluator,
        Scenarios,
    )
    from modco.service._search.screening import PlanCaseFormulas
    from modco.service._search.stepped_search import SteppedSearch
    from modco.service._search.worst_case import OpenTrial
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "FIRST_BUILD",
    "FIRST_PROBE",
    "MOST_PLACES",
    "SPARE_CANDIDATES",
    "ActiveTrials",
    "CaseEvaluator",
    "Evaluator",
    "OpenTrial",
    "PlanCaseFormulas",
    "Reserve",
    "ScenarioEvaluator",
    "Scenarios",
    "SteppedSearch",
    "make_optimizer",
    "search",
    "search_problem",
]
