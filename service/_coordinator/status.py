"""A run's state, in the terms that users read."""

from datetime import UTC, datetime
from typing import Any

from modco.service._common import ConstraintCounts, Convergence, Counts, StageCounts, Status, Timing
from modco.service._coordinator.run import Run
from modco.service._coordinator.stage_queue import StageQueue
from modco.service._job import small_budget

IDLE_SHARE = 0.2
SLOW_FACTOR = 10
FEWEST_DESIGNS = 4
"""A budget for screening across cases should pay for so many in full."""


def status_of(run: Run, now: float, *, stopped: bool = False) -> Status:
    stages = {queue.simulator.name: _stage_counts(run, queue) for queue in run.pipeline.queues}
    progress = 1.0 if stopped and run.ending and run.ending.state == "finished" else _progress(run)
    verdict, detail = run.convergence.verdict()
    return Status(
        id=run.id,
        name=run.job.name,
        **_state(run, stopped),
        seed=run.job.seed,
        algorithm=run.job.algorithm.name,
        budget=run.budget.model_dump(exclude_none=True),
        concurrency=run.concurrency,
        progress=progress,
        running=run.pipeline.running,
        counts=Counts(
            generations=run.generation,
            trials=run.counts.trials,
            feasible=run.counts.feasible,
            simulations=run.pipeline.simulations,
            cached=sum(stage.cached for stage in stages.values()),
            failed=sum(stage.failed for stage in stages.values()),
        ),
        stages=stages,
        constraints={
            name: ConstraintCounts(
                checked=int(run.counts.checked[column]), violated=int(run.counts.violated[column])
            )
            for name, column in run.evaluator.constraint_columns.items()
        },
        timing=Timing(
            seconds=run.usage.seconds,
            utilization=_utilization(run),
            remaining=run.usage.seconds * (1 / progress - 1) if progress and not stopped else None,
            created=run.created,
            updated=datetime.fromtimestamp(now, UTC),
        ),
        screening=run.search.screening if run.search else None,
        convergence=Convergence(verdict=verdict, detail=detail),
        inheritance=run.inheritance,
        chosen=run.chosen,
        warnings=_warnings(run, now),
    )


def _state(run: Run, stopped: bool) -> dict[str, Any]:
    ending = run.ending
    if ending is None:
        return {"state": "running", "reason": "checking" if run.checking else None}
    if stopped:
        return {"state": ending.state, "reason": ending.reason, "error": ending.error}
    doing = {"paused": "pausing", "cancelled": "cancelling"}.get(ending.state, ending.reason)
    return {"state": "running", "reason": doing, "error": ending.error}


def _stage_counts(run: Run, queue: StageQueue) -> StageCounts:
    return StageCounts(
        simulations=queue.simulations,
        cached=int(run.counts.cached[queue.index]),
        skipped=run.counts.trials - int(run.counts.entered[queue.index]),
        failed=queue.failed,
        seconds=queue.seconds,
    )


def _progress(run: Run) -> float:
    budget = run.budget
    shares = [
        (run.charged_trials, budget.trials),
        (run.pipeline.simulations, budget.simulations),
        (run.usage.seconds, budget.time),
    ]
    if budget.generations is not None and run.counts.trials:
        # Within the first generations, the trials told are the finer measure.
        rounds = min(max(run.counts.trials / run.population, run.generation), run.generation + 2)
        shares.append((rounds, budget.generations + 1))
    return min(1.0, max((used / allowed for used, allowed in shares if allowed), default=0.0))


def _utilization(run: Run) -> float:
    busy = run.usage.busy + max(0, run.under_way)
    return min(1.0, busy / run.usage.offered) if run.usage.offered else 0.0


