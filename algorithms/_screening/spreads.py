"""Predicts a design's yield from its margins, and from how far tolerances moved those of probed designs."""

import numpy as np

from modco.algorithms._core import Floats, State, pack, unpack
from modco.algorithms._screening.formulas import CaseFormulas, Stage
from modco.algorithms._screening.learner import Learner

MOST_EXAMPLES = 200
_LEAST_SPREAD = 1e-150
_FAR = 30
"""In standard deviations."""
_LEAST_ROOM, _NARROW_MISS = 0.02, 0.1
"""In standard deviations, too. The real yield counts builds, so a design right at the predicted limit may miss."""
_FADING = 0.9


class SpreadModel:
    """It learns the spreads as if they were the outputs of one more stage."""

    def __init__(self, formulas: CaseFormulas, variables: int) -> None:
        self._formulas, self._layout = formulas, formulas.layout
        self._genes, self._spreads = np.empty((0, variables)), np.empty((0, len(self._layout.as_built)))
        self._seen = 0
        self._room = _LEAST_ROOM
        """Kept to the yield's limit. It grows with each design that misses narrowly."""
        corners = self._table(np.repeat([[0.0], [1.0]], variables, axis=1))
        columns = corners.shape[1] + np.arange(len(self._layout.as_built))
        features = self._layout.features
        self._learner = Learner(Stage(features, features, self._layout.choices, columns, columns), corners)

    def observe(self, genes: Floats, spreads: Floats, shortfalls: Floats) -> None:
        """`spreads` are by violation column. `shortfalls` are the designs' violations of the yield."""
        from scipy.special import ndtri

        spreads = spreads[:, self._layout.as_built]
        probed = np.isfinite(spreads).all(axis=1)
        self._genes = np.concatenate([self._genes, genes[probed]])[-MOST_EXAMPLES:]
        self._spreads = np.concatenate([self._spreads, spreads[probed]])[-MOST_EXAMPLES:]
        self._seen += int(probed.sum())
        for miss in ndtri(self._layout.allowed + shortfalls[probed]) - ndtri(self._layout.allowed):
            if 0 < miss < _NARROW_MISS:
                self._room += max(float(miss), _LEAST_ROOM)
            else:
                self._room = max(_FADING * self._room, _LEAST_ROOM)

    def learn(self) -> None:
        if len(self._genes):
            table = np.hstack([self._table(self._genes), self._spreads])
            self._learner.learn(table, np.zeros(len(table), np.bool_), self._seen)

    def margin(self, genes: Floats, margins: Floats) -> Floats:
        """The yield's, in standard deviations. The last two axes of `margins` are designs and columns."""
        from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp

        if not len(self._genes):
            return np.full(margins.shape[:-1], -1.0)
        spreads = np.maximum(self._predict(genes), _LEAST_SPREAD)
        scores = np.clip(margins[..., self._layout.as_built] / spreads, -_FAR, _FAR)
        # Few builds miss two constraints at once, so the shares add up.
        failing = np.minimum(logsumexp(log_ndtr(scores), axis=-1), -1e-3)
        return np.asarray(ndtri_exp(failing) - ndtri(self._layout.allowed) + self._room)

    def state(self) -> State:
        examples = {"genes": pack(self._genes), "spreads": pack(self._spreads), "seen": self._seen}
        return examples | {"learner": self._learner.state(), "room": self._room}

    def restore(self, state: State) -> None:
        self._genes, self._spreads, self._seen = (
            unpack(state["genes"]),
            unpack(state["spreads"]),
            state["seen"],
        )
        self._learner.restore(state["learner"])
        self._room = state.get("room", _LEAST_ROOM)

    def _predict(self, genes: Floats) -> Floats:
        if not self._learner.ready:
            return np.asarray(np.median(self._spreads, axis=0))
        beliefs, _ = self._learner.predict(self._table(genes), uncertain=False)
        predicted = np.vstack([belief.values(np.zeros(1)) for belief in beliefs]).T
        # The search would seek out a spread that is only promised to be far below all that were seen.
        return np.asarray(np.maximum(predicted, 0.8 * self._spreads.min(axis=0)))

    def _table(self, genes: Floats) -> Floats:
        table = self._formulas.decode(genes)
        self._formulas.compute(table, np.zeros(len(genes), np.int64))
        return table
