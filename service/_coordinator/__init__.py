"""Every decision about runs, as a pure function of events: no I/O, no clock, no threads."""

from typing import TYPE_CHECKING

from modco._facade import import_on_use

if TYPE_CHECKING:
    from modco.service._coordinator.cache import MISS, Cache, keys_of
    from modco.service._coordinator.consistency import Readings
    from modco.service._coordinator.coordinator import Coordinator
    from modco.service._coordinator.counts import TrialCounts
    from modco.service._coordinator.messages import (
        PAUSE,
        Abort,
        Adjust,
        Cancel,
        Discard,
        End,
        Ending,
        Event,
        Instruction,
        Offer,
        PlanChecks,
        Planned,
        Record,
        Search,
        Searched,
        Start,
        Stopped,
        Tick,
        Unpause,
        crash,
    )
    from modco.service._coordinator.pipeline import Pipeline, TrialPipeline
    from modco.service._coordinator.run import Run
    from modco.service._coordinator.scenario_pipeline import ScenarioPipeline
    from modco.service._coordinator.setup import Setup
    from modco.service._coordinator.status import status_of
    from modco.service._coordinator.usage import Usage
else:
    __getattr__ = import_on_use(__name__, __file__)

__all__ = [
    "MISS",
    "PAUSE",
    "Abort",
    "Adjust",
    "Cache",
    "Cancel",
    "Coordinator",
    "Discard",
    "End",
    "Ending",
    "Event",
    "Instruction",
    "Offer",
    "Pipeline",
    "PlanChecks",
    "Planned",
    "Readings",
    "Record",
    "Run",
    "ScenarioPipeline",
    "Search",
    "Searched",
    "Setup",
    "Start",
    "Stopped",
    "Tick",
    "TrialCounts",
    "TrialPipeline",
    "Unpause",
    "Usage",
    "crash",
    "keys_of",
    "status_of",
]
