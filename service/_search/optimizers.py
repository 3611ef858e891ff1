"""Turns a job into the optimiser that it names."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from modco.algorithms._core import Desirable, Distinctness, Floats, Goals, SearchProblem, Space, check_word
from modco.algorithms._operators import Bounds
from modco.algorithms._optimizers import ALGORITHMS, Optimizer
from modco.service._job import Job
from modco.service._search.free_margins import free_margins
from modco.simulators._common import Fault, JobError, suggestion
from modco.simulators._problem import Plan


def make_optimizer(job: Job, plan: Plan, outside: Sequence[Floats] = ()) -> Optimizer:
    """`outside` has a table for each stage, of simulations beyond the bounds that a model may learn from."""
    algorithm = _algorithm(job)
    problem = search_problem(job, plan)
    try:
        options = _options(job, plan, algorithm)
        if job.run.screening:
            from modco.service._search.screening import screened

            return screened(plan, problem, algorithm, options, job.seed, outside)
        return algorithm(problem, seed=job.seed, **options)
    except JobError:
        raise
    except ValueError as error:
        option = str(error).split()[0].rstrip(":")
        key = f"algorithm.{option}" if option in type(job.algorithm).model_fields else "algorithm"
        raise JobError.at(key, str(error)) from None


def search_problem(job: Job, plan: Plan) -> SearchProblem:
    levels = np.array([variable.levels for variable in plan.variables], np.int64)
    unordered = np.array([variable.unordered for variable in plan.variables], np.bool_)
    wishes = job.candidates
    given = wishes.performance_distinctness
    performance = (
        np.array([given.get(o.name, 0.0) for o in plan.objectives]) if isinstance(given, dict) else given
    )
    return SearchProblem(
        Space(levels, unordered, plan.active),
        _goals(plan),
        plan.violation_columns,
        Distinctness(wishes.count, performance, wishes.design_distinctness),
        plan.start if len(plan.start) else None,
        _desirable(job, plan),
        free_margins(plan) if job.run.repair else None,
    )


def _goals(plan: Plan) -> Goals:
    def column(name: str, default: float) -> Any:
        given = (getattr(objective, name) for objective in plan.objectives)
        return np.array([default if value is None else value for value in given], np.float64)

    signs = np.array([-1.0 if objective.maximize else 1.0 for objective in plan.objectives])
    best, worst = signs * column("best", np.nan), signs * column("worst", np.nan)
    return Goals(best, worst, column("weight", 1), column("accuracy", 1))


def _desirable(job: Job, plan: Plan) -> Desirable | None:
    if job.desirable is None:
        return None
    wanted = [
        (index, variable.position(value))
        for index, variable in enumerate(plan.variables)
        for value in job.desirable.values.get(variable.name, ())
    ]
    variables, positions = map(np.array, zip(*wanted, strict=True))
    return Desirable(variables, positions, job.desirable.distance, job.desirable.reference_share)


def _algorithm(job: Job) -> type[Optimizer]:
    name = job.algorithm.name
    if name not in ALGORITHMS:
        raise JobError.at("algorithm.name", f"there is no algorithm {name!r}. {suggestion(name, ALGORITHMS)}")
    algorithm = ALGORITHMS[name]
    for key, wanted, ability, lack in (
        ("run.schedule", job.run.schedule == "async", "supports_async", "works by whole generations only"),
        ("run.screening", job.run.screening, "supports_screening", "cannot be screened"),
    ):
        if wanted and not getattr(algorithm, ability):
            able = ", ".join(other for other, kind in ALGORITHMS.items() if getattr(kind, ability))
            raise JobError.at(key, f"{name} {lack}. Remove this key, or use one of: {able}.")
    return algorithm


def _options(job: Job, plan: Plan, algorithm: type[Optimizer]) -> dict[str, Any]:
    parameters = inspect.signature(algorithm).parameters
    known = [name for name in parameters if name not in ("problem", "seed")]
    options = job.algorithm.options()
    if "bounds" in options and "bounds" not in known:
        # Stored jobs have the key whatever their algorithm. One without differential mutation stays within bounds.
        check_word("bounds", options.pop("bounds"), Bounds)
    faults = [
        Fault(f"algorithm.{name}", f"{job.algorithm.name} has no such setting. It takes: {', '.join(known)}.")
        for name in options
        if name not in known and name != "batch"
    ]
    if "batch" in options and not job.run.screening:
        faults.append(
            Fault("algorithm.batch", "applies only with run.screening = true. Set that, or remove it.")
        )
    if faults:
        raise JobError(*faults)
    prefers = "preference" in known and parameters["preference"].default is not None
    if prefers and any(objective.weight is not None for objective in plan.objectives):
        options.setdefault("preference", "weighted")
    return options
