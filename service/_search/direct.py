"""A search in this process with no journal, cache or retries: for races and benchmarks."""

import tempfile
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from modco.algorithms._core import CaseOutcomes, CaseTrials, Outcomes, Trials
from modco.algorithms._optimizers import Optimizer
from modco.algorithms._screening import SimulationBudget
from modco.service._job import Job
from modco.service._search.case_evaluation import CaseEvaluator
from modco.service._search.evaluation import ActiveTrials, Evaluator
from modco.service._search.optimizers import make_optimizer
from modco.service._search.stepped_search import SteppedSearch
from modco.simulators._problem import Plan
from modco.simulators._stages import Batch, Runner

_Active = TypeVar("_Active", bound=ActiveTrials)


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
    case_evaluator = CaseEvaluator(plan, lazy=job.run.lazy, for_screening=job.run.screening)
    stepped = SteppedSearch(plan, make_optimizer(job, plan))
    with closing(Runner(in_process=True)) as runner, tempfile.TemporaryDirectory() as work:
        while True:
            trials = stepped.ask(None, SimulationBudget())
            if isinstance(trials, CaseTrials):
                outcomes: Outcomes = _evaluate_in_cases(case_evaluator, trials, runner, Path(work))
            else:
                outcomes = _evaluate(evaluator, trials, runner, Path(work))
            stepped.tell(outcomes)
            yield Generation(stepped.optimizer, trials, outcomes)


def _evaluate(evaluator: Evaluator, trials: Trials, runner: Runner, work: Path) -> Outcomes:
    _, outcomes = evaluator.settle(_through_stages(evaluator, evaluator.launch(trials), runner, work))
    return outcomes if (np.diff(outcomes.ids) > 0).all() else outcomes[outcomes.ids.argsort()]


def _evaluate_in_cases(
    evaluator: CaseEvaluator, trials: CaseTrials, runner: Runner, work: Path
) -> CaseOutcomes:
    opened = {trial.id: trial for trial in evaluator.open(trials)}
    while waves := [
        (trial, trial.next_wave(doubling=False)) for trial in opened.values() if trial.steps_left
    ]:
        ended = _through_stages(evaluator, evaluator.launch_steps(waves), runner, work)
        for trial, place, result in evaluator.results(ended):
            opened[trial].receive(place, result)
    return evaluator.conclude(list(opened.values()))[1]


def _through_stages(evaluator: Evaluator, active: _Active, runner: Runner, work: Path) -> _Active:
    """The same rows, in the order in which they ended."""
    stopped = []
    for index, stage in enumerate(evaluator.plan.stages):
        going = evaluator.check(index, active)
        if not going.all():
            stopped.append(active[~going])
            active = active[going]
        if not len(active):
            break
        trials_here = active.tags.tolist() if evaluator.plan.hands_on_files else []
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
    return active.join([*stopped, active])
