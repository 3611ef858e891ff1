"""What routes take from a request."""

import json
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request

from modco.service._runs import Runs
from modco.simulators._errors import JobError


async def _runs(request: Request) -> Runs:
    runs: Runs = request.app.state.runs
    return runs


TheRuns = Annotated[Runs, Depends(_runs)]


async def body_of(request: Request, limit: int) -> bytes:
    """Refused as soon as it is known to be too large."""
    too_large = HTTPException(413, f"The request is larger than the limit of {limit:,} bytes.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_large
    return bytes(body)


def parse_json(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError) as error:
        raise JobError.at("", f"The body is not valid JSON: {error}") from None
