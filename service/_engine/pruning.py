"""Removes the work folders that nobody will want."""

import os
import shutil
from pathlib import Path

from modco.service._common import Findings
from modco.service._queries import Stored

FAILED_FOLDERS = 200
"""The latest failures keep their folders; all keep their logs, in the journal."""


def prune(stored: Stored, findings: Findings, *, running: bool, final: bool) -> None:
    """Until the run is `final`, designs that may yet become candidates keep their folders too."""
    work = stored.folder.work
    if not work.is_dir():
        return
    # What is on disk but not in the journal is in use, or was left by a crash.
    present = {entry.name for entry in os.scandir(work)}
    doomed = set() if running else set(present)
    wanted = _wanted_trials(stored, findings, final)
    undecided = float("inf") if final else _first_undecided(stored)
    failures = 0
    for trial, stage, verdict, path in stored.connection.execute(
        "SELECT first_trial, stage, verdict, folder FROM notes JOIN attempts ON attempt = id"
        " WHERE folder != '' ORDER BY id DESC"
    ):
        if (name := Path(path).name) not in present:
            continue
        failures += (failed := verdict not in ("ok", "remade"))
        keep = failures <= FAILED_FOLDERS if failed else trial in wanted or trial >= undecided
        if keep or stored.plan.stages[stage].simulator.spec.keep == "all":
            doomed.discard(name)
        else:
            doomed.add(name)
    for name in doomed:
        shutil.rmtree(work / name, ignore_errors=True)


def _wanted_trials(stored: Stored, findings: Findings, final: bool) -> set[int]:
    designs = findings.candidates if final else [*findings.candidates, *findings.population]
    return set(stored.designs([design.trial for design in designs]).origins.ravel().tolist())


def _first_undecided(stored: Stored) -> int:
    if not stored.checkpoint:
        return 0
    first: int | None = stored.checkpoint["search"]["first_pending"]
    return stored.checkpoint["tally"]["trials"] if first is None else first
