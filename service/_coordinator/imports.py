"""Outputs that a run was given and has not simulated, and the probes that show whether to go by them."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from modco.algorithms._core import NO_PARENT, Floats, Trials
from modco.service._coordinator.cache import MISS, Cache, keys_of
from modco.service._journal import IMPORTED, SKIPPED, ImportedOutputs, Seeding
from modco.service._search import ActiveTrials
from modco.simulators._problem import Plan

AGREEMENT = 1e-3
"""Relative. A number that was written with fewer digits may be off by its rounding."""
_FEWEST_DIGITS = 3
"""2 is not taken to stand for anything from 1.5 to 2.5."""


class Imports:
    """Those of one stage. They answer only the trials that they came with, so new designs never rest on them."""

    def __init__(self, tables: Sequence[ImportedOutputs], trials: range) -> None:
        self._trials, self._width = trials, tables[0].outputs.shape[1]
        self._caches = [(table.columns, Cache(self._width)) for table in tables]
        for table, (_, cache) in zip(tables, self._caches, strict=True):
            cache.add(keys_of(table.inputs), table.outputs, np.full(len(table.inputs), IMPORTED))

    def outputs(self, active: ActiveTrials) -> Floats:
        """NaN where there are none."""
        found = np.full((len(active), self._width), np.nan)
        rows = np.flatnonzero((active.ids >= self._trials.start) & (active.ids < self._trials.stop))
        for columns, cache in self._caches if len(rows) else ():
            places = cache.find(keys_of(active.values[rows][:, columns]))
            found[rows[places != MISS]] = cache.read(places[places != MISS])[0]
        return found


def probes_of(seeding: Seeding, plan: Plan) -> Trials:
    count = len(seeding.expected)
    limits = np.full((count, plan.violation_columns), np.inf)
    return Trials(
        seeding.first_trial + np.arange(count), seeding.start[:count], np.full(count, NO_PARENT), limits
    )


def disagreement(seeding: Seeding, plan: Plan, simulated: ActiveTrials) -> str:
    """The warning, if a probe has not given its imported outputs."""
    columns = [column for stage in plan.stages for column in stage.outputs.tolist()]
    for row in simulated.ids.argsort().tolist():
        trial = int(simulated.ids[row])
        expected = dict(zip(columns, seeding.expected[trial - seeding.first_trial].tolist(), strict=True))
        for stage, origin in zip(plan.stages, simulated.origins[row].tolist(), strict=True):
            for column in stage.outputs.tolist() if origin != SKIPPED else ():
                given, real = expected[column], float(simulated.values[row, column])
                if np.isnan(given) or _agree(given, real):
                    continue
                found = "failed" if np.isnan(real) else f"gave {plan.columns[column]} = {real:.6g}"
                return (
                    f"The imported outputs are discarded, as they disagree with stage {stage.simulator.name!r}: "
                    f"for trial {trial} it {found}, where they have {plan.columns[column]} = {given:.6g}. "
                    "Their best designs are simulated again, and the others are left out."
                )
    return ""


def _agree(given: float, real: float) -> bool:
    written = Decimal(repr(given)).normalize()
    digits = max(len(written.as_tuple().digits), _FEWEST_DIGITS)
    rounding = 0.5 * 10.0 ** (written.adjusted() + 1 - digits) if given else 0
    return abs(given - real) <= max(AGREEMENT * abs(given), rounding)
