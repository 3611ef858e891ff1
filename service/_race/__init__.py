"""Races: every algorithm on every problem with every seed. One such run is a heat."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from modco.service._errors import StorageError
from modco.service._race.entries import Race
from modco.service._race.heats import Archive, heats_of
from modco.service._race.page import render_page
from modco.service._race.parallel import run_heats
from modco.service._race.results import RaceResult, score

__all__ = ["PAGE", "Race", "RaceResult", "run_race"]

PAGE = "race.html"


def run_race(
    race: Race, folder: Path, *, workers: int, progress: Callable[[int, int], None] = lambda done, total: None
) -> RaceResult:
    """Runs the heats that `folder` does not hold yet, and writes the page there.

    `workers=0` runs them in this process.
    """
    heats = heats_of(race)
    try:
        with Archive(folder) as archive:
            waiting = [heat for heat in heats if not archive.has(heat)]
            reused = len(heats) - len(waiting)
            progress(reused, len(heats))
            with closing(run_heats(waiting, workers)) as finished:
                for done, (heat, fronts) in enumerate(finished, reused + 1):
                    archive.save(heat, fronts)
                    progress(done, len(heats))
            result = score(race, heats, archive, reused=reused)
            (folder / PAGE).write_text(render_page(result), encoding="utf-8")
    except OSError as error:
        raise StorageError(
            f"The race cannot write to {error.filename or folder}: {error.strerror}. "
            "Free some space, or choose another folder with --out."
        ) from error
    return result
