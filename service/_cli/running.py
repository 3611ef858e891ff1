"""Commands that start work and follow it."""

import shlex
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from modco.service._cli.completion import job_names
from modco.service._cli.display import complain, errors, print_json
from modco.service._cli.targets import AsJson, RunId, controller, reader
from modco.simulators._common import JobError

if TYPE_CHECKING:
    from modco.service._common import Result, Status
    from modco.service._engine import Options
    from modco.service._job import Job
    from modco.service._runs import Client, Runs

JobName = Annotated[
    str,
    typer.Argument(
        metavar="JOB", help="A job file, or the name of a bundled example.", autocompletion=job_names
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        min=0, metavar="N", help="Simulations at once. Default: the cores. 0: in this process, no Ray."
    ),
]
Ray = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Ray cluster. Default: RAY_ADDRESS.")
]
Licenses = Annotated[
    list[str] | None, typer.Option("--license", metavar="NAME=N", help="A pool of licences that runs share.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in budget.generations=800. May be repeated."
    ),
]
ChosenId = Annotated[
    str | None, typer.Option("--id", metavar="RUN", help="An id of your choice for the run.")
]
Watch = Annotated[bool, typer.Option("--watch", help="Follow the service's run until it stops.")]


def run(
    job: JobName,
    workers: Workers = None,
    ray: Ray = None,
    licenses: Licenses = None,
    settings: Settings = None,
    id: ChosenId = None,
    as_json: AsJson = False,
) -> None:
    """Run a job in the foreground, and show its candidates."""
    from modco.service._job import load_job

    loaded = _warned_of(load_job(job, settings or ()))
    with controller(own_options(workers, ray, licenses)) as place:
        _attend(place, lambda: place.submit(loaded, id=id), as_json)


def resume(
    run: RunId,
    workers: Workers = None,
    ray: Ray = None,
    licenses: Licenses = None,
    settings: Settings = None,
    watch: Watch = False,
    as_json: AsJson = False,
) -> None:
    """Continue a run that has stopped.

    --set can extend its budget or change run.concurrency. For any other change there is 'modco fork'.
    """
    from modco.service._runs import Client

    changes = _changes(run, settings or [])

    def start() -> "Status":
        if (
            changes
            and (changed := place.change(run, changes)).state == "running"
            and changed.reason in (None, "checking")
        ):
            return changed
        return place.resume(run)

    with controller(own_options(workers, ray, licenses)) as place:
        if isinstance(place, Client):
            _hand_over(place, start(), watch, as_json)
        else:
            _attend(place, start, as_json)


def fork(
    run: RunId,
    job: Annotated[
        str | None,
        typer.Argument(
            metavar="JOB", help="The changed job. Default: the run's own.", autocompletion=job_names
        ),
    ] = None,
    workers: Workers = None,
    ray: Ray = None,
    licenses: Licenses = None,
    settings: Settings = None,
    id: ChosenId = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be kept.")] = False,
    watch: Watch = False,
    as_json: AsJson = False,
) -> None:
    """Change a run's job, and go on in a new run.

    Every simulation that is still valid is kept and judged anew. The budget counts new simulations only. The
    first run stays as it is, and may still be going.
    """
    from modco.service._cli.views import show_inheritance
    from modco.service._job import load_job
    from modco.service._runs import Client

    # A job file's settings are applied as by `run`, which finds the files that they name beside it.
    loaded = None if job is None else _warned_of(load_job(job, settings or ()))
    changes = (settings or []) if job is None else []
    with controller(own_options(workers, ray, licenses)) as place:
        start = partial(place.fork, run, loaded, changes, id=id, base=Path.cwd())
        if dry_run:
            kept = place.preview_fork(run, loaded, changes, Path.cwd())
            print_json(kept) if as_json else show_inheritance(kept, started=False)
        elif isinstance(place, Client):
            status = start()
            if status.inheritance and not watch:
                show_inheritance(status.inheritance, errors)
            _hand_over(place, status, watch, as_json)
        else:
            _attend(place, start, as_json)


def submit(
    job: JobName,
    settings: Settings = None,
    id: ChosenId = None,
    watch: Watch = False,
    as_json: AsJson = False,
) -> None:
    """Send a job with its files to the service, and print the run's id."""
    from modco.service._job import load_job
    from modco.service._runs import Client

    loaded = _warned_of(load_job(job, settings or ()))
    with Client() as client:
        status = client.submit(loaded, id=id)
        if not watch and not as_json:
            said = loaded.plan().warnings
            for warning in (warning for warning in status.warnings if warning not in said):
                complain(warning, "warning")
        _hand_over(client, status, watch, as_json)


