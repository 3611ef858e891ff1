"""Commands talk to a service if there is one, and otherwise work on the home directly."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from modco.service._cli.completion import run_ids

if TYPE_CHECKING:
    from modco.service._engine import Options
    from modco.service._queries import Archive
    from modco.service._runs import Client, Runs

RunId = Annotated[
    str, typer.Argument(metavar="RUN", help="The run's id, as 'modco list' shows it.", autocompletion=run_ids)
]
TrialNumber = Annotated[int, typer.Argument(metavar="TRIAL", min=0, help="As in the last row of a result.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]


def service() -> "Client | None":
    from modco.service._common import Home

    if url := os.environ.get("MODCO_URL") or Home().service_url():
        from modco.service._runs import Client

        return Client(url)
    return None


def reader() -> "Client | Archive":
    from modco.service._common import Home
    from modco.service._queries import Archive

    return service() or Archive(Home())


@contextmanager
def controller(options: "Options | None" = None) -> "Iterator[Client | Runs]":
    """With `options` the user has asked for workers of their own, and gets them beside any service."""
    place = (None if options else service()) or _runs_here(options)
    with closing(place):
        yield place


def _runs_here(options: "Options | None") -> "Runs":
    from modco.service._common import Home, drop_tokens
    from modco.service._engine import Options
    from modco.service._runs import Runs

    drop_tokens()
    return Runs(Home(), options or Options.of(None, None, None))
