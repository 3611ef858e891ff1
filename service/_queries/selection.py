"""Which designs a shortlist is chosen from, and what the user must be told of that."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from modco.algorithms._core import Bools
from modco.algorithms._decision import Shortlist
from modco.service._queries.candidates import (
    eligible,
    in_order,
    shortlist_of,
    variety_of,
    wanted_count,
    weights_of,
)
from modco.service._queries.caveats import listed
from modco.service._queries.evidence import Evidence
from modco.service._queries.filtering import DesignFilter
from modco.service._queries.presenting import present
from modco.service._queries.request import ShortlistRequest
from modco.simulators._common import JobError


class Selection:
    """Making one refuses a request that the run cannot answer. Its masks are by place in the overview."""

    def __init__(self, evidence: Evidence, request: ShortlistRequest) -> None:
        self._evidence, self._stored, self._request = evidence, evidence.stored, request
        self._filter = DesignFilter(self._stored, request.where) if request.where else None
        weights_of(self._stored, request)
        for trial in request.include:
            if fault := self._why_not(trial):
                raise JobError.at("include", fault)
        self._ids = self._stored.overview.ids
        self._imported = np.isin(self._ids, self._stored.imported)
        self._included = np.isin(self._ids, request.include)

    @cached_property
    def matching(self) -> Bools:
        """The feasible designs that meet the filter."""
        return self._passing(self._evidence.overview.feasible)

    @cached_property
    def shortlist(self) -> Shortlist:
        return self._choose(self._eligible)

    def warnings(self) -> Iterator[str]:
        evidence, feasible = self._evidence, self._evidence.overview.feasible
        if self._filter and not self.matching.any():
            yield self._filter.why_none(evidence, np.flatnonzero(feasible))
        elif self._eligible.any() and self.shortlist.shortfall:
            yield self._shortfall()
        yield from self._filter.remarks() if self._filter else ()
        if outside := self._ids[self._included & ~self._passing(self._included)].tolist():
            yield f"The filter is not met by {listed(outside)}, which you asked to include."
        imported = self.matching & self._imported
        rivals = self._choose(self._eligible | imported).ids if imported.any() else self._ids[:0]
        if passed_over := rivals[np.isin(rivals, self._stored.imported)].tolist():
            yield (
                f"The figures of {listed(passed_over)} are imported, and would make the shortlist. "
                "Only designs that this job has simulated are candidates."
            )

    @cached_property
    def _eligible(self) -> Bools:
        return eligible(self._evidence, self.matching & ~self._imported, self._request)

    def _choose(self, pool: Bools) -> Shortlist:
        overview = self._evidence.overview
        places, variety = (
            in_order(overview, pool | self._included),
            variety_of(self._stored.job, self._request),
        )
        return shortlist_of(self._stored, overview, places, self._request, variety)

    def _passing(self, designs: Bools) -> Bools:
        if not self._filter:
            return designs
        passing = designs.copy()
        passing[designs] = self._filter.passes(self._evidence, np.flatnonzero(designs))
        return passing

    def _shortfall(self) -> str:
        reason = self.shortlist.shortfall
        if self._eligible.sum() < (self.matching & ~self._imported).sum():
            reason = (
                f"found {len(self.shortlist.ids)} of the {wanted_count(self._stored, self._request)} candidates "
                "asked for: no other design that is distinct from them has been checked and has passed"
            )
        elif self._filter:
            reason = f"within the filter, {reason}"
        return f"{reason[0].upper()}{reason[1:].rstrip('.')}."

    def _why_not(self, trial: int) -> str:
        """Empty if the trial may be a candidate."""
        stored = self._stored
        recorded = stored.reader.design(trial) if 0 <= trial < 2**63 else None
        if recorded is None:
            return f"run {stored.folder.id} has no finished trial {trial}. Those that formulas reject are only counted."
        if trial in stored.imported:
            return (
                f"the figures of trial {trial} are imported. Only what this job has simulated is a candidate."
            )
        if trial in self._evidence.refuted:
            return f"trial {trial} did not pass when it was simulated again, so it cannot be a candidate."
        if recorded.feasible[0]:
            return ""
        [design] = present(stored.evaluator, recorded)
        if design.failed:
            cause = f"it got no result from stage {design.failed!r}"
        elif broken := [name for name, amount in design.violations.items() if amount > 0]:
            cause = f"it breaks {', '.join(broken)}"
        elif recorded.unfinished[0]:
            cause = "it was not simulated in all its cases"
        else:
            cause = "a formula gives no finite number for it"
        return f"trial {trial} is not known to be feasible: {cause}. Name a feasible one."
