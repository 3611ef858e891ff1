"""Commands that write a run's job, or a design's files, into a folder."""

import json
import shlex
import sys
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from modco.service._cli.display import console, errors, inert
from modco.service._cli.running import Licenses, Ray, Workers, own_options
from modco.service._cli.targets import AsJson, RunId, TrialNumber, controller, reader
from modco.simulators._common import JobError

MOST_LISTED = 20
Folder = Annotated[
    Path, typer.Argument(metavar="DIR", help="It is made if need be. No file in it is replaced.")
]


def files(
    run: RunId,
    number: TrialNumber,
    folder: Folder,
    simulate: Annotated[bool, typer.Option("--simulate", help="Simulate again what was not kept.")] = False,
    workers: Workers = None,
    ray: Ray = None,
    licenses: Licenses = None,
    as_json: AsJson = False,
) -> None:
    """Write a design's input files and results into a folder.

    There is a folder for each stage, and in it one for each case.
    """
    if not simulate and (workers is not None or ray or licenses):
        raise JobError.at(
            "--simulate", "is needed with --workers, --ray and --license. Add it, or remove them."
        )
    opened = controller(own_options(workers, ray, licenses)) if simulate else nullcontext(reader())
    waiting = (
        errors.status("Simulating what is missing") if simulate and errors.is_terminal else nullcontext()
    )
    # A python stage in this process may print.
    with opened as place, redirect_stdout(sys.stderr), waiting:
        paths = place.files(run, number, folder, simulate=simulate)
    notes = paths[-1].read_text(encoding="utf-8", errors="replace")
    if as_json:
        print(json.dumps({"files": list(map(str, paths)), "notes": notes}, indent=2))
    else:
        console.print(inert(f"{notes.rstrip()}\n"), soft_wrap=True)
        _show_written(paths)


def job(run: RunId, folder: Folder, as_json: AsJson = False) -> None:
    """Write a run's job and its files into a folder, ready to edit."""
    from modco.service._job import write_job

    paths = write_job(reader().job(run), folder)
    if as_json:
        print(json.dumps({"files": list(map(str, paths))}, indent=2))
    else:
        _show_written(paths)
        console.print(
            inert(f"Edit it, and then: modco fork {run} {shlex.quote(str(paths[0]))}"), soft_wrap=True
        )


def _show_written(paths: Sequence[Path]) -> None:
    console.print(f"Wrote {len(paths):,} file{'s' * (len(paths) != 1)}:")
    for path in paths[:MOST_LISTED]:
        console.print(inert(f"  {path}"), soft_wrap=True)
    if rest := len(paths[MOST_LISTED:]):
        console.print(f"  and {rest:,} more")
