"""The trials that await an outcome."""

import numpy as np

from modco.algorithms._core.arrays import Ints
from modco.algorithms._core.records import Trials


class Pending:
    """A table sorted by id, with spare rows, so that adding or claiming a trial does not copy the others."""

    def __init__(self, trials: Trials) -> None:
        self._rebuild(trials, spare=0)

    def __len__(self) -> int:
        return self._count

    def trials(self) -> Trials:
        return self._table[self._waiting]

    def add(self, trials: Trials) -> None:
        """Their ids must be above all earlier ones."""
        if not self._count:
            self._used = 0
        if self._used + len(trials) > len(self._table):
            self._rebuild(self.trials(), spare=self._count + len(trials))
        rows = slice(self._used, self._used + len(trials))
        for name, column in vars(self._table).items():
            column[rows] = getattr(trials, name)
        self._waiting[rows] = True
        self._used += len(trials)
        self._count += len(trials)

    def claim(self, ids: Ints) -> Trials:
        """Removes and returns the trials with these sorted ids, or raises and removes none."""
        rows = np.searchsorted(self._table.ids[: self._used], ids)
        known = rows[-1] < self._used and (self._waiting[rows] & (self._table.ids[rows] == ids)).all()
        if not known or (rows[1:] == rows[:-1]).any():
            raise ValueError("an outcome was told twice, or for a trial that was never asked for")
        self._waiting[rows] = False
        self._count -= len(rows)
        return self._table[rows]

    def _rebuild(self, trials: Trials, *, spare: int) -> None:
        blank = (np.zeros((spare, *column.shape[1:]), column.dtype) for column in vars(trials).values())
        self._table = Trials.join([trials, Trials(*blank)])
        self._used = self._count = len(trials)
        self._waiting = np.arange(len(self._table)) < self._used
