"""What a design may reach if the model errs in its favour, and what it risks if not."""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Floats
from modco.algorithms._screening.model import Model

REACH = 2.0
"""In standard deviations of the stages' outputs."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """By design and column. The gains and risks are those at `REACH`, and 0 or more."""

    objectives: Floats
    objective_gains: Floats
    margins: Floats
    margin_gains: Floats
    margin_risks: Floats

    def hoped_objectives(self, optimism: Floats) -> Floats:
        """By design, `optimism` and column. An optimism of 1 takes the whole gain."""
        return self.objectives[:, None] - optimism[:, None] * self.objective_gains[:, None]

    def guarded_margins(self, caution: Floats) -> Floats:
        """By design, `caution` and column. A caution of 1 takes the whole risk, and -1 the whole gain."""
        moves = np.where(caution[:, None] > 0, self.margin_risks[:, None], self.margin_gains[:, None])
        return self.margins[:, None] + caution[:, None] * moves


class Outlooks:
    """Draws its errors once, so that outlooks can be compared and differentiated."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._model = model
        signs = rng.choice([-REACH, REACH], (2, model.unknowns))
        self._errors = np.vstack([np.zeros(model.unknowns), signs, -signs])

    def __call__(self, genes: Floats, *, beyond: bool = False) -> Outlook:
        forecast = self._model.imagine(genes, self._errors, beyond=beyond)
        objectives, margins = forecast.objectives[0], forecast.margins[0]
        # An outcome in which a formula has no value says nothing of how far the others may move.
        sound = forecast.margins[..., -1:] <= 0
        best = np.where(sound, forecast.objectives, objectives).min(axis=0)
        moves = forecast.margins - margins
        moves[~np.isfinite(moves)] = 0
        return Outlook(objectives, objectives - best, margins, -moves.min(axis=0), moves.max(axis=0))
