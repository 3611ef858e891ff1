"""Lists of trials, and one in detail."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from modco.algorithms._core import Bools
from modco.service._common import (
    CurvePoints,
    ListedState,
    NotFoundError,
    Page,
    Trial,
    TrialAttempt,
    TrialDetail,
)
from modco.service._journal import IMPORTED, SKIPPED, Attempted, Designs
from modco.service._queries.presenting import finite, present
from modco.service._queries.stored import Stored
from modco.simulators._stages import Note


def trials_of(stored: Stored, state: ListedState | None, cursor: str | None, limit: int) -> Page[Trial]:
    """In the order in which the algorithm was told them. A cursor is a row of the journal and a place in it."""
    first_row, skip = map(int, (cursor or "0-0").split("-"))
    items: list[Trial] = []
    for row, designs in stored.reader.designs(first_row, state):
        places = np.flatnonzero(_in_state(stored, designs, state))
        places = places[places >= skip] if row == first_row else places
        room = limit - len(items)
        items += _trials(stored, designs[places[:room]])
        if len(places) > room:
            return Page[Trial](items=items, next=f"{row}-{places[room]}")
    return Page[Trial](items=items)


def trial_detail(stored: Stored, trial: int) -> TrialDetail:
    trial = min(trial, np.iinfo(np.int64).max)
    designs = stored.reader.design(trial)
    attempts = [_attempt(stored, *found) for found in stored.reader.attempts_of(trial)]
    if designs is None and not attempts:
        raise NotFoundError(
            f"Run {stored.folder.id} has no record of trial {trial}. Trials that formulas reject are only "
            "counted, and others appear when their first attempt ends."
        )
    if designs is None:
        names = {variable.name for variable in stored.plan.variables}
        variables = {name: value for a in attempts for name, value in a.inputs.items() if name in names}
        return TrialDetail(
            trial=trial,
            state="pending",
            feasible=False,
            variables=variables,
            objectives={},
            outputs={name: value for attempt in attempts for name, value in attempt.outputs.items()},
            violations={},
            attempts=attempts,
        )
    for stage, origin in enumerate(designs.origins[0].tolist()):
        if origin not in (trial, SKIPPED, IMPORTED):
            borrowed = stored.reader.attempts_of(origin)
            attempts += [
                _attempt(stored, attempt, row) for attempt, row in borrowed if attempt.stage == stage
            ]
    attempts.sort(key=lambda attempt: attempt.started)
    return TrialDetail(
        **dict(_trials(stored, designs)[0]), attempts=attempts, curves=_curves(stored, designs)
    )


def _curves(stored: Stored, design: Designs) -> dict[str, CurvePoints]:
    return {
        name: CurvePoints(x=curve.x.tolist(), y=curve.y.tolist())
        for stage, origin in enumerate(design.origins[0].tolist())
        for name, curve in stored.reader.curves_of(origin, stage).items()
    }


def _in_state(stored: Stored, designs: Designs, state: ListedState | None) -> Bools:
    if state is None:
        return np.ones(len(designs), np.bool_)
    failed = np.asarray(stored.evaluator.failures(designs.violations).any(axis=1))
    return {"feasible": designs.feasible, "failed": failed, "infeasible": ~designs.feasible & ~failed}[state]


def _trials(stored: Stored, designs: Designs) -> list[Trial]:
    stages = [stage.simulator.name for stage in stored.plan.stages]
    return [
        Trial(
            **dict(design),
            state="feasible" if design.feasible else "failed" if design.failed else "infeasible",
            cached={
                stage: None if origin == IMPORTED else origin
                for stage, origin in zip(stages, origins, strict=True)
                if origin not in (design.trial, SKIPPED)
            },
        )
        for design, origins in zip(present(stored.evaluator, designs), designs.origins.tolist(), strict=True)
    ]


def _attempt(stored: Stored, attempt: Attempted, row: int) -> TrialAttempt:
    simulator = stored.plan.stages[attempt.stage].simulator
    note = attempt.note or Note("ok")
    pruned = Path(note.folder).parent == stored.folder.work and not Path(note.folder).exists()
    inputs = zip(simulator.inputs, attempt.inputs[row].tolist(), strict=True)
    return TrialAttempt(
        stage=simulator.name,
        verdict=attempt.verdict,
        worker=attempt.worker,
        started=datetime.fromtimestamp(attempt.started, UTC),
        ended=datetime.fromtimestamp(attempt.ended, UTC),
        inputs={kind.name: kind.present(number) for kind, number in inputs},
        outputs=finite(list(simulator.outputs), attempt.outputs[row].tolist()),
        error=note.error,
        log=note.log,
        folder="" if pruned else note.folder,
    )
