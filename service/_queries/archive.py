"""Everything that can be asked about the runs of a home without running any."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any, TypeVar

from modco.service._common import (
    Answer,
    ConflictError,
    Explanation,
    Home,
    ListedState,
    ModcoError,
    NewFile,
    Page,
    Progress,
    Result,
    RunComparison,
    RunFolder,
    Status,
    Trial,
    TrialDetail,
    with_exporter,
    write_new_files,
)
from modco.service._journal import database
from modco.service._queries.export_formats import Contents
from modco.service._queries.labels import FindingsWithUnits, objective_labels
from modco.service._queries.request import NO_REQUEST, ShortlistRequest, Where

if TYPE_CHECKING:
    from modco.service._job import Job
    from modco.service._queries.activity import Failures
    from modco.service._queries.stored import Stored

View = TypeVar("View", bound=Answer)
_Paths = list[Path]
PAGE_SIZE = 100
VIEW_COST_FACTOR = 50
"""A view of a running run is computed anew only after this many times what it cost, so as not to slow it."""
LASTING_SECONDS = 3600
STATUS_TRIES = 4
_PROMISED = {"pausing": "paused", "cancelling": "cancelled"}


class Archive:
    """Imports NumPy only for the questions that need it, so that `modco status` answers at once."""

    def __init__(self, home: Home) -> None:
        self.home = home
        self._views: dict[str, tuple[Lock, dict[str, tuple[float, Any]]]] = {}
        self._asked = Lock()
        """Answers that are never cached are worked out one at a time, so that many do not starve a run."""

    def status(self, run: str) -> Status:
        folder = self.home.find(run)
        if news := folder.news():
            return Status.model_validate_json(news).model_copy(update={"id": folder.id})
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
        self.home.watch_owners(folders[:limit])
        items = [self._listed(folder) for folder in folders[:limit]]
        following = folders[limit - 1].age_key() if len(folders) > limit else None
        return Page[Status](items=items, next=following)

    def result(
        self,
        run: str,
        *,
        where: Where = None,
        count: int | None = None,
        weights: Mapping[str, float] | None = None,
        include: Iterable[int] = (),
    ) -> Result:
        """With any option it has another shortlist, which is chosen from the recorded designs and not stored."""
        request, status = ShortlistRequest.of(where, count, weights, include), self.status(run)
        if request:
            with self._asked, self._opened(run) as stored:
                findings = _findings(stored, request)
        else:
            findings = self.view(status, "findings", FindingsWithUnits, _findings)
        with database.reading(self.home.find(run).journal) as connection:
            labels = objective_labels(connection)
        warnings = status.warnings + findings.warnings
        result = Result(**dict(status) | dict(findings) | labels | {"warnings": warnings})
        return with_exporter(result, partial(_json_export, self.home, run))

    def explain(self, run: str) -> Explanation:
        return self.view(self.status(run), "explanation", Explanation, _explanation, lasting=True)

    def job(self, run: str) -> "Job":
        with self._opened(run) as stored:
            return stored.job

    def compare(self, runs: Sequence[str]) -> RunComparison:
        from modco.service._queries.comparing import check_runs, comparison_of

        check_runs(runs)
        with self._asked, ExitStack() as journals:
            return comparison_of(
                [(self.status(run), journals.enter_context(self._opened(run))) for run in runs]
            )

    def files(self, run: str, trial: int, folder: str | PathLike[str], *, simulate: bool = False) -> _Paths:
        """Writes a design's input files and results, by stage and case. The last path is that of the notes on them."""
        return write_new_files(folder, self.trial_files(run, trial, simulate=simulate))

    def trial_files(self, run: str, trial: int, *, simulate: bool = False) -> Sequence[NewFile]:
        from modco.service._queries.trial_files import trial_files

        if simulate:
            self.simulate_missing(run, trial)
        with self._opened(run) as stored:
            return trial_files(stored, trial)

    def simulate_missing(self, run: str, trial: int) -> None:
        raise ModcoError("Simulating needs workers, and this only reads journals. Use `modco.files`.")

    def progress(self, run: str) -> Progress:
        return self.view(self.status(run), "progress", Progress, _progress)

    def failures(self, run: str) -> "Failures":
        from modco.service._queries.activity import Activity, activity_of

        return self.view(self.status(run), "activity", Activity, activity_of).failures

    def trials(
        self, run: str, state: ListedState | None = None, cursor: str | None = None, limit: int = PAGE_SIZE
    ) -> Page[Trial]:
        from modco.service._queries.trials import trials_of

        with self._opened(run) as stored:
            return trials_of(stored, state, cursor, limit)

    def trial(self, run: str, trial: int) -> TrialDetail:
        from modco.service._queries.trials import trial_detail

        with self._opened(run) as stored:
            return trial_detail(stored, trial)

    def view(
        self,
        status: Status,
        name: str,
        kind: type[View],
        compute: Callable[["Stored"], View],
        *,
        lasting: bool = False,
    ) -> View:
        """The view that the run stored under this name when it stopped, else a recently computed one.

        A `lasting` one is also reused for a stopped run, until that goes on.
        """
        folder = self.home.find(status.id)
        with database.reading(folder.journal) as connection:
            if text := database.text_of(connection, name):
                return kind.model_validate_json(text)
        key, is_running = f"{status.id} {status.timing.created}", status.state == "running"
        if lasting and not is_running:
            key += f" {status.state} {status.timing.updated}"
        # Each kind has its own lock, so that a slow one keeps no other waiting.
        lock, views = self._views.setdefault(name, (Lock(), {}))
        with lock:
            for stale in [other for other, (until, _) in views.items() if until <= time.monotonic()]:
                del views[stale]
            if key not in views or not (is_running or lasting):
                started = time.thread_time()
                with self._opened(status.id) as stored:
                    fresh = compute(stored)
                seconds = VIEW_COST_FACTOR * (time.thread_time() - started)
                views[key] = (
                    time.monotonic() + (LASTING_SECONDS if lasting and not is_running else seconds),
                    fresh,
                )
            view: View = views[key][1]
            return view

    def _opened(self, run: str) -> AbstractContextManager["Stored"]:
        from modco.service._queries.stored import opened

        return opened(self.home.find(run))

    def _listed(self, folder: RunFolder) -> Status:
        """One damaged journal must not hide the other runs."""
        try:
            return self.status(folder.id)
        except ModcoError as error:
            when = {"created": 0, "updated": 0}
            blank = {"name": "", "seed": 0, "algorithm": "", "budget": {}, "timing": when}
            return Status.model_validate(
                {"id": folder.id, "state": "failed", "reason": "unreadable", "error": str(error), **blank}
            )


def _stored_status(folder: RunFolder) -> Status:
    for _ in range(STATUS_TRIES - 1):
        with suppress(ConflictError):  # Another machine has just stopped or resumed it.
            return _read_status(folder)
        time.sleep(0.1)
    return _read_status(folder)


def _read_status(folder: RunFolder) -> Status:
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
    fields = {"state": state, "reason": reason, "running": 0, "timing": timing}
    return status.model_copy(update=fields | {"warnings": status.warnings + folder.left_running()})


def _findings(stored: "Stored", request: ShortlistRequest = NO_REQUEST) -> FindingsWithUnits:
    from modco.service._queries.findings import findings_of

    return findings_of(stored, request)


def _json_export(home: Home, run: str, what: Contents) -> Iterable[bytes]:
    from modco.service._queries.exporting import export

    return export(Archive(home), run, what, "json")


def _explanation(stored: "Stored") -> Explanation:
    from modco.service._queries.explanation import explanation_of

    return explanation_of(stored)


def _progress(stored: "Stored") -> Progress:
    from modco.service._queries.progress import progress_of

    return progress_of(stored)
