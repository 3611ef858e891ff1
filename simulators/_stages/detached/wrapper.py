"""Runs one detached simulation, and leaves its outcome in the handle's folder.

It is copied into that folder with the guard, and imports nothing else of ours, so that it runs on a compute node
without modco, and through an upgrade. Later releases read the files that it writes: docs/journal.md has their format.
"""

import fcntl
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

if __package__:
    from modco.simulators._stages.guard import program as guard
else:
    import guard  # type: ignore[import-not-found, no-redef]

WRAPPER_SCRIPT = "modco-wrapper.py"
ORDER, CLAIM, OUTCOME, LEASE = "order.json", "claim.json", "outcome.json", "lease"
HEARTBEAT_SECONDS = 10.0
_TICK_SECONDS = 0.5
_SIGNAL_SECONDS = 0.2
"""Whoever signals all processes may reach the simulator first, whose exit then says nothing of the design."""
_FIRST_RENEWAL_SECONDS = 5.0


class _Over(Exception):
    """Its argument is the outcome's `end`."""


class _Stream:
    """A pipe's head goes straight to a file, and its tail follows at the end."""

    def __init__(self, path: Path, end_bytes: int) -> None:
        self.reader, self.writer = os.pipe()
        os.set_blocking(self.reader, False)
        self.is_open = True
        self._file = path.open("wb")
        self._room = self._end_bytes = end_bytes
        self._tail, self._dropped = bytearray(), 0

    def read(self) -> None:
        with suppress(BlockingIOError):
            for _ in range(32):
                if not (chunk := os.read(self.reader, 1 << 16)):
                    self.is_open = False
                    break
                written = self._file.write(chunk[: self._room])
                self._room -= written
                self._tail += chunk[written:]
                excess = max(0, len(self._tail) - self._end_bytes)
                del self._tail[:excess]
                self._dropped += excess
        self._file.flush()

    def close(self) -> int:
        """Returns how many bytes are missing between head and tail."""
        self.read()
        with self._file:
            self._file.write(self._tail)
        os.close(self.reader)
        return self._dropped


