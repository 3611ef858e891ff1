"""Runs and results as a person reads them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from modco.service._cli.advice import next_steps
from modco.service._cli.display import complain, console, duration, errors, inert, say
from modco.service._cli.tables import new_table, print_table
from modco.service._common import Inheritance, Result, Status

if TYPE_CHECKING:
    from modco.service._queries import Failures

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
    say(convergence_of(status), hanging=2)
    if status.inheritance:
        show_inheritance(status.inheritance)
    show_chosen(status)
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


def show_result(result: Result, failures: "Failures | None" = None) -> None:
    from modco.service._cli.design_views import show_designs

    _show_headline(result)
    if result.candidates:
        show_designs("candidate", result.candidates, result)
    elif result.nearest_misses:
        show_designs("nearest miss", result.nearest_misses, result)
    if failures:
        _show_failures(result, failures)
    say(convergence_of(result), hanging=2)
    _show_trouble(result)
    # That a run has stopped short is news also for one who has sent the table to a file.
    _show_next(next_steps(result), console if result.state in ("running", "finished") else errors)


def show_inheritance(inheritance: Inheritance, where: Console = console, *, started: bool = True) -> None:
    subject = "Forked from" if started else "A fork of"
    say(
        f"{subject} {inheritance.parent}: {'kept' if started else 'it would keep'} {inheritance.kept:,} "
        f"of {inheritance.simulations:,} simulations.",
        where=where,
    )
    say(*inheritance.notes, indent=2, hanging=2, where=where)


def show_chosen(status: Status, where: Console = console) -> None:
    if status.chosen:
        say(*status.chosen.notes, hanging=2, where=where)


def convergence_of(status: Status) -> str:
    """Empty where there is neither a verdict nor a reason for that, as in an older journal."""
    verdict, detail = status.convergence.verdict, status.convergence.detail
    return f"Convergence: {verdict}. {detail}".strip() if detail or verdict != "unknown" else ""


def _show_failures(result: Result, failures: "Failures") -> None:
    # The list is ordered by attempts, of which some were made again with success.
    if (
        not (commonest := max(failures.items, key=lambda each: each.failed, default=None))
        or not commonest.failed
    ):
        return
    failed = max(result.counts.failed, commonest.failed)
    which = "The cause" if commonest.failed == failed else f"The commonest cause, for {commonest.failed:,}"
    say(
        f"{failed:,} simulation{'s' * (failed != 1)} failed. {which}, in stage {commonest.stage}: {commonest.cause}",
        hanging=2,
        style="yellow",
    )
    if examples := [each.trial for each in commonest.latest if each.verdict == "failed"]:
        console.print(f"  See one: modco trial {result.id} {examples[0]}", soft_wrap=True)


def _show_next(steps: Sequence[tuple[str, str]], where: Console) -> None:
    """What a command is for stands in a comment, so that the whole line can be pasted."""
    where.print("Next:")
    width = min(
        max(len(command) for command, _ in steps), where.width - 6 - max(len(about) for _, about in steps)
    )
    for command, about in steps:
        where.print(Text.assemble(f"  {command.ljust(width)}", (f"  # {about}", "dim")), soft_wrap=True)


def _show_headline(status: Status) -> None:
    timing = status.timing
    console.print(inert(f"{status.name} (run {status.id}): {state_of(status)}"), style="bold", soft_wrap=True)
    line = f"{counts_of(status)} in {duration(timing.seconds)}"
    if status.state == "running":
        line += f"; {status.running} running, workers {timing.utilization:.0%} busy"
        line += time_left(status)
    say(line)
    if status.screening and status.screening.accuracy is not None:
        accuracy, share = status.screening.accuracy, status.screening.share
        console.print(f"The model's rank accuracy is {accuracy:.2f}; it chooses {share:.0%} of the trials.")


def _show_trouble(status: Status) -> None:
    for warning in status.warnings:
        complain(warning, "warning")
    if status.error:
        complain(status.error)
