"""The folder that holds a user's runs, token and the address of the service that serves them."""

import fcntl
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_data_path

from modco.service._common.errors import ConflictError, NotFoundError, StorageError

RUN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")


def drop_tokens() -> None:
    """Keep them from python stages that run in this process; other simulators never get them."""
    for name in ("MODCO_TOKEN", "MODCO_VIEWER_TOKEN"):
        os.environ.pop(name, None)


class Lock:
    """Held by one process at a time, and freed by the system however that process ends."""

    def __init__(self, path: Path, refusal: str) -> None:
        with _explained(path):
            self._file = path.open("a")
        # `is_held` takes the lock for an instant, and a stopping run for a little longer.
        deadline = time.monotonic() + 1
        while not _try_lock(self._file.fileno(), fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                self._file.close()
                raise ConflictError(refusal)
            time.sleep(0.01)

    def close(self) -> None:
        if not self._file.closed:
            # Closing alone would not free it while a forked child has a copy.
            fcntl.flock(self._file, fcntl.LOCK_UN)
            self._file.close()

    @staticmethod
    def is_held(path: Path) -> bool:
        with _explained(path), suppress(FileNotFoundError), path.open() as file:
            return not _try_lock(file.fileno(), fcntl.LOCK_SH)
        return False


def _try_lock(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.id = path.name
        self.journal = path / "journal.sqlite"
        self.work = path / "work"
        self.store = path / "files"
        """What stages hand on to later ones."""
        self.reserve = path / "reserve"
        """Disk space set aside for the last commit when the disk is full."""
        self._lock = path / "lock"
        self._request = path / "request"

    def lock(self) -> Lock:
        refusal = f"Run {self.id} is running in another process. Pause it first: modco pause {self.id}"
        return Lock(self._lock, refusal)

    @property
    def locked(self) -> bool:
        return Lock.is_held(self._lock)

    def age_key(self) -> str:
        """Sorts runs by when they were made."""
        try:
            made = self._lock.stat().st_mtime_ns
        except FileNotFoundError:
            made = 0
        return f"{made:020d}-{self.id}"

    def request(self, word: str) -> None:
        """Leave word for the process that holds the lock."""
        draft = self._request.with_suffix(f".{os.getpid()}")
        with _explained(self.path):
            draft.write_text(word)
            draft.replace(self._request)

    def take_request(self) -> str | None:
        with suppress(OSError):
            word = self._request.read_text()
            self._request.unlink()
            return word
        return None

    def remove(self) -> None:
        # Out of sight first: a crash must not leave half a run.
        shutil.rmtree(self.path.rename(self.path.with_name(f".deleted-{secrets.token_hex(6)}")))


class Home:
    def __init__(self, path: Path | str | None = None) -> None:
        self.path = (
            Path(path or os.environ.get("MODCO_HOME") or user_data_path("modco")).expanduser().absolute()
        )
        self._runs = self.path / "runs"
        self._token = self.path / "token"
        self._address = self.path / "service"

    def folder(self, run: str) -> RunFolder:
        """Where a run with this valid id is or would be."""
        return RunFolder(self._runs / run)

    def find(self, run: str) -> RunFolder:
        if not RUN_ID.fullmatch(run) or not self.folder(run).journal.exists():
            raise NotFoundError(f"There is no run {run[:100]!r}. `modco list` shows the runs.")
        return self.folder(run)

    def folders(self) -> list[RunFolder]:
        """Newest first."""
        found = [RunFolder(journal.parent) for journal in self._runs.glob("[!.]*/journal.sqlite")]
        return sorted(found, key=RunFolder.age_key, reverse=True)

    def draft(self) -> RunFolder:
        """A hidden folder in which to prepare a run."""
        self._make()
        folder = RunFolder(self._runs / f".new-{secrets.token_hex(6)}")
        with _explained(self._runs):
            folder.path.mkdir()
        return folder

    def checks(self) -> Path:
        """The folder for the batch jobs of `modco check`."""
        self._make()
        with _explained(folder := self.path / "checks"):
            folder.mkdir(exist_ok=True)
        return folder

    def token(self, *, create: bool = False) -> str | None:
        if token := os.environ.get("MODCO_TOKEN", "").strip():
            return token
        with _explained(self._token), suppress(FileNotFoundError):
            if token := self._token.read_text().strip():
                return token
        if not create:
            return None
        self._make()
        token = secrets.token_urlsafe(32)
        with _explained(self._token):
            self._token.touch(0o600)
            self._token.write_text(token)
        return token

    def claim(self) -> Lock:
        """Become the one service of this home."""
        self._make()
        return Lock(
            self._address, f"A service already serves {self.path}. Use it, or set another MODCO_HOME."
        )

    def announce(self, url: str) -> None:
        with _explained(self._address):
            self._address.write_text(url)

    def service_url(self) -> str | None:
        return (self._address.read_text() or None) if Lock.is_held(self._address) else None

    def _make(self) -> None:
        with _explained(self.path):
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._runs.mkdir(exist_ok=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"Cannot use {path}: {error.strerror}. MODCO_HOME must be a folder that you can write, with free space."
        ) from error
