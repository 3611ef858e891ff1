"""Who may do what. Whoever may submit a job may run programs, so a token is always demanded."""

import secrets
import time
from dataclasses import dataclass, field
from hashlib import sha256
from hmac import compare_digest
from typing import Literal

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from modco.service._rest.problems import problem

Role = Literal["operator", "viewer"]
GUARDED = ("/v1", "/ui", "/metrics")
INVITATION_SECONDS = 600


@dataclass(frozen=True)
class Tokens:
    operator: str = field(repr=False)
    viewer: str | None = field(default=None, repr=False)

    def role(self, offered: bytes) -> Role | None:
        operates, views = _matches(offered, self.operator), _matches(offered, self.viewer)
        return "operator" if operates else "viewer" if views else None


class Invitation:
    """The code in a sign-in link. Output often ends up in a log, so it works once, and not for long."""

    def __init__(self) -> None:
        self._code: str | None = None
        self._expires = 0.0

    def issue(self) -> str:
        self._code, self._expires = secrets.token_urlsafe(18), time.time() + INVITATION_SECONDS
        return self._code

    def redeem(self, code: str) -> bool:
        if valid := _matches(code.encode(), self._code) and time.time() < self._expires:
            self._code = None
        return valid


def _matches(offered: bytes, token: str | None) -> bool:
    # Digests are of one length, so the time taken shows neither the token's content nor its size.
    return token is not None and compare_digest(sha256(offered).digest(), sha256(token.encode()).digest())


class Authorization:
    """Stands before routing, so that a new route is protected and no stranger's body is ever read."""

    def __init__(self, app: ASGIApp, tokens: Tokens) -> None:
        self._app = app
        self._tokens = tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] == "http" and scope["path"].startswith(GUARDED):
            scheme, _, token = Headers(scope=scope).get("authorization", "").partition(" ")
            role = self._tokens.role(token.strip().encode("latin-1")) if scheme.lower() == "bearer" else None
            scope.setdefault("state", {})["role"] = role
            if role is None:
                detail = (
                    "The token is missing or wrong. Send `Authorization: Bearer TOKEN`, with the service's "
                    "MODCO_TOKEN or the content of the file `token` in its home."
                )
                answer = problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
            elif role == "viewer" and scope["method"] not in ("GET", "HEAD"):
                answer = problem(403, "The viewer token may only read. Use the service's MODCO_TOKEN.")
        await answer(scope, receive, send)
