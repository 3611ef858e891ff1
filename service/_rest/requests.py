"""What routes take from a request."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request

from modco.service._runs import Runs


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
