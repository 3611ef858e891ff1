"""Reads very many designs, at a cost that does not depend on how many a row of the journal holds."""

import json
from collections.abc import Iterator

import numpy as np

from modco.algorithms._core import Ints
from modco.service._journal import Designs
from modco.service._queries.stored import Stored

_ROWS = """
SELECT violations, origins, outputs, genes FROM designs WHERE id IN (SELECT value FROM json_each(?)) ORDER BY id
"""
_NUMBERS_AT_ONCE = 2_000_000


def in_parts(stored: Stored, places: Ints) -> Iterator[tuple[Ints, Designs]]:
    """These rising places of the overview with their designs, in parts whose tables of cases fit in memory."""
    plan = stored.plan
    size = max(1, _NUMBERS_AT_ONCE // (len(plan.cases) * (len(plan.columns) + plan.violation_columns)))
    for start in range(0, len(places), size):
        yield (part := places[start : start + size]), designs_at(stored, part)


def designs_at(stored: Stored, places: Ints) -> Designs:
    """In the order of the places, which must rise."""
    overview, plan = stored.overview, stored.plan
    rows = np.unique(overview.rows[places])
    held = np.flatnonzero(np.isin(overview.rows, rows))
    wanted = np.searchsorted(held, places)
    widths = (
        plan.violation_columns,
        len(plan.stages),
        len(stored.evaluator.output_columns),
        len(plan.variables),
    )
    types = "<f8", "<i8", "<f8", "<f8"
    tables = [np.empty((len(places), width), kind) for width, kind in zip(widths, types, strict=True)]
    cursor, passed = stored.connection.execute(_ROWS, (json.dumps(rows.tolist()),)), 0
    rows_at_once = max(1, _NUMBERS_AT_ONCE * len(rows) // max(1, len(held) * sum(widths)))
    while found := cursor.fetchmany(min(rows_at_once, 5_000)):
        blobs = [b"".join(column) for column in zip(*found, strict=True)]
        size = len(blobs[0]) // (8 * widths[0])
        own = slice(*np.searchsorted(wanted, [passed, passed + size]))
        for table, blob in zip(tables, blobs, strict=True):
            table[own] = np.frombuffer(blob, table.dtype).reshape(size, table.shape[1])[wanted[own] - passed]
        passed += size
    return Designs(overview.ids[places], overview.objectives[places], *tables)
