"""Runs, results and trials as a person reads them."""

from collections.abc import Callable, Sequence

from rich import box
from rich.table import Table

from modco.service._cli.display import complain, console, duration, inert, number, part_value
from modco.service._common import Design, Result, Status, TrialDetail, Value

_BUDGETS = ("generations", "trials", "simulations", "time")


def state_of(status: Status) -> str:
    if status.reason in _BUDGETS:
        return f"{status.state} (budget of {status.reason} reached)"
    return f"{status.state} ({status.reason})" if status.reason else status.state


def counts_of(status: Status) -> str:
    counts = status.counts
    parts = [
        f"generation {counts.generations:,}",
        f"{counts.trials:,} trials",
        f"{counts.simulations:,} simulations",
    ]
    parts += [
        f"{count:,} {name}" for name, count in (("cached", counts.cached), ("failed", counts.failed)) if count
    ]
    return ", ".join(parts)


def show_runs(runs: Sequence[Status]) -> None:
    if not runs:
        console.print("No runs yet. Try: modco run alpha-pro")
        return
    table = _table("id", "name", "state", "done", "simulations", "started", text_columns=3)
    for run in runs:
        started = f"{run.timing.created.astimezone():%Y-%m-%d %H:%M}"
        table.add_row(
            run.id, inert(run.name), run.state, f"{run.progress:.0%}", f"{run.counts.simulations:,}", started
        )
    _print(table)


def show_status(status: Status) -> None:
    _show_headline(status)
    if status.stages:
        table = _table("stage", "simulations", "cached", "skipped", "failed", "time")
        for name, stage in status.stages.items():
            counts = (
                f"{count:,}" for count in (stage.simulations, stage.cached, stage.skipped, stage.failed)
            )
            table.add_row(inert(name), *counts, duration(stage.seconds))
        _print(table)
    if status.constraints:
        table = _table("constraint", "checked", "violated")
        for name, constraint in status.constraints.items():
            table.add_row(inert(name), f"{constraint.checked:,}", f"{constraint.violated:,}")
        _print(table)
    _show_trouble(status)


def show_result(result: Result) -> None:
    _show_headline(result)
    if result.candidates:
        _show_designs("candidate", result.candidates)
        if any(design.dominated for design in result.candidates):
            console.print(
                "* Another design is better in every objective; this one is listed for being different."
            )
    elif result.nearest_misses:
        _show_designs("nearest miss", result.nearest_misses)
    _show_trouble(result)


def show_trial(trial: TrialDetail) -> None:
    console.print(f"Trial {trial.trial}: {trial.state}{f' in {inert(trial.failed)}' if trial.failed else ''}")
    _show_designs("trial", [trial], outputs=True)
    for stage, origin in trial.cached.items():
        source = (
            "given, or reused from another run" if origin is None else f"from the cache, by trial {origin}"
        )
        console.print(inert(f"{stage}: {source}"))
    for name, curve in trial.curves.items():
        console.print(inert(f"{name}: a curve of {len(curve.x)} points, which --json gives"))
    for attempt in trial.attempts:
        took = duration((attempt.ended - attempt.started).total_seconds())
        when = f"{attempt.started.astimezone():%Y-%m-%d %H:%M:%S}"
        console.print(
            inert(f"\n{attempt.stage}: {attempt.verdict} on {attempt.worker}, {when}, {took}"), style="bold"
        )
        for label, text in (("error", attempt.error), ("folder", attempt.folder), ("log", attempt.log)):
            if text:
                console.print(inert(f"{label}: {text.strip()}"), soft_wrap=True)


def _show_headline(status: Status) -> None:
    timing = status.timing
    console.print(inert(f"{status.name} (run {status.id}): {state_of(status)}"), style="bold", soft_wrap=True)
    line = f"{counts_of(status)} in {duration(timing.seconds)}"
    if status.state == "running":
        line += f"; {status.running} running, workers {timing.utilization:.0%} busy"
        line += "" if timing.remaining is None else f", about {duration(timing.remaining)} left"
    console.print(line, soft_wrap=True)
    if status.screening and status.screening.accuracy is not None:
        accuracy, share = status.screening.accuracy, status.screening.share
        console.print(f"The model's rank accuracy is {accuracy:.2f}; it chooses {share:.0%} of the trials.")


def _show_trouble(status: Status) -> None:
    for warning in status.warnings:
        complain(warning, "warning")
    if status.error:
        complain(status.error)


def _show_designs(title: str, designs: Sequence[Design], *, outputs: bool = False) -> None:
    """Side by side: a design is a column."""
    labels = [f"{place}{'*' if design.dominated else ''}" for place, design in enumerate(designs, start=1)]
    table = _table(title, *(labels if len(designs) > 1 or not outputs else [str(designs[0].trial)]))

    def section(values: list[dict[str, Value]], show: Callable[[Value], str], prefix: str = "") -> None:
        for name in dict.fromkeys(name for column in values for name in column):
            table.add_row(
                inert(prefix + name), *(show(column[name]) if name in column else "" for column in values)
            )
        table.add_section()

    section([dict(design.objectives) for design in designs], number)
    section([{name: by for name, by in d.violations.items() if by} for d in designs], number, "misses ")
    section([design.variables for design in designs], part_value)
    if outputs:
        section([design.outputs for design in designs], number)
    else:
        section([_catalogue_columns(design) for design in designs], number)
        table.add_row("trial", *(str(design.trial) for design in designs), style="dim")
    _print(table)


def _catalogue_columns(design: Design) -> dict[str, Value]:
    """Such as `C1.part`: what to order."""
    return {
        name: value for name, value in design.outputs.items() if name.partition(".")[0] in design.variables
    }


def _table(*headings: str, text_columns: int = 1) -> Table:
    table = Table(box=box.HORIZONTALS)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="left" if place < text_columns else "right", overflow="fold")
    return table


def _print(table: Table) -> None:
    # A number folded over two lines would be misread, so a wide table overflows instead.
    table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
    console.print(table, crop=False)
