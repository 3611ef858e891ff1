"""Our end of the connection to the driver's process."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import textwrap
import threading
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue

from modco.workers._pool import PoolError
from modco.workers._ray.messages import Command, Event, Failed

_LONGEST_FOLDER = 40
"""Bytes. Ray adds a long name, and a socket's path ends at 107."""
_SECRETS = ("MODCO_TOKEN", "MODCO_VIEWER_TOKEN")


class Link:
    def __init__(self) -> None:
        self._socket, theirs = socket.socketpair()
        try:
            self._log = tempfile.TemporaryFile()  # noqa: SIM115 - `events` closes it.
            self._folder = _short_folder()
            self._supervisor = self._start_supervisor(theirs)
        except OSError as error:
            self._socket.close()
            raise PoolError(f"Ray cannot be started: {error}. `--workers 0` runs without it.") from error
        finally:
            theirs.close()
        self._socket.setblocking(True)  # The user may have set a default time-out for sockets.
        self._incoming: Connection[None, Event] = Connection(os.dup(self._socket.fileno()))
        self._outgoing: Connection[Command, None] = Connection(os.dup(self._socket.fileno()))
        self._outbox: SimpleQueue[Command | None] = SimpleQueue()
        self._writer = threading.Thread(target=self._write, name="modco-ray-writer", daemon=True)
        self._writer.start()

    def send(self, command: Command) -> None:
        """Never blocks."""
        self._outbox.put(command)

    def events(self) -> Iterator[Event]:
        """Ends with `Failed`."""
        with self._incoming, self._log:
            try:
                while not isinstance(event := self._incoming.recv(), Failed):
                    yield event
            except (EOFError, OSError):
                event = Failed(f"Ray's driver has stopped. {self._last_words()}".strip())
        yield event

    def close(self) -> None:
        """Hang up, on which the supervisor ends every process, and wait for that."""
        self._outbox.put(None)
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._writer.join()
        self._supervisor.wait()
        self._socket.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _start_supervisor(self, channel: socket.socket) -> subprocess.Popen[bytes]:
        channel.setblocking(True)
        environment = {name: value for name, value in os.environ.items() if name not in _SECRETS}
        # Not `-m`: it would put the working folder, and the user's random.py, on the import path.
        supervisor = [sys.executable, "-P", "-c", "from modco.workers._ray.supervisor import main; main()"]
        return subprocess.Popen(
            [*supervisor, str(channel.fileno()), str(self._folder)],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            env=environment,
            pass_fds=[channel.fileno()],
            start_new_session=True,  # Out of reach of the terminal's Ctrl-C.
        )

    def _write(self) -> None:
        with self._outgoing, suppress(OSError):
            while command := self._outbox.get():
                self._outgoing.send(command)

    def _last_words(self) -> str:
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        return "\n".join(textwrap.shorten(line, 500) for line in lines[-5:])


def _short_folder() -> Path:
    fits = len(os.fsencode(tempfile.gettempdir())) + len("/modco-12345678") <= _LONGEST_FOLDER
    return Path(tempfile.mkdtemp(prefix="modco-", dir=None if fits else "/tmp"))
