"""The dashboard and the report. Both draw a `ViewModel` with the scripts in static/."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._dashboard import files
    from modco.service._dashboard.case_table import case_table_of
    from modco.service._dashboard.choice import Choice
    from modco.service._dashboard.design_view import DesignView, design_view_of
    from modco.service._dashboard.drafts import Draft, draft_of, example_draft, job_from, job_zip
    from modco.service._dashboard.live import LiveViewModels
    from modco.service._dashboard.report import report_of
    from modco.service._dashboard.shortlist_views import ShortlistViews, chosen_views
    from modco.service._dashboard.yield_wording import percent, share_meeting, yield_words
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "Choice",
    "DesignView",
    "Draft",
    "LiveViewModels",
    "ShortlistViews",
    "case_table_of",
    "chosen_views",
    "design_view_of",
    "draft_of",
    "example_draft",
    "files",
    "job_from",
    "job_zip",
    "percent",
    "report_of",
    "share_meeting",
    "yield_words",
]
