"""The files through which any process finds a detached simulation again."""

import fcntl
import json
import os
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from modco.simulators._stages import folders
from modco.simulators._stages.detached import slurm
from modco.simulators._stages.detached.wrapper import CLAIM, LEASE, ORDER, OUTCOME

HANDLES = ".handles"
QUEUED = "queued"
"""Marks the folder of a batch job."""
_ENDING_SECONDS = 5.0
"""How long a withdrawn simulation on this machine may take to end."""

Document = dict[str, Any]


@dataclass(frozen=True)
class Handle:
    work: Path
    name: str

    @property
    def folder(self) -> Path:
        return self.work.absolute() / HANDLES / self.name

    @property
    def work_folder(self) -> Path:
        return self.work.absolute() / self.name

    @property
    def job_name(self) -> str:
        return f"modco-{self.name}"

    def order(self) -> Document | None:
        """What to run. It is there once all is ready, and until the simulation is withdrawn."""
        return self.read(ORDER)

    def claim(self) -> Document | None:
        """Where it was started. Empty in the instant before that is written."""
        return self.read(CLAIM)

    def outcome(self) -> Document | None:
        return self.read(OUTCOME)

    def read(self, name: str) -> Document | None:
        try:
            document: Document = json.loads((self.folder / name).read_bytes())
        except FileNotFoundError:
            return None
        except ValueError:
            return {} if name == CLAIM else None
        return document

    def is_running_here(self) -> bool | None:
        """None if only its heartbeat can tell."""
        claim = self.claim() or {}
        if not claim.get("locked") or claim["host"] != socket.gethostname():
            return None
        try:
            with (self.folder / CLAIM).open() as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except FileNotFoundError:
            pass
        return False

    def heartbeat(self) -> float:
        with suppress(FileNotFoundError), (self.folder / CLAIM).open() as file:
            return os.fstat(file.fileno()).st_mtime
        return 0.0

    def remove(self, *, keep_work_folder: bool = False) -> None:
        if not keep_work_folder:
            folders.remove(self.work_folder)
        folders.remove(self.folder)


def handles_in(work: Path) -> list[Handle]:
    with suppress(FileNotFoundError), os.scandir(work / HANDLES) as entries:
        return [Handle(work, entry.name) for entry in entries if entry.is_dir()]
    return []


def renew_lease(work: Path) -> None:
    """Tells the simulations with `linger` that a coordinator is there."""
    try:
        (work / HANDLES / LEASE).touch()
    except FileNotFoundError:
        (work / HANDLES).mkdir(parents=True, exist_ok=True)
        (work / HANDLES / LEASE).touch()


def withdraw(handles: Sequence[Handle]) -> str:
    """Ends the simulations and removes their handles. Returns a warning if batch jobs may be left."""
    for handle in handles:
        with suppress(OSError):
            (handle.folder / ORDER).unlink()
    warning = ""
    if names := {h.job_name for h in handles if (h.folder / QUEUED).exists() and not h.outcome()}:
        try:
            slurm.cancel(names)
        except slurm.SchedulerError as error:
            warning = (
                f"Up to {len(names):,} batch jobs could not be withdrawn: {error}\n"
                "Those that run end by themselves now, and the others as soon as they start."
            )
    deadline = time.monotonic() + _ENDING_SECONDS
    for handle in handles:
        while handle.is_running_here() and time.monotonic() < deadline:
            time.sleep(0.02)
        handle.remove(keep_work_folder=(handle.outcome() or {}).get("end") == "exited")
    return warning
