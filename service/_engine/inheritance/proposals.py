"""First trials for a fork that is not screened: what a model of the old simulations makes of the new job."""

from collections.abc import Sequence
from dataclasses import replace

from modco.algorithms._core import Floats
from modco.algorithms._screening import Screened
from modco.service._engine.inheritance.judging import Judged
from modco.service._job import Job
from modco.service._search import make_optimizer
from modco.simulators._problem import Plan

PROPOSALS = 40
MOST_VARIABLES = 100
MOST_OUTPUTS = 50
"""Each has a model of its own, and whoever forks is waiting."""


def proposals(job: Job, plan: Plan, known: Judged, outside: Sequence[Floats]) -> Floats:
    """Genes. Evolution alone would take generations to reach what a new bound or constraint has opened."""
    is_small = len(plan.variables) <= MOST_VARIABLES and known.designs.outputs.shape[1] <= MOST_OUTPUTS
    if job.run.screening or plan.has_scenarios or not plan.stages or not is_small:
        return plan.start[:0]
    algorithm, run = type(job.algorithm)(name="gde3"), job.run.model_copy(update={"screening": True})
    # A user's surrogate is only for runs that ask for screening.
    stages = tuple(replace(stage, surrogate=None) for stage in plan.stages)
    search = make_optimizer(
        job.model_copy(update={"algorithm": algorithm, "run": run, "desirable": None}),
        replace(plan, stages=stages, start=plan.start[:0]),
        outside,
    )
    assert isinstance(search, Screened)
    search.inherit(known.designs.genes, known.outcomes)
    genes = search.ask(PROPOSALS).genes
    return genes if search.model_share() else plan.start[:0]
