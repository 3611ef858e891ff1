"""Copies a journal that another machine may be writing.

SQLite keeps the index of its log in shared memory, so it must not open such a file even to read.
"""

import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from modco.service._common.errors import ConflictError
from modco.service._common.owners import Owner
from modco.service._common.uncached import open_uncached

TRIES = 8
_WAL_HEADER_BYTES = 32


def version_of(journal: Path) -> tuple[int, bytes, int]:
    """Stays the same as long as every change to the file is also in its log."""
    header = b""
    with suppress(FileNotFoundError), open_uncached(_beside(journal, "wal")) as wal:
        header = wal.read(_WAL_HEADER_BYTES)  # It has new salts whenever the log starts over.
    with open_uncached(journal) as file:
        stat = os.fstat(file.fileno())
    return stat.st_ino, header, 0 if header else stat.st_mtime_ns


def snapshot(journal: Path, folder: Path) -> Path:
    """The log is copied last, so it mends whatever a checkpoint changed while the file was copied."""
    copy = folder / journal.name
    for _ in range(TRIES):
        before = version_of(journal)
        _copy(journal, copy)
        try:
            _copy(_beside(journal, "wal"), _beside(copy, "wal"))
        except FileNotFoundError:
            _beside(copy, "wal").write_bytes(b"")
        if version_of(journal) == before:
            return copy
    raise changing(journal)


def changing(journal: Path) -> ConflictError:
    host = owner.host if (owner := Owner.of(journal.parent)) else "another machine"
    return ConflictError(
        f"Run {journal.parent.name} was changed on {host} while it was read here. Ask again, or ask on {host}."
    )


def fence(journal: Path, confirm: Callable[[], None]) -> None:
    """Puts a copy in its place, so that whoever still has it open, and wakes up, writes to no effect.

    The contents are the same after each step, so a kill may come between any two.
    """
    for earlier in journal.parent.glob(".fence-*"):  # Whoever was suspended in here can then move nothing.
        shutil.rmtree(earlier)
    if not journal.exists():
        return
    folder = journal.with_name(f".fence-{secrets.token_hex(6)}")
    folder.mkdir()
    try:
        copy = snapshot(journal, folder)
        for path in (copy, _beside(copy, "wal")):
            with suppress(OSError):  # Not every file system has modes.
                shutil.copymode(journal, path)
            with path.open("rb") as file:
                os.fsync(file.fileno())
        confirm()
        copy.replace(journal)
        _beside(copy, "wal").replace(_beside(journal, "wal"))
        with suppress(FileNotFoundError):
            _beside(journal, "shm").replace(_beside(copy, "shm"))
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _copy(source: Path, target: Path) -> None:
    with open_uncached(source) as old, target.open("wb") as new:
        shutil.copyfileobj(old, new, 1 << 20)


def _beside(journal: Path, suffix: str) -> Path:
    return journal.with_name(f"{journal.name}-{suffix}")
