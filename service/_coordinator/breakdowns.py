"""Why a run cannot go on with one of its stages."""

from modco.service._coordinator.health import FIRST_FAILURES
from modco.service._coordinator.messages import Ending
from modco.service._coordinator.outages import LONGEST_OUTAGE
from modco.service._coordinator.pipeline import Pipeline
from modco.service._coordinator.scenario_pipeline import ScenarioPipeline
from modco.service._coordinator.stage_queue import StageQueue
from modco.service._coordinator.usage import Usage

MOST_INTERRUPTIONS = 20
"""Of one design. Whatever keeps ending its jobs would use up an allocation."""


def breakdown(pipeline: Pipeline, usage: Usage, *, has_feasible: bool) -> Ending | None:
    for queue in pipeline.queues:
        if queue.outages.length >= LONGEST_OUTAGE:
            error = (
                f"Stage {queue.simulator.name!r} has been out of order for {LONGEST_OUTAGE / 3600:g} hours: designs "
                "that had worked fail too. No design is blamed. Mend the cause and resume the run. "
                f"The latest failure was {queue.outages.error}"
            )
            usage.retry_failures = True  # Those that had no retries left when it began.
            return Ending("failed", "outage", error, drain=True)
        if queue.interrupted[0] >= MOST_INTERRUPTIONS:
            error = (
                "Trial {1} was interrupted {0} times in stage {3!r}. Mend the cause and resume the run. {2}"
            )
            return Ending(
                "failed", "machine", error.format(*queue.interrupted, queue.simulator.name), drain=True
            )
        if queue.health.is_broken(queue.dispatches):
            return given_up(queue, usage, drain=True)
    if isinstance(pipeline, ScenarioPipeline) and not has_feasible:
        enough = FIRST_FAILURES * 2**usage.breakdowns
        if broken := pipeline.broken_case(enough):
            return given_up(broken[1], usage, drain=True, case=broken[0])
    return None


def given_up(queue: StageQueue, usage: Usage, *, drain: bool, case: str = "") -> Ending:
    usage.breakdowns += 1
    usage.retry_failures = True
    return Ending("failed", "failures", queue.health.complaint(queue.simulator.name, case), drain)
