"""Questions about runs, from a script or notebook. They read journals, and start no workers."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from modco.service._common import Explanation, Home, Result, RunComparison
from modco.service._queries import Archive, Where

if TYPE_CHECKING:
    from modco.service._job import Job


def result(
    run: str,
    *,
    where: Where = None,
    count: int | None = None,
    weights: Mapping[str, float] | None = None,
    include: Iterable[int] = (),
    home: str | Path | None = None,
) -> Result:
    """A run's result. With any option it has another shortlist, for which nothing is simulated.

        modco.result("pump-1", where="mass <= 2 and material == 'duplex'", count=3, weights={"efficiency": 2})

    `where` is a filter or a list of them, and narrows the `front` too. `include` names trials that must be
    candidates. A wrong option raises `JobError`.
    """
    return Archive(Home(home)).result(run, where=where, count=count, weights=weights, include=include)


def explain(run: str, *, home: str | Path | None = None) -> Explanation:
    """Which variables matter, what relaxing each constraint would gain, and which bounds hold the candidates back."""
    return Archive(Home(home)).explain(run)


def job(run: str, *, home: str | Path | None = None) -> "Job":
    """A run's job, with its files. `write_job` writes it out."""
    return Archive(Home(home)).job(run)


def compare(runs: Sequence[str], *, home: str | Path | None = None) -> RunComparison:
    """The runs' fronts on one scale, and how their jobs differ."""
    return Archive(Home(home)).compare(runs)
