"""The dashboard's page and files, and the routes under /ui that only it calls, which may change."""

from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Path, Query, Request, Response
from fastapi.responses import FileResponse
from starlette.concurrency import run_in_threadpool

from modco.service._common import Inheritance, Status
from modco.service._dashboard import (
    Choice,
    DesignView,
    Draft,
    ShortlistViews,
    chosen_views,
    design_view_of,
    draft_of,
    example_draft,
    files,
    job_from,
    job_zip,
    report_of,
)
from modco.service._rest.access import Tokens
from modco.service._rest.requests import TheRuns, body_of
from modco.simulators._common import REQUEST_BYTES

router = APIRouter(include_in_schema=False)
_FRESH = {"Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
_POLICY = f"{files.POLICY}; script-src 'self'; connect-src 'self'; frame-ancestors 'none'"


@router.api_route("/", methods=["GET", "HEAD"])
async def page() -> Response:
    policy = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"}
    return FileResponse(files.FOLDER / "index.html", headers=_FRESH | policy)


@router.get("/static/plotly.min.js")
async def plotly() -> Response:
    return FileResponse(files.plotly_script(), headers=_FRESH | {"Cache-Control": "max-age=86400"})


@router.get("/static/{name}")
def static(name: str) -> Response:
    if not (file := files.static_files().get(name)):
        raise HTTPException(404, "The dashboard has no such file.")
    return FileResponse(file, headers=_FRESH)


@router.post("/sign-in")
async def sign_in(request: Request, code: Annotated[str, Header(alias="Modco-Code")]) -> dict[str, str]:
    """Trade the code in the link that `modco serve` printed for the token."""
    tokens: Tokens = request.app.state.tokens
    if not request.app.state.invitation.redeem(code):
        raise HTTPException(403, "This link has been used or has expired. Sign in with the token.")
    return {"token": tokens.operator}


@router.get("/ui/session")
async def session(request: Request) -> dict[str, str]:
    return {"role": request.state.role}


@router.get("/ui/runs/{id}")
def view_model(id: str, request: Request, runs: TheRuns) -> Response:
    return Response(request.app.state.view_models.json_of(runs.status(id)), media_type="application/json")


@router.get("/ui/runs/{id}/shortlist")
def shortlist(id: str, runs: TheRuns, choice: Annotated[Choice, Query()]) -> ShortlistViews:
    return chosen_views(runs, id, choice)


@router.get("/ui/runs/{id}/report")
def report(id: str, runs: TheRuns, choice: Annotated[Choice, Query()]) -> Response:
    return _attachment(report_of(runs, id, choice), "text/html", f"{id}.html")


@router.get("/ui/runs/{id}/trials/{n}")
def design(id: str, n: Annotated[int, Path(ge=0)], runs: TheRuns) -> DesignView:
    return design_view_of(runs, id, n)


@router.get("/ui/runs/{id}/job")
def job(id: str, runs: TheRuns) -> Draft:
    return draft_of(runs.job(id))


@router.get("/ui/runs/{id}/job.zip")
def zipped_job(id: str, runs: TheRuns) -> Response:
    return _attachment(job_zip(runs.job(id)), "application/zip", f"{id}-job.zip")


@router.post("/ui/runs/{id}/fork/preview")
async def preview_fork(id: str, request: Request, runs: TheRuns) -> Inheritance:
    body = await body_of(request, REQUEST_BYTES)
    return await run_in_threadpool(lambda: runs.preview_fork(id, job_from(body)))


@router.post("/ui/runs/{id}/fork", status_code=201)
async def fork(id: str, request: Request, runs: TheRuns) -> Status:
    body = await body_of(request, REQUEST_BYTES)
    return await run_in_threadpool(lambda: runs.fork(id, job_from(body)))


@router.get("/ui/examples/{name}")
def example(name: str) -> Draft:
    return example_draft(name)


@router.post("/ui/runs", status_code=201)
async def submit(request: Request, runs: TheRuns) -> Status:
    body = await body_of(request, REQUEST_BYTES)
    return await run_in_threadpool(lambda: runs.submit(job_from(body)))


def _attachment(content: str | bytes, media_type: str, name: str) -> Response:
    """The name is safe to quote, as the run was found and so its id is plain."""
    return Response(
        content, 200, _FRESH | {"Content-Disposition": f'attachment; filename="{name}"'}, media_type
    )
