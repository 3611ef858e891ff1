"""A search in this process with no journal, cache or retries: for races and benchmarks."""

import tempfile
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from modco.algorithms._core import Outcomes, Trials
from modco.algorithms._optimizers import Optimizer
from modco.service._job import Job
from modco.service._search.evaluation import ActiveTrials, Evaluator
from modco.service._search.optimizers import make_optimizer
from modco.simulators._problem import Plan
from modco.simulators._stages import Batch, Runner


class Generation(NamedTuple):
    optimizer: Optimizer
    """As it stands after being told the outcomes."""
    trials: Trials
    outcomes: Outcomes


def evaluate(plan: Plan, trials: Trials) -> Outcomes:
    """The trials' outcomes, in their order."""
    with closing(Runner(in_process=True)) as runner, tempfile.TemporaryDirectory() as work:
        return _evaluate(Evaluator(plan), trials, runner, Path(work))


def search(job: Job) -> Generator[Generation, None, None]:
    """One step per generation, the initial one first. It ignores the budget and never ends."""
    plan = job.plan()
    evaluator = Evaluator(plan, lazy=job.run.lazy)
    optimizer = make_optimizer(job, plan)
    with closing(Runner(in_process=True)) as runner, tempfile.TemporaryDirectory() as work:
        while True:
            trials = optimizer.ask()
            outcomes = _evaluate(evaluator, trials, runner, Path(work))
            optimizer.tell(outcomes)
            yield Generation(optimizer, trials, outcomes)


def _evaluate(evaluator: Evaluator, trials: Trials, runner: Runner, work: Path) -> Outcomes:
    active = evaluator.launch(trials)
    stopped = []
    for index, stage in enumerate(evaluator.plan.stages):
        going = evaluator.check(index, active)
        if not going.all():
            stopped.append(active[~going])
            active = active[going]
        if not len(active):
            break
        trials_here = active.ids.tolist() if evaluator.plan.hands_on_files else []
        archives = tuple(
            evaluator.plan.archives(index, dict.fromkeys(range(index + 1), trial)) for trial in trials_here
        )
        batch = Batch(
            "direct", stage.simulator, active.ids, active.values[:, stage.inputs], work, archives, work
        )
        evaluator.deliver(index, active, runner.run(batch).outputs, active.ids)
    else:
        evaluator.check(len(evaluator.plan.stages), active)
    for archive in work.glob("*.tar") if evaluator.plan.hands_on_files else ():
        archive.unlink()
    _, outcomes = evaluator.settle(ActiveTrials.join([*stopped, active]))
    return outcomes[outcomes.ids.argsort()] if stopped else outcomes
