"""What a design gives in the mean, when its noisy stages are simulated again."""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Floats
from modco.service._queries.replay import Replay
from modco.service._search import Scenarios

RISK = 0.008
"""At each look, of taking a mean that is on its limit to be clear of it. There are about three looks at a design."""


@dataclass(frozen=True, eq=False)
class Mean:
    value: Floats
    error: Floats


@dataclass(frozen=True, eq=False)
class Repeats:
    """Formulas are of the mean outputs. The search's own draw is left out, as it was chosen for its luck."""

    count: int
    values: Mean
    """By case and column."""
    margins: Mean
    """By case and stated constraint."""
    objectives: Mean
    failed_stage: int | None
    risk: float

    @property
    def doubts(self) -> Floats:
        """How far each margin may be off."""
        from scipy.special import stdtrit

        return np.asarray(stdtrit(self.count - 1, 1 - self.risk) * self.margins.error)

    @property
    def is_feasible(self) -> bool:
        is_finite = np.isfinite(self.objectives.value).all()
        return bool(self.failed_stage is None and is_finite and (self.margins.value <= 0).all())

    @property
    def is_clearly_feasible(self) -> bool:
        return self.is_feasible and bool((self.margins.value + self.doubts <= 0).all())


def repeat_scenarios(replay: Replay, trial: int, genes: Floats, count: int) -> Scenarios:
    """Repeat by repeat, in every case."""
    plan = replay.plan
    repeats, cases = np.divmod(rows := np.arange(count * len(plan.cases)), len(plan.cases))
    designs = np.repeat(plan.decode(genes[None]), len(rows), axis=0)
    return replay.evaluator.scenarios(
        np.full(len(rows), trial),
        designs,
        cases,
        places=rows + 1,
        depths=len(plan.stages),
        repeats=repeats + 1,
    )


@np.errstate(all="ignore")
def repeats_of(replay: Replay, trial: int, genes: Floats, planned: int, misses: int) -> Repeats | None:
    """Of those that are simulated, up to the first that is not. None if they are fewer than two.

    Of enough designs one passes by luck, so more is asked of this one for each that `misses` before it.
    """
    plan, evaluator, cases = replay.plan, replay.evaluator, len(replay.plan.cases)
    scenarios = repeat_scenarios(replay, trial, genes, planned)
    count = int(np.logical_and.accumulate(replay.run(scenarios).reshape(planned, cases).all(axis=1)).sum())
    if count < 2:
        return None
    draws = scenarios.values.reshape(planned, cases, -1)[:count]
    failures = np.flatnonzero(evaluator.failures(scenarios.violations[: count * cases]).any(axis=0))
    # The mean, and then the means that leave out one draw each: the jackknife's.
    tables = np.repeat(draws[:1], count + 1, axis=0)
    offsets = (draws - draws[0])[..., evaluator.output_columns]
    total = offsets.sum(axis=0)
    tables[..., evaluator.output_columns] += np.concatenate(
        [total[None] / count, (total - offsets) / (count - 1)]
    )
    rows = tables.reshape(-1, tables.shape[2])
    for group in range(len(plan.groups)):
        plan.compute(group, rows)
    tables = rows.reshape(tables.shape)
    figures = tables, evaluator.stated_margins(tables), evaluator.objectives_over_cases(tables)
    values, margins, objectives = (
        Mean(table[0], np.nan_to_num((table[1:] - table[0]).std(axis=0)) * np.sqrt(count - 1))
        for table in figures
    )
    return Repeats(
        count,
        values,
        margins,
        objectives,
        int(failures[0]) if len(failures) else None,
        RISK / (1 + misses) ** 1.5,
    )
