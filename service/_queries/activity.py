"""What the workers did: which attempts failed and why, and when each worker was busy."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from pydantic import Field

from modco.algorithms._core import Floats
from modco.service._common import Answer, AttemptVerdict, TrialAttempt
from modco.service._queries.running_times import running_times
from modco.service._queries.stored import Stored
from modco.service._queries.trials import trial_detail

CAUSES = 20
EXAMPLES = 3
CAUSE_CHARACTERS = 300
LOAD_STEPS = 150
LATEST_SPANS = 400

_TROUBLE = """
SELECT stage, substr(error, 1, min(instr(error || char(10), char(10)) - 1, ?)), verdict, first_trial
FROM attempts JOIN notes ON notes.attempt = attempts.id
WHERE verdict NOT IN ('ok', 'reused', 'remade') ORDER BY attempts.id
"""
_LATEST = """
SELECT worker, stage, verdict, size, first_trial FROM attempts WHERE verdict != 'reused' ORDER BY id DESC LIMIT ?
"""


class FailedAttempt(TrialAttempt):
    trial: int


class Failure(Answer):
    """The attempts at one stage whose errors begin with the same line."""

    stage: str
    cause: str
    failed: int = Field(description="Simulations that ended without a result")
    repeated: int = Field(description="Attempts that were made again: retried, lost or without a licence")
    latest: list[FailedAttempt]


class Failures(Answer):
    items: list[Failure] = Field(description="The most frequent causes first")
    more: int = Field(description="How many rarer causes are left out")


class Load(Answer):
    """The mean number of running simulators in each of equal steps of the run's time, in seconds."""

    start: float = 0
    step: float = 0
    busy: list[float] = Field(default_factory=list)
    stopped: float | None = None
    """Seconds that are left out, as the run stood still. None in what earlier versions stored, by the clock."""


class Span(Answer):
    """When a simulator ran for one attempt, which may hold a batch of trials."""

    worker: str
    stage: str
    verdict: AttemptVerdict
    size: int
    trial: int
    started: float
    ended: float


class Activity(Answer):
    failures: Failures
    load: Load
    spans: list[Span]


class _Trouble(NamedTuple):
    verdict: str
    trial: int


def activity_of(stored: Stored) -> Activity:
    times, stopped = running_times(stored.connection)
    return Activity(
        failures=_failures(stored), load=_load(times, stopped), spans=_latest_spans(stored, times)
    )


def _failures(stored: Stored) -> Failures:
    groups: dict[tuple[int, str], list[_Trouble]] = defaultdict(list)
    for stage, cause, verdict, trial in stored.connection.execute(_TROUBLE, (CAUSE_CHARACTERS,)):
        groups[stage, cause].append(_Trouble(verdict, trial))
    common = sorted(groups, key=lambda key: -len(groups[key]))[:CAUSES]
    items = [_failure(stored, stage, cause, groups[stage, cause]) for stage, cause in common]
    return Failures(items=items, more=len(groups) - len(items))


def _failure(stored: Stored, stage: int, cause: str, troubles: list[_Trouble]) -> Failure:
    name = stored.plan.stages[stage].simulator.name
    failed = sum(trouble.verdict == "failed" for trouble in troubles)
    trials = list(dict.fromkeys(trouble.trial for trouble in reversed(troubles)))[:EXAMPLES]
    latest = [attempt for trial in trials for attempt in _attempts_failing(stored, trial, name, cause)[-1:]]
    return Failure(stage=name, cause=cause, failed=failed, repeated=len(troubles) - failed, latest=latest)


def _attempts_failing(stored: Stored, trial: int, stage: str, cause: str) -> list[FailedAttempt]:
    return [
        FailedAttempt(trial=trial, **dict(attempt))
        for attempt in trial_detail(stored, trial).attempts
        if attempt.stage == stage and attempt.verdict != "ok" and attempt.error.startswith(cause)
    ]


def _load(times: Floats, stopped: float) -> Load:
    if not len(times) or times.max() == times.min():
        return Load(stopped=stopped)
    start, times = times.min(), times - times.min()
    edges, step = np.linspace(0, times.max(), LOAD_STEPS + 1, retstep=True)
    worked = _time_since(times[:, 0], edges) - _time_since(times[:, 1], edges)
    busy = np.maximum(np.diff(worked) / step, 0).round(5)
    return Load(start=start, step=step, busy=busy.tolist(), stopped=stopped)


def _time_since(events: Floats, instants: Floats) -> Floats:
    """At each instant, the summed age of all earlier events."""
    events = np.sort(events)
    earlier = np.searchsorted(events, instants)
    return np.asarray(earlier * instants - np.concatenate([[0.0], np.cumsum(events)])[earlier])


def _latest_spans(stored: Stored, times: Floats) -> list[Span]:
    names = [stage.simulator.name for stage in stored.plan.stages]
    rows = stored.connection.execute(_LATEST, (LATEST_SPANS,))
    return [
        Span(
            worker=worker,
            stage=names[stage],
            verdict=verdict,
            size=size,
            trial=trial,
            started=at,
            ended=until,
        )
        for (worker, stage, verdict, size, trial), (at, until) in zip(
            rows, times[::-1][:LATEST_SPANS].tolist(), strict=True
        )
    ]
