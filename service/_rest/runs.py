"""Routes that submit, read and control runs."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from modco.service._common import (
    Example,
    Inheritance,
    ListedState,
    Page,
    Progress,
    Result,
    Status,
    Trial,
    TrialDetail,
    Worker,
)
from modco.service._job import Job, parse_json, parse_tolerances, parse_weights
from modco.service._queries import PAGE_SIZE
from modco.service._rest.forking import FORK_BODY, fork_request
from modco.service._rest.problems import documented
from modco.service._rest.requests import TheRuns, body_of
from modco.simulators._benchmarks import examples
from modco.simulators._common import REQUEST_BYTES

LARGEST_PAGE = 1_000
CHANGE_BYTES = 10_000

router = APIRouter(prefix="/v1", responses=documented(401, 422))
Limit = Annotated[int, Query(ge=1, le=LARGEST_PAGE)]
_READS, _CHANGES = documented(404), documented(403, 404, 409)


def _takes(schema: str) -> dict[str, Any]:
    """Describes a body that the route reads itself, to bound its size and word its errors."""
    content = {"application/json": {"schema": {"$ref": f"#/components/schemas/{schema}"}}}
    return {"requestBody": {"required": True, "content": content}}


@router.post("/runs", status_code=201, responses=documented(403, 409, 413), openapi_extra=_takes("Job"))
async def submit(
    request: Request,
    response: Response,
    runs: TheRuns,
    id: Annotated[str | None, Query(description="An id of your choice")] = None,
    idempotency_key: Annotated[str | None, Header(min_length=1, max_length=255)] = None,
) -> Status:
    """Start a run."""
    body = await body_of(request, REQUEST_BYTES)

    def start() -> Status:
        return runs.submit(Job.from_data(parse_json(body)), id=id, idempotency_key=idempotency_key)

    status = await run_in_threadpool(start)
    response.headers["Location"] = f"/v1/runs/{status.id}"
    return status


@router.post(
    "/runs/{id}/fork", status_code=201, responses=_CHANGES | documented(413), openapi_extra=FORK_BODY
)
async def fork(
    id: str,
    request: Request,
    response: Response,
    runs: TheRuns,
    new_id: Annotated[str | None, Query(alias="id", description="An id of your choice")] = None,
    idempotency_key: Annotated[str | None, Header(min_length=1, max_length=255)] = None,
) -> Status:
    """Start a run that knows all that this one simulated."""
    body = await body_of(request, REQUEST_BYTES)

    def start() -> Status:
        return runs.fork(id, *fork_request(runs, id, body), id=new_id, idempotency_key=idempotency_key)

    status = await run_in_threadpool(start)
    response.headers["Location"] = f"/v1/runs/{status.id}"
    return status


@router.post("/runs/{id}/fork/preview", responses=_CHANGES | documented(413), openapi_extra=FORK_BODY)
async def preview_fork(id: str, request: Request, runs: TheRuns) -> Inheritance:
    """What that fork would take over. It starts nothing."""
    body = await body_of(request, REQUEST_BYTES)
    return await run_in_threadpool(lambda: runs.preview_fork(id, *fork_request(runs, id, body)))


@router.get("/runs")
def list_runs(runs: TheRuns, cursor: str | None = None, limit: Limit = PAGE_SIZE) -> Page[Status]:
    """Newest first."""
    return runs.list(cursor, limit)


@router.get("/runs/{id}", responses=_READS)
async def status(id: str, runs: TheRuns) -> Status:
    return runs.live_status(id) or await run_in_threadpool(runs.status, id)


@router.patch("/runs/{id}", responses=_CHANGES | documented(413), openapi_extra=_takes("Changes"))
async def change(id: str, request: Request, runs: TheRuns) -> Status:
    """Change the budget or concurrency. A stopped run stays stopped until it is resumed."""
    return await run_in_threadpool(runs.change, id, parse_json(await body_of(request, CHANGE_BYTES)))


@router.delete("/runs/{id}", status_code=204, responses=_CHANGES)
def delete(id: str, runs: TheRuns) -> None:
    runs.delete(id)


@router.post("/runs/{id}/pause", responses=_CHANGES)
def pause(id: str, runs: TheRuns) -> Status:
    """Running simulations finish first; until they have, the run is `running` with the reason `pausing`."""
    return runs.pause(id)


@router.post("/runs/{id}/resume", responses=_CHANGES)
def resume(id: str, runs: TheRuns) -> Status:
    return runs.resume(id)


@router.post("/runs/{id}/cancel", responses=_CHANGES)
def cancel(id: str, runs: TheRuns) -> Status:
    """Kill the running simulations. Finished ones are kept, and the run can be resumed."""
    return runs.cancel(id)


@router.post("/runs/{id}/yield", responses=_CHANGES)
def measure_yield(
    id: str,
    runs: TheRuns,
    samples: Annotated[int | None, Query(description="Simulations for each design")] = None,
    trial: Annotated[list[int] | None, Query(description="Default: the candidates")] = None,
    tolerance: Annotated[list[str] | None, Query(description="NAME=TOLERANCE, as in R*=1%")] = None,
) -> Status:
    """Measure the yield of a finished run's designs. It is `running` while builds are simulated."""
    return runs.measure_yield(id, samples, trial or (), parse_tolerances(tolerance or ()))


@router.get("/runs/{id}/result", responses=_READS)
def result(
    id: str,
    runs: TheRuns,
    where: Annotated[list[str] | None, Query(description="A filter such as mass <= 2; all must hold")] = None,
    count: Annotated[int | None, Query(description="How many candidates")] = None,
    weight: Annotated[list[str] | None, Query(description="OBJECTIVE=WEIGHT, as in mass=3")] = None,
    include: Annotated[list[int] | None, Query(description="Trials that must be candidates")] = None,
) -> Result:
    """The best so far, while the run goes on. Any option gives another shortlist, with no simulation."""
    return runs.result(
        id, where=where, count=count, weights=parse_weights(weight or ()), include=include or ()
    )


@router.get("/runs/{id}/progress", responses=_READS)
def progress(id: str, runs: TheRuns) -> Progress:
    return runs.progress(id)


@router.get("/runs/{id}/trials", responses=_READS)
def trials(
    id: str,
    runs: TheRuns,
    state: ListedState | None = None,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,15}-[0-9]{1,15}$")] = None,
    limit: Limit = PAGE_SIZE,
) -> Page[Trial]:
    """Trials that were simulated or are feasible, in the order in which they ended."""
    return runs.trials(id, state, cursor, limit)


@router.get("/runs/{id}/trials/{n}", responses=_READS)
def trial(id: str, n: Annotated[int, Path(ge=0)], runs: TheRuns) -> TrialDetail:
    return runs.trial(id, n)


@router.get("/workers")
def workers(runs: TheRuns) -> Page[Worker]:
    return Page[Worker](items=runs.workers())


@router.get("/examples")
def list_examples() -> Page[Example]:
    return Page[Example](items=[Example(name=name, description=text) for name, text in examples().items()])
