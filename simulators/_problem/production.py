"""What becomes of a design's constraints when it is built from parts with tolerances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from modco.simulators._common import Floats, Ints
from modco.simulators._problem.cases import Cases
from modco.simulators._problem.constraints import Constraint, Formula, ingredients
from modco.simulators._problem.tolerances import Tolerances

FEWEST_BUILDS = 1024
FAILURES_TO_SEE = 20
"""The search samples so many builds that this many fail in a design which just reaches the target."""
MOST_PROBED_CASES = 3
_FIRST_BUILDS = 128
_CLEARLY_SHORT = 0.1
"""A share of failures, beyond the allowed one, that the first builds suffice to show."""
_OVERSTRAIN = 2
_CELLS = 2**21
"""Of one table of builds."""


@dataclass(frozen=True, eq=False)
class Production:
    tolerances: Tolerances
    cases: Cases
    formulas: Sequence[Formula]
    free: tuple[Constraint, ...]
    """The constraints on formulas that a build must meet."""
    simulated: tuple[Constraint, ...]
    """Those on simulated outputs that a tolerance can reach."""
    outputs: Ints
    """The columns of the stages' outputs."""
    target: float | None
    samples: int
    """Simulations that may go into checking one design."""
    seed: int

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.free + self.simulated

    @property
    def depth(self) -> int:
        """How many stages a build must pass to be judged."""
        return max((constraint.term.group for constraint in self.simulated), default=0)

    @property
    def search_size(self) -> int:
        wanted = FAILURES_TO_SEE / (1 - (self.target or 0))
        return max(FEWEST_BUILDS, 1 << math.ceil(math.log2(wanted)))

    @property
    def allowed(self) -> float:
        """The share of the search's builds that may fail. It is a standard error short, as the search fits them."""
        share = 1 - (self.target or 0)
        return share - math.sqrt(share * (1 - share) / self.search_size)

    @cached_property
    def search_builds(self) -> Floats:
        """The same for all designs, so that none wins by luck."""
        return self.tolerances.even_builds(self.seed, self.search_size)

    def free_margins(self, values: Floats, builds: Floats) -> Floats:
        """By design, build and constraint of `free`: the margin in the worst case."""
        formulas, columns = ingredients((constraint.term for constraint in self.free), self.formulas)
        given = sorted(columns - {formula.column for formula in formulas})
        table = np.zeros((len(values) * len(builds), values.shape[1]), order="F")
        table[:, given] = np.repeat(values[:, given].T, len(builds), axis=1).T
        for column, widths, deviations in zip(
            self.tolerances.columns, self.tolerances.of(values).T, builds.T, strict=True
        ):
            table[:, column] += np.outer(widths, deviations).ravel()
        worst = np.full((len(table), len(self.free)), -np.inf, order="F")
        for case in range(1 if columns.isdisjoint(self.cases.columns.tolist()) else len(self.cases)):
            self.cases.apply(table, case)
            np.maximum(worst, _margins(table, formulas, self.free), out=worst)
        return worst.reshape(len(values), len(builds), len(self.free))

    @property
    def probed_count(self) -> int:
        """In so many cases, at most, the tolerances are probed."""
        return min(len(self.cases), len(self.simulated), MOST_PROBED_CASES)

    def probes(self, in_cases: Floats) -> tuple[Ints, Floats]:
        """The case and the build of each probe of a design that has these rows: each part at its upper limit.

        The cases are the worst ones of the tightest constraints. Where those are fewer, the first stands again.
        """
        margins = self._relative_margins(in_cases)
        tightest = np.argsort(-margins.max(axis=0), kind="stable")
        worst = list(dict.fromkeys(margins[:, tightest].argmax(axis=0).tolist())) or [0]
        cases = (worst + worst[:1] * self.probed_count)[: self.probed_count]
        parts = np.eye(len(self.tolerances))
        return np.repeat(cases, len(parts)), np.tile(parts, (len(cases), 1))

    def linear_margins(self, in_cases: Floats, probed: Floats, builds: Floats) -> Floats:
        """By build and constraint: one design's margin in the worst case, with outputs that move linearly.

        `probed` has the rows of its `probes`. In other cases, outputs move as in the most similar probed one.
        """
        formulas, _ = ingredients((constraint.term for constraint in self.constraints), self.formulas)
        cases, parts = self.probes(in_cases)[0], len(self.tolerances)
        slopes = (probed - in_cases[cases])[:, self.outputs].reshape(-1, parts, len(self.outputs))
        shifts, margins = builds @ slopes, self._relative_margins(in_cases)
        likest = np.abs(margins[:, None] - margins[cases[::parts]]).sum(axis=2).argmin(axis=1)
        worst = np.full((len(builds), len(self.constraints)), -np.inf)
        for row, probe in zip(in_cases, likest, strict=True):
            table = np.repeat(row[:, None], len(builds), axis=1).T
            self.tolerances.apply(table, builds)
            table[:, self.outputs] += shifts[probe]
            np.maximum(worst, _margins(table, formulas, self.constraints), out=worst)
        return worst

    @np.errstate(all="ignore")
    def _relative_margins(self, in_cases: Floats) -> Floats:
        """By case, of the simulated constraints that differ between the cases, in units of that difference."""
        margins = np.array([constraint.margin(in_cases) for constraint in self.simulated]).T
        ranges = np.ptp(margins, axis=0)
        differs = np.isfinite(ranges) & (ranges > 0)
        return np.asarray(margins[:, differs] / ranges[differs])

    def failing_freely(self, values: Floats) -> Floats:
        """For each design, the share of the search's builds that miss a constraint on formulas."""
        first = self.search_builds[:_FIRST_BUILDS]
        shares = self._failing(values, first)
        doubtful = shares < 3 * self.allowed + _CLEARLY_SHORT
        # Where none fails even at twice the tolerances, the others need not be tried.
        clear = np.flatnonzero(shares == 0)
        doubtful[clear] = self._failing(values[clear], _OVERSTRAIN * first) > 0
        shares[doubtful] = self._failing(values[doubtful], self.search_builds)
        return shares

    def _failing(self, values: Floats, builds: Floats) -> Floats:
        shares, step = np.empty(len(values)), max(1, _CELLS // (len(builds) * values.shape[1]))
        for start in range(0, len(values), step):
            margins = self.free_margins(values[start : start + step], builds)
            shares[start : start + step] = (margins > 0).any(axis=2).mean(axis=1)
        return shares


@np.errstate(all="ignore")
def _margins(table: Floats, formulas: Sequence[Formula], constraints: Sequence[Constraint]) -> Floats:
    for formula in formulas:
        table[:, formula.column] = formula.term.evaluate(table)
    return np.array([each.margin(table) for each in constraints]).reshape(len(constraints), len(table)).T


@dataclass(frozen=True, eq=False)
class YieldConstraint(Constraint):
    """The target of `[production]`. Its violation is the share of failing builds beyond the allowed one."""

    production: Production = field(kw_only=True)

    def margin(self, values: Floats) -> Floats:
        """As far as formulas show. The last group's is judged only when a design has been through all cases."""
        failing = np.zeros(len(values)) if self.term.group else self.production.failing_freely(values)
        return failing - self.production.allowed
