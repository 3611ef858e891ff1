"""Puts the routes together. A new route goes on one of these routers."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import cache, partial
from importlib.metadata import version
from threading import Event
from typing import Any

from fastapi import FastAPI, Request
from fastapi.responses import HTMLResponse
from pydantic.json_schema import models_json_schema

from modco.service._dashboard import LiveViewModels
from modco.service._job import Changes, Job
from modco.service._rest import dashboard, events, metrics, problems, results, runs
from modco.service._rest.access import GUARDED, Authorization, Invitation, Tokens
from modco.service._rest.api_page import POLICY, api_page
from modco.service._runs import Runs


def create_app(served: Runs, tokens: Tokens) -> FastAPI:
    # FastAPI's documentation pages load scripts from another host.
    app = FastAPI(title="modco", version=version("modco"), docs_url=None, redoc_url=None, lifespan=_serving)
    app.state.runs, app.state.tokens, app.state.view_models = served, tokens, LiveViewModels(served)
    app.state.invitation, app.state.stopping = Invitation(), Event()
    app.add_middleware(Authorization, tokens=tokens)
    problems.install(app)
    for routes in (runs, events, results, metrics, dashboard):
        app.include_router(routes.router)
    app.add_api_route("/healthz", _health)
    app.add_api_route("/docs", _docs, include_in_schema=False)
    app.openapi = cache(partial(_openapi, app))  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def _serving(app: FastAPI) -> AsyncIterator[None]:
    with closing(app.state.view_models) as view_models:
        view_models.start()
        yield


async def _health() -> dict[str, str]:
    return {"status": "ok"}


def _docs(request: Request) -> HTMLResponse:
    headers = {"Content-Security-Policy": POLICY, "X-Content-Type-Options": "nosniff"}
    return HTMLResponse(api_page(request.app.openapi()), headers=headers)


def _openapi(app: FastAPI) -> dict[str, Any]:
    """FastAPI's description, with the token and the bodies that routes read themselves."""
    description = FastAPI.openapi(app)
    _, bodies = models_json_schema(
        [(model, "validation") for model in (Job, Changes, problems.Problem)],
        ref_template="#/components/schemas/{model}",
    )
    components = description["components"]
    components["schemas"] = bodies["$defs"] | components["schemas"]
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for path, operations in description["paths"].items():
        for operation in operations.values():
            operation["security"] = [{"token": []}] if path.startswith(GUARDED) else []
    return description
