"""Keeps the folders of a run's detached simulations in step with its journal."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from modco.service._journal import Collected, Launched
from modco.simulators._stages import Handle, handles_in, renew_lease, withdraw

LEASE_SECONDS = 0.5


class RunHandles:
    """A handle is removed only after the commit of its result, so that no kill can come between the two."""

    def __init__(self, work: Path, launches: Sequence[Launched]) -> None:
        self._work = work
        self._collected: list[Collected] = []
        self._renewed = 0.0
        self._remover = ThreadPoolExecutor(1, "modco-handles")
        self.renew(LEASE_SECONDS)
        # Probes, and those whose results were committed just before a kill.
        known = {launch.handle for launch in launches}
        self._later(partial(withdraw, [handle for handle in handles_in(work) if handle.name not in known]))

    def renew(self, now: float) -> None:
        if now - self._renewed >= LEASE_SECONDS:
            self._renewed = now
            with suppress(OSError):  # The next simulation meets the fault, and reports it.
                renew_lease(self._work)

    def add(self, collected: Collected) -> None:
        self._collected.append(collected)

    def committed(self) -> None:
        for entry in self._collected:
            handle = Handle(self._work, entry.handle)
            if entry.has_ended:
                self._later(partial(handle.remove, keep_work_folder=entry.keeps_folder))
            else:
                self._later(partial(withdraw, [handle]))
        self._collected.clear()

    def close(self) -> None:
        self._remover.shutdown()

    def _later(self, chore: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # Python is exiting, and a resume will do it.
            self._remover.submit(chore)


def withdraw_all(work: Path) -> list[str]:
    """Ends all of a run's detached simulations. Returns warnings."""
    return [warning] if (warning := withdraw(handles_in(work))) else []
