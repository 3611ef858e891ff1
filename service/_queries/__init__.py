"""Answers about a run, read from its journal alone: the run may be going, stopped or killed."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._queries import exporting
    from modco.service._queries.activity import Activity, Failures, activity_of
    from modco.service._queries.archive import PAGE_SIZE, Archive, status_at_rest
    from modco.service._queries.candidates import variety_of
    from modco.service._queries.checks import next_checks
    from modco.service._queries.explanation import explanation_of
    from modco.service._queries.export_formats import Contents, Format
    from modco.service._queries.findings import findings_of
    from modco.service._queries.presenting import signed_objectives
    from modco.service._queries.progress import progress_of
    from modco.service._queries.request import ShortlistRequest, Where
    from modco.service._queries.simulations import AGAIN, Rerun, Simulation, simulations_of
    from modco.service._queries.stored import Stored, opened
    from modco.service._queries.trials import trial_detail
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "AGAIN",
    "PAGE_SIZE",
    "Activity",
    "Archive",
    "Contents",
    "Failures",
    "Format",
    "Rerun",
    "ShortlistRequest",
    "Simulation",
    "Stored",
    "Where",
    "activity_of",
    "explanation_of",
    "exporting",
    "findings_of",
    "next_checks",
    "opened",
    "progress_of",
    "signed_objectives",
    "simulations_of",
    "status_at_rest",
    "trial_detail",
    "variety_of",
]
