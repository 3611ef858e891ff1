"""One owner of a folder among machines, where `flock` may be local to each."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event, RLock, Thread

from modco.service._common import owners
from modco.service._common.errors import ConflictError, LeaseLostError, StorageError
from modco.service._common.locks import Lock, explained
from modco.service._common.owners import GONE, Owner

_NEWS = "news"

Fence = Callable[[Callable[[], None]], None]
"""Shuts out the processes of the machine before. It is given `confirm`."""


class Lease:
    """The `flock` on a file, and the owner's record in its folder, which may be renamed meanwhile.

    `refusal` gets the words for where the owner is. Without a `fence` the folder is only fit to be removed.
    """

    def __init__(self, lock: Path, refusal: Callable[[str], str], fence: Fence | None) -> None:
        self.news: Callable[[], str] | None = None
        """What to tell other machines with each heartbeat."""
        self.is_lost = False
        self._closed, self._naming = Event(), RLock()
        folder = lock.parent
        with ExitStack() as undo, explained(folder):
            other = Owner.elsewhere(folder)
            undo.callback(Lock(lock, refusal(f"on {other.host}" if other else "in another process")).close)
            self._folder = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            undo.callback(os.close, self._folder)
            before = self._take(folder, refusal)
            heart = Thread(target=self._beat, name="modco-lease", daemon=True)
            heart.start()
            undo.callback(self._release)
            undo.callback(heart.join)
            undo.callback(self._closed.set)
            if fence:
                if before.term and not before.shares_memory:
                    fence(self.confirm)
                self._become("held")
            self._undo = undo.pop_all()

    def confirm(self) -> None:
        """Raises unless it is still ours. Touching a file is never answered from a cache."""
        with self._naming, explained(self._owner.folder):
            try:
                if not (self.is_lost or self._closed.is_set()):
                    return os.utime(self._owner.name, dir_fd=self._folder)
            except OSError as error:
                if error.errno not in GONE:
                    raise
                self.is_lost = True
        raise LeaseLostError("Another process has taken over.")

    def is_ours(self) -> bool:
        try:
            self.confirm()
        except StorageError:
            return False
        return True

    def close(self) -> None:
        self._undo.close()

    def _take(self, folder: Path, refusal: Callable[[str], str]) -> Owner:
        """Of all who rename one record, one succeeds, and its old owner can touch it no more."""
        while True:
            if not (records := Owner.all_of(folder)):
                (folder / Owner(folder, 0, "free", "", 0, "").name).touch()
                continue
            before = records.pop()
            if before.state != "free" and not before.is_here and before.is_alive():
                if Owner.of(folder) == before:
                    raise ConflictError(refusal(f"on {before.host}"))
                continue
            self._owner = before.successor()
            try:
                os.utime(folder / before.name)
                (folder / before.name).rename(folder / self._owner.name)
            except OSError as error:
                if error.errno not in GONE:
                    raise
                time.sleep(0.01)
                continue
            # The first record may have been made twice, by one who saw the folder empty long before.
            if any(other.term >= self._owner.term for other in Owner.all_of(folder) if other != self._owner):
                (folder / self._owner.name).unlink(missing_ok=True)
                continue
            for record in records:
                (folder / record.name).unlink(missing_ok=True)
            return before

    def _become(self, state: str) -> None:
        with self._naming:
            owner = replace(self._owner, state=state)
            self._rename(self._owner.name, owner.name)
            self._owner = owner

    def _rename(self, old: str, new: str) -> None:
        os.rename(old, new, src_dir_fd=self._folder, dst_dir_fd=self._folder)

    def _beat(self) -> None:
        while not self._closed.wait(owners.BEAT_SECONDS) and not self.is_lost:
            if self.is_ours() and (news := self.news):
                with suppress(OSError):
                    self._tell(news())

    def _tell(self, text: str) -> None:
        draft = f"{_NEWS}.draft"
        with open(draft, "wb", opener=partial(os.open, mode=0o666, dir_fd=self._folder)) as file:
            file.write(f"{self._owner.term}\n{text}".encode())
        self._rename(draft, _NEWS)

    def _release(self) -> None:
        with suppress(OSError):  # It is lost, or will run out.
            if self._owner.state == "held":  # A fence that failed is left for the next owner to make.
                self._become("free")
                os.unlink(_NEWS, dir_fd=self._folder)


def news_of(folder: Path) -> str | None:
    """What a live owner on another machine last told."""
    if (owner := Owner.elsewhere(folder)) and owner.seems_alive():
        with suppress(OSError):
            term, _, text = (folder / _NEWS).read_bytes().partition(b"\n")
            if term == b"%d" % owner.term:
                return text.decode()
    return None
