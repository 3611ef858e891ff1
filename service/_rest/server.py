"""Serves a home until told to stop."""

import ipaddress
import logging
import os
import signal
import socket
import ssl
import sys
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from types import FrameType

import uvicorn
from fastapi import FastAPI

from modco.service._common import Home, Lease, ModcoError, drop_tokens
from modco.service._engine import Options
from modco.service._rest.access import INVITATION_SECONDS, Tokens
from modco.service._rest.app import create_app
from modco.service._runs import Runs

log = logging.getLogger("modco")


@dataclass(frozen=True)
class Endpoint:
    host: str
    port: int
    ssl_certfile: Path | None = None
    ssl_keyfile: Path | None = None


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, endpoint: Endpoint, claim: Lease) -> None:
        super().__init__(_configure(app, endpoint))
        self._stopping, self._claim = app.state.stopping, claim

    async def on_tick(self, counter: int) -> bool:
        if self._claim.is_lost:
            self._stopping.set()
            return True
        return await super().on_tick(counter)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Event streams must end by themselves: uvicorn waits for every open answer.
        self._stopping.set()
        super().handle_exit(sig, frame)


def serve(home: Home, options: Options, endpoint: Endpoint, *, link: bool = True) -> None:
    # A busy coordinator would otherwise hold each request up by 5 ms at every system call.
    sys.setswitchinterval(0.0005)
    home.watch_owners()
    with (
        closing(home.claim()) as claim,
        _listen(endpoint) as listener,
        closing(Runs(home, options, is_service=True)) as runs,
    ):
        app = create_app(runs, _tokens(home))
        drop_tokens()
        server = _Server(app, endpoint, claim)
        # uvicorn raises the signal again once it has stopped, which must not cut our own stop short.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        url = _url(endpoint, listener)
        home.announce(url)
        slots = runs.engine.pool.slots
        if server.should_exit:
            return
        runs.resume_interrupted()
        log.info("serving %s at %s with %d slots", home.path, url, slots)
        if link:
            limits = f"signs in once, within {INVITATION_SECONDS // 60} minutes"
            print(f"Dashboard: {url}/#code={app.state.invitation.issue()}  ({limits})", flush=True)
        server.run([listener])
        if claim.is_lost:
            raise ModcoError(
                f"A service on {home.service_host() or 'another machine'} took over {home.path} while this one "
                "was suspended or cut off from it. Use that one."
            )
        if running := list(runs.engine.sessions):
            log.info("stopping; `modco serve` resumes these runs: %s", ", ".join(running))


def _tokens(home: Home) -> Tokens:
    tokens = Tokens(home.token(create=True) or "", os.environ.get("MODCO_VIEWER_TOKEN", "").strip() or None)
    if tokens.viewer == tokens.operator:
        raise ModcoError(
            "MODCO_VIEWER_TOKEN equals the service's token, so viewers could run programs. Change one."
        )
    return tokens


def _listen(endpoint: Endpoint) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(endpoint.host, endpoint.port, type=socket.SOCK_STREAM)[0]
        # asyncio turns off Nagle's algorithm, worth 40 ms an answer, only where the protocol is named.
        listener = socket.socket(
            proto=socket.IPPROTO_TCP, fileno=socket.create_server(address, family=family).detach()
        )
    except OSError as error:
        raise ModcoError(
            f"Cannot listen on {endpoint.host}:{endpoint.port}: {error.strerror}. Choose another --host or --port."
        ) from None
    if not ipaddress.ip_address(address[0]).is_loopback and not endpoint.ssl_certfile:
        log.warning(
            "listening beyond loopback without TLS: whoever sees the token on the network can run programs here. "
            "Use --ssl-certfile and --ssl-keyfile, or a proxy that speaks TLS."
        )
    return listener


def _configure(app: FastAPI, endpoint: Endpoint) -> uvicorn.Config:
    config = uvicorn.Config(
        app,
        ssl_certfile=endpoint.ssl_certfile,
        ssl_keyfile=endpoint.ssl_keyfile,
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=3,
    )
    try:
        config.load()
    except (OSError, ssl.SSLError) as error:
        raise ModcoError(
            f"Cannot use --ssl-certfile and --ssl-keyfile: {error}. Both are PEM files."
        ) from None
    return config


def _url(endpoint: Endpoint, listener: socket.socket) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(endpoint.host, endpoint.host)
    scheme = "https" if endpoint.ssl_certfile else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
