"""Joins a job to the algorithms: its optimiser, and the rules by which its trials are evaluated."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._search.direct import search
    from modco.service._search.evaluation import ActiveTrials, Evaluator
    from modco.service._search.optimizers import make_optimizer, search_problem
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = ["ActiveTrials", "Evaluator", "make_optimizer", "search", "search_problem"]
