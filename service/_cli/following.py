"""Shows a run's progress until it stops."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event
from typing import TYPE_CHECKING, Protocol

import typer
from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from modco.service._cli.asking import show_with_failures
from modco.service._cli.display import complain, duration, errors, inert, print_json
from modco.service._cli.views import convergence_of, counts_of, show_chosen, show_inheritance, time_left
from modco.service._common import Result, Status, UnreachableError

if TYPE_CHECKING:
    from modco.service._queries import Archive
    from modco.service._runs import Client

REFRESH_SECONDS = 0.25
LONGEST_SILENCE = 600.0
INTERRUPTED = 130


class Place(Protocol):
    def wait(self, run: str, seconds: float) -> Status: ...


@contextmanager
def interruptions() -> Iterator[Event]:
    """Turns Ctrl-C and SIGTERM into a flag, so that they never land in the middle of something."""
    interrupted = Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda *_: interrupted.set()) for number in numbers}
    try:
        yield interrupted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def follow(place: Place, status: Status, interrupted: Event) -> Status:
    """A live display on a terminal; elsewhere a line now and then, ever more rarely."""
    errors.print(inert(f"Run {status.id}: {status.name}"), soft_wrap=True)
    if status.inheritance:
        show_inheritance(status.inheritance, errors)
    show_chosen(status, errors)
    started, next_line, reachable = time.monotonic(), 2.0, True
    warned: set[str] = set()
    with Live(console=errors, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        while status.state == "running" and not interrupted.is_set():
            if errors.is_terminal:
                live.update(_panel(status), refresh=True)
            elif (elapsed := time.monotonic() - started) > next_line:
                next_line = elapsed + min(elapsed, LONGEST_SILENCE)
                verdict = status.convergence.verdict
                line = f"{_headline(status)}: {counts_of(status)}{f'; {verdict}' * (verdict != 'unknown')}"
                news = [warning for warning in status.warnings if warning not in warned]
                errors.print("\n".join([line, *map(inert, news)]), soft_wrap=True)
                warned.update(news)
            try:
                status, reachable = place.wait(status.id, REFRESH_SECONDS), True
            except UnreachableError as error:
                if reachable:
                    complain(f"{error} Waiting for it.", "warning")
                reachable = False
                time.sleep(1)
    return status


def conclude(place: "Client | Archive", result: Result, as_json: bool) -> None:
    """Show the result, and exit with the code for it."""
    if as_json:
        print_json(result)
        if result.error:
            complain(result.error)
    else:
        show_with_failures(place, result)
    if as_json and result.state != "finished":
        errors.print(
            f"Finished simulations are kept. Continue with: modco resume {result.id}", soft_wrap=True
        )
    nothing_feasible = 0 if result.candidates else 3
    raise typer.Exit({"finished": nothing_feasible, "failed": 1}.get(result.state, INTERRUPTED))


def _headline(status: Status) -> str:
    timing = status.timing
    if status.reason == "checking":
        return "Checking designs with builds or repeats"
    left = time_left(status)
    return f"{status.progress:.0%} in {duration(timing.seconds)}{left}{f' ({status.reason})' if status.reason else ''}"


def _panel(status: Status) -> Group:
    bar = Table.grid(padding=(0, 1))
    total = None if status.reason == "checking" else 1
    bar.add_row(ProgressBar(total=total, completed=status.progress, width=30), _headline(status))
    workers = f"{status.running} running, workers {status.timing.utilization:.0%} busy"
    warnings = (Text(inert(warning), "yellow") for warning in status.warnings)
    lines = [
        counts_of(status),
        f"{status.counts.feasible:,} feasible, {workers}",
        inert(convergence_of(status)),
    ]
    return Group(bar, *map(Text, filter(None, lines)), *warnings)
