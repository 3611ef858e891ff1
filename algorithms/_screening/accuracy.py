"""How well the model's predictions, made before simulating, ranked the results."""

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, State, pack, unpack
from modco.algorithms._decision import average_rank

WINDOW = 60
FEWEST = 10
POOR, GOOD = 0.2, 0.7
"""Between these accuracies the model's share of the trials grows from none to all."""


class Accuracy:
    def __init__(self, outputs: int) -> None:
        self._awaited: dict[int, Floats] = {}
        """Predictions by the design's fingerprint."""
        self._pairs = np.empty((0, 2, outputs))
        """Predicted and real."""

    def expect(self, designs: Ints, outputs: Floats) -> None:
        self._awaited.update(zip(designs.tolist(), outputs, strict=True))

    def awaits(self, designs: Ints) -> Bools:
        return np.isin(designs, np.array([*self._awaited], np.int64))

    def observe(self, designs: Ints, outputs: Floats) -> None:
        pairs = [
            [(predicted, real)]
            for design, real in zip(designs.tolist(), outputs, strict=True)
            if (predicted := self._awaited.pop(design, None)) is not None and np.isfinite(real).any()
        ]
        self._pairs = np.concatenate([self._pairs, *pairs])[-WINDOW:]

    def value(self) -> float | None:
        """Spearman's correlation, averaged over the outputs that varied."""
        correlations = []
        for predicted, real in self._pairs.transpose(2, 1, 0):
            known = np.isfinite(predicted) & np.isfinite(real)
            if known.sum() >= FEWEST and np.ptp(real[known]) > 0:
                correlations.append(_rank_correlation(predicted[known], real[known]))
        return float(np.mean(correlations)) if correlations else None

    def share(self) -> float:
        """The part of the trials that the model deserves."""
        value = self.value()
        return 1.0 if value is None else float(np.interp(value, [POOR, GOOD], [0, 1]))

    def state(self) -> State:
        designs, predictions = np.array([*self._awaited], np.int64), np.array([*self._awaited.values()])
        return {"designs": pack(designs), "predictions": pack(predictions), "pairs": pack(self._pairs)}

    def restore(self, state: State) -> None:
        self._awaited, self._pairs = {}, unpack(state["pairs"])
        self.expect(unpack(state["designs"]), unpack(state["predictions"]))


def _rank_correlation(a: Floats, b: Floats) -> float:
    ranks = average_rank(a[:, None]), average_rank(b[:, None])
    return float(np.corrcoef(*ranks)[0, 1]) if np.ptp(a) > 0 else 0.0
