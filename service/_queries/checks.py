"""Decides from a run's journal which candidates to simulate again: for noise, and as built."""

from dataclasses import replace

import numpy as np

from modco.algorithms._core import Bools
from modco.service._journal import Checks
from modco.service._queries.candidates import in_order, shortlist_of
from modco.service._queries.evidence import Evidence
from modco.service._queries.expectations import SURE, expectations
from modco.service._queries.repeats import Repeats, repeat_scenarios
from modco.service._queries.stored import Stored
from modco.service._queries.yields import build_scenarios
from modco.service._search import SPARE_CANDIDATES, Scenarios

FIRST_REPEATS, MOST_REPEATS = 5, 80
"""In between, the number doubles."""
TRIES_PER_CANDIDATE = 6
"""So many designs may be checked for each that is wanted."""
USUAL_REPEATS = 10
"""What is left of the allowance raises all to this. Fewer give a poor idea of the noise."""


def next_checks(
    stored: Stored, allowance: float | None, *, unfinished_first: bool
) -> tuple[Checks, Scenarios | None]:
    """The checks so far with the next round's, and what to simulate for that. None when they are over."""
    before = stored.checks
    if unfinished_first and (missing := _missing(stored, before)):
        return before, missing
    if allowance is None:
        return before, None
    assert stored.checkpoint
    checks = _Planner(stored, allowance).plan() if allowance >= 1 else before
    checks = replace(checks, trials=stored.checkpoint["tally"]["trials"])
    if (checks.repeats, checks.builds) == (before.repeats, before.builds):
        return checks, None
    return checks, _missing(stored, checks)


def _missing(stored: Stored, checks: Checks) -> Scenarios:
    replay, parts = stored.replay, [stored.replay.in_cases(stored.designs([]))]
    production = stored.plan.production
    builds = checks.builds if production and production.simulated else {}
    for make, counts in ((repeat_scenarios, checks.repeats), (build_scenarios, builds)):
        designs = stored.designs(list(counts))
        for trial, genes in zip(designs.ids.tolist(), designs.genes, strict=True):
            complete = replay.run(make(replay, trial, genes, counts[trial]))
            parts.append(make(replay, trial, genes, counts[trial])[~complete])
    return Scenarios.join(parts)


class _Planner:
    def __init__(self, stored: Stored, allowance: float) -> None:
        self._stored, self._plan, self._left = stored, stored.plan, allowance
        self._evidence = Evidence(stored)
        self._repeats, self._builds = dict(stored.checks.repeats), dict(stored.checks.builds)
        self._count = stored.job.candidates.count
        self._repeat_cost = self._plan.simulations_across_cases()

    def plan(self) -> Checks:
        evidence, overview = self._evidence, self._stored.overview
        if self._plan.is_noisy:
            if not (
                self._go_on_repeating()
                or self._repeat(dict.fromkeys(self._by_their_means(), FIRST_REPEATS))
                or self._repeat(dict.fromkeys(evidence.confirmed, USUAL_REPEATS))
            ):
                self._build(self._shortlist(np.isin(overview.ids, evidence.confirmed)))
        elif len(evidence.refuted) < TRIES_PER_CANDIDATE * self._count:
            likely = evidence.has_room | np.isin(overview.ids, evidence.confirmed)
            self._build(self._shortlist(likely if likely.any() else evidence.untried))
        return Checks(repeats=self._repeats, builds=self._builds)

    def _shortlist(self, chosen: Bools) -> list[int]:
        overview = self._evidence.overview
        return (
            shortlist_of(self._stored, overview, in_order(overview, chosen)).ids.tolist()
            if chosen.any()
            else []
        )

    def _build(self, trials: list[int]) -> None:
        production = self._plan.production
        if not (production and self._plan.simulates_yield):
            return
        cost = self._plan.simulations_across_cases(production.depth)
        most = production.samples // cost
        new = [trial for trial in trials if trial not in self._builds]
        wanting = new or [trial for trial in trials if self._builds[trial] < most]
        # At first, some is held back for designs with more room, in case these fall short.
        self._left *= 1 if self._builds else self._count / (self._count + SPARE_CANDIDATES)
        for place, trial in enumerate(wanting):
            had = self._builds.get(trial, 0)
            if more := int(min(most - had, self._left / (len(wanting) - place) / cost)):
                self._builds[trial] = had + more
                self._left -= more * cost

    def _repeat(self, wanted: dict[int, int]) -> bool:
        """Raises each trial's repeats to so many, as far as the allowance goes. Returns whether any were added."""
        before = dict(self._repeats)
        for trial, count in wanted.items():
            had = self._repeats.get(trial, 0)
            more = int(min(count - had, self._left / self._repeat_cost))
            if more > 0 and had + more >= 3:
                self._repeats[trial] = had + more
                self._left -= more * self._repeat_cost
        return self._repeats != before

    def _go_on_repeating(self) -> bool:
        doubtful = [
            trial
            for trial, mean in self._evidence.repeats.items()
            if not mean.is_clearly_feasible and self._may_clear(mean)
        ]
        return self._repeat({trial: min(2 * self._repeats[trial], MOST_REPEATS) for trial in doubtful})

    def _may_clear(self, mean: Repeats) -> bool:
        """Whether the repeats that can be had would show it to be feasible, if it is a little better than it seems."""
        most = min(MOST_REPEATS, mean.count + self._left / self._repeat_cost)
        error = mean.margins.error
        hoped = mean.margins.value - error + SURE * error * np.sqrt(mean.count / most)
        return mean.failed_stage is None and bool((hoped <= 0).all())

    def _by_their_means(self) -> list[int]:
        """Designs that were not yet repeated, and that the model of the means would put on the shortlist."""
        evidence, stored = self._evidence, self._stored
        overview, confirmed = stored.overview, np.isin(stored.overview.ids, evidence.confirmed)
        lacking = self._count - len(self._shortlist(confirmed)) if evidence.is_current else self._count
        tried = len(self._repeats) * evidence.is_current
        fresh = np.flatnonzero(evidence.untried)
        if lacking <= 0 or not len(fresh) or tried >= TRIES_PER_CANDIDATE * self._count:
            return []
        places = in_order(overview, np.isin(np.arange(len(overview.ids)), evidence.worth_judging(fresh)))
        affordable = np.clip(
            self._left / self._repeat_cost / (lacking + 0.25), FIRST_REPEATS, MOST_REPEATS / 2
        )
        objectives, excess = expectations(evidence, places, affordable)
        believed = evidence.overview.objectives.copy()
        believed[places] = objectives
        chosen = confirmed.copy()
        chosen[places[excess <= (0 if confirmed.any() else max(0, excess.min()))]] = True
        listed = shortlist_of(stored, overview._replace(objectives=believed), in_order(overview, chosen))
        wanted = [trial for trial in listed.ids.tolist() if trial not in self._repeats]
        # One goes ahead, to measure the noise and so how much room a design needs.
        return wanted[: lacking if evidence.repeats else 1]