class _Wrapper:
    def __init__(self, folder: Path) -> None:
        self._folder, self._lease = folder, folder.parent / LEASE
        self._order = json.loads((folder / ORDER).read_text())
        self._work = Path(self._order["folder"])
        self._outcome: dict[str, Any] = {"end": "exited", "seconds": 0.0, "code": None, "dropped": []}
        self._ticked = self._beaten = self._looked = time.monotonic()
        self._renewal, self._expiry = None, float("inf")
        if linger := self._order["linger"]:
            # A batch job may start long after the coordinator has gone. Its clock is trusted for that alone.
            self._renewal = _modified(self._lease)
            left = linger - max(0.0, time.time() - (self._renewal or 0))
            self._expiry = self._ticked + max(left, min(linger, _FIRST_RENEWAL_SECONDS))
        self._is_signalled = False
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._note_signal)

    def run(self) -> None:
        self._connection, theirs = socket.socketpair()
        try:
            with theirs:
                command = [sys.executable, "-I", "-S", guard.__file__]
                subprocess.run(command, stdin=theirs.fileno(), cwd="/", start_new_session=True, check=True)
            guard.receive(self._connection)
            for number, step in enumerate(self._order["steps"]):
                self._outcome["code"] = self._run_step(number, step)
                if self._outcome["code"] not in self._order["ok_exit_codes"]:
                    break
        except _Over as over:
            self._outcome["end"] = over.args[0]
        except (EOFError, ConnectionError):
            self._outcome["end"] = "killed"
        finally:
            self._end_guard()
        time.sleep(_SIGNAL_SECONDS)
        if self._is_signalled:
            self._outcome["end"] = "signalled"
        self._write_outcome()

    def _run_step(self, number: int, step: dict[str, Any]) -> int:
        self._outcome["step"] = number
        env = {**step["defaults"], **os.environ, **step["env"], "PWD": str(self._work)}
        argv = [self._program(step["argv"][0], env), *step["argv"][1:]]
        if not (self._work / step["stdin"]).exists():
            raise _Over("no-stdin")
        streams = [
            _Stream(self._folder / f"{name}.{number}", self._order["stream_end_bytes"])
            for name in ("stdout", "stderr")
        ]
        try:
            writers = tuple(stream.writer for stream in streams)
            guard.send(self._connection, ("start", argv, env, str(self._work), step["stdin"]), writers)
            for writer in writers:
                os.close(writer)
            verb, *details = guard.receive(self._connection)[0]
            if verb == "refused":
                self._outcome["errno"] = details[0]
                raise _Over("refused")
            return self._wait(streams)
        finally:
            self._outcome["dropped"].append([stream.close() for stream in streams])

    def _program(self, word: str, env: dict[str, str]) -> str:
        path = os.path.expanduser(word)  # noqa: PTH111
        if "/" in path and (self._work / path).is_file():
            return str(self._work / path)
        if "/" not in path and (found := shutil.which(path, path=env.get("PATH"))):
            return str(Path(found).absolute())
        if word in ("python", "python3"):
            return str(self._order["python"])
        raise _Over("no-program")

    def _wait(self, streams: list[_Stream]) -> int:
        while True:
            readers = {stream.reader: stream for stream in streams if stream.is_open}
            ready = select.select([self._connection.fileno(), *readers], [], [], _TICK_SECONDS / 5)[0]
            for reader in readers.keys() & ready:
                readers[reader].read()
            self._count_time()
            if self._connection.fileno() in ready:
                return int(guard.receive(self._connection)[0][1])
            if reason := self._reason_to_stop():
                self._end_guard()
                raise _Over(reason)

    def _count_time(self) -> None:
        before, self._ticked = self._ticked, time.monotonic()
        if self._ticked - before < guard.SUSPENDED_SECONDS:
            self._outcome["seconds"] += self._ticked - before

    def _reason_to_stop(self) -> str:
        if self._is_signalled:
            return "signalled"
        if self._outcome["seconds"] > (self._order["timeout"] or float("inf")):
            return "timeout"
        if (now := self._ticked) - self._looked < _TICK_SECONDS:
            return ""
        self._looked = now
        with suppress(OSError):  # A file server that is away is no reason.
            if _modified(self._folder / ORDER) is None:
                return "withdrawn"
            if self._order["linger"] and (renewal := _modified(self._lease)) != self._renewal:
                self._renewal, self._expiry = renewal, now + self._order["linger"]
            if now - self._beaten > HEARTBEAT_SECONDS:
                self._beaten = now
                os.utime(self._folder / CLAIM)
        # Looking and ending take time too.
        return "expired" if now + 2 * _TICK_SECONDS + guard.GRACE_SECONDS > self._expiry else ""

    def _note_signal(self, *_: object) -> None:
        self._is_signalled = True

    def _end_guard(self) -> None:
        """Returns when every process is gone."""
        with suppress(OSError):
            self._connection.shutdown(socket.SHUT_WR)
            while self._connection.recv(4096):
                pass

    def _write_outcome(self) -> None:
        """Last, so that not even a power cut leaves it beside a result that is cut short."""
        draft = self._folder / f"{OUTCOME}.part"
        draft.write_text(json.dumps(self._outcome))
        for top in (self._folder, self._work) if self._outcome["end"] == "exited" else ():
            for parent, _, names in os.walk(top):
                for path in (Path(parent, name) for name in names):
                    if path.is_file() and not path.is_symlink():
                        with suppress(OSError), path.open("rb") as file:
                            os.fsync(file.fileno())
        draft.replace(self._folder / OUTCOME)


def _modified(path: Path) -> "float | None":
    """Opening it makes a network file system ask its server."""
    try:
        with path.open("rb") as file:
            return os.fstat(file.fileno()).st_mtime
    except FileNotFoundError:
        return None


def _main(folder: Path) -> None:
    if "--background" in sys.argv and os.fork():
        return
    # The guard leaves its parent, and must stay among the processes that a batch system counts as the job's.
    guard.adopt_orphans()
    try:
        # Whoever submits a simulation twice, it starts once.
        claim = (folder / CLAIM).open("x")
    except (FileExistsError, FileNotFoundError):
        return
    with claim:
        try:
            fcntl.flock(claim, fcntl.LOCK_EX)
            is_locked = True
        except OSError:
            is_locked = False
        job, node = os.environ.get("SLURM_JOB_ID", ""), os.environ.get("SLURMD_NODENAME", "")
        json.dump({"host": socket.gethostname(), "job": job, "node": node, "locked": is_locked}, claim)
        claim.flush()
        with suppress(FileNotFoundError):  # It was withdrawn.
            _Wrapper(folder).run()


if __name__ == "__main__":
    _main(Path(__file__).absolute().parent)
