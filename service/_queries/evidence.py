"""What checks have shown of designs that the search took for feasible, and which of them still stand."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.algorithms._operators import thinned_front
from modco.service._common import Yield
from modco.service._journal import Designs, Overview
from modco.service._queries.repeats import Repeats, repeats_of
from modco.service._queries.stored import Stored
from modco.service._queries.yields import simulated_yield

LUCK = 3
"""A single draw counts as feasible if it has this many standard deviations to spare."""
MOST_JUDGED = 4_000
_MOST_ROWS = 200_000


class Evidence:
    def __init__(self, stored: Stored) -> None:
        self.stored, self._plan, self._checks = stored, stored.plan, stored.checks

    @cached_property
    def checked(self) -> Designs:
        return self.stored.designs([*self._checks.repeats, *self._checks.builds])

    @cached_property
    def repeats(self) -> dict[int, Repeats]:
        found = {
            trial: repeats_of(self.stored.replay, trial, genes, self._checks.repeats[trial])
            for trial, genes in self._genes_of(self._checks.repeats).items()
        }
        return {trial: repeats for trial, repeats in found.items() if repeats}

    @cached_property
    def yields(self) -> dict[int, Yield]:
        """From real builds, in a job that has a target for them."""
        found = {
            trial: simulated_yield(self.stored.replay, trial, genes, self._checks.builds[trial])
            for trial, genes in self._genes_of(
                self._checks.builds if self._plan.simulates_yield else {}
            ).items()
        }
        return {trial: measured for trial, measured in found.items() if measured}

    @cached_property
    def short_of_yield(self) -> list[int]:
        target = (self._plan.production and self._plan.production.target) or 0
        return [trial for trial, measured in self.yields.items() if measured.high < target]

    @cached_property
    def refuted(self) -> list[int]:
        return [
            *self.short_of_yield,
            *(trial for trial, mean in self.repeats.items() if not mean.is_feasible),
        ]

    @cached_property
    def confirmed(self) -> list[int]:
        """Those that have passed every check that the job asks for."""
        trials = set(self.checked.ids.tolist()) - {*self.refuted}
        if self._plan.is_noisy:
            trials &= {trial for trial, mean in self.repeats.items() if mean.is_clearly_feasible}
        elif self._plan.simulates_yield:
            trials &= self.yields.keys()
        else:
            return []
        return sorted(trials)

    @property
    def is_current(self) -> bool:
        """Whether the search has found nothing since its candidates were checked."""
        return (
            bool(self.stored.checkpoint)
            and self._checks.trials == (self.stored.checkpoint or {})["tally"]["trials"]
        )

    @cached_property
    def noise(self) -> Floats:
        """By stated constraint, the standard deviation of one draw in the worst case. 0 until that is measured.

        It errs on the high side by as much as the number of repeats calls for.
        """
        from scipy.special import chdtri

        sound = [mean for mean in self.repeats.values() if mean.failed_stage is None]
        if not sound:
            return np.zeros(len(self._plan.constraints))
        freedoms = np.array([mean.count - 1 for mean in sound])
        variances = [
            mean.count
            * np.take_along_axis(mean.margins.error, mean.margins.value.argmax(axis=0)[None], 0)[0] ** 2
            for mean in sound
        ]
        return np.asarray(np.sqrt(freedoms @ variances / chdtri(freedoms.sum(), 0.9)))

    @cached_property
    def overview(self) -> Overview:
        """The journal's, with means for draws. Designs that were refuted, or may owe it to luck, are not feasible."""
        overview = self.stored.overview
        if not self.repeats and not self.refuted:
            return overview
        feasible, objectives = (
            overview.feasible & ~self.is_like([*self.refuted, *self.repeats]),
            overview.objectives.copy(),
        )
        if self.noise.any():
            feasible &= self._beyond_luck(np.flatnonzero(feasible))
        for trial, mean in self.repeats.items():
            own = overview.ids == trial
            feasible[own], objectives[own] = trial not in self.refuted, mean.objectives.value
        return overview._replace(feasible=feasible, objectives=objectives)

    def is_like(self, trials: list[int]) -> Bools:
        """By place in the overview: whether it is one of these designs, under whichever number."""
        overview, own = self.stored.overview, self.stored.designs(trials)
        alike = np.zeros(len(overview.ids), np.bool_)
        for objectives in own.objectives:
            alike |= overview.feasible & (overview.objectives == objectives).all(axis=1)
        others = self.stored.reader.fetch(overview, np.flatnonzero(alike))
        designs = {row.tobytes() for row in self._plan.decode(own.genes)}
        same = np.array([row.tobytes() in designs for row in self._plan.decode(others.genes)], np.bool_)
        return np.isin(overview.ids, others.ids[same])

    def corrected(self, designs: Designs) -> Designs:
        """With what the checks have shown in place of what the search saw."""
        if not self.repeats and not self.refuted:
            return designs
        evaluator = self.stored.evaluator
        objectives, violations, outputs = (
            designs.objectives.copy(),
            designs.violations.copy(),
            designs.outputs.copy(),
        )
        stated = [evaluator.constraint_columns[constraint.name] for constraint in self._plan.constraints]
        for row in np.flatnonzero(np.isin(designs.ids, [*self.repeats, *self.refuted])).tolist():
            trial = int(designs.ids[row])
            if mean := self.repeats.get(trial):
                objectives[row], outputs[row] = (
                    mean.objectives.value,
                    mean.values.value[0, evaluator.output_columns],
                )
                violations[row, stated] = mean.margins.value.max(axis=0, initial=0)
                if mean.failed_stage is not None:
                    violations[row, evaluator.stage_columns[mean.failed_stage] :] = np.nan
                    violations[row, evaluator.stage_columns[mean.failed_stage]] = np.inf
            if trial in self.short_of_yield and self._plan.production:
                violations[row, -2] = (self._plan.production.target or 0) - self.yields[trial].estimate
            if trial in self.refuted:
                objectives[row], violations[row, -1] = (
                    np.inf,
                    np.nan if (violations[row] > 0).any() else np.inf,
                )
        return replace(designs, objectives=objectives, violations=violations, outputs=outputs)

    def worth_judging(self, places: Ints) -> Ints:
        """Of these feasible places in the overview, as many as can be replayed: the front, and the latest."""
        most = min(MOST_JUDGED, _MOST_ROWS // len(self._plan.cases))
        if len(places) <= most:
            return places
        front = places[thinned_front(self.stored.overview.objectives[places], most // 4)]
        latest = places[self.stored.overview.ids[places].argsort()[-most // 2 :]]
        return np.unique(np.concatenate([front, latest, np.sort(places)[:: 4 * len(places) // most + 1]]))

    def _beyond_luck(self, places: Ints) -> Bools:
        designs = self.stored.reader.fetch(self.stored.overview, self.worth_judging(places))
        values = self.stored.replay.in_cases(designs).values.reshape(
            len(designs), len(self._plan.cases), len(self._plan.columns)
        )
        margins = self.stored.replay.evaluator.stated_margins(values).max(axis=1)
        return np.isin(self.stored.overview.ids, designs.ids[(margins + LUCK * self.noise <= 0).all(axis=1)])

    def _genes_of(self, trials: Mapping[int, int]) -> dict[int, Floats]:
        pairs = zip(self.checked.ids.tolist(), self.checked.genes, strict=True) if trials else ()
        return {trial: genes for trial, genes in pairs if trial in trials}
