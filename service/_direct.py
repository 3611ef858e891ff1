"""A search in this process with no journal, cache or retries: for races and benchmarks."""

import tempfile
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from modco.algorithms._optimizer import Optimizer
from modco.algorithms._records import Outcomes, Trials
from modco.service._evaluation import Evaluator, Flight
from modco.service._job import Job
from modco.service._search import make_optimizer
from modco.simulators._plan import Plan
from modco.simulators._runner import Runner
from modco.simulators._simulator import Batch


class Step(NamedTuple):
    optimizer: Optimizer
    """As it stands after being told the outcomes."""
    trials: Trials
    outcomes: Outcomes


def evaluate(plan: Plan, trials: Trials) -> Outcomes:
    """The trials' outcomes, in their order."""
    with closing(Runner(in_process=True)) as runner, tempfile.TemporaryDirectory() as work:
        return _evaluate(Evaluator(plan), trials, runner, Path(work))


def search(job: Job) -> Generator[Step, None, None]:
    """One step per generation, the initial one first. It ignores the budget and never ends."""
    plan = job.plan()
    evaluator = Evaluator(plan, lazy=job.run.lazy)
    optimizer = make_optimizer(job, plan)
    with closing(Runner(in_process=True)) as runner, tempfile.TemporaryDirectory() as work:
        while True:
            trials = optimizer.ask()
            outcomes = _evaluate(evaluator, trials, runner, Path(work))
            optimizer.tell(outcomes)
            yield Step(optimizer, trials, outcomes)


def _evaluate(evaluator: Evaluator, trials: Trials, runner: Runner, work: Path) -> Outcomes:
    flight = evaluator.launch(trials)
    stopped = []
    for index, stage in enumerate(evaluator.plan.stages):
        going = evaluator.check(index, flight)
        if not going.all():
            stopped.append(flight[~going])
            flight = flight[going]
        if not len(flight):
            break
        batch = Batch("direct", stage.simulator, flight.ids, flight.values[:, stage.inputs], work)
        evaluator.deliver(index, flight, runner.run(batch).outputs, flight.ids)
    else:
        evaluator.check(len(evaluator.plan.stages), flight)
    _, outcomes = evaluator.settle(Flight.join([*stopped, flight]))
    return outcomes[outcomes.ids.argsort()] if stopped else outcomes
