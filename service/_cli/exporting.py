"""Commands that write a run's results to a file."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from modco.service._cli.display import errors, inert
from modco.service._cli.targets import RunId, reader
from modco.service._common import ModcoError
from modco.service._queries import Contents, Format

STANDARD_OUTPUT = Path("-")
_CONTENTS = "candidates, front (every non-dominated design), trials (every recorded design) or simulations."


def export(
    run: RunId,
    what: Annotated[
        Contents,
        typer.Option(metavar="WHAT", help=_CONTENTS),
    ] = "candidates",
    format: Annotated[
        Format | None, typer.Option(metavar="csv|json", help="Default: json for a .json file, else csv.")
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = STANDARD_OUTPUT,
    as_json: Annotated[bool, typer.Option("--json", help="Short for --format json.")] = False,
) -> None:
    """Write a run's candidates, front, trials or simulations as CSV or JSON."""
    from modco.service._queries import Archive

    format = format or ("json" if as_json or output.suffix.lower() == ".json" else "csv")
    if isinstance(place := reader(), Archive):
        from modco.service._queries import exporting

        _write(exporting.export(place, run, what, format), output)
    else:
        _write(place.export(run, what, format), output)


def report(
    run: RunId,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: RUN.html. - is standard output."),
    ] = None,
) -> None:
    """Write a run's report as one HTML file.

    It needs no network, and can be mailed.
    """
    from modco.service._queries import Archive

    if isinstance(place := reader(), Archive):
        from modco.service._dashboard import report_of

        page = report_of(place, run)
    else:
        page = place.report(run)
    _write([page.encode()], output or Path(f"{run}.html"))


def _write(pieces: Iterable[bytes], output: Path) -> None:
    if output == STANDARD_OUTPUT:
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
        return
    try:
        if output.exists() and not output.is_file():
            _fill(output, pieces)
        else:
            _replace(output.resolve(), pieces)
    except OSError as error:
        raise ModcoError(f"Cannot write {output}: {error.strerror}. Name another file with -o.") from None
    errors.print(inert(f"Wrote {output}"), soft_wrap=True)


def _replace(file: Path, pieces: Iterable[bytes]) -> None:
    """Half an export must neither pass for a whole one nor cost the file that was there."""
    draft = file.with_name(f".modco-{os.getpid()}.part")
    try:
        _fill(draft, pieces)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _fill(file: Path, pieces: Iterable[bytes]) -> None:
    with file.open("wb") as stream:
        stream.writelines(pieces)
