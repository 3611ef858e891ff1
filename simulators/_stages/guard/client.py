"""The worker's side of a guard."""

import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from modco.simulators._parsing import Excerpt
from modco.simulators._stages.environment import inherited
from modco.simulators._stages.failures import MachineError, SimulationError, cancelled, timed_out
from modco.simulators._stages.guard import program
from modco.simulators._stages.guard.capture import Capture

_PATIENCE_SECONDS = program.GRACE_SECONDS + program.SWEEP_SECONDS + 20
"""The longest that a healthy guard takes to answer."""
_LONGEST_POLL_SECONDS = 1.0


class Guard:
    """Runs one program at a time under a guard process, which is started when needed and then kept.

    `interrupt` is for any thread; the rest is for one at a time.
    """

    def __init__(self) -> None:
        self._connection: socket.socket | None = None
        self._lock = threading.Lock()
        self._interrupted = False
        self._running = 0
        """The program's process id."""
        self._captures: tuple[Capture, ...] = ()

    def open(self) -> None:
        """Make sure that a guard process is waiting. Any running program is ended."""
        if not self._interrupted and (self._connection is None or self._running or self._has_news()):
            self.close()
            connection = _launch()
            with self._lock:
                self._connection = connection
            self._receive()
        if self._interrupted:
            raise cancelled()

    def start(
        self, argv: Sequence[str], env: Mapping[str, str], folder: Path, *extra: int, stdin: str = os.devnull
    ) -> None:
        """`extra` become the program's descriptors from 3 up. Raises OSError if it cannot be started."""
        self._close_pipes()
        try:
            self._captures += (Capture(),)
            self._captures += (Capture(),)
            descriptors = (*(capture.writer for capture in self._captures), *extra)
            self._send(("start", list(argv), {**env, "PWD": str(folder)}, str(folder), stdin), descriptors)
        finally:
            for capture in self._captures:
                os.close(capture.writer)
        verb, *details = self._receive()
        if verb == "refused":
            raise OSError(*details)
        self._running = details[0]

    def wait(self, timeout: float | None, reply: int | None = None, since: float | None = None) -> int | None:
        """The program's exit code, or None as soon as the descriptor `reply` can be read.

        With an exit code or a SimulationError, the program and all its descendants are gone.
        The time-out counts from `since`, on the monotonic clock, or else from now.
        """
        assert self._connection is not None
        awaited = {self._connection.fileno()} if reply is None else {self._connection.fileno(), reply}
        spent = 0 if since is None else time.monotonic() - since
        ready = self._capture_until(awaited, timeout and timeout - spent)
        if reply in ready:
            return None
        if not ready:
            self._send(("stop",))
            self._capture_until({self._connection.fileno()}, _PATIENCE_SECONDS)
        code: int = self._receive()[1]
        self._running = 0
        if not ready:
            raise timed_out(timeout or 0)
        return code

    def output(self) -> tuple[Excerpt, Excerpt]:
        """Standard output and error since the last call."""
        taken = [capture.take() for capture in self._captures]
        return (taken[0], taken[1]) if len(taken) == 2 else (Excerpt(b""), Excerpt(b""))

    def is_running(self) -> bool:
        return bool(self._running) and not self._interrupted and not self._has_news()

    def _has_news(self) -> bool:
        assert self._connection is not None
        poll = select.poll()
        poll.register(self._connection, select.POLLIN)
        return bool(poll.poll(0))

    def interrupt(self) -> None:
        """Kill what runs and refuse to start more. Does not block."""
        with self._lock:
            self._interrupted = True
            self._hang_up()

    def close(self) -> None:
        """Returns when every process is gone."""
        self._end_guard()
        self._close_pipes()

    def _capture_until(self, awaited: set[int], timeout: float | None) -> set[int]:
        """Those of `awaited` that can be read; none at the time-out."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        captures = {capture.reader: capture for capture in self._captures if not capture.at_end}
        poll = select.poll()
        for descriptor in (*awaited, *captures):
            poll.register(descriptor, select.POLLIN)
        while True:
            left = min(max(deadline - (before := time.monotonic()), 0), _LONGEST_POLL_SECONDS)
            ready = {descriptor for descriptor, _ in poll.poll(left * 1000)}
            if (waited := time.monotonic() - before) > program.SUSPENDED_SECONDS:
                deadline += waited
            if ready & awaited or not left:
                return ready & awaited
            for descriptor in ready:
                captures[descriptor].read()
                if captures[descriptor].at_end:
                    poll.unregister(descriptor)

    def _send(self, message: tuple[Any, ...], descriptors: tuple[int, ...] = ()) -> None:
        assert self._connection is not None
        with suppress(ConnectionError):  # The next `_receive` reports it.
            program.send(self._connection, message, descriptors)

    def _receive(self) -> tuple[Any, ...]:
        assert self._connection is not None
        try:
            return program.receive(self._connection)[0]
        except (EOFError, OSError):
            if self._running:  # In case supervisor and guard were both killed, or there is no subreaper.
                program.signal_group(self._running, signal.SIGKILL)
            self._end_guard()
        if self._interrupted:
            raise cancelled()
        raise SimulationError("The process that guards the simulator was killed", verdict="lost")

    def _hang_up(self) -> None:
        if self._connection is not None:
            with suppress(OSError):
                self._connection.shutdown(socket.SHUT_WR)

    def _end_guard(self) -> None:
        with self._lock:
            self._hang_up()
            connection, self._connection, self._running = self._connection, None, 0
        if connection is not None:
            with connection, suppress(OSError):
                while connection.recv(4096):
                    pass

    def _close_pipes(self) -> None:
        for capture in self._captures:
            os.close(capture.reader)
        self._captures = ()


def start_apart(command: Sequence[str], stdin: int) -> None:
    """Runs a launcher that forks and exits, in a session of its own."""
    with _starting():
        subprocess.run(
            command,
            stdin=stdin,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            env=inherited(),
            start_new_session=True,
            check=True,
        )


def _launch() -> socket.socket:
    with _starting():
        ours, theirs = socket.socketpair()
    with theirs:
        start_apart([sys.executable, "-I", "-S", program.__file__], theirs.fileno())
    ours.settimeout(_PATIENCE_SECONDS)
    return ours


@contextmanager
def _starting() -> Iterator[None]:
    try:
        yield
    except (OSError, subprocess.CalledProcessError) as error:
        raise MachineError(
            f"Cannot start a process: {error}. Run fewer simulations at once, or raise the limits (ulimit)."
        ) from error
