"""Races: every algorithm on every problem with every seed."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._race.entries import Race
    from modco.service._race.racing import PAGE, run_race
    from modco.service._race.results import RaceResult
    from modco.service._race.tables import race_tables
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = ["PAGE", "Race", "RaceResult", "race_tables", "run_race"]
