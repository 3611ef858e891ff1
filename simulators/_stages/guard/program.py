"""The guard: starts simulators for a worker, one at a time, and leaves none of their descendants alive.

It runs as a script, with a socket to the worker as standard input. There is one for every slot, so it
imports little and nothing of ours. Ray kills a worker's direct children before they can tidy up, hence:

    worker -> launcher (exits at once) -> supervisor -> guard -> simulator

Supervisor and guard are both child subreapers, so orphans become their children. If either is killed,
the other does the tidying.

    (nothing)                                          ->  ("ready",)
    ("start", argv, env, folder, stdin) + descriptors  ->  ("started", pid) and later ("ended", code),
                                                           or ("refused", errno, text)
    ("stop",)                                          ->  hastens "ended"
"""

import errno
import marshal
import os
import select
import signal
import socket
import time
from contextlib import suppress

TYPE_CHECKING = False  # Importing typing would add a third to the start-up time.
if TYPE_CHECKING:
    from typing import Any

GRACE_SECONDS = 1.0
"""Between SIGTERM and SIGKILL, so that a solver can hand back its licence."""
LEFTOVER_SECONDS = 0.25
"""The same for what a simulator leaves running. xvfb-run does not wait for its display to remove its lock file."""
SWEEP_SECONDS = 10.0
"""After this, processes that cannot be killed (another user's, or stuck in the kernel) are given up."""
SUSPENDED_SECONDS = 5.0
"""A short wait that takes longer was spent suspended, which no time-out counts."""
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_CATCHABLE_SIGNALS = signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}
_PR_SET_CHILD_SUBREAPER = 36
_HEADER_BYTES = 4


def send(connection: socket.socket, message: "tuple[Any, ...]", descriptors: tuple[int, ...] = ()) -> None:
    body = marshal.dumps(message)
    data = len(body).to_bytes(_HEADER_BYTES, "big") + body
    sent = socket.send_fds(connection, [data], descriptors) if descriptors else 0
    if sent < len(data):
        connection.sendall(data[sent:])


def receive(connection: socket.socket) -> "tuple[tuple[Any, ...], list[int]]":
    """A message and its descriptors. Raises EOFError if the other side is gone."""
    header, descriptors, _, _ = socket.recv_fds(connection, _HEADER_BYTES, 3)
    size = int.from_bytes(header + _read(connection, _HEADER_BYTES - len(header)), "big")
    return marshal.loads(_read(connection, size)), descriptors


def _read(connection: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size:
        if not (chunk := connection.recv(size - len(data))):
            raise EOFError
        data += chunk
    return data


def signal_group(group: int, number: int) -> bool:
    """Whether anything was there to get the signal."""
    try:
        os.killpg(group, number)
    except OSError:
        return False
    return True


class _Guard:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._simulator = 0
        """The process id of the running simulator, which is also its process group."""
        self._exit_code: int | None = None
        self._signals, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer)
        for number in (signal.SIGCHLD, *_STOP_SIGNALS):
            signal.signal(number, lambda *_: None)

    def serve(self) -> None:
        try:
            with suppress(EOFError, ConnectionError):
                send(self._connection, ("ready",))
                while self._handle_next_event():
                    pass
        finally:
            self._end_simulator(GRACE_SECONDS)

    def _handle_next_event(self) -> bool:
        ready, _, _ = select.select([self._signals, self._connection.fileno()], [], [])
        if self._signals in ready:
            if set(os.read(self._signals, 4096)) != {signal.SIGCHLD}:
                return False
            self._reap()
            if self._exit_code is not None:
                self._report_end(LEFTOVER_SECONDS)
            return True
        (verb, *arguments), descriptors = receive(self._connection)
        if verb == "start":
            self._start(descriptors, *arguments)
        elif self._simulator:
            self._report_end(GRACE_SECONDS)
        return True

    def _start(self, descriptors: list[int], *launch: "Any") -> None:
        try:
            self._simulator = _spawn(descriptors, *launch)
        except (OSError, ValueError) as error:
            send(self._connection, ("refused", getattr(error, "errno", errno.EINVAL), str(error)))
        else:
            send(self._connection, ("started", self._simulator))
        finally:
            for descriptor in descriptors:
                os.close(descriptor)

    def _reap(self) -> bool:
        """Collect the children that have ended. Returns whether others remain."""
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == self._simulator:
                    self._exit_code = os.waitstatus_to_exitcode(ended[1])
        except ChildProcessError:
            return False
        return True

    def _report_end(self, grace: float) -> None:
        self._end_simulator(grace)
        code = -signal.SIGKILL.value if self._exit_code is None else self._exit_code
        self._simulator, self._exit_code = 0, None
        send(self._connection, ("ended", code))

    def _end_simulator(self, grace: float) -> None:
        if not self._simulator:
            return
        if signal_group(self._simulator, signal.SIGTERM):
            deadline = time.monotonic() + grace
            while self._reap() and signal_group(self._simulator, 0) and time.monotonic() < deadline:
                time.sleep(0.002)
        signal_group(self._simulator, signal.SIGKILL)
        self.sweep()

    def sweep(self) -> None:
        """Kill children until none is left: each death hands us the next generation."""
        deadline = time.monotonic() + SWEEP_SECONDS
        while self._reap() and time.monotonic() < deadline:
            for child in _children():
                with suppress(OSError):
                    os.kill(child, signal.SIGKILL)
            time.sleep(0.002)


def _spawn(descriptors: list[int], argv: list[str], env: dict[str, str], folder: str, stdin: str) -> int:
    """Start a process group whose descriptors from 1 up are the given ones."""
    actions: list[tuple[Any, ...]] = [(os.POSIX_SPAWN_OPEN, 0, stdin, os.O_RDONLY, 0)]
    for target, descriptor in enumerate(descriptors, start=1):
        os.set_inheritable(descriptor, False)
        actions.append((os.POSIX_SPAWN_DUP2, descriptor, target))
    os.chdir(folder)
    try:
        return os.posix_spawn(
            argv[0], argv, env, file_actions=actions, setpgroup=0, setsigdef=_CATCHABLE_SIGNALS
        )
    finally:
        os.chdir("/")


def _children() -> list[int]:
    try:
        processes = [int(name) for name in os.listdir("/proc") if name.isdigit()]  # noqa: PTH208
    except OSError:
        return []
    return [process for process in processes if _parent(process) == os.getpid()]


def _parent(process: int) -> int | None:
    try:
        with open(f"/proc/{process}/stat", "rb") as file:  # noqa: PTH123
            return int(file.read().rpartition(b")")[2].split()[1])
    except (OSError, IndexError):
        return None


def adopt_orphans() -> None:
    """Where this cannot be done, only the simulator's process group is reached."""
    with suppress(ImportError, AttributeError, OSError):
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1), 0, 0, 0)


def _main() -> None:
    connection = socket.socket(fileno=0)
    connection.setblocking(True)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if os.fork():
        return
    adopt_orphans()
    if guard := os.fork():
        # The supervisor holds the socket open, so the worker sees it close only when all is tidy.
        supervisor = _Guard(connection)
        os.waitpid(guard, 0)
        supervisor.sweep()
    else:
        adopt_orphans()
        _Guard(connection).serve()


if __name__ == "__main__":
    _main()
    os._exit(0)
