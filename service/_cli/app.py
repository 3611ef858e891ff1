"""The `modco` command. Commands import what is heavy only when they run, so that help and status are quick."""

import sys
from collections.abc import Callable
from io import TextIOWrapper
from typing import Annotated

import typer

from modco.service._cli import asking, authoring, exporting, managing, measuring, race, retrieving, running
from modco.service._cli.display import complain
from modco.service._cli.help import Command, Commands
from modco.service._common import ModcoError, NotFoundError
from modco.simulators._common import JobError

app = typer.Typer(cls=Commands, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

_COMMANDS: dict[str, dict[str, Callable[..., object]]] = {
    "Write a job": {"init": authoring.init, "check": authoring.check, "schema": authoring.schema},
    "Run jobs": {
        "run": running.run,
        "resume": running.resume,
        "fork": running.fork,
        "serve": running.serve,
        "submit": running.submit,
    },
    "Follow and control runs": {
        "list": managing.list_runs,
        "status": managing.status,
        "watch": running.watch,
        "pause": managing.pause,
        "cancel": managing.cancel,
        "delete": managing.delete,
    },
    "Read results": {
        "result": asking.result,
        "explain": asking.explain,
        "trial": asking.trial,
        "compare": asking.compare,
        "yield": measuring.measure_yield,
    },
    "Write results to files": {
        "export": exporting.export,
        "report": exporting.report,
        "files": retrieving.files,
        "job": retrieving.job,
    },
    "Compare algorithms": {"race": race.race},
}
for _panel, _commands in _COMMANDS.items():
    for _name, _command in _commands.items():
        app.command(_name, cls=Command, rich_help_panel=_panel)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"modco {version('modco')}")
        raise typer.Exit


@app.callback()
def _modco(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find a few clearly different designs worth building, with few runs of an expensive simulator.

    Try: modco run alpha-pro
    """


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may hold more than the terminal can show.
    try:
        app(prog_name="modco")
    except (JobError, ModcoError) as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, JobError | NotFoundError) else 1)
