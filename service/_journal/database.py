"""The journal's schema, and the named JSON documents in it. Light enough for `modco status`."""

import json
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Literal

from modco.service._common import Owner, StorageError, changing, open_uncached, snapshot, version_of

FORMAT = 2
"""A journal of format 1 is used as it is. It lacks `curves` and `launches`, which no job of its time can fill."""

_SCHEMA = f"""
PRAGMA page_size = 8192;
PRAGMA journal_mode = WAL;
PRAGMA user_version = {FORMAT};
CREATE TABLE documents (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE attempts (
    id INTEGER PRIMARY KEY, stage INTEGER NOT NULL, verdict TEXT NOT NULL,
    size INTEGER NOT NULL, first_trial INTEGER NOT NULL, last_trial INTEGER NOT NULL,
    worker TEXT NOT NULL, started REAL NOT NULL, ended REAL NOT NULL, seconds REAL NOT NULL,
    trials BLOB NOT NULL, keys BLOB NOT NULL, outputs BLOB NOT NULL, inputs BLOB NOT NULL
);
CREATE INDEX attempts_by_trial ON attempts (last_trial, first_trial);
CREATE TABLE notes (
    attempt INTEGER PRIMARY KEY REFERENCES attempts, folder TEXT NOT NULL, error TEXT NOT NULL, log TEXT NOT NULL
);
CREATE TABLE curves (
    attempt INTEGER NOT NULL REFERENCES attempts, name TEXT NOT NULL, x BLOB NOT NULL, y BLOB NOT NULL,
    PRIMARY KEY (attempt, name)
);
CREATE TABLE designs (
    id INTEGER PRIMARY KEY, size INTEGER NOT NULL, feasible INTEGER NOT NULL, failed INTEGER NOT NULL,
    first_trial INTEGER NOT NULL, last_trial INTEGER NOT NULL,
    trials_so_far INTEGER NOT NULL, simulations_so_far INTEGER NOT NULL, seconds_so_far REAL NOT NULL,
    trials BLOB NOT NULL, objectives BLOB NOT NULL, violations BLOB NOT NULL,
    origins BLOB NOT NULL, outputs BLOB NOT NULL, genes BLOB NOT NULL
);
CREATE INDEX designs_by_trial ON designs (last_trial, first_trial);
CREATE TABLE asked (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE launches (handle TEXT PRIMARY KEY, json TEXT NOT NULL);
"""


def create(path: Path) -> None:
    with explained(path), closing(sqlite3.connect(path)) as connection:
        connection.executescript(_SCHEMA)


def connect(path: Path, mode: Literal["ro", "rw"], *, immutable: bool = False) -> sqlite3.Connection:
    uri = f"{path.as_uri()}?mode={mode}" + "&immutable=1" * (immutable or (mode == "ro" and _is_frozen(path)))
    connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
    try:
        if (version := format_of(connection)) > FORMAT:
            raise StorageError(
                f"{path} has format {version}, and this modco reads up to {FORMAT}. Upgrade modco."
            )
    except BaseException:
        connection.close()
        raise
    return connection


def _is_frozen(path: Path) -> bool:
    """Whether it is whole in its one file, on a read-only disk. SQLite would want to make a log beside it."""
    try:
        return bool(os.statvfs(path).f_flag & os.ST_RDONLY) and not Path(f"{path}-wal").exists()
    except OSError:
        return False


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A view of the journal that does not change while it is open."""
    owner = Owner.of(path.parent)
    with (
        explained(path),
        _from_afar(path, owner)
        if owner and not owner.shares_memory
        else closing(connect(path, "ro")) as connection,
    ):
        connection.execute("BEGIN")
        yield connection


@contextmanager
def _from_afar(path: Path, owner: Owner) -> Iterator[sqlite3.Connection]:
    """Of a journal that another machine wrote last. Its locks and its log's index are left alone."""
    with ExitStack() as stack:
        with _copying(path):
            _, log, _ = version = version_of(path)
            is_whole = owner.state == "free" and not log
            if not is_whole:
                copy = snapshot(path, Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="modco-"))))
        if is_whole:
            stack.callback(_require_unchanged, path, version[0], version[2])
        yield stack.enter_context(closing(connect(path if is_whole else copy, "ro", immutable=is_whole)))


def _require_unchanged(path: Path, inode: int, modified: int) -> None:
    """Nothing kept a resume from changing it meanwhile."""
    with _copying(path), open_uncached(path) as file:
        stat = os.fstat(file.fileno())
    if (stat.st_ino, stat.st_mtime_ns) != (inode, modified):
        raise changing(path)


@contextmanager
def _copying(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"Cannot read the journal {path}, which another machine wrote: {error.strerror}. "
            "Check its permissions, and that TMPDIR has room for a copy."
        ) from error


def text_of(connection: sqlite3.Connection, name: str) -> str | None:
    row = connection.execute("SELECT json FROM documents WHERE name = ?", (name,)).fetchone()
    return row[0] if row else None


def document(connection: sqlite3.Connection, name: str) -> Any:
    return json.loads(text_of(connection, name) or "null")


def format_of(connection: sqlite3.Connection) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    return version


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith("SQLITE_IOERR") and code.endswith("LOCK"):
            fix = "Its file system must have locks, as Lustre has with `flock` or `localflock`."
        elif code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            fix = "The disk is full or failing: free some space, then resume the run."
        elif code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            fix = "The file is damaged: restore it from a backup, or delete the run."
        else:
            fix = "Check the folder's permissions and free space."
        raise StorageError(f"Cannot use the journal {path}: {error}. {fix}") from error
