"""The dashboard and the report. Both draw a `ViewModel` with the scripts in static/."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._dashboard import files
    from modco.service._dashboard.case_table import case_table_of
    from modco.service._dashboard.drafts import Draft, example_draft, job_from
    from modco.service._dashboard.live import LiveViewModels
    from modco.service._dashboard.report import report_of
    from modco.service._dashboard.yield_wording import percent, share_meeting, yield_words
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "Draft",
    "LiveViewModels",
    "case_table_of",
    "example_draft",
    "files",
    "job_from",
    "percent",
    "report_of",
    "share_meeting",
    "yield_words",
]
