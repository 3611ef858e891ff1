"""`modco race`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from modco.service._cli.display import complain, console, errors, inert, print_json

if TYPE_CHECKING:
    from modco.service._race import Race, RaceResult

_ALGORITHMS = "Names, each followed by its settings: gde3,CR=0.9,nsga2. May be repeated."
_PROBLEMS = "Built-in problems with their options, or job files: zdt1,dtlz2,objectives=5. May be repeated."
_WORKERS = "Runs at once. Default: the cores; 0: in this process."
_MARGIN = "How far the hypervolume's reference point lies beyond the front, as a share of its extent."


def race(
    algorithms: Annotated[list[str], typer.Option("--algorithms", "-a", metavar="LIST", help=_ALGORITHMS)],
    problems: Annotated[list[str], typer.Option("--problems", "-p", metavar="LIST", help=_PROBLEMS)],
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each algorithm on each problem.")] = 5,
    trials: Annotated[int, typer.Option(metavar="N", help="The length of each run.")] = 25_000,
    stages: Annotated[
        int, typer.Option(metavar="N", help="How often the algorithms are ranked along the way.")
    ] = 50,
    margin: Annotated[float, typer.Option(metavar="SHARE", help=_MARGIN)] = 0.1,
    workers: Annotated[int | None, typer.Option(min=0, max=1024, metavar="N", help=_WORKERS)] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for finished runs and the page.")
    ] = Path("race"),
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Compare algorithms over problems and seeds.

    The same command again continues a stopped race.
    """
    from modco.service._race import PAGE, Race

    planned = Race.of(
        algorithms=algorithms, problems=problems, seeds=seeds, trials=trials, stages=stages, margin=margin
    )
    result = _run(planned, out, (os.cpu_count() or 1) if workers is None else workers)
    if as_json:
        print_json(result)
    else:
        _show(result)
    for warning in result.warnings:
        complain(warning, "warning")
    if result.reused:
        _say(f"{result.reused} of {result.heats} runs were already in {out}.")
    _say(f"Curves: {out / PAGE}")


def _run(planned: "Race", out: Path, workers: int) -> "RaceResult":
    from rich.progress import MofNCompleteColumn, Progress

    from modco.service._race import run_race

    try:
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=errors) as bar:
            task = bar.add_task("Racing", total=None)
            return run_race(
                planned,
                out,
                workers=workers,
                progress=lambda done, total: bar.update(task, completed=done, total=total),
            )
    except KeyboardInterrupt:
        _say(f"Stopped. Finished runs are kept in {out}: the same command continues the race.")
        raise typer.Exit(130) from None


def _show(result: "RaceResult") -> None:
    from rich.box import SIMPLE_HEAD
    from rich.table import Table
    from rich.text import Text

    from modco.service._race import race_tables

    for table in race_tables(result):
        grid = Table(box=SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for position, heading in enumerate(table.header):
            grid.add_column(Text(inert(heading)), justify="right" if position else "left", overflow="fold")
        for row in table.rows:
            grid.add_row(*(Text(inert(cell.text), style="bold green" if cell.best else "") for cell in row))
        console.print(Text(table.title, style="bold"), Text(table.note, style="dim"), sep="\n")
        console.print(grid, "")


def _say(message: str) -> None:
    errors.print(inert(message), soft_wrap=True)
