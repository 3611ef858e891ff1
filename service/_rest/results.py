"""Routes that hand over what a run has found."""

from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from fastapi.responses import HTMLResponse, JSONResponse, StreamingResponse

from modco.service._common import Explanation, NewFile, RunComparison, zipped
from modco.service._dashboard import report_of
from modco.service._job import reading_of
from modco.service._queries import Contents, Failures, Format, exporting
from modco.service._rest.problems import documented
from modco.service._rest.requests import TheRuns
from modco.service._rest.streaming import ClosingResponse
from modco.service._runs import READING_HEADER

router = APIRouter(prefix="/v1", responses=documented(401, 404, 422))
_MEDIA_TYPES = {"csv": "text/csv", "json": "application/json"}
_EXPORTED: dict[str, Any] = {
    "text/csv": {"schema": {"type": "string"}},
    "application/json": {"schema": {"type": "array", "items": {"type": "object"}}},
}
_JOB: dict[str, Any] = {"application/json": {"schema": {"$ref": "#/components/schemas/Job"}}}
_ZIP: dict[str, Any] = {"application/zip": {"schema": {"type": "string", "format": "binary"}}}


@router.get("/runs/{id}/failures")
def failures(id: str, runs: TheRuns) -> Failures:
    """Attempts that gave no result, grouped by the first line of their error."""
    return runs.failures(id)


@router.get("/runs/{id}/export", response_class=Response, responses={200: {"content": _EXPORTED}})
def export(id: str, runs: TheRuns, what: Contents = "candidates", format: Format = "csv") -> Response:
    """`front` is every non-dominated design, `trials` every recorded one, `simulations` every run of a stage."""
    pieces = exporting.export(runs, id, what, format)
    return ClosingResponse(pieces, _saved_as(f"{id}-{what}.{format}"), _MEDIA_TYPES[format])


@router.get("/runs/{id}/report", response_class=HTMLResponse)
def report(id: str, runs: TheRuns) -> Response:
    """The dashboard's views in one file that loads nothing."""
    return HTMLResponse(report_of(runs, id), headers=_saved_as(f"{id}.html"))


@router.get("/runs/{id}/explanation")
def explanation(id: str, runs: TheRuns) -> Explanation:
    """Which variables matter, what relaxing each constraint would gain, and which bounds hold the candidates back."""
    return runs.explain(id)


@router.get("/runs/{id}/job", response_class=JSONResponse, responses={200: {"content": _JOB}})
def job(id: str, runs: TheRuns, given: bool = False) -> Response:
    """The run's job with its files, as `POST /v1/runs` takes it. With `given`, without what modco chose."""
    own = runs.given_job(id) if given else runs.job(id)
    return JSONResponse(own.to_data(), headers={READING_HEADER: str(reading_of(own))})


@router.get("/runs/{id}/trials/{n}/files", response_class=Response, responses={200: {"content": _ZIP}})
def files(id: str, n: Annotated[int, Path(ge=0)], runs: TheRuns) -> Response:
    """A design's input files and kept results, by stage and case. modco-notes.txt says what is missing."""
    return _zip(runs.trial_files(id, n), f"{id}-trial-{n}.zip")


@router.post(
    "/runs/{id}/trials/{n}/files",
    response_class=Response,
    responses={200: {"content": _ZIP}} | documented(403, 409),
)
def simulate_files(id: str, n: Annotated[int, Path(ge=0)], runs: TheRuns) -> Response:
    """Simulate the missing results, wait for that, and answer as `GET` does. The run's results do not change."""
    return _zip(runs.trial_files(id, n, simulate=True), f"{id}-trial-{n}.zip")


@router.get("/comparison")
def comparison(
    runs: TheRuns, run: Annotated[list[str] | None, Query(description="Two or more")] = None
) -> RunComparison:
    """The runs' fronts on one scale, and how their jobs differ."""
    return runs.compare(run or ())


def _zip(files: Sequence[NewFile], name: str) -> Response:
    return StreamingResponse(zipped(files), 200, _saved_as(name), "application/zip")


def _saved_as(name: str) -> dict[str, str]:
    """The name is safe to quote, as the run was found and so its id is plain."""
    return {"Content-Disposition": f'attachment; filename="{name}"', "X-Content-Type-Options": "nosniff"}
