"""Routes that hand over what a run has found."""

from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from modco.service._dashboard import report_of
from modco.service._queries import Activity, Contents, Failures, Format, activity_of, exporting
from modco.service._rest.problems import documented
from modco.service._rest.requests import TheRuns

router = APIRouter(prefix="/v1", responses=documented(401, 404, 422))
_MEDIA_TYPES = {"csv": "text/csv", "json": "application/json"}
_EXPORTED: dict[str, Any] = {
    "text/csv": {"schema": {"type": "string"}},
    "application/json": {"schema": {"type": "array", "items": {"type": "object"}}},
}


@router.get("/runs/{id}/failures")
def failures(id: str, runs: TheRuns) -> Failures:
    """Attempts that gave no result, grouped by the first line of their error."""
    return runs.view(runs.status(id), "activity", Activity, activity_of).failures


@router.get("/runs/{id}/export", response_class=Response, responses={200: {"content": _EXPORTED}})
def export(id: str, runs: TheRuns, what: Contents = "candidates", format: Format = "csv") -> Response:
    """`front` is every non-dominated design, `trials` every recorded one, `simulations` every run of a stage."""
    pieces = exporting.export(runs, id, what, format)
    return StreamingResponse(pieces, 200, _saved_as(f"{id}-{what}.{format}"), _MEDIA_TYPES[format])


@router.get("/runs/{id}/report", response_class=HTMLResponse)
def report(id: str, runs: TheRuns) -> Response:
    """The dashboard's views in one file that loads nothing."""
    return HTMLResponse(report_of(runs, id), headers=_saved_as(f"{id}.html"))


def _saved_as(name: str) -> dict[str, str]:
    """The name is safe to quote, as the run was found and so its id is plain."""
    return {"Content-Disposition": f'attachment; filename="{name}"', "X-Content-Type-Options": "nosniff"}
