"""Commands that look at a run or stop it."""

import json
from typing import TYPE_CHECKING

from modco.service._cli.display import console, errors, print_json
from modco.service._cli.targets import AsJson, RunId, controller, reader

if TYPE_CHECKING:
    from modco.service._common import Status


def list_runs(as_json: AsJson = False) -> None:
    """List the runs, newest first."""
    from modco.service._cli.views import show_runs

    place = reader()
    page = place.list()
    while page.next:
        following = place.list(page.next)
        page.items, page.next = page.items + following.items, following.next
    print_json(page) if as_json else show_runs(page.items)


def status(run: RunId, as_json: AsJson = False) -> None:
    """Show how far a run has come."""
    from modco.service._cli.views import show_status

    (print_json if as_json else show_status)(reader().status(run))


def pause(run: RunId, as_json: AsJson = False) -> None:
    """Let a run's simulations finish, and start no more."""
    with controller() as place:
        _confirm(place.pause(run), as_json)


def cancel(run: RunId, as_json: AsJson = False) -> None:
    """Kill a run's simulations. Finished ones are kept."""
    with controller() as place:
        _confirm(place.cancel(run), as_json)


def delete(run: RunId, as_json: AsJson = False) -> None:
    """Remove a stopped run and everything it stored."""
    with controller() as place:
        place.delete(run)
    console.print(
        json.dumps({"id": run, "deleted": True}) if as_json else f"Deleted run {run}.", soft_wrap=True
    )


def _confirm(status: "Status", as_json: bool) -> None:
    if as_json:
        print_json(status)
    elif status.state == "running":
        console.print(f"Run {status.id} stops when its {status.running} running simulations have ended.")
    else:
        console.print(f"Run {status.id} is {status.state}.")
    errors.print(f"Continue it with: modco resume {status.id}")
