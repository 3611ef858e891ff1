"""What checks have shown of designs that the search took for feasible, and which of them still stand."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints
from modco.algorithms._operators import thinned_front
from modco.service._common import Yield
from modco.service._journal import Designs, Overview
from modco.service._queries.repeats import Repeats, repeats_of
from modco.service._queries.stored import Stored
from modco.service._queries.yields import RealBuilds, real_builds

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
        found: dict[int, Repeats] = {}
        for trial, count in self._checks.repeats.items():
            misses = sum(not earlier.is_clearly_feasible for earlier in found.values())
            if mean := repeats_of(self.stored.replay, trial, self._genes_of(trial), count, misses):
                found[trial] = mean
        return found

    @cached_property
    def builds(self) -> dict[int, RealBuilds]:
        """In a job that has a target for them."""
        planned = self._checks.builds if self._plan.simulates_yield else {}
        found = {
            t: real_builds(self.stored.replay, t, self._genes_of(t), count) for t, count in planned.items()
        }
        return {trial: builds for trial, builds in found.items() if builds}

    @cached_property
    def yields(self) -> dict[int, Yield]:
        return {trial: builds.measured for trial, builds in self.builds.items()}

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
        """By case and stated constraint, the standard deviation of one draw. 0 until that is measured.

        It errs on the high side by as much as the number of repeats calls for.
        """
        from scipy.special import chdtri

        sound = [mean for mean in self.repeats.values() if mean.failed_stage is None]
        if not sound:
            return np.zeros((len(self._plan.cases), len(self._plan.constraints)))
        squares = sum((mean.count - 1) * mean.count * mean.margins.error**2 for mean in sound)
        return np.asarray(np.sqrt(squares / chdtri(sum(mean.count - 1 for mean in sound), 0.9)))

    @cached_property
    def untried(self) -> Bools:
        """By place in the overview: the feasible designs that are not known by repeats, refuted or imported."""
        overview = self.stored.overview
        simulated = overview.feasible & ~np.isin(overview.ids, self.stored.imported)
        return simulated & ~self.is_like([*self.refuted, *self.repeats])

    @cached_property
    def has_room(self) -> Bools:
        """By place: which of the `untried` have the room that noise, and the builds that fell short, call for."""
        room = LUCK * self.noise + self._room_for_builds()
        if not room.any():
            return self.untried
        overview = self.stored.overview
        designs = self.stored.reader.fetch(overview, self.worth_judging(np.flatnonzero(self.untried)))
        return np.isin(overview.ids, designs.ids[(self.margins(designs) + room <= 0).all(axis=(1, 2))])

    @cached_property
    def overview(self) -> Overview:
        """The journal's, with means for draws. Designs that were refuted, or are likely to be, are not feasible."""
        overview = self.stored.overview
        if not self.repeats and not self.refuted:
            return overview
        feasible, objectives = self.has_room.copy(), overview.objectives.copy()
        for trial, mean in self.repeats.items():
            own = overview.ids == trial
            feasible[own] = trial in self.confirmed if self.confirmed else trial not in self.refuted
            objectives[own] = mean.objectives.value
        passed = np.isin(overview.ids, [trial for trial in self.yields if trial in self.confirmed])
        # Where every real check has gone against the search's estimate, that is not to be believed of the rest.
        feasible &= passed.any() or not self.short_of_yield
        return overview._replace(feasible=feasible | passed, objectives=objectives)

    def margins(self, designs: Designs) -> Floats:
        """As the search saw them: by design, case and stated constraint."""
        shape = len(designs), len(self._plan.cases), len(self._plan.columns)
        replay = self.stored.replay
        return replay.evaluator.stated_margins(replay.in_cases(designs).values.reshape(shape))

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

    def _room_for_builds(self) -> Floats:
        """By stated constraint, the slack with which the designs that fell short would have reached their yield."""
        room, production = np.zeros(len(self._plan.constraints)), self._plan.production
        for trial in self.short_of_yield:
            assert production
            places = [self._plan.constraints.index(constraint) for constraint in production.constraints]
            drawn = self.margins(self.checked[self.checked.ids == trial])[0].max(axis=0)[places]
            built = np.quantile(self.builds[trial].margins, 1 - production.allowed, axis=0, method="higher")
            missed = np.isfinite(built) & (built > 0)
            room[places] = np.maximum(room[places], np.where(missed, built - drawn, 0))
        return room

    def _genes_of(self, trial: int) -> Floats:
        return np.asarray(self.checked.genes[self.checked.ids == trial][0])
