"""Lists of trials, and one in detail."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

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
from modco.service._coordinator import keys_of
from modco.service._journal import IMPORTED, REUSED, SKIPPED, Attempted, Designs
from modco.service._queries.candidates import described
from modco.service._queries.evidence import Evidence
from modco.service._queries.presenting import finite, present
from modco.service._queries.stored import Stored
from modco.simulators._common import gathered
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
    own = [*stored.reader.attempts_of(trial)]
    attempts = [_attempt(stored, *found) for found in own]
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
            state="unfinished" if all(attempt.verdict == "reused" for attempt in attempts) else "pending",
            feasible=False,
            variables=gathered(variables, stored.plan.lists),
            objectives={},
            outputs={name: value for attempt in attempts for name, value in attempt.outputs.items()},
            violations={},
            attempts=attempts,
        )
    fields = dict(_trials(stored, designs)[0])
    origins = designs.origins
    keys: Sequence[set[int] | None] = [None] * len(stored.plan.stages)
    nominal_keys = keys
    if stored.plan.has_scenarios or stored.plan.production:
        fields |= _in_full(stored, designs)
        scenarios = stored.replay.in_cases(designs)
        origins, keys, nominal_keys = (
            scenarios.origins,
            stored.replay.keys(scenarios),
            stored.replay.keys(scenarios[:1]),
        )
    if not stored.plan.has_scenarios and stored.is_fork:
        # An inherited trial may have had further simulations, of cases that are gone.
        values = stored.values(designs)
        keys = nominal_keys = [{*keys_of(values[:, stage.inputs]).tolist()} for stage in stored.plan.stages]
        attempts = [
            _attempt(stored, attempt, row)
            for attempt, row in own
            if attempt.verdict != "reused" or attempt.keys[row] in (keys[attempt.stage] or ())
        ]
    for stage, wanted in enumerate(keys):
        for origin in sorted({*origins[:, stage].tolist()} - {trial, SKIPPED, REUSED, IMPORTED}):
            attempts += [
                _attempt(stored, attempt, row)
                for attempt, row in stored.reader.attempts_of(origin)
                if attempt.stage == stage and (wanted is None or attempt.keys[row] in wanted)
            ]
    attempts.sort(key=lambda attempt: attempt.started)
    curves = {
        name: CurvePoints(x=curve.x.tolist(), y=curve.y.tolist())
        for stage, origin in enumerate(origins[0].tolist())
        for name, curve in stored.reader.curves_of(origin, stage, nominal_keys[stage]).items()
    }
    for name, curve in stored.plan.formula_curves(stored.values(designs)[0]).items():
        curves[name] = CurvePoints(x=curve.x.tolist(), y=curve.y.tolist())
    return TrialDetail(**fields, attempts=attempts, curves=curves)


def _in_full(stored: Stored, recorded: Designs) -> dict[str, Any]:
    """With its cases, builds and repeats."""
    evidence = Evidence(stored)
    [design] = described(evidence, recorded)
    if not recorded.feasible[0]:  # Its worst case may not be among those that were simulated.
        design.margins = design.worst_cases = None
    return dict(design) | {"state": _trials(stored, evidence.corrected(recorded))[0].state}


def _in_state(stored: Stored, designs: Designs, state: ListedState | None) -> Bools:
    if state is None:
        return np.ones(len(designs), np.bool_)
    failed = np.asarray(stored.evaluator.failures(designs.violations).any(axis=1))
    infeasible = ~designs.feasible & ~failed & ~designs.unfinished
    return {
        "feasible": designs.feasible,
        "failed": failed,
        "infeasible": infeasible,
        "unfinished": designs.unfinished,
    }[state]


def _trials(stored: Stored, designs: Designs) -> list[Trial]:
    stages = [stage.simulator.name for stage in stored.plan.stages]
    return [
        Trial(
            **dict(design),
            state="feasible"
            if design.feasible
            else "failed"
            if design.failed
            else "unfinished"
            if unfinished
            else "infeasible",
            cached={
                stage: None if origin in (REUSED, IMPORTED) else origin
                for stage, origin in zip(stages, origins, strict=True)
                if origin not in (design.trial, SKIPPED)
            },
        )
        for design, origins, unfinished in zip(
            present(stored.evaluator, designs), designs.origins.tolist(), designs.unfinished, strict=True
        )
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
