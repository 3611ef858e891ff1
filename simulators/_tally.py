"""The results of a batch while they are being gathered."""

from dataclasses import replace

import numpy as np

from modco.simulators._simulator import Attempt, Batch, Note


class Tally:
    def __init__(self, batch: Batch) -> None:
        self._simulator = batch.simulator
        self.outputs = np.full((len(batch.trials), len(batch.simulator.outputs)), np.nan)
        self.notes: dict[int, Note] = {}
        self.seconds = 0.0

    def attempt(self) -> Attempt:
        """The final record, in which a design with any output that is not finite has failed."""
        finite = np.isfinite(self.outputs)
        if not finite.all():
            for row in np.flatnonzero(~finite.all(axis=1)).tolist():
                self._fail(row, column=int(finite[row].argmin()))
        return Attempt(self.outputs, self.notes, self.seconds)

    def _fail(self, row: int, column: int) -> None:
        note = self.notes.get(row, Note("ok"))
        if note.verdict == "ok":
            name, value = self._simulator.outputs[column].name, self.outputs[row, column]
            error = f"Output {name!r} is not finite\nIts value is {value}."
            self.notes[row] = replace(note, verdict="failed", error=error)
        self.outputs[row] = np.nan
