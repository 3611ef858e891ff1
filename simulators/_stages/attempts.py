"""The results of a batch while they are being gathered."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from modco.simulators._parsing import Measurement
from modco.simulators._stages.failures import not_finite
from modco.simulators._stages.simulator import Batch
from modco.simulators._stages.verdicts import Attempt, Note


class AttemptBuilder:
    def __init__(self, batch: Batch) -> None:
        self._simulator = batch.simulator
        self.outputs = np.full((len(batch.trials), len(batch.simulator.outputs)), np.nan)
        self.notes: dict[int, Note] = {}
        self.seconds = 0.0
        self._curves: dict[int, Mapping[str, Measurement]] = {}

    def add_curves(self, rows: slice, curves: Sequence[Mapping[str, Measurement]]) -> None:
        self._curves.update(enumerate(curves, start=rows.start))

    def build(self) -> Attempt:
        """The final record, in which a design with any output that is not finite has failed."""
        for row in self.without_result(slice(0, None)):
            self._fail(row)
        for row, curves in self._curves.items():
            if (note := self.notes.get(row, Note("ok"))).verdict == "ok":
                self.notes[row] = replace(note, measurements=curves)
        return Attempt(self.outputs, self.notes, self.seconds)

    def without_result(self, rows: slice) -> list[int]:
        finite = np.isfinite(self.outputs[rows])
        return [] if finite.all() else [rows.start + int(row) for row in np.flatnonzero(~finite.all(axis=1))]

    def _fail(self, row: int) -> None:
        note = self.notes.get(row, Note("ok"))
        if note.verdict == "ok":
            column = int(np.isfinite(self.outputs[row]).argmin())
            error = not_finite(self._simulator.outputs[column], self.outputs[row, column])
            self.notes[row] = replace(note, verdict="failed", error=str(error))
        self.outputs[row] = np.nan
