"""What a run starts or resumes from, and the pipeline that it gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from modco.algorithms._core import State
from modco.algorithms._metrics import ConvergenceTracker
from modco.service._common import Chosen, Inheritance
from modco.service._coordinator.consistency import Readings
from modco.service._coordinator.counts import TrialCounts
from modco.service._coordinator.pipeline import Pipeline, TrialPipeline
from modco.service._coordinator.scenario_pipeline import ScenarioPipeline
from modco.service._coordinator.usage import Usage
from modco.service._job import Job
from modco.service._journal import History, Launched, Seeding, Verified
from modco.service._search import CaseEvaluator, Evaluator
from modco.simulators._problem import Plan


@dataclass(frozen=True, eq=False)
class Setup:
    id: str
    job: Job
    plan: Plan
    created: datetime
    work: Path
    population: int
    generation: int
    counts: TrialCounts
    usage: Usage
    histories: Sequence[History]
    store: Path
    """The folder of the files that stages hand on."""
    archives: Sequence[str]
    """What that holds."""
    readings: Readings
    warnings: Sequence[str]
    """About the job."""
    convergence: ConvergenceTracker
    seeding: Seeding | None
    verified: Verified | None
    inheritance: Inheritance | None
    chosen: Chosen | None
    launches: Sequence[Launched]
    outages: Sequence[State]
    """By stage; empty for a new run."""
    token: str
    """Sets this session's handles apart from all others."""


def pipeline_of(setup: Setup) -> Pipeline:
    pipeline = _empty_pipeline(setup)
    for queue, state in zip(pipeline.queues, setup.outages, strict=False):
        queue.outages.restore(state, setup.archives)
    for launch in setup.launches:
        pipeline.queues[launch.stage].adopt(launch)
    return pipeline


def _empty_pipeline(setup: Setup) -> Pipeline:
    plan, keys = setup.plan, setup.job.run
    past = setup.histories, 2**setup.usage.breakdowns, setup.archives
    if plan.has_scenarios or setup.usage.measuring:
        return ScenarioPipeline(CaseEvaluator(plan, lazy=keys.lazy, for_screening=keys.screening), *past)
    return TrialPipeline(Evaluator(plan, lazy=keys.lazy), *past)
