"""The model of one costly stage: its outputs, and whether it fails."""

import numpy as np

from modco.algorithms._arrays import Bools, Floats, Ints, State, pack, unpack
from modco.algorithms._screening.features import MOST_CHOICES, Features, indicators
from modco.algorithms._screening.formulas import Stage
from modco.algorithms._screening.kernel import Kernel
from modco.algorithms._screening.regression import Belief, Regression, tune

FEWEST_EXAMPLES = 5
TUNING_EXAMPLES = 180
TUNING_GROWTH = 1.4
"""Kernels are tuned again when the simulations have grown by this factor."""
STRETCH = (0.8, 0.3, 0.02, 0.8)
TREND = (1.0, 0.5, 0.3, 1.0)
"""The kernels' prior, for quantities, their logarithms, their squares, and choices."""
TRUST = 8.0
"""The prior trend of an output on the surrogate's estimate of it."""


class Learner:
    """Only the scales and kernels are state: `learn` makes the rest anew before each use."""

    def __init__(self, stage: Stage, corners: Floats) -> None:
        """`corners` is a table that holds the variables' bounds."""
        self.stage = stage
        self._unordered = (stage.choices > 0) & (stage.choices <= MOST_CHOICES)
        guesses = np.full((len(corners), len(stage.needed) if stage.surrogate else 0), np.nan)
        self._corners = np.hstack([corners[:, stage.features[~self._unordered]], guesses])
        self._scales = Features.of(self._corners)
        self._kernels = self._initial_kernels(guesses.shape[1])
        """One for each needed output, and a last one for failure."""
        self._tuned_at = np.zeros(2, np.int64)
        """The successes, and the failures, that there were at the last tuning."""
        self._outputs: list[Regression] = []
        self._failure: Regression | None = None
        self.ready = False
        """Whether it can predict the outputs."""

    def learn(self, table: Floats, failed: Bools, counts: Ints) -> None:
        """Learn from a table of simulated designs, out of `counts` successes and failures in all."""
        quantities, choices = self._inputs(table)
        due = counts > TUNING_GROWTH * self._tuned_at
        if due.any():
            self._scales = Features.of(np.vstack([quantities, self._corners]))
            self._tuned_at = np.where(due, counts, self._tuned_at)
        features = np.hstack([self._scales(quantities), choices])
        # A stage that sees only some variables is given the same inputs by different designs.
        distinct = np.sort(np.unique(features, axis=0, return_index=True)[1])
        sound = distinct[~failed[distinct]]
        self.ready = bool((~failed).sum() >= FEWEST_EXAMPLES and len(sound))
        self._outputs = [
            self._fit(index, features[sound], table[sound, column], due[0])
            for index, column in enumerate(self.stage.needed if self.ready else ())
        ]
        self._failure = None
        if 0 < failed.sum() < len(failed):
            self._failure = self._fit(
                -1, features[distinct], np.where(failed[distinct], 0.5, -0.5), bool(due.any())
            )

    def predict(self, table: Floats, *, uncertain: bool) -> tuple[list[Belief], Belief | None]:
        """Beliefs about the needed outputs; and about failure, which is above 0, if the stage ever failed."""
        if not self.ready and self._failure is None:
            return [], None
        quantities, choices = self._inputs(table)
        features = np.hstack([self._scales(quantities), choices])
        outputs = [output.predict(features, uncertain=uncertain) for output in self._outputs]
        return outputs, self._failure.predict(features, uncertain=uncertain) if self._failure else None

    def state(self) -> State:
        kernels = np.array([kernel.parameters for kernel in self._kernels])
        return {"scales": self._scales.state(), "kernels": pack(kernels), "tuned_at": pack(self._tuned_at)}

    def restore(self, state: State) -> None:
        self._scales, self._tuned_at = Features.from_state(state["scales"]), unpack(state["tuned_at"])
        saved = zip(unpack(state["kernels"]), self._kernels, strict=True)
        self._kernels = [Kernel(parameters, kernel.prior) for parameters, kernel in saved]

    def _inputs(self, table: Floats) -> tuple[Floats, Floats]:
        stage, unordered = self.stage, self._unordered
        quantities = table[:, stage.features[~unordered]]
        choices = indicators(table[:, stage.features[unordered]], stage.choices[unordered])
        if not stage.surrogate:
            return quantities, choices
        guesses = stage.surrogate(table)
        unguided = np.isnan(guesses).any(axis=1, keepdims=True)
        return np.hstack([quantities, guesses]), np.hstack([choices, unguided])

    def _initial_kernels(self, guesses: int) -> list[Kernel]:
        quantities, choices = self._corners.shape[1], self.stage.choices[self._unordered].sum()
        choices += self.stage.surrogate is not None
        blocks = [quantities, quantities, quantities, choices]
        size = 1 / np.sqrt(max(quantities + choices, 1))
        stretch, trend = np.repeat(STRETCH, blocks), np.repeat(TREND, blocks)
        trends = np.tile(size * trend, (len(self.stage.needed) + 1, 1))
        for output in range(guesses):
            trends[output, [quantities - guesses + output, 2 * quantities - guesses + output]] = TRUST
        return [Kernel.initial(size * stretch, row) for row in trends]

    def _fit(self, index: int, features: Floats, values: Floats, retune: bool) -> Regression:
        if retune:
            some = np.linspace(0, len(values) - 1, min(len(values), TUNING_EXAMPLES)).astype(np.int64)
            self._kernels[index] = tune(self._kernels[index], features[some], values[some])
        return Regression(self._kernels[index], features, values)
