"""A run's designs or simulations as CSV or JSON, a piece at a time."""

import csv
import io
import re
from collections.abc import Generator, Iterable, Iterator, Mapping
from datetime import UTC, datetime
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_json

from modco.algorithms._core import Floats, Ints
from modco.algorithms._operators import nondominated
from modco.service._common import Design, yield_cells
from modco.service._journal import Designs
from modco.service._queries.archive import Archive
from modco.service._queries.evidence import Evidence
from modco.service._queries.export_formats import Contents, Format
from modco.service._queries.presenting import finite, present
from modco.service._queries.stored import Stored, opened
from modco.simulators._common import flattened
from modco.simulators._problem import Plan

ROWS_PER_PIECE = 500
DESIGNS_PER_SIFTING = 50_000

# A spreadsheet that expects semicolons starts a new cell after each.
_FORMULA_START = re.compile(r"^(?=[\t\r])|(?:^|(?<=;))(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])")

_YIELD_COLUMNS = (
    *("basis", "estimate", "low", "high", "linear_estimate", "at_most"),
    *("samples", "simulated", "unchecked", "costliest_part"),
)
_ALWAYS_QUALIFIED = ("margins", "violations", "standard_errors", "worst_cases", "yield")

Record = dict[str, Any]


class ExportColumn(NamedTuple):
    """A field of a record, or one entry of a field that is a table."""

    field: str
    entry: str | None = None


def export(archive: Archive, run: str, contents: Contents, format: Format) -> Generator[bytes, None, None]:
    """Raises at once if the run cannot be read. All pieces show the journal as it was then.

    Close it if it is not read to its end: until then the journal's log cannot be cut back.
    """
    pieces = _pieces(archive, run, contents, format)
    next(pieces)
    return pieces


def _pieces(archive: Archive, run: str, contents: Contents, format: Format) -> Generator[bytes, None, None]:
    """The first is empty, and comes once the second could be made."""
    candidates = archive.result(run).candidates if contents == "candidates" else []
    with opened(archive.home.find(run)) as stored:
        records: Iterator[Record]
        if contents == "simulations":
            records, columns = _simulations(stored), _simulation_columns(stored.plan)
        else:
            records = (
                map(Design.model_dump, candidates) if contents == "candidates" else _designs(stored, contents)
            )
            columns = _design_columns(stored.plan, contents)
            if contents != "candidates" and len(stored.imported):
                columns.append(ExportColumn("imported"))
            if format == "csv" and contents == "candidates" and stored.plan.production:
                records = (record | {"yield": yield_cells(record.get("yield"))} for record in records)
        pieces = _as_json(records) if format == "json" else _as_csv(records, columns, stored.plan)
        yield from chain([b"", next(pieces)], pieces)


def _designs(stored: Stored, contents: Contents) -> Iterator[Record]:
    """With what repeats and real builds have shown, as `modco trial` has them."""
    evidence = Evidence(stored)
    recorded = (evidence.corrected(part) for _, part in stored.reader.designs())
    for designs in _front(evidence) if contents == "front" else recorded:
        for design, unfinished in zip(present(stored.evaluator, designs), designs.unfinished, strict=True):
            if repeats := evidence.repeats.get(design.trial):
                design.repeats = repeats.count
            record = design.model_dump()
            if contents == "trials" and stored.plan.has_scenarios:
                record["unfinished"] = bool(unfinished)
            yield record


def _front(evidence: Evidence) -> Iterator[Designs]:
    """Every non-dominated design once, though the search may have proposed it many times."""
    stored, seen = evidence.stored, set()
    ids = _standing_front_ids(evidence) if evidence.repeats or evidence.refuted else _front_ids(stored)
    for _, designs in stored.reader.designs(having="feasible") if len(ids) else ():
        designs = evidence.corrected(
            designs[ids[np.searchsorted(ids, designs.ids) % len(ids)] == designs.ids]
        )
        first = np.zeros(len(designs), np.bool_)
        for row, values in enumerate(stored.plan.decode(designs.genes) if len(designs) else ()):
            first[row] = (key := hash(values.tobytes())) not in seen
            seen.add(key)
        if first.any():
            yield designs[first]


def _standing_front_ids(evidence: Evidence) -> Ints:
    overview = evidence.overview
    return np.sort(_sifted([(overview.ids[overview.feasible], overview.objectives[overview.feasible])])[0])


def _front_ids(stored: Stored) -> Ints:
    """Sorted. Only the front so far is kept in memory."""
    parts = [(np.empty(0, np.int64), np.empty((0, len(stored.plan.objectives))))]
    waiting = 0
    for _, designs in stored.reader.designs(having="feasible"):
        parts.append((designs.ids[designs.feasible], designs.objectives[designs.feasible]))
        waiting += len(designs)
        if waiting > max(DESIGNS_PER_SIFTING, len(parts[0][0])):
            parts, waiting = [_sifted(parts)], 0
    return np.sort(_sifted(parts)[0])


def _sifted(parts: list[tuple[Ints, Floats]]) -> tuple[Ints, Floats]:
    ids, objectives = (np.concatenate(column) for column in zip(*parts, strict=True))
    kept = nondominated(objectives)
    return ids[kept], objectives[kept]