def _warnings(run: Run, now: float) -> list[str]:
    warnings = [*run.job_warnings, *(run.search.advice if run.search else ()), *run.readings.warnings()]
    for queue in run.pipeline.queues:
        warnings += [f"Stage {queue.simulator.name!r}: {text}" for text in _stage_warnings(queue, now)]
    if run.opening.warning:
        warnings.append(run.opening.warning)
    if _reuses_nothing(run):
        warnings.append(
            "run.reuse has answered no trial so far, as it knows only designs with exactly the same values. "
            f"`modco fork {run.job.run.reuse[-1]} JOB` judges all of that run's designs anew, and goes on from them."
        )
    if too_small := _too_small_for_scenarios(run):
        warnings.append(too_small)
    else:
        inherited = run.opening.free_trials + (run.inheritance.designs if run.inheritance else 0)
        warnings += small_budget(run.job, run.plan, run.budget, run.population, inherited)
    if undefined := _undefined(run):
        warnings.append(
            f"A formula gave no finite number for {undefined:,} trials, which count as infeasible. "
            "Look for a division by zero, or a root or logarithm of a negative number."
        )
    if run.ending and run.ending.reason == "exhausted":
        warnings.append(
            "The search stopped finding new designs to simulate, so the run ended before its budget."
        )
    usage = run.usage
    slow = any(queue.sizer.mean > 0.02 for queue in run.pipeline.queues)
    if slow and usage.at_barrier > max(2.0, IDLE_SHARE * usage.offered):
        warnings.append(
            f"Workers stood idle {usage.at_barrier / usage.offered:.0%} of the time, waiting for the last "
            'simulations of a generation. schedule = "async" under [run] keeps them busy '
            "(with gcfde, gde3 or decmo2)."
        )
    return warnings


def _reuses_nothing(run: Run) -> bool:
    has_tried = run.counts.trials >= run.population or run.closing
    return bool(run.job.run.reuse) and has_tried and not run.counts.has_reused and not run.inheritance


def _too_small_for_scenarios(run: Run) -> str:
    plan, cap = run.plan, run.reserve.search_simulations(run.budget)
    if cap is None or not plan.has_scenarios or (cost := plan.simulations_per_design) <= len(plan.stages):
        return ""
    opening = (
        f"Judging one design in full takes {cost:,} simulations, and the budget leaves the search {cap:,}."
    )
    if run.job.run.screening:
        return f"{opening} It needs {FEWEST_DESIGNS * cost:,} or more." * (cap < FEWEST_DESIGNS * cost)
    fix = "That is little more than the first population. Raise it, or set screening = true under [run]."
    return f"{opening} {fix}" * (cap < 1.5 * run.population * cost)


def _undefined(run: Run) -> int:
    """Trials whose objectives, or inputs to a stage, were not finite."""
    columns = run.evaluator.stage_columns
    at_stages = (run.counts.checked[columns] - run.counts.entered).sum() if run.evaluator.lazy else 0
    return int(at_stages + run.counts.violated[-1])


def _stage_warnings(queue: StageQueue, now: float) -> list[str]:
    warnings = [queue.capacity.warning] if queue.capacity.warning else []
    warnings += queue.spread.warnings(list(queue.simulator.spec.outputs))
    if queue.failed_remakes:
        warnings.append(
            f"it failed {queue.failed_remakes:,} times to make files again that it had made before, so the "
            "stages that need them failed too. `modco trial` shows why."
        )
    if queue.backoff:
        warnings.append(f"the simulator says that it is busy; trying again every {queue.backoff:g} s.")
    if (outages := queue.outages).since is not None:
        warnings.append(
            f"it is out of order: a design that had worked fails too, with: {outages.error}. "
            f"No design is blamed. Trying again every {outages.pause:g} s."
        )
    elif outages.count:
        times = "once" if outages.count == 1 else f"{outages.count:,} times"
        warnings.append(
            f"it was out of order {times}, which cost {outages.seconds:,.0f} s: a design that had worked failed "
            "too. The designs that failed then were tried again, at no cost to the budget."
        )
    if (interrupted := queue.interrupted)[0] >= 3:
        warnings.append(
            "it was interrupted {} times for trial {}, which is no fault of the design. {}".format(
                *interrupted
            )
        )
    oldest = next((each for each in queue.dispatches.values() if each.running_time(now)), None)
    usual, seconds = queue.sizer.mean, oldest.running_time(now) if oldest else 0
    if oldest and queue.sizer.designs >= 5 and seconds > max(SLOW_FACTOR * usual, 5):
        warnings.append(
            f"trial {oldest.batch.active.ids[0]} has run for {seconds:.0f} s, far slower than "
            f"the usual {usual:.2g} s. It may hang; the stage's `timeout` ends such simulations."
        )
    return warnings
