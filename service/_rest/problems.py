"""Every error as RFC 9457 problem details."""

import json
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from modco.service._common import ConflictError, ModcoError, NotFoundError, StorageError
from modco.simulators._common import Fault, JobError

MEDIA_TYPE = "application/problem+json"
_CODES: dict[type[Exception], int] = {NotFoundError: 404, ConflictError: 409, StorageError: 507}


class KeyedError(BaseModel):
    key: str
    message: str


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[KeyedError] = []


def problem(
    status: int, detail: str, faults: Iterable[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    body = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
        "errors": [fault._asdict() for fault in faults],
    }
    # ASCII escapes let a message quote text that is not valid Unicode.
    return Response(json.dumps(body), status, headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can answer with these errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


def install(app: FastAPI) -> None:
    for kind in (JobError, ModcoError, RequestValidationError, HTTPException, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case JobError():
            return problem(422, str(error), error.faults)
        case RequestValidationError():
            faults = [Fault(".".join(map(str, found["loc"][1:])), found["msg"]) for found in error.errors()]
            return problem(422, "\n".join(map(str, faults)), faults)
        case HTTPException():
            return problem(error.status_code, error.detail, headers=error.headers)
        case ModcoError():
            return problem(_CODES.get(type(error), 503), str(error))
        case ClientDisconnect():
            return problem(400, "The request ended early.")
    return problem(500, "modco met an internal error. The service's log has the details.")
