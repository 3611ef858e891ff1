"""Removes the work folders that nobody will want."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from modco.service._common import Findings
from modco.service._queries import Stored
from modco.simulators._stages import HANDLES, handles_in

FAILED_FOLDERS = 200
"""The latest failures keep their folders; all keep their logs, in the journal."""


def prune(stored: Stored, findings: Findings, *, running: bool, final: bool) -> None:
    """Until the run is `final`, designs that may yet become candidates keep their folders too."""
    work = stored.folder.work
    if not work.is_dir():
        return
    # What is on disk but not in the journal is in use, or was left by a crash.
    present = {entry.name for entry in os.scandir(work)}
    detached = {handle.name for handle in handles_in(work)}
    doomed = set() if running else present - detached - ({HANDLES} if detached else set())
    is_wanted = _wanted(stored, findings, final)
    undecided = float("inf") if final else _first_undecided(stored)
    failures = 0
    for trial, stage, key, verdict, path in stored.connection.execute(
        "SELECT first_trial, stage, substr(keys, 1, 8), verdict, folder FROM notes JOIN attempts ON attempt = id"
        " WHERE folder != '' ORDER BY id DESC"
    ):
        if (name := Path(path).name) not in present:
            continue
        failures += (failed := verdict not in ("ok", "remade", "reused"))
        keep = failures <= FAILED_FOLDERS if failed else is_wanted(trial, stage, key) or trial >= undecided
        if keep or stored.plan.stages[stage].simulator.spec.keep == "all":
            doomed.discard(name)
        else:
            doomed.add(name)
    for name in doomed:
        shutil.rmtree(work / name, ignore_errors=True)


def _wanted(stored: Stored, findings: Findings, final: bool) -> Callable[[int, int, bytes], bool]:
    """Whether a trial's simulation of a stage, with this key, gave results of a design that is shown."""
    designs = findings.candidates if final else [*findings.candidates, *findings.population]
    shown = stored.designs([design.trial for design in designs])
    if stored.plan.has_scenarios or stored.plan.production:
        # Those of the designs' cases, whichever trial ran them, but not those of their builds and repeats.
        keys = stored.replay.keys(stored.replay.in_cases(shown))
        return lambda _, stage, key: int.from_bytes(key, "little", signed=True) in keys[stage]
    trials = set(shown.origins.ravel().tolist())
    return lambda trial, _, __: trial in trials


def _first_undecided(stored: Stored) -> int:
    if not stored.checkpoint:
        return 0
    first: int | None = stored.checkpoint["search"]["first_pending"]
    return stored.checkpoint["tally"]["trials"] if first is None else first
