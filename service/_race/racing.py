"""Carries out a race: the runs that are missing, then the scores and the page."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from modco.service._common import StorageError
from modco.service._race.entries import Race
from modco.service._race.page import render_page
from modco.service._race.parallel import run_all
from modco.service._race.results import RaceResult, score
from modco.service._race.runs import RaceStore, runs_of

PAGE = "race.html"


def run_race(
    race: Race, folder: Path, *, workers: int, progress: Callable[[int, int], None] = lambda done, total: None
) -> RaceResult:
    """Makes the runs that `folder` does not hold yet, and writes the page there.

    `workers=0` runs them in this process.
    """
    try:
        with RaceStore(folder) as store:
            runs = runs_of(race, store.defaults())
            waiting = [run for run in runs if not store.has(run)]
            reused = len(runs) - len(waiting)
            progress(reused, len(runs))
            with closing(run_all(waiting, workers)) as finished:
                for done, (run, fronts) in enumerate(finished, reused + 1):
                    store.save(run, fronts)
                    progress(done, len(runs))
            result = score(race, runs, store, reused=reused)
            (folder / PAGE).write_text(render_page(result), encoding="utf-8")
    except OSError as error:
        raise StorageError(
            f"The race cannot write to {error.filename or folder}: {error.strerror}. "
            "Free some space, or choose another folder with --out."
        ) from error
    return result
