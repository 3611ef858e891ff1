"""Runs and results as a person reads them."""

from collections.abc import Sequence

from modco.service._cli.design_views import show_designs
from modco.service._cli.display import complain, console, duration, inert
from modco.service._cli.tables import new_table, print_table
from modco.service._common import Result, Status

_BUDGETS = ("generations", "trials", "simulations", "time")


def state_of(status: Status) -> str:
    if status.reason in _BUDGETS:
        return f"{status.state} (budget of {status.reason} reached)"
    if status.reason == "checking":
        return f"{status.state} (checking designs with builds or repeats)"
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


def time_left(status: Status) -> str:
    """The estimate is of the search, and says nothing of the checks after it."""
    remaining = None if status.reason == "checking" else status.timing.remaining
    return "" if remaining is None else f", about {duration(remaining)} left"


def show_runs(runs: Sequence[Status]) -> None:
    if not runs:
        console.print("No runs yet. Try: modco run alpha-pro")
        return
    table = new_table("id", "name", "state", "done", "simulations", "started", text_columns=3)
    for run in runs:
        started = f"{run.timing.created.astimezone():%Y-%m-%d %H:%M}"
        table.add_row(
            run.id, inert(run.name), run.state, f"{run.progress:.0%}", f"{run.counts.simulations:,}", started
        )
    print_table(table)


def show_status(status: Status) -> None:
    _show_headline(status)
    if status.stages:
        table = new_table("stage", "simulations", "cached", "skipped", "failed", "time")
        for name, stage in status.stages.items():
            counts = (
                f"{count:,}" for count in (stage.simulations, stage.cached, stage.skipped, stage.failed)
            )
            table.add_row(inert(name), *counts, duration(stage.seconds))
        print_table(table)
    if status.constraints:
        table = new_table("constraint", "checked", "violated")
        for name, constraint in status.constraints.items():
            table.add_row(inert(name), f"{constraint.checked:,}", f"{constraint.violated:,}")
        print_table(table)
    _show_trouble(status)


def show_result(result: Result) -> None:
    _show_headline(result)
    if result.candidates:
        show_designs("candidate", result.candidates)
        if any(design.dominated for design in result.candidates):
            console.print(
                "* Another design is better in every objective; this one is listed for being different."
            )
    elif result.nearest_misses:
        show_designs("nearest miss", result.nearest_misses)
    _show_trouble(result)


def _show_headline(status: Status) -> None:
    timing = status.timing
    console.print(inert(f"{status.name} (run {status.id}): {state_of(status)}"), style="bold", soft_wrap=True)
    line = f"{counts_of(status)} in {duration(timing.seconds)}"
    if status.state == "running":
        line += f"; {status.running} running, workers {timing.utilization:.0%} busy"
        line += time_left(status)
    console.print(line, soft_wrap=True)
    if status.screening and status.screening.accuracy is not None:
        accuracy, share = status.screening.accuracy, status.screening.share
        console.print(f"The model's rank accuracy is {accuracy:.2f}; it chooses {share:.0%} of the trials.")


def _show_trouble(status: Status) -> None:
    for warning in status.warnings:
        complain(warning, "warning")
    if status.error:
        complain(status.error)