def watch(run: RunId, as_json: AsJson = False) -> None:
    """Follow a run until it stops, and show its candidates.

    Ctrl-C leaves it running.
    """
    from modco.service._cli.following import INTERRUPTED, conclude, follow, interruptions

    place = reader()
    with interruptions() as interrupted:
        status = follow(place, place.status(run), interrupted)
    if status.state == "running":
        errors.print(f"The run goes on. Follow it again with: modco watch {run}")
        raise typer.Exit(INTERRUPTED)
    conclude(place, place.result(run), as_json)


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8765,
    workers: Workers = None,
    ray: Ray = None,
    licenses: Licenses = None,
    ssl_certfile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve TLS with this PEM certificate.")
    ] = None,
    ssl_keyfile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate's PEM key.")
    ] = None,
    link: Annotated[
        bool, typer.Option(help="Print a link that signs in to the dashboard, once. Default: print it.")
    ] = True,
) -> None:
    """Serve REST and the dashboard, and resume interrupted runs."""
    from modco.service._common import Home, start_logging
    from modco.service._engine import Options
    from modco.service._rest import server

    if ssl_keyfile and not ssl_certfile:
        raise JobError.at("--ssl-keyfile", "needs --ssl-certfile too.")
    start_logging()
    options = Options.of(workers, ray, _license_pools(licenses or []))
    server.serve(Home(), options, server.Endpoint(host, port, ssl_certfile, ssl_keyfile), link=link)


def _warned_of(job: "Job") -> "Job":
    """Says at once what may be misread, before days are spent on it."""
    for warning in job.plan().warnings:
        complain(warning, "warning")
    return job


def _attend(place: "Client | Runs", start: "Callable[[], Status]", as_json: bool) -> None:
    """Start a run and stay with it; it stops when this command does."""
    from modco.service._cli.following import conclude

    conclude(place, stay_with(place, start), as_json)


def stay_with(place: "Client | Runs", start: "Callable[[], Status]") -> "Result":
    """Until the run stops. Ctrl-C stops it so that it can be resumed."""
    from modco.service._cli.following import follow, interruptions
    from modco.service._runs import Client

    # A python stage in this process may print.
    with interruptions() as interrupted, redirect_stdout(sys.stderr):
        status = follow(place, start(), interrupted)
        if not isinstance(place, Client):
            place.interrupt()
        elif status.state == "running":
            place.pause(status.id)
        return place.result(status.id)


def _hand_over(client: "Client", status: "Status", follows: bool, as_json: bool) -> None:
    """The service has the run now."""
    from modco.service._cli.views import show_chosen

    if follows:
        watch(status.id, as_json)
    elif as_json:
        print_json(status)
    else:
        print(status.id)
        show_chosen(status, errors)
        errors.print(f"Running at {client.url}. Follow it with: modco watch {status.id}", soft_wrap=True)


def own_options(workers: int | None, ray: str | None, licenses: list[str] | None) -> "Options | None":
    from modco.service._engine import Options

    if workers is None and ray is None and not licenses:
        return None
    return Options.of(workers, ray, _license_pools(licenses or []))


def _license_pools(given: list[str]) -> dict[str, int]:
    pools = {}
    for text in given:
        name, _, seats = (part.strip() for part in text.partition("="))
        if not name or not seats.isdecimal():
            raise JobError.at("--license", f"{text!r} is not NAME=N. Write it as in --license solver=4.")
        pools[name] = int(seats)
    return pools


def _changes(run: str, settings: list[str]) -> dict[str, Any]:
    from modco.service._job import parse_settings

    changes: dict[str, Any] = {}
    for key, value in parse_settings(settings).items():
        match key.split("."):
            case ["budget", name]:
                changes.setdefault("budget", {})[name] = value
            case ["run", "concurrency"] | ["concurrency"]:
                changes["concurrency"] = value
            case _:
                raise JobError.at(
                    key,
                    "only the budget and run.concurrency can change once a run has begun. A fork can change "
                    f"anything, and keeps the simulations: {_fork_command(run, settings)}",
                )
    return changes


def _fork_command(run: str, settings: list[str]) -> str:
    spelt = (
        f"run.{each.strip()}" if each.partition("=")[0].strip() == "concurrency" else each
        for each in settings
    )
    return shlex.join(["modco", "fork", run, *(word for each in spelt for word in ("--set", each))])
