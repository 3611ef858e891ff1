"""A curve in closed form. It is worked out when a design is looked at, so a run spends nothing on it."""

from dataclasses import dataclass

import numpy as np

from modco.simulators._common import Floats
from modco.simulators._expressions import Term
from modco.simulators._parsing import Curve

POINTS = 201


@dataclass(frozen=True, eq=False)
class FormulaCurve:
    name: str
    x: Floats
    term: Term
    """Of a design's columns, and of x in one more."""

    @np.errstate(all="ignore")
    def of(self, row: Floats) -> Curve:
        """Without the points that are not finite: so it is empty for a design that lacks an output it needs."""
        y = np.broadcast_to(
            self.term.evaluate(np.column_stack([np.tile(row, (len(self.x), 1)), self.x])), self.x.shape
        )
        is_known = np.isfinite(row[[column for column in self.term.columns if column < len(row)]]).all()
        kept = np.isfinite(y) & is_known
        return Curve(self.x[kept], y[kept].astype(np.float64))
