"""Evaluates trials over their cases and tolerances: all but running the costly stages."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modco.algorithms._core import Bools, CaseOutcomes, CaseTrials, Floats, Ints
from modco.service._journal import IMPORTED, SKIPPED, Designs
from modco.service._search.scenarios import FIRST_PROBE, ScenarioEvaluator, Scenarios
from modco.service._search.worst_case import OpenTrial, StepResult, WorstSoFar
from modco.simulators._problem import Plan

_ROWS_AT_ONCE = 50_000


class _Judged(NamedTuple):
    objectives: Floats
    violations: Floats
    """NaN where they are not known in all cases, unless they are violated."""
    finished: bool
    spreads: Floats


class CaseEvaluator(ScenarioEvaluator):
    def __init__(self, plan: Plan, *, lazy: bool = True, for_screening: bool = False) -> None:
        super().__init__(plan, lazy=lazy)
        self._cases_told = len(plan.cases) if for_screening else 0
        self._needs_no_stage = np.array([not objective.term.group for objective in plan.objectives], np.bool_)
        self._simulated_columns = [
            self.constraint_columns[c.name] for group in plan.groups[1:] for c in group
        ]

    def open(self, trials: CaseTrials) -> Iterator[OpenTrial]:
        """Checks all that needs no simulation, in every case."""
        size = max(1, _ROWS_AT_ONCE // len(self.plan.cases))
        for start in range(0, len(trials), size):
            part = trials[start : start + size]
            designs = self.plan.decode(part.genes)
            values = self.plan.cases.across(designs)
            self.plan.compute(0, values)
            values = values.reshape(len(part), len(self.plan.cases), -1)
            free = self._free_violations(values, part.limits)
            bounds = np.where(self._needs_no_stage, self.objectives_over_cases(values), -np.inf)
            for row in range(len(part)):
                yield OpenTrial(self, part[row : row + 1], designs[row], free[row], bounds[row])

    def launch_steps(self, waves: Sequence[tuple[OpenTrial, int]]) -> Scenarios:
        """So many further steps of each trial."""
        production, entries, builds = self.plan.production, [], []
        as_drawn = np.zeros(len(production.tolerances) if production else 0)
        for trial, count in waves:
            depth = trial.worst.depth if self.lazy else len(self.plan.stages)
            for place in range(trial.launched, trial.launched + count):
                if production and (probe := trial.steps[place] - len(self.plan.cases)) >= 0:
                    cases, parts = trial.probes
                    repeat = FIRST_PROBE + probe % len(as_drawn)
                    entries.append((trial.id, place + 1, cases[probe], production.depth, False, repeat))
                    builds.append(parts[probe])
                else:
                    entries.append((trial.id, place + 1, trial.steps[place], depth, self.lazy, 0))
                    builds.append(as_drawn)
            trial.launched += count
        ids, places, cases, depths, stops, repeats = np.array(entries, np.int64).T
        designs = np.repeat([trial.design for trial, _ in waves], [count for _, count in waves], axis=0)
        return self.scenarios(
            ids,
            designs,
            cases,
            places=places,
            depths=depths,
            stops=stops > 0,
            builds=np.array(builds),
            repeats=repeats,
        )

    def results(self, ended: Scenarios) -> Iterator[tuple[int, int, StepResult]]:
        """Each with its trial, and its place in that one's steps."""
        ended.violations[:, -1] = 0
        objectives = self.plan.objective_values(ended.values)
        results = map(StepResult, ended.values, ended.violations, objectives, ended.origins)
        return zip(ended.ids.tolist(), (ended.places - 1).tolist(), results, strict=True)

    def conclude(self, trials: Sequence[OpenTrial]) -> tuple[Designs, CaseOutcomes]:
        """For the journal, and for the algorithm."""
        asked = CaseTrials.join([trial.trial for trial in trials])
        counted = [trial.worst for trial in trials]
        objectives, violations, finished, spreads = _columns([self._judge(worst) for worst in counted])
        # Cases that ran ahead of their turn may have gone on to stages that the outcome does not rest on.
        violations = self.as_if_lazy(violations, asked.limits)
        outputs = self.reached(self._outputs(counted, [0])[:, 0], violations)
        outcomes = CaseOutcomes(
            *(asked.ids, objectives, np.where(np.isnan(violations), np.inf, violations), outputs, finished),
            deciding=np.array([self._deciding(worst) for worst in counted]),
            simulations=np.array([self._simulations(trial) for trial in trials], np.int64),
            simulated=np.array(
                [[c in w.results for c in range(self._cases_told)] for w in counted], np.bool_
            ),
            case_outputs=self._outputs(counted, range(self._cases_told)),
            spreads=spreads,
        )
        if not self.lazy:
            counted = [trial.all_that_arrived() for trial in trials]
            objectives, violations, _, _ = _columns([self._judge(worst) for worst in counted])
            outputs = self._outputs(counted, [0])[:, 0]
        origins = np.array([self._origins(t.id, worst) for t, worst in zip(trials, counted, strict=True)])
        # A stage counts as entered only if every case that was tried got that far.
        origins[np.isnan(violations[:, self.stage_columns])] = SKIPPED
        return Designs(asked.ids, objectives, violations, origins, outputs, asked.genes), outcomes

    def _free_violations(self, values: Floats, limits: Floats) -> Floats:
        """In the worst case; NaN after the first that exceeds its limit."""
        violations = np.full((len(values), len(self.plan.groups[0])), np.nan)
        contending = np.arange(len(values))
        for column, constraint in enumerate(self.plan.groups[0]):
            table = values[contending, : 1 if constraint.nominal else None]
            margins = constraint.margin(table.reshape(-1, table.shape[2])).reshape(table.shape[:2])
            violations[contending, column] = worst = margins.max(axis=1, initial=0)
            contending = contending[worst <= limits[contending, column]]
        return violations

    def _judge(self, worst: WorstSoFar) -> _Judged:
        plan, violations = self.plan, worst.violations.copy()
        objectives, spreads = np.full(len(plan.objectives), np.inf), np.full(len(violations), np.nan)
        first_gate = len(plan.groups[0])
        cases = [worst.results[case] for case in range(len(plan.cases)) if case in worst.results]
        finished = len(cases) == len(plan.cases) or not plan.stages or bool(violations[:first_gate].any())
        violations[first_gate if not cases else -1 :] = np.nan
        if not finished:
            violations[[column for column in self._simulated_columns if violations[column] == 0]] = np.nan
        if plan.simulates_yield:
            passes, violations[-2] = not violations[:-1].any(), np.nan
            violations[-2] = self._yield_violation(worst, spreads) if passes else np.nan
            finished &= not passes or not np.isnan(violations[-2])
        if finished and not violations[:-1].any():
            final = self.over_cases(np.array([case.objectives for case in cases])) if cases else worst.bounds
            violations[-1] = 0 if np.isfinite(final).all() else np.inf
            objectives = objectives if violations[-1] else final
        return _Judged(objectives, violations, finished, spreads)

    def _yield_violation(self, worst: WorstSoFar, spreads: Floats) -> float:
        """NaN unless every tolerance was probed. Also fills in the spreads."""
        from scipy.special import ndtri

        production, cases = self.plan.production, len(self.plan.cases)
        assert production
        if len(worst.results) < cases + self.plan.probes:
            return np.nan
        values = np.array([worst.results[step].values for step in range(len(worst.results))])
        builds = np.vstack([np.zeros(len(production.tolerances)), production.search_builds])
        margins = production.linear_margins(values[:cases], values[cases:], builds)
        drawn, built = margins[0], margins[1:]
        if np.isfinite(margins).all():
            # The deviation of a normal distribution that has the same tail where it matters.
            tail = min(production.allowed, 0.1)
            columns = [self.constraint_columns[constraint.name] for constraint in production.constraints]
            spreads[columns] = np.maximum(np.quantile(built, 1 - tail, axis=0) - drawn, 0) / -ndtri(tail)
        return max(0.0, float((built > 0).any(axis=1).mean()) - production.allowed)

    def _outputs(self, counted: Sequence[WorstSoFar], cases: Sequence[int]) -> Floats:
        outputs = np.full((len(counted), len(cases), len(self.output_columns)), np.nan)
        for row, worst in enumerate(counted):
            for case in worst.results.keys() & cases:
                outputs[row, case] = worst.results[case].values[self.output_columns]
        return outputs

    def _deciding(self, worst: WorstSoFar) -> Bools:
        deciding = np.zeros(len(self.plan.cases), np.bool_)
        cases = [step for step in worst.results if step < len(deciding)]
        if worst.lost or not cases:
            deciding[cases[-1:]] = True
            return deciding
        table = np.array(
            [[*worst.results[case].violations, *worst.results[case].objectives] for case in cases]
        )
        table = table[:, np.isfinite(table).all(axis=0)]
        deciding[np.array(cases)[table[:, np.ptp(table, axis=0) > 0].argmax(axis=0)]] = True
        return deciding

    def _simulations(self, trial: OpenTrial) -> int:
        """Read from the origins, so that it is the same when the cache answers after a resume."""
        if not self._cases_told:
            return 0
        return sum(
            len(
                {
                    r.values[stage.inputs].tobytes()
                    for r in trial.arrived.values()
                    if r.origins[index] == trial.id
                }
            )
            for index, stage in enumerate(self.plan.stages)
        )

    def _origins(self, trial: int, worst: WorstSoFar) -> Ints:
        """By stage, the trial itself if it simulated any case, or else one that did. One imported case marks all."""
        table = np.array(
            [np.full(len(self.plan.stages), SKIPPED), *(r.origins for r in worst.results.values())]
        )
        origins = np.where((table == trial).any(axis=0), trial, table.max(axis=0))
        return np.where((table == IMPORTED).any(axis=0), IMPORTED, origins)


def _columns(judged: Sequence[_Judged]) -> tuple[Floats, Floats, Bools, Floats]:
    objectives, violations, finished, spreads = map(np.array, zip(*judged, strict=True))
    return objectives, violations, finished, spreads