def _simulations(stored: Stored) -> Iterator[Record]:
    for attempt in stored.reader.attempts():
        if attempt.verdict not in ("ok", "failed"):
            continue
        simulator = stored.plan.stages[attempt.stage].simulator
        names = list(simulator.outputs)
        shared = {
            "stage": simulator.name,
            "verdict": attempt.verdict,
            "worker": attempt.worker,
            "started": datetime.fromtimestamp(attempt.started, UTC).isoformat(),
            "seconds": attempt.seconds / len(attempt.trials),
            "error": attempt.note.error if attempt.note else "",
        }
        rows = zip(attempt.trials.tolist(), attempt.inputs.tolist(), attempt.outputs.tolist(), strict=True)
        for trial, inputs, outputs in rows:
            given = {kind.name: kind.present(x) for kind, x in zip(simulator.inputs, inputs, strict=True)}
            yield {"trial": trial, **shared, "inputs": given, "outputs": finite(names, outputs)}


def _design_columns(plan: Plan, contents: Contents) -> list[ExportColumn]:
    constraints = [constraint.name for constraint in plan.constraints]
    checked = [constraint.name for group in plan.groups for constraint in group]
    judged = {
        "candidates": [*_entries("margins", constraints), ExportColumn("dominated")],
        "trials": [*_entries("violations", checked), ExportColumn("feasible"), ExportColumn("failed")],
    }
    return [
        ExportColumn("trial"),
        *_entries("variables", plan.columns[: len(plan.variables)]),
        *_entries("objectives", (objective.name for objective in plan.objectives)),
        *_entries("outputs", plan.output_names.values()),
        *([ExportColumn("inactive")] if plan.active else []),
        *judged.get(contents, []),
        *_robustness_columns(plan, contents),
    ]


def _robustness_columns(plan: Plan, contents: Contents) -> Iterator[ExportColumn]:
    """None for a job without cases, tolerances or noise."""
    if contents == "trials" and plan.has_scenarios:
        yield ExportColumn("unfinished")
    if plan.is_noisy:
        yield ExportColumn("repeats")
    if contents != "candidates":
        return
    constraints = [constraint.name for constraint in plan.constraints]
    if plan.is_noisy:
        objectives, noisy = [objective.name for objective in plan.objectives], plan.reach([plan.repeat or 0])
        outputs = [
            f"outputs.{name}" if name in objectives else name
            for column, name in plan.output_names.items()
            if column in noisy and plan.kinds[column].choices is None
        ]
        yield from _entries(
            "standard_errors", [*objectives, *outputs, *(f"margins.{c}" for c in constraints)]
        )
    if plan.cases.kinds:
        yield from _entries("worst_cases", constraints)
    if plan.production:
        yield from _entries("yield", _YIELD_COLUMNS)


def _simulation_columns(plan: Plan) -> list[ExportColumn]:
    simulators = [stage.simulator for stage in plan.stages]
    return [
        *map(ExportColumn, ("trial", "stage", "verdict", "worker", "started", "seconds")),
        *_entries("inputs", (kind.name for simulator in simulators for kind in simulator.inputs)),
        *_entries("outputs", (name for simulator in simulators for name in simulator.outputs)),
        ExportColumn("error"),
    ]


def _entries(field: str, names: Iterable[str]) -> list[ExportColumn]:
    return [ExportColumn(field, name) for name in dict.fromkeys(names)]


def _as_json(records: Iterator[Record]) -> Iterator[bytes]:
    yield b"["
    separator = b"\n"
    while piece := list(islice(records, ROWS_PER_PIECE)):
        yield separator + b",\n".join(map(to_json, piece))
        separator = b",\n"
    yield b"\n]\n"


def _as_csv(records: Iterator[Record], columns: list[ExportColumn], plan: Plan) -> Iterator[bytes]:
    headings = _headings(columns)
    words = [*headings, *(str(choice) for kind in plan.kinds for choice in kind.choices or ())]
    if any(column.field == "worst_cases" for column in columns):
        words += plan.cases.names
    # Excel needs the byte-order mark to read more than ASCII, and other readers stumble over it.
    yield _lines([headings]).encode("utf-8" if all(map(str.isascii, words)) else "utf-8-sig")
    while piece := list(islice(records, ROWS_PER_PIECE)):
        piece = [_flat(record) for record in piece] if plan.lists or plan.active else piece
        yield _lines(_cells(record, columns) for record in piece).encode()


def _flat(record: Record) -> Record:
    variables = flattened(record.get("variables", {}))
    return record | {"variables": variables, "inactive": " ".join(record.get("inactive", ()))}


def _headings(columns: list[ExportColumn]) -> list[str]:
    """A bare name where that is clear, else with its field, as in `outputs.mass`."""
    taken = {column.field for column in columns if column.entry is None}
    headings = []
    for field, entry in columns:
        heading = field if entry is None else entry
        qualify = field in _ALWAYS_QUALIFIED
        while qualify or (entry is not None and heading in taken):
            heading, qualify = f"{field}.{heading}", False
        headings.append(heading)
        taken.add(heading)
    return headings


def _cells(record: Mapping[str, Any], columns: list[ExportColumn]) -> list[object]:
    return [
        record.get(field) if entry is None else record.get(field, {}).get(entry) for field, entry in columns
    ]


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(
        [cell if type(cell) is float else _inert(cell) for cell in row] for row in rows
    )
    return text.getvalue()


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(cell, bool):
        return str(cell).lower()
    return _FORMULA_START.sub("'", cell) if isinstance(cell, str) else cell
