"""Everything that can be asked about the runs of a home without running any."""

import time
from collections.abc import Callable
from threading import Lock
from typing import TYPE_CHECKING, Any, TypeVar

from modco.service._common import (
    Answer,
    Findings,
    Home,
    ListedState,
    NotFoundError,
    Page,
    Progress,
    Result,
    RunFolder,
    Status,
    StorageError,
    Trial,
    TrialDetail,
)
from modco.service._journal import database

if TYPE_CHECKING:
    from modco.service._queries.stored import Stored

View = TypeVar("View", bound=Answer)
PAGE_SIZE = 100
VIEW_COST_FACTOR = 50
"""A view of a running run is computed anew only after this many times what it cost, so as not to slow it."""
_PROMISED = {"pausing": "paused", "cancelling": "cancelled"}


class Archive:
    """Imports NumPy only for the questions that need it, so that `modco status` answers at once."""

    def __init__(self, home: Home) -> None:
        self.home = home
        self._views: dict[tuple[str, str], tuple[float, Any]] = {}
        self._computing = Lock()

    def status(self, run: str) -> Status:
        folder = self.home.find(run)
        status = _stored_status(folder)
        if status.state != "running" or folder.locked:
            return status
        # Look again: it may have stopped in good order in between.
        return status_at_rest(folder)

    def wait(self, run: str, seconds: float) -> Status:
        """The status once the run has stopped, or when the time is up."""
        deadline = time.monotonic() + seconds
        while (status := self.status(run)).state == "running" and time.monotonic() < deadline:
            time.sleep(0.05)
        return status

    def list(self, cursor: str | None = None, limit: int = PAGE_SIZE) -> Page[Status]:
        """Newest first."""
        folders = [folder for folder in self.home.folders() if cursor is None or folder.age_key() < cursor]
        items = [self._listed(folder) for folder in folders[:limit]]
        following = folders[limit - 1].age_key() if len(folders) > limit else None
        return Page[Status](items=items, next=following)

    def result(self, run: str) -> Result:
        status = self.status(run)
        findings = self.view(status, "findings", Findings, _findings)
        return Result(**dict(status) | dict(findings) | {"warnings": status.warnings + findings.warnings})

    def progress(self, run: str) -> Progress:
        return self.view(self.status(run), "progress", Progress, _progress)

    def trials(
        self, run: str, state: ListedState | None = None, cursor: str | None = None, limit: int = PAGE_SIZE
    ) -> Page[Trial]:
        from modco.service._queries.stored import opened
        from modco.service._queries.trials import trials_of

        with opened(self.home.find(run)) as stored:
            return trials_of(stored, state, cursor, limit)

    def trial(self, run: str, trial: int) -> TrialDetail:
        from modco.service._queries.stored import opened
        from modco.service._queries.trials import trial_detail

        with opened(self.home.find(run)) as stored:
            return trial_detail(stored, trial)

    def view(self, status: Status, name: str, kind: type[View], compute: Callable[["Stored"], View]) -> View:
        """The view that the run stored under this name when it stopped, else a recently computed one."""
        folder = self.home.find(status.id)
        with database.reading(folder.journal) as connection:
            if text := database.text_of(connection, name):
                return kind.model_validate_json(text)
        from modco.service._queries.stored import opened

        key = f"{status.id} {status.timing.created}", name
        with self._computing:
            now = time.monotonic()
            self._views = {key: kept for key, kept in self._views.items() if kept[0] > now}
            if status.state != "running" or key not in self._views:
                started = time.thread_time()
                with opened(folder) as stored:
                    fresh = compute(stored)
                self._views[key] = time.monotonic() + VIEW_COST_FACTOR * (time.thread_time() - started), fresh
            view: View = self._views[key][1]
            return view

    def _listed(self, folder: RunFolder) -> Status:
        """One damaged journal must not hide the other runs."""
        try:
            return self.status(folder.id)
        except (StorageError, NotFoundError) as error:
            when = {"created": 0, "updated": 0}
            blank = {"name": "", "seed": 0, "algorithm": "", "budget": {}, "timing": when}
            return Status.model_validate(
                {"id": folder.id, "state": "failed", "reason": "unreadable", "error": str(error), **blank}
            )


def _stored_status(folder: RunFolder) -> Status:
    with database.reading(folder.journal) as connection:
        status = Status.model_validate_json(database.text_of(connection, "status") or "")
    # The folder's name is the id, so that a run can be renamed or copied.
    return status.model_copy(update={"id": folder.id})


def status_at_rest(folder: RunFolder) -> Status:
    """Of a run that no process is running, whatever its journal last said."""
    status = _stored_status(folder)
    if status.state != "running":
        return status
    state = "failed" if status.error else _PROMISED.get(status.reason or "", "interrupted")
    timing = status.timing.model_copy(update={"remaining": None})
    reason = status.reason if status.error else None
    return status.model_copy(update={"state": state, "reason": reason, "running": 0, "timing": timing})


def _findings(stored: "Stored") -> Findings:
    from modco.service._queries.findings import findings_of

    return findings_of(stored)


def _progress(stored: "Stored") -> Progress:
    from modco.service._queries.progress import progress_of

    return progress_of(stored)
