"""The folder that holds a user's runs, token and the address of the service that serves them."""

import logging
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from platformdirs import user_data_path

from modco.service._common.errors import NotFoundError, StorageError
from modco.service._common.lease import Lease, news_of
from modco.service._common.locks import Lock, explained
from modco.service._common.owners import Owner
from modco.service._common.snapshots import fence

RUN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")
_LOOPBACK = re.compile(r"localhost|127\.[\d.]+|::1")

log = logging.getLogger("modco")


def drop_tokens() -> None:
    """Keep them from python stages that run in this process; other simulators never get them."""
    for name in ("MODCO_TOKEN", "MODCO_VIEWER_TOKEN"):
        os.environ.pop(name, None)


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

    def lock(self) -> Lease:
        return Lease(self._lock, self._refusal, partial(fence, self.journal))

    @property
    def locked(self) -> bool:
        return Lock.is_held(self._lock) or bool((owner := self.owner_elsewhere) and owner.seems_alive())

    @property
    def owner_elsewhere(self) -> Owner | None:
        return Owner.elsewhere(self.path)

    def live_host(self) -> str | None:
        """The other machine that runs it. Waits to be sure, and `locked` then knows too."""
        owner = self.owner_elsewhere
        return owner.host if owner and owner.is_alive() else None

    def news(self) -> str | None:
        """The status, if the run is going on another machine."""
        return news_of(self.path)

    def left_running(self) -> list[str]:
        """A warning for a run that has stopped, if it has detached simulations."""
        if not (count := len([*self.work.glob(".handles/*/order.json")])):
            return []
        return [
            f"{count:,} of its simulations went on when the run stopped. `modco resume {self.id}` collects them, "
            f"and `modco cancel {self.id}` ends them."
        ]

    def age_key(self) -> str:
        """Sorts runs by when they were made."""
        try:
            made = self._lock.stat().st_mtime_ns
        except FileNotFoundError:
            made = 0
        return f"{made:020d}-{self.id}"

    def request(self, word: str) -> None:
        """Leave word for the process that holds the lock."""
        draft = self._request.with_suffix(f".{secrets.token_hex(6)}")
        with explained(self.path):
            draft.write_text(word)
            draft.replace(self._request)

    def take_request(self) -> str | None:
        with suppress(OSError):
            word = self._request.read_text()
            self._request.unlink()
            return word
        return None

    @contextmanager
    def removing(self) -> Iterator[None]:
        """Holds the run, and then removes it. That takes no free space."""
        with closing(Lease(self._lock, self._refusal, None)):
            yield
            with explained(self.path):  # Out of sight first: a crash must not leave half a run.
                hidden = self.path.rename(self.path.with_name(f".deleted-{secrets.token_hex(6)}"))
        # NFS keeps a file that is open, and with it the folder.
        shutil.rmtree(hidden, ignore_errors=True)
        if hidden.exists():
            log.warning("Some files of run %s are in use or protected. Remove %s later.", self.id, hidden)

    def _refusal(self, where: str) -> str:
        return f"Run {self.id} is running {where}. Pause it first: modco pause {self.id}"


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

    def watch_owners(self, folders: list[RunFolder] | None = None) -> None:
        """Start the clock on all other machines at once, so that the waits for silent ones overlap."""
        for folder in self.folders() if folders is None else folders:
            with suppress(StorageError):
                if owner := folder.owner_elsewhere:
                    owner.look()

    def draft(self) -> RunFolder:
        """A hidden folder in which to prepare a run."""
        self._make()
        folder = RunFolder(self._runs / f".new-{secrets.token_hex(6)}")
        with explained(self._runs):
            folder.path.mkdir()
        return folder

    def checks(self) -> Path:
        """The folder for the batch jobs of `modco check`."""
        self._make()
        with explained(folder := self.path / "checks"):
            folder.mkdir(exist_ok=True)
        return folder

    def token(self, *, create: bool = False) -> str | None:
        if token := os.environ.get("MODCO_TOKEN", "").strip():
            return token
        with explained(self._token), suppress(FileNotFoundError):
            if token := self._token.read_text().strip():
                return token
        if not create:
            return None
        self._make()
        token = secrets.token_urlsafe(32)
        with explained(self._token):
            self._token.touch(0o600)
            self._token.write_text(token)
        return token

    def claim(self) -> Lease:
        """Become the one service of this home."""

        def refusal(where: str) -> str:
            return f"A service already serves {self.path} {where}. Use it, or set another MODCO_HOME."

        self._make()
        return Lease(self._address, refusal, lambda _: None)

    def announce(self, url: str) -> None:
        with explained(self._address):
            self._address.write_text(url)

    def service_url(self) -> str | None:
        """None too for a service that only its own machine can reach."""
        if owner := Owner.elsewhere(self.path):
            with explained(self._address), suppress(FileNotFoundError):
                url = self._address.read_text()
                if url and not _LOOPBACK.fullmatch(urlsplit(url).hostname or "") and owner.seems_alive():
                    return url
            return None
        return (self._address.read_text() or None) if Lock.is_held(self._address) else None

    def service_host(self) -> str | None:
        """The other machine that serves this home."""
        owner = Owner.elsewhere(self.path)
        return owner.host if owner and owner.seems_alive() else None

    def _make(self) -> None:
        with explained(self.path):
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._runs.mkdir(exist_ok=True)
