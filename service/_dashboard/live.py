"""View models for the dashboard, without making the reader or the run wait.

The view model of a large running run takes seconds. So a reader gets the last one at once, while the next is made.
"""

import time
from dataclasses import dataclass
from datetime import datetime
from threading import Event, Lock, Thread

from modco.service._common import Status
from modco.service._dashboard.view_model import view_model_of
from modco.service._dashboard.view_process import ViewProcess
from modco.service._runs import Runs

LARGE_TRIALS = 3_000
HUGE_TRIALS = 100_000
"""From here on a view model is kept ready, as even the first reader would wait too long."""
WATCHED_REST, UNWATCHED_REST = 15, 200
"""After making a view model, rest this many times what it cost."""
ROUND_SECONDS = 5.0


@dataclass(frozen=True)
class _Kept:
    created: datetime
    """Of the run: a deleted run's id may be used again."""
    view_model: str
    cost: float
    made: float


class LiveViewModels:
    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._kept: dict[str, _Kept] = {}
        self._view_process = ViewProcess()
        self._making = Lock()
        self._closed = Event()

    def start(self) -> None:
        Thread(target=self._keep_ready, name="modco-views", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self._view_process.close()

    def json_of(self, status: Status) -> str:
        if status.state != "running":
            self._kept.pop(status.id, None)
        elif status.counts.trials >= LARGE_TRIALS:
            if not self._last(status):
                self._refresh(status, WATCHED_REST)
            elif self._is_due(status, WATCHED_REST) and not self._making.locked():
                Thread(target=self._refresh, args=(status, WATCHED_REST), daemon=True).start()
            if kept := self._last(status):
                return kept.view_model
        return view_model_of(self._runs, status).model_dump_json()

    def _last(self, status: Status) -> _Kept | None:
        kept = self._kept.get(status.id)
        return kept if kept and kept.created == status.timing.created else None

    def _is_due(self, status: Status, rest: float) -> bool:
        kept = self._last(status)
        return not kept or time.monotonic() > kept.made + rest * kept.cost

    def _refresh(self, status: Status, rest: float) -> None:
        with self._making:
            if self._closed.is_set() or not self._is_due(status, rest):
                return
            if made := self._view_process.make(self._runs.home.folder(status.id)):
                self._kept[status.id] = _Kept(status.timing.created, *made, time.monotonic())
            else:
                self._kept.pop(status.id, None)

    def _keep_ready(self) -> None:
        while not self._closed.wait(ROUND_SECONDS):
            for session in list(self._runs.engine.sessions.values()):
                if session.status.counts.trials >= HUGE_TRIALS:
                    self._refresh(session.status, UNWATCHED_REST)
            with self._making:
                for run in list(self._kept):
                    if not self._runs.home.folder(run).locked:
                        self._kept.pop(run, None)
                if not self._kept:
                    self._view_process.close()
