"""Appends to a journal. The caller holds the run's lock."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modco.service._common import Lease
from modco.service._journal import database
from modco.service._journal.records import (
    Asked,
    Attempted,
    Checkpoint,
    Checks,
    Collected,
    JournalEntry,
    Launched,
    Observed,
    Settled,
    Verified,
)

UNSYNCED_SECONDS = 30
"""The most simulator time that a power cut can lose. A killed process loses nothing committed."""
WAL_BYTES = 8 << 20
"""A log that grew longer, as it does while a slow reader holds up checkpoints, is cut back to this."""

_PUT = "INSERT OR REPLACE INTO documents VALUES (?, ?)"
_CURVE = "INSERT INTO curves VALUES ((SELECT max(id) FROM attempts), ?, ?, ?)"
_CHECKPOINT = """
INSERT OR REPLACE INTO documents VALUES ('checkpoint', printf('{"attempts":%d,"designs":%d,%s',
    (SELECT coalesce(max(id), 0) FROM attempts), (SELECT coalesce(max(id), 0) FROM designs), ?))
"""


class Writer:
    """`add` and `put` only buffer. `commit` writes all or nothing, and can be tried again."""

    def __init__(self, path: Path, lease: Lease | None = None) -> None:
        """A journal that no other process can find yet needs no lease."""
        self._path, self._lease = path, lease
        self._statements: list[tuple[str, tuple[Any, ...]]] = []
        self._unsynced = 0.0
        self._synchronous = ""
        self._confirm()
        with database.explained(path):
            self._connection = database.connect(path, "rw")
            self._connection.execute(f"PRAGMA journal_size_limit = {WAL_BYTES}")
            self._bystander = database.connect(path, "ro")

    def add(self, entry: JournalEntry) -> None:
        match entry:
            case Attempted():
                self._add_attempt(entry)
            case Settled():
                self._add_designs(entry)
            case Asked(trials):
                self._buffer("INSERT INTO asked VALUES (NULL, ?)", json.dumps(trials.state()))
            case Launched():
                self._unsynced = UNSYNCED_SECONDS  # A batch job outlives even a power cut.
                self._buffer("INSERT INTO launches VALUES (?, ?)", entry.handle, json.dumps(vars(entry)))
            case Collected(handle):
                self._unsynced = UNSYNCED_SECONDS  # Its folder is about to go.
                self._buffer("DELETE FROM launches WHERE handle = ?", handle)
            case Observed(readings):
                self.put("readings", json.dumps(readings))
            case Checks():
                self.put("checks", json.dumps(vars(entry)))
            case Verified():
                self.put("verified", json.dumps(vars(entry)))
            case Checkpoint(search, tally):
                members = json.dumps({"tally": tally, "search": search}, allow_nan=False).removeprefix("{")
                self._buffer(_CHECKPOINT, members)
                self._buffer("DELETE FROM asked")

    def put(self, name: str, text: str) -> None:
        self._buffer(_PUT, name, text)

    def forget_launches(self) -> None:
        self._buffer("DELETE FROM launches")

    def rewind(self, *, attempts: int, designs: int, retry_failures: bool) -> None:
        """Go back to the checkpoint with these last rows. Simulations stay: replay finds them in the cache."""
        self._buffer("DELETE FROM designs WHERE id > ?", designs)
        self._buffer(
            "DELETE FROM documents WHERE name NOT IN"
            " ('job', 'origin', 'status', 'usage', 'readings', 'checkpoint', 'checks',"
            " 'seeding', 'pins', 'set_aside', 'verified', 'outages')"
        )
        if retry_failures:
            self._buffer(
                "UPDATE attempts SET verdict = 'retried' WHERE verdict = 'failed' AND id > ?", attempts
            )

    def commit(self, *, sync: bool = False) -> None:
        if not self._statements:
            return
        self._confirm()
        sync = sync or self._unsynced >= UNSYNCED_SECONDS
        with database.explained(self._path), self._connection as connection:
            if self._synchronous != (synchronous := "FULL" if sync else "NORMAL"):
                connection.execute(f"PRAGMA synchronous = {synchronous}")
                self._synchronous = synchronous
            connection.execute("BEGIN IMMEDIATE")
            for statement, values in self._statements:
                connection.execute(statement, values)
        self._statements.clear()
        if sync:
            self._unsynced = 0
        # If it was lost in between, that went to a file that has been replaced, and nothing may follow from it.
        self._confirm()

    def close(self) -> None:
        # The last connection to close folds the log into the file and deletes it by name, unless it only
        # reads. By now that name may be the next owner's.
        connections = [self._bystander, self._connection]
        for connection in connections if not self._lease or self._lease.is_ours() else reversed(connections):
            connection.close()

    def _confirm(self) -> None:
        if self._lease:
            self._lease.confirm()

    def _buffer(self, statement: str, *values: Any) -> None:
        self._statements.append((statement, values))

    def _add_attempt(self, entry: Attempted) -> None:
        trials = entry.trials
        self._unsynced += entry.seconds
        self._buffer(
            "INSERT INTO attempts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *(entry.stage, entry.verdict, len(trials), int(trials.min()), int(trials.max())),
            *(entry.worker, entry.started, entry.ended, entry.seconds),
            *map(_blob, (trials, entry.keys, entry.outputs, entry.inputs)),
        )
        if note := entry.note:
            texts = (text.encode(errors="replace").decode() for text in (note.folder, note.error, note.log))
            self._buffer("INSERT INTO notes VALUES (last_insert_rowid(), ?, ?, ?)", *texts)
            for name, measurement in note.measurements.items():
                if curve := measurement.curve:
                    self._buffer(_CURVE, name, _blob(curve.x), _blob(curve.y))

    def _add_designs(self, entry: Settled) -> None:
        designs, ids = entry.designs, entry.designs.ids
        columns = ids, designs.objectives, designs.violations, designs.origins, designs.outputs, designs.genes
        self._buffer(
            "INSERT INTO designs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *(len(ids), int(designs.feasible.sum()), entry.failed, int(ids.min()), int(ids.max())),
            *(entry.trials, entry.simulations, entry.seconds),
            *map(_blob, columns),
        )


def _blob(array: NDArray[Any]) -> bytes:
    return np.asarray(array, "<f8" if array.dtype.kind == "f" else "<i8").tobytes()
