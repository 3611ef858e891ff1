"""A run's status as server-sent events."""

import asyncio
import zlib
from collections.abc import AsyncIterator
from threading import Event
from typing import Annotated

from fastapi import APIRouter, Header, Request, Response
from fastapi.sse import EventSourceResponse, format_sse_event
from starlette.concurrency import run_in_threadpool

from modco.service._common import ModcoError, Status
from modco.service._rest.problems import documented
from modco.service._rest.requests import TheRuns
from modco.service._runs import Runs

INTERVAL_SECONDS = 0.5

router = APIRouter(prefix="/v1", responses=documented(401, 404, 422))
_UNBUFFERED = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}


@router.get(
    "/runs/{id}/events",
    response_class=Response,
    responses={
        200: {"description": "Events named `status`", "content": {"text/event-stream": {}}},
        204: {"description": "The run has stopped, and `Last-Event-ID` names its last event"},
    },
)
async def events(
    id: str, request: Request, runs: TheRuns, last_event_id: Annotated[str | None, Header()] = None
) -> Response:
    """The whole status whenever it changes, until the run or the service stops.

    Each event replaces all earlier ones, so a client that reconnects gets only the newest, unless it has it.
    """
    status = await _status(runs, id)
    if status.state != "running" and _event_id(status) == last_event_id:
        return Response(status_code=204)
    stream = _stream(runs, status, last_event_id, request.app.state.stopping)
    return EventSourceResponse(stream, headers=_UNBUFFERED)


async def _stream(runs: Runs, status: Status, sent: str | None, stopping: Event) -> AsyncIterator[bytes]:
    while True:
        if (newest := _event_id(status)) != sent:
            yield format_sse_event(event="status", id=newest, data_str=status.model_dump_json())
            sent = newest
        if status.state != "running" or stopping.is_set():
            return
        await asyncio.sleep(INTERVAL_SECONDS)
        try:
            status = await _status(runs, status.id)
        except ModcoError:
            # The client hears why when it reconnects.
            return


async def _status(runs: Runs, run: str) -> Status:
    return runs.live_status(run) or await run_in_threadpool(runs.status, run)


def _event_id(status: Status) -> str:
    """Follows from the status alone, so it means the same after a restart."""
    return (
        f"{status.timing.updated.timestamp() * 1000:.0f}-{zlib.crc32(status.model_dump_json().encode()):08x}"
    )
