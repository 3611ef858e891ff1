"""A scenario is a design in one case: as drawn or as one build, and for the first time or again.

Scenarios pass through the stages as trials do, but each is judged alone.
"""

from dataclasses import dataclass

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Trials
from modco.service._journal import SKIPPED
from modco.service._search.evaluation import ActiveTrials, Evaluator
from modco.simulators._problem import Plan

MOST_PLACES = 2**24
"""More than the scenarios that one trial can have on their way."""
FIRST_PROBE, FIRST_BUILD = 100, 10_000
"""Their numbers as repeats, so that each has noise of its own and none has the draw that the search chose."""


@dataclass(frozen=True, eq=False)
class Scenarios(ActiveTrials):
    """The ids are those of their trials."""

    places: Ints
    """From 1. They tell one trial's scenarios apart."""
    cases: Ints
    nominal: Bools
    depths: Ints
    """How many stages each may enter."""
    stops: Bools
    """Whether a violation keeps it from the next stage."""

    @property
    def tags(self) -> Ints:
        return self.ids * MOST_PLACES + self.places


class ScenarioEvaluator(Evaluator):
    """The constraints before the first stage are left to whoever makes the scenarios."""

    def __init__(self, plan: Plan, *, lazy: bool = True) -> None:
        super().__init__(plan, lazy=lazy)
        self.nominal_columns = np.zeros(plan.violation_columns, np.bool_)
        for group in plan.groups:
            self.nominal_columns[[self.constraint_columns[c.name] for c in group if c.nominal]] = True

    def scenarios(
        self,
        ids: Ints,
        designs: Floats,
        cases: Ints,
        *,
        places: Ints,
        depths: Ints | int,
        stops: Bools | bool = False,
        builds: Floats | None = None,
        repeats: Ints | None = None,
    ) -> Scenarios:
        """`designs` are decoded rows, one for each scenario, and are filled in place."""
        plan, count = self.plan, len(ids)
        plan.cases.apply(designs, cases)
        nominal = cases == 0
        if builds is not None and plan.production and (built := builds.any(axis=1)).any():
            parts = designs[built]
            plan.production.tolerances.apply(parts, builds[built])
            designs[built] = parts
            nominal &= ~built
        if repeats is not None and plan.repeat is not None:
            designs[:, plan.repeat] = repeats
        unused = np.empty((count, 0))
        return Scenarios(
            *(ids, unused, unused, designs),
            violations=np.full((count, plan.violation_columns), np.nan),
            origins=np.full((count, len(plan.stages)), SKIPPED),
            places=places,
            cases=cases,
            nominal=nominal,
            depths=np.full(count, depths),
            stops=np.full(count, stops),
        )

    def in_cases(self, ids: Ints, genes: Floats) -> Scenarios:
        """Each design in each case, design by design."""
        cases = np.tile(np.arange(len(self.plan.cases)), len(ids))
        designs = np.repeat(self.plan.decode(genes), len(self.plan.cases), axis=0)
        return self.scenarios(
            np.repeat(ids, len(self.plan.cases)),
            designs,
            cases,
            places=cases + 1,
            depths=len(self.plan.stages),
        )

    def launch_nominal(self, trials: Trials) -> Scenarios:
        return self.in_cases(trials.ids, trials.genes)[:: len(self.plan.cases)]

    def check(self, group: int, active: ActiveTrials) -> Bools:
        assert isinstance(active, Scenarios)
        start = self.group_starts[group]
        columns = slice(start, start + len(self.plan.groups[group]))
        self.plan.compute(group, active.values)
        going = np.ones(len(active), np.bool_)
        active.violations[:, columns] = 0
        if group:
            going = active.violations[:, start - 1] == 0
            margins = self.margins(group, active.values, active.nominal)
            active.violations[:, columns] = np.where(going[:, None], np.maximum(margins, 0), np.nan)
            going &= ~(active.stops & (margins > 0).any(axis=1))
        return self._ready_for(group, active, going & (active.depths > group))

    def margins(self, group: int, values: Floats, nominal: Bools) -> Floats:
        """Of a group's constraints, and without limit below 0 where one does not count."""
        table = np.full((len(values), len(self.plan.groups[group])), -np.inf)
        for column, constraint in enumerate(self.plan.groups[group]):
            rows = nominal if constraint.nominal else slice(None)
            table[rows, column] = constraint.margin(values[rows])
        return table

    def stated_margins(self, values: Floats) -> Floats:
        """For tables by design and case, whose formulas are computed: the margin of each of `plan.constraints`."""
        rows = values.reshape(-1, values.shape[-1])
        margins = np.array([constraint.margin(rows) for constraint in self.plan.constraints])
        margins = margins.T.reshape(*values.shape[:-1], len(self.plan.constraints))
        margins[..., 1:, [constraint.nominal for constraint in self.plan.constraints]] = -np.inf
        return margins

    def objectives_over_cases(self, values: Floats) -> Floats:
        """For such tables, each design's objectives."""
        plan = self.plan
        table = plan.objective_values(values.reshape(-1, values.shape[-1]))
        return self.over_cases(table.reshape(*values.shape[:-1], len(plan.objectives)))

    @np.errstate(all="ignore")
    def over_cases(self, objectives: Floats) -> Floats:
        """The last two axes are the cases and the objectives."""
        folded: Floats = objectives.max(axis=-2)
        for column, objective in enumerate(self.plan.objectives):
            if objective.over == "mean":
                folded[..., column] = (objectives[..., column] * self.plan.cases.weights).sum(axis=-1)
            elif objective.over == "nominal":
                folded[..., column] = objectives[..., 0, column]
        return folded
