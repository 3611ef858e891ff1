"""A race's runs, in worker processes that never outlive the race."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import closing, contextmanager, redirect_stdout
from multiprocessing.connection import Connection

from modco.service._common import ModcoError
from modco.service._race.runs import Fronts, RaceRun


def run_all(runs: Sequence[RaceRun], workers: int) -> Generator[tuple[RaceRun, Fronts], None, None]:
    """Each run with its fronts, as they finish. What a python stage prints goes to standard error."""
    if workers and runs:
        yield from _in_processes(runs, min(workers, len(runs)))
        return
    for run in runs:
        with redirect_stdout(sys.stderr):
            fronts = run.run()
        yield run, fronts


def _in_processes(runs: Sequence[RaceRun], workers: int) -> Iterator[tuple[RaceRun, Fronts]]:
    context = multiprocessing.get_context("spawn")
    lifeline, holder = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, initializer=_start_worker, initargs=(lifeline,))
    # The holder closes first, which ends busy workers instead of waiting for them.
    with closing(lifeline), pool, closing(holder):
        try:
            with _interrupts_held():
                futures = {pool.submit(run.run): run for run in runs}
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        except BrokenExecutor:
            raise ModcoError(
                "A worker died: it was killed, ran out of memory, or a python stage crashed it (with a "
                "`timeout`, a stage gets a process of its own). Run the same command again to continue."
            ) from None
        pool.shutdown()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the mask, so Ctrl-C cannot hit one that is still importing."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(lifeline: Connection) -> None:
    # Ctrl-C is the parent's to handle. SIG_IGN would be inherited by simulators.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=_exit_when_cut, args=(lifeline,), daemon=True).start()


def _exit_when_cut(lifeline: Connection) -> None:
    lifeline.poll(None)
    os._exit(1)
