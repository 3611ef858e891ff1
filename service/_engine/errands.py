"""Simulations that belong to no run, such as those that make a design's files again."""

from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from itertools import count

from modco.service._common import ModcoError
from modco.service._coordinator import Coordinator
from modco.simulators._stages import Attempt, Batch
from modco.workers._pool import Broken, Finished, Lost, Pool, Report, Task

MOST_LOSSES = 3
_SLACK = 1e-9


@dataclass(eq=False)
class Errand:
    batch: Batch
    done: Future[Attempt] = field(default_factory=Future)
    weight: float | None = None
    """The share of the pool that it has claimed, with its licences."""
    losses: int = 0


class Errands:
    """They take slots and licences from the coordinator's accounts, and go before the runs. For the loop's thread."""

    def __init__(self, coordinator: Coordinator, pool: Pool) -> None:
        self._coordinator, self._pool = coordinator, pool
        self._waiting: deque[Errand] = deque()
        self._running: dict[int, Errand] = {}
        self._task_ids = count(-1, -1)  # The coordinator's count up from 0.

    def add(self, errand: Errand) -> None:
        self._waiting.append(errand)

    def start(self) -> None:
        """The first in line claims what it needs while it waits, or the runs would take all that comes free."""
        while self._waiting:
            errand = self._waiting[0]
            simulator, accounts = errand.batch.simulator, self._coordinator
            room = self._pool.capacity_for(simulator)
            if errand.weight is None:
                errand.weight = room.weight
                self._account(errand, 1)
            has_slot = not errand.weight or accounts.load <= max(self._pool.capacity, errand.weight) + _SLACK
            if not (room.limit and has_slot) or any(
                accounts.licenses_taken[name] > accounts.licenses.get(name, 0)
                for name in simulator.spec.licenses
            ):
                return
            self._running[task := next(self._task_ids)] = self._waiting.popleft()
            self._pool.start(Task(task, errand.batch))

    def hear(self, report: Report) -> None:
        if isinstance(report, Broken):
            for task in [task for task, each in self._running.items() if not each.batch.simulator.spec.queue]:
                self._lose(self._withdraw(task), report.reason, fatal=False)
        elif isinstance(report, Finished) and report.task in self._running:
            self._withdraw(report.task).done.set_result(report.attempt)
        elif isinstance(report, Lost) and report.task in self._running:
            self._lose(self._withdraw(report.task), report.reason, fatal=report.fatal)

    def abandon(self, run: str | None = None) -> None:
        """Those whose batches have this `run`, or all."""
        dropped = [errand for errand in self._waiting if run in (None, errand.batch.run)]
        for errand in dropped:
            self._waiting.remove(errand)
            self._release(errand)
        for task, errand in [*self._running.items()]:
            if run in (None, errand.batch.run):
                self._pool.cancel(task)
                dropped.append(self._withdraw(task))
        for errand in dropped:
            errand.done.set_exception(
                ModcoError("modco was stopped before the simulation had ended. Ask again.")
            )
        if run:
            self._pool.forget(run)

    def _lose(self, errand: Errand, reason: str, *, fatal: bool) -> None:
        errand.losses += 1
        if fatal or errand.losses >= MOST_LOSSES:
            errand.done.set_exception(
                ModcoError(f"Cannot simulate stage {errand.batch.simulator.name!r}: {reason}")
            )
        else:
            self.add(errand)

    def _withdraw(self, task: int) -> Errand:
        self._release(errand := self._running.pop(task))
        return errand

    def _release(self, errand: Errand) -> None:
        if errand.weight is not None:
            self._account(errand, -1)
        errand.weight = None

    def _account(self, errand: Errand, sign: int) -> None:
        accounts = self._coordinator
        accounts.load = round(accounts.load + sign * (errand.weight or 0), 9)
        for name, seats in errand.batch.simulator.spec.licenses.items():
            accounts.licenses_taken[name] += sign * seats
