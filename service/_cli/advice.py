"""The commands that are worth typing after a result."""

import math

from modco.service._common import Result

_LIMITS = ("generations", "trials", "simulations", "time")


def next_steps(result: Result) -> list[tuple[str, str]]:
    """Each is a command and what it is for, the most useful first."""
    run = result.id
    if result.state == "running":
        return [(f"modco watch {run}", "follow it")]
    if result.state != "finished":
        return [(f"modco resume {run}", "go on; finished simulations are kept")]
    further = _search_further(result)
    if result.candidates:
        unfinished = result.convergence.verdict in ("improving", "slowing")
        return [
            *(further if unfinished else []),
            (f"modco explain {run}", "what matters, and what limits"),
            (f"modco trial {run} {result.candidates[0].trial}", "all about candidate 1"),
            (f"modco fork {run} --set KEY=VALUE", "go on with a changed job"),
            *(further if result.reason == "converged" else []),
        ]
    if result.counts.feasible and not result.nearest_misses:
        return [(f"modco result {run}", "the shortlist with no filter"), *further]
    return [
        (f"modco job {run} {run}-job", "write out the job, to relax it"),
        (f"modco fork {run} {run}-job", "go on with that job"),
        *further,
    ]


def _search_further(result: Result) -> list[tuple[str, str]]:
    """All limits are doubled, or another would stop the run at once."""
    if result.reason == "converged":
        more = f"--set budget.converged=false --set budget.trials={2 * result.counts.trials}"
        return [(f"modco resume {result.id} {more}", "search further all the same")]
    if result.reason not in _LIMITS:
        return []
    doubled = (
        f"--set budget.{key}={math.ceil(2 * result.budget[key])}" for key in _LIMITS if key in result.budget
    )
    return [(f"modco resume {result.id} {' '.join(doubled)}", "search further")]
