"""Reads a journal's attempts and designs back as arrays."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modco.algorithms._core import Bools, Floats, Ints, Trials
from modco.service._common import ListedState
from modco.service._journal import database
from modco.service._journal.designs import IMPORTED, Designs
from modco.service._journal.records import Attempted, History, Launched
from modco.simulators._parsing import Curve, Measurement
from modco.simulators._problem import Plan
from modco.simulators._stages import Note

_DESIGNS = "SELECT id, size, trials, objectives, violations, origins, outputs, genes FROM designs"
_ATTEMPTS = """
SELECT stage, verdict, size, trials, keys, inputs, outputs, worker, started, ended, seconds, error, log, folder
FROM attempts LEFT JOIN notes ON notes.attempt = attempts.id
"""
_HOLDS_TRIAL = "last_trial >= :trial AND first_trial <= :trial"
_COUNTS = {
    None: "size",
    "feasible": "feasible",
    "failed": "failed",
    "infeasible": "size - feasible - failed",
    "unfinished": "size - feasible - failed",
}
_CHUNK = 20_000


class Overview(NamedTuple):
    """Every recorded design, in the order told, without the wide columns."""

    ids: Ints
    objectives: Floats
    feasible: Bools
    rows: Ints
    """The row of the table that holds it."""


class Reader:
    def __init__(self, connection: sqlite3.Connection, plan: Plan) -> None:
        self.connection = connection
        self.plan = plan

    def history(self, stage: int) -> History:
        cursor = self.connection.execute(
            "SELECT trials, keys, outputs FROM attempts WHERE stage = ? AND verdict IN ('ok', 'failed', 'reused')",
            (stage,),
        )
        trials, keys, outputs = _joined(cursor, 3)
        simulations, failed, seconds = self.connection.execute(
            "SELECT total(size * (verdict IN ('ok', 'failed'))), total(size * (verdict = 'failed')), total(seconds)"
            " FROM attempts WHERE stage = ?",
            (stage,),
        ).fetchone()
        origins = np.frombuffer(trials, "<i8")
        table = _table(outputs, len(origins), len(self.plan.stages[stage].outputs))
        return History(np.frombuffer(keys, "<i8"), table, origins, int(simulations), int(failed), seconds)

    def failing_stages(self) -> list[int]:
        query = "SELECT DISTINCT stage FROM attempts WHERE verdict = 'failed' ORDER BY stage"
        return [stage for (stage,) in self.connection.execute(query)]

    def asked(self) -> Iterator[Trials]:
        for (text,) in self.connection.execute("SELECT json FROM asked ORDER BY id"):
            yield Trials.from_state(json.loads(text))

    def launches(self) -> list[Launched]:
        """The detached simulations whose results have not been collected, oldest first."""
        rows = (
            self.connection.execute("SELECT json FROM launches ORDER BY rowid") if self.plan.detaches else ()
        )
        return [Launched.from_document(json.loads(text)) for (text,) in rows]

    def attempts(self, stage: int | None = None) -> Iterator[Attempted]:
        query = f"{_ATTEMPTS} WHERE :stage IS NULL OR stage = :stage ORDER BY id"
        return map(self._attempted, self.connection.execute(query, {"stage": stage}))

    def results(self, stage: int, *, with_curves: bool = False) -> Iterator[Attempted]:
        """The attempts that are in the stage's cache."""
        known = "stage = ? AND verdict IN ('ok', 'failed', 'reused') ORDER BY id"
        numbers = self.connection.execute(f"SELECT id FROM attempts WHERE {known}", (stage,))
        attempts = map(self._attempted, self.connection.execute(f"{_ATTEMPTS} WHERE {known}", (stage,)))
        has_curves = with_curves and database.format_of(self.connection) > 1
        for (number,), attempt in zip(numbers, attempts, strict=True):
            if has_curves and attempt.note:
                rows = self.connection.execute("SELECT name, x, y FROM curves WHERE attempt = ?", (number,))
                curves = {name: Measurement(np.nan, curve=_curve(x, y)) for name, x, y in rows}
                attempt = replace(attempt, note=replace(attempt.note, measurements=curves))
            yield attempt

    def imported(self) -> Ints:
        """The trials whose figures rest on imported outputs."""
        rows = self.connection.execute("SELECT trials, origins FROM designs ORDER BY id")
        trials, origins = _joined(rows, 2)
        ids = np.frombuffer(trials, "<i8")
        return np.asarray(
            ids[(_table(origins, len(ids), len(self.plan.stages), "<i8") == IMPORTED).any(axis=1)]
        )

    def attempts_of(self, trial: int) -> Iterator[tuple[Attempted, int]]:
        """Each attempt that the trial was in, with its row there."""
        query = f"{_ATTEMPTS} WHERE id IN (SELECT id FROM attempts WHERE {_HOLDS_TRIAL}) ORDER BY id"
        for attempt in map(self._attempted, self.connection.execute(query, {"trial": trial})):
            for row in np.flatnonzero(attempt.trials == trial):
                yield attempt, int(row)

    def curves_of(self, trial: int, stage: int, wanted: set[int] | None = None) -> dict[str, Curve]:
        """Those that the trial's simulation of a stage gave. If it had several, the `wanted` keys say which."""
        if database.format_of(self.connection) < 2:
            return {}
        own = (
            f"SELECT id FROM attempts WHERE {_HOLDS_TRIAL} AND stage = :stage AND verdict IN ('ok', 'reused')"
        )
        rows = self.connection.execute(
            f"SELECT name, x, y, keys FROM curves JOIN attempts ON attempt = id WHERE id IN ({own})",
            {"trial": trial, "stage": stage},
        )
        return {
            name: _curve(x, y)
            for name, x, y, keys in rows
            if wanted is None or not wanted.isdisjoint(np.frombuffer(keys, "<i8").tolist())
        }

    def overview(self) -> Overview:
        cursor = self.connection.execute("SELECT trials, objectives, violations FROM designs ORDER BY id")
        ids, objectives, feasible = [np.empty(0, np.int64)], [b""], [np.empty(0, np.bool_)]
        while rows := cursor.fetchmany(1_000):
            trials, values, violations = (b"".join(column) for column in zip(*rows, strict=True))
            ids.append(np.frombuffer(trials, "<i8"))
            objectives.append(values)
            feasible.append(_table(violations, len(ids[-1]), self.plan.violation_columns)[:, -1] == 0)
        sizes = np.array(
            self.connection.execute("SELECT id, size FROM designs ORDER BY id").fetchall(), np.int64
        )
        sizes = sizes.reshape(-1, 2)
        table = _table(b"".join(objectives), int(sizes[:, 1].sum()), len(self.plan.objectives))
        return Overview(
            np.concatenate(ids), table, np.concatenate(feasible), np.repeat(sizes[:, 0], sizes[:, 1])
        )

    def marks(self) -> Floats:
        """For each row of designs: its size, and the trials, simulations and seconds by then."""
        query = "SELECT size, trials_so_far, simulations_so_far, seconds_so_far FROM designs ORDER BY id"
        return np.array(self.connection.execute(query).fetchall(), np.float64).reshape(-1, 4)

    def fetch(self, overview: Overview, places: Ints) -> Designs:
        """The designs at these places of the overview, sorted by id."""
        wanted = np.zeros(len(overview.ids), np.bool_)
        wanted[places] = True
        rows = np.unique(overview.rows[places])
        parts = [self._designs((0, 0, b"", b"", b"", b"", b"", b""))]
        for row, start in zip(rows.tolist(), np.searchsorted(overview.rows, rows).tolist(), strict=True):
            designs = self._designs(self.connection.execute(f"{_DESIGNS} WHERE id = ?", (row,)).fetchone())
            parts.append(designs if len(designs) == 1 else designs[wanted[start : start + len(designs)]])
        joined = Designs.join(parts)
        return joined[joined.ids.argsort()]

    def designs(self, first_row: int = 0, having: ListedState | None = None) -> Iterator[tuple[int, Designs]]:
        """The rows that have a design in this state, in the order told, with their ids."""
        query = f"{_DESIGNS} WHERE id >= ? AND {_COUNTS[having]} > 0 ORDER BY id"
        return ((row[0], self._designs(row)) for row in self.connection.execute(query, (first_row,)))

    def design(self, trial: int) -> Designs | None:
        query = f"{_DESIGNS} WHERE id IN (SELECT id FROM designs WHERE {_HOLDS_TRIAL})"
        for designs in map(self._designs, self.connection.execute(query, {"trial": trial})):
            if trial in designs.ids:
                return designs[designs.ids == trial]
        return None

    def _designs(self, row: Sequence[Any]) -> Designs:
        _, size, trials, objectives, violations, origins, outputs, genes = row
        plan = self.plan
        return Designs(
            np.frombuffer(trials, "<i8"),
            _table(objectives, size, len(plan.objectives)),
            _table(violations, size, plan.violation_columns),
            _table(origins, size, len(plan.stages), "<i8"),
            _table(outputs, size, sum(len(stage.outputs) for stage in plan.stages)),
            _table(genes, size, len(plan.variables)),
        )

    def _attempted(self, row: Sequence[Any]) -> Attempted:
        stage, verdict, size, trials, keys, inputs, outputs, worker, started, ended, seconds, *texts = row
        columns = self.plan.stages[stage]
        return Attempted(
            *(stage, verdict, np.frombuffer(trials, "<i8"), np.frombuffer(keys, "<i8")),
            *(_table(inputs, size, len(columns.inputs)), _table(outputs, size, len(columns.outputs))),
            *(worker, started, ended, seconds),
            note=None
            if texts[0] is None
            else Note("ok" if verdict in ("ok", "remade", "reused") else "failed", *texts),
        )


def _curve(x: bytes, y: bytes) -> Curve:
    return Curve(np.frombuffer(x, "<f8"), np.frombuffer(y, "<f8"))


def _table(blob: bytes, rows: int, columns: int, dtype: str = "<f8") -> NDArray[Any]:
    return np.frombuffer(blob, dtype).reshape(rows, columns)


def _joined(cursor: sqlite3.Cursor, columns: int) -> list[bytes]:
    """Each column's blobs end to end, without holding a Python object per row."""
    parts: list[list[bytes]] = [[] for _ in range(columns)]
    while rows := cursor.fetchmany(_CHUNK):
        for part, column in zip(parts, zip(*rows, strict=True), strict=True):
            part.append(b"".join(column))
    return [b"".join(part) for part in parts]
