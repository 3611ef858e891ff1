"""The model of one costly stage: its outputs, and whether it fails."""

from dataclasses import replace

import numpy as np

from modco.algorithms._core import Bools, Floats, State, pack, unpack
from modco.algorithms._screening.classification import Classification
from modco.algorithms._screening.features import MOST_CHOICES, Features, indicators
from modco.algorithms._screening.formulas import Stage
from modco.algorithms._screening.kernel import Kernel
from modco.algorithms._screening.regression import Belief, Regression, tune

FEWEST_EXAMPLES = 5
TUNING_EXAMPLES = 180
TUNING_GROWTH = (1.12, 1.4)
"""Kernels are tuned again when the simulations have grown by this factor: up to those examples, and beyond."""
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
        self._plain_kernel, self._kernels = self._initial_kernels(guesses.shape[1])
        self._tuned_at = 0
        self._outputs: list[Regression] = []
        self._failure: Classification | None = None
        self.ready = False
        """Whether it can predict the outputs."""

    def learn(self, table: Floats, failed: Bools, successes: int) -> None:
        """Learn from a table of simulated designs. `successes` counts those that are left out of it too."""
        quantities, choices = self._inputs(table)
        self.ready = bool((~failed).sum() >= FEWEST_EXAMPLES)
        due = self.ready and successes > TUNING_GROWTH[successes > TUNING_EXAMPLES] * self._tuned_at
        if due or not self._tuned_at:
            self._scales = Features.of(np.vstack([quantities, self._corners]))
        features = np.hstack([self._scales(quantities), choices])
        mixed = 0 < failed.sum() < len(failed)
        self._failure = Classification(self._plain_kernel, features, failed) if mixed else None
        # A stage that sees only some variables is given the same inputs by different designs.
        examples = np.hstack([features, table[:, self.stage.needed]]) if self.stage.noisy else features
        rows = np.flatnonzero(~failed)[np.sort(np.unique(examples[~failed], axis=0, return_index=True)[1])]
        features, outputs = features[rows], table[rows][:, self.stage.needed].T
        if due:
            some = np.linspace(0, len(rows) - 1, min(len(rows), TUNING_EXAMPLES)).astype(np.int64)
            self._kernels = [
                tune(k, features[some], y[some]) for k, y in zip(self._kernels, outputs, strict=True)
            ]
            self._tuned_at = successes
        if self.ready:
            self._outputs = [Regression(k, features, y) for k, y in zip(self._kernels, outputs, strict=True)]

    def predict(self, table: Floats, *, uncertain: bool) -> tuple[list[Belief], Floats | None]:
        """Beliefs about the needed outputs; and the log odds of failure, if the stage ever failed."""
        if not self.ready and self._failure is None:
            return [], None
        quantities, choices = self._inputs(table)
        features = np.hstack([self._scales(quantities), choices])
        outputs = [output.predict(features, uncertain=uncertain) for output in self._outputs if self.ready]
        return outputs, self._failure.log_odds(features) if self._failure else None

    def expect(self, table: Floats) -> None:
        """These designs are under way."""
        quantities, choices = self._inputs(table)
        features = np.hstack([self._scales(quantities), choices])
        for output in self._outputs:
            output.expect(features)

    def state(self) -> State:
        kernels = np.array([kernel.parameters for kernel in self._kernels])
        return {"scales": self._scales.state(), "kernels": pack(kernels), "tuned_at": self._tuned_at}

    def restore(self, state: State) -> None:
        self._scales, self._tuned_at = Features.from_state(state["scales"]), state["tuned_at"]
        saved = zip(unpack(state["kernels"]), self._kernels, strict=True)
        self._kernels = [replace(kernel, parameters=parameters) for parameters, kernel in saved]

    def _inputs(self, table: Floats) -> tuple[Floats, Floats]:
        stage, unordered = self.stage, self._unordered
        quantities = table[:, stage.features[~unordered]]
        choices = indicators(table[:, stage.features[unordered]], stage.choices[unordered])
        if not stage.surrogate:
            return quantities, choices
        guesses = stage.surrogate(table)
        unguided = np.isnan(guesses).any(axis=1, keepdims=True)
        return np.hstack([quantities, guesses]), np.hstack([choices, unguided])

    def _initial_kernels(self, guesses: int) -> tuple[Kernel, list[Kernel]]:
        """One for failure, and one for each needed output."""
        quantities, choices = self._corners.shape[1], self.stage.choices[self._unordered].sum()
        choices += self.stage.surrogate is not None
        blocks = [quantities, quantities, quantities, choices]
        size = 1 / np.sqrt(max(quantities + choices, 1))
        stretch, trend = np.repeat(STRETCH, blocks), np.repeat(TREND, blocks)
        trends = np.tile(size * trend, (len(self.stage.needed), 1))
        for output in range(guesses):
            trends[output, [quantities - guesses + output, 2 * quantities - guesses + output]] = TRUST
        plain = Kernel.initial(size * stretch, size * trend)
        return plain, [
            Kernel.initial(size * stretch, row, noisy=self.stage.noisy, quantities=quantities)
            for row in trends
        ]
