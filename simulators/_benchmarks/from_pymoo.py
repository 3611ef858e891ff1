"""`pymoo:NAME`: a test problem from pymoo's own table.

There is no reference front, because pymoo downloads many of them.
"""

import re
from typing import Any

import numpy as np

from modco.simulators._benchmarks.benchmark import (
    MAX_OBJECTIVES,
    MAX_VARIABLES,
    Benchmark,
    BenchmarkOptions,
    VariableSpec,
    numbered,
    reals,
    steps,
)
from modco.simulators._common import Floats, JobError

PYMOO_PREFIX = "pymoo:"
EQUALITY_TOLERANCE = 1e-4

# This leaves out `bbob-…`, which pymoo hands to another package instead of looking it up.
_NAME = re.compile(r"[a-z][a-z0-9_]{0,40}|dtlz1\^-1")
_OPTIONS = {
    "variables": ("n_var", MAX_VARIABLES),
    "objectives": ("n_obj", MAX_OBJECTIVES),
    "position": ("k", MAX_VARIABLES),
    "difficulty": ("difficulty", 16),
}
_OURS = {theirs: ours for ours, (theirs, _) in _OPTIONS.items()}


def pymoo_problem(name: str, options: BenchmarkOptions) -> Benchmark:
    problem = _construct(name, options)
    inequalities, equalities = numbered("c", problem.n_ieq_constr), numbered("h", problem.n_eq_constr)

    def function(x: Floats) -> list[Floats]:
        return list(np.hstack(problem.evaluate(x, return_values_of=["F", "G", "H"])).T)

    constraints = [f"{output} <= 0" for output in inequalities]
    constraints += [f"abs({output}) <= {EQUALITY_TOLERANCE}" for output in equalities]
    return Benchmark(
        _variables(problem),
        problem.n_obj,
        function,
        constraints=constraints,
        extra_outputs=inequalities + equalities,
    )


def _construct(name: str, options: BenchmarkOptions) -> Any:
    try:
        from pymoo.problems import get_problem
    except ImportError:
        raise JobError.at(
            "problem",
            f"{options.problem[:60]} needs pymoo, which is not installed. Run `pip install pymoo` here "
            "and wherever the workers run.",
        ) from None
    if not _NAME.fullmatch(name):
        raise _unknown(name)
    options.refuse_all_but(_OPTIONS)
    arguments = {
        theirs: options.whole(ours, 1, 1, most)
        for ours, (theirs, most) in _OPTIONS.items()
        if ours in options.given
    }
    try:
        problem = get_problem(name, **arguments)
        with np.errstate(all="ignore"):
            problem.evaluate(np.array([problem.xl, problem.xu], dtype=float))
    except Exception as error:  # pymoo raises bare Exceptions, and whatever a wrong size leads to.
        raise (_unknown(name) if "not found" in str(error) else _unusable(name, error)) from None
    for key, actual in (("variables", problem.n_var), ("objectives", problem.n_obj)):
        if options.settled.get(key, actual) != actual:
            raise options.wrong(key, f"left out or be {actual}")
    return problem


def _unknown(name: str) -> JobError:
    fix = "Use a name that pymoo.problems.get_problem lists, such as 'pymoo:welded_beam' or 'pymoo:mw1'."
    return JobError.at("problem", f"pymoo has no problem {name[:60]!r} that a job may name. {fix}")


def _unusable(name: str, error: Exception) -> JobError:
    cause = re.sub(r"\w+", lambda word: _OURS.get(word[0], word[0]), str(error)).rstrip(".")
    fix = f"Give it just the options that it takes, out of {', '.join(_OPTIONS)}."
    return JobError.at("problem", f"pymoo cannot make {name!r}: {cause}. {fix}")


def _variables(problem: Any) -> list[VariableSpec]:
    bounds = zip(problem.xl, problem.xu, strict=True)
    if problem.vtype in (int, bool):
        return [steps(int(low), int(high)) for low, high in bounds]
    return [spec for low, high in bounds for spec in reals(1, low, high)]
