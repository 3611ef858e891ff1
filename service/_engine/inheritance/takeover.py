"""Works out what a new run begins with, and writes that into its journal."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from modco.algorithms._core import Bools, Floats, Ints, Population, pack
from modco.service._common import Home, Inheritance
from modco.service._coordinator import TrialCounts, keys_of
from modco.service._engine.inheritance.folders import with_own_folder
from modco.service._engine.inheritance.judging import Judged, judge
from modco.service._engine.inheritance.merit import best_first
from modco.service._engine.inheritance.report import report_of
from modco.service._engine.inheritance.source import EarlierRun
from modco.service._engine.inheritance.start import start_rows
from modco.service._engine.searcher import search_state
from modco.service._job import Job
from modco.service._journal import SKIPPED, Checkpoint, History, Seeding, Settled, Writer
from modco.service._queries import Stored, opened
from modco.service._search import Evaluator, Reserve, SteppedSearch, make_optimizer
from modco.simulators._problem import Plan

MOST_TOLD = 1_000
"""The best so many old designs go to the algorithm. All can be candidates."""
MOST_IMPORTED = 1_000
FEW_SEEDS = 10
"""Old designs that are simulated again when the search has enough others to go on from."""
MOST_OUTSIDE = 300
MOST_FOLDERS = 200
"""So many of the best designs take their work folders along."""
_ROWS_PER_COMMIT = 5_000


@contextmanager
def taking_over(home: Home, job: Job, plan: Plan) -> Iterator["Takeover"]:
    """From the parent, and from the reused runs that the search cannot retrace, as their variables differ."""
    with ExitStack() as journals:
        earlier = [journals.enter_context(opened(home.find(job.run.parent)))] if job.run.parent else []
        for run in dict.fromkeys(job.run.reuse):
            with opened(home.find(run)) as stored:
                differs = [*stored.job.variables.items()] != [*job.variables.items()]
            if differs and run != job.run.parent:
                earlier.append(journals.enter_context(opened(home.find(run))))
        yield Takeover(job, plan, earlier)


class Takeover:
    """Old designs are of three kinds.

    Those that valid simulations suffice for are the run's own from the start. Those that rest on imported
    outputs become its first trials, once the best of them have been simulated and agree. Of the rest, the
    best are simulated again.
    """

    def __init__(self, job: Job, plan: Plan, earlier: Sequence[Stored]) -> None:
        self._job, self._plan = job, plan
        self.sources = [stored.folder.id for stored in earlier]
        self.report: Inheritance | None = None
        self._own = start_rows(plan)
        self._runs: list[EarlierRun] = []
        self._seeding: Seeding | None = None
        if not earlier and not self._own.imports:
            return
        offset = 0
        for stored in earlier:
            self._runs.append(EarlierRun(plan, job.constants, stored, offset))
            offset = int(self._runs[-1].designs.ids.max(initial=self._runs[-1].next_trial - 1)) + 1
        self._optimizer = make_optimizer(job, plan)
        self._imports = [
            t for run in self._runs for stage in run.stages if len((t := stage.imports()).inputs)
        ]
        self._known, imported = self._judge()
        kept = self._known.designs.ids[_is_recorded(self._known)] if self._known else np.empty(0, np.int64)
        first_trial = max(
            [run.next_trial for run in self._runs]
            + [int(self._known.designs.ids[-1]) + 1 if self._known else 0]
        )
        seeds = self._seeds(imported)
        self._seeding = self._seeding_of(first_trial, imported, seeds, kept)
        if self._runs:
            feasible = int(self._known.designs.feasible.sum()) if self._known else 0
            self.report = report_of(self._runs, self._seeding, len(kept), feasible, len(seeds))

    def write(self, writer: Writer, draft_work: Path, work: Path) -> None:
        """The run's work folders are in `draft_work` for now."""
        if not self._seeding:
            return
        writer.put("seeding", json.dumps(self._seeding.document()))
        if not self._runs:
            return
        writer.put("pins", json.dumps(pack(self._plan.decode.pins)))
        told = (
            self._known.where(np.sort(self._best(self._known.population, MOST_TOLD))) if self._known else None
        )
        shown = told.designs[self._best(told.population, MOST_FOLDERS)] if told else None
        wanted = {*shown.ids.tolist(), *shown.origins.ravel().tolist()} if shown else set()
        for run in self._runs:
            attempts = (attempt for stage in run.stages for attempt in stage.attempts())
            for count, attempt in enumerate(attempts, start=1):
                places = run.stored.folder.work, draft_work, work
                writer.add(with_own_folder(attempt, *places, is_wanted=attempt.trials[0] in wanted))
                if not count % _ROWS_PER_COMMIT:
                    writer.commit()
        self._write_designs(writer)
        self._optimizer.start_from(self._seeding.start)
        if told:
            self._optimizer.inherit(told.designs.genes, told.outcomes)
        self._optimizer.number_from(self._seeding.first_trial)
        counts = TrialCounts.empty(self._plan.violation_columns, len(self._plan.stages))
        writer.add(Checkpoint(search_state(SteppedSearch(self._plan, self._optimizer)), counts.state()))

    def _write_designs(self, writer: Writer) -> None:
        if not self._known:
            return
        designs, evaluator = self._known.designs[_is_recorded(self._known)], Evaluator(self._plan)
        for start in range(0, len(designs), _ROWS_PER_COMMIT):
            some = designs[start : start + _ROWS_PER_COMMIT]
            writer.add(Settled(some, int(evaluator.failures(some.violations).any(axis=1).sum()), 0, 0, 0))
            writer.commit()

    def _judge(self) -> tuple[Judged | None, Judged | None]:
        """By valid simulations alone, and what that leaves open with the imported outputs too."""
        if not self._runs:
            return None, None
        ids = np.concatenate([run.designs.ids for run in self._runs])
        genes = np.concatenate([run.designs.genes for run in self._runs])
        histories, screening = [*map(self._history, range(len(self._plan.stages)))], self._job.run.screening
        known = judge(self._plan, ids, genes, histories, for_screening=screening)
        is_open = ~np.isin(ids, known.designs.ids[known.finished] if known else ())
        if not self._imports or not (
            imported := judge(
                self._plan, ids[is_open], genes[is_open], histories, self._imports, for_screening=True
            )
        ):
            return known, None
        # A trial goes through all its cases, so one that is known in only some would be simulated in the rest.
        is_whole = getattr(imported.outcomes, "finished", imported.finished)
        imported = imported.where(imported.designs.imported & is_whole)
        return known, imported.where(self._best(imported.population, MOST_IMPORTED))

    def _history(self, stage: int) -> History:
        carried = [
            each for run in self._runs for each in run.stages if each.index == stage and each.valid.any()
        ]
        keys = [keys_of(each.inputs[each.valid]) for each in carried]
        outputs = [
            np.empty((0, len(self._plan.stages[stage].outputs))),
            *(each.outputs[each.valid] for each in carried),
        ]
        none, trials = np.empty(0, np.int64), (each.trials[each.valid] for each in carried)
        return History(
            np.concatenate([none, *keys]), np.vstack(outputs), np.concatenate([none, *trials]), 0, 0, 0
        )

    def _seeds(self, imported: Judged | None) -> Floats:
        """The genes of old designs that cannot be judged, and look as good as the best that can."""
        judged = [each.population[each.finished] for each in (self._known, imported) if each]
        ids = np.concatenate([np.empty(0, np.int64), *(each.ids for each in judged)])
        most, seeds = self._most_seeds(len(ids)), [self._plan.start[:0]]
        for run in self._runs:
            field = run.designs
            if run.guesses is not None:
                field = Population.join([*judged, run.guesses[~np.isin(run.guesses.ids, ids)]])
            problem = (
                self._optimizer.problem if run.guesses is not None else run.problem(self._optimizer.problem)
            )
            best = field[best_first(problem, field, most, self._optimizer.preference)]
            seeds.append(best.genes[~np.isin(best.ids, ids)])
        return np.concatenate(seeds)[:most]

    def _most_seeds(self, judged: int) -> int:
        """Half of a first population is left to chance, as the best old designs may all be alike."""
        size = self._optimizer.size
        return max(
            self._job.candidates.count, FEW_SEEDS if judged >= size or self._job.run.screening else size // 2
        )

    def _seeding_of(self, first_trial: int, imported: Judged | None, seeds: Floats, kept: Ints) -> Seeding:
        given, outputs = self._own.given, self._own.outputs
        if imported:
            given, outputs = (
                Population.join([given, imported.population]),
                np.vstack([outputs, imported.designs.outputs]),
            )
        order = self._best(given, len(given))
        probes = min(self._affordable_probes(), len(order))
        start = np.concatenate(
            [given.genes[order[:probes]], self._own.bare, seeds, given.genes[order[probes:]]]
        )
        left_out = len(order) - max(probes, min(len(order), self._most_seeds(0)))
        return Seeding(
            first_trial,
            start,
            outputs[order[:probes]],
            len(start) - left_out,
            max(0, len(imported.designs) - probes) if imported else 0,
            [*self._imports, *self._own.imports],
            [self._outside(stage, kept) for stage in range(len(self._plan.stages))]
            if self._job.run.screening
            else [],
        )

    def _affordable_probes(self) -> int:
        """One for each candidate, so that the best of the imported designs can be the candidates."""
        job = self._job
        cap = Reserve(self._plan, job.candidates.count).search_simulations(job.budget)
        limits = (
            job.candidates.count,
            job.budget.trials,
            cap and cap // max(self._plan.simulations_per_design, 1),
        )
        return max(1, min(limit for limit in limits if limit is not None))

    def _outside(self, index: int, kept: Ints) -> Floats:
        """A table of a stage's valid simulations that belong to none of the run's designs, the nearest first."""
        plan, stage = self._plan, self._plan.stages[index]
        tables, distances = [np.empty((0, len(plan.columns)))], []
        for run in self._runs:
            for carried in (each for each in run.stages if each.index == index and each.valid.any()):
                rows = np.flatnonzero(carried.valid & ~carried.failed & ~np.isin(carried.trials, kept))
                far = np.array([run.distances.get(trial, np.inf) for trial in carried.trials[rows].tolist()])
                nearest = np.lexsort((-rows, far))[:MOST_OUTSIDE]
                tables.append(np.full((len(nearest), len(plan.columns)), np.nan))
                tables[-1][:, stage.inputs] = carried.inputs[rows[nearest]]
                tables[-1][:, stage.outputs] = carried.outputs[rows[nearest]]
                distances += far[nearest].tolist()
        known = np.vstack(tables)[np.argsort(distances, kind="stable")[:MOST_OUTSIDE]]
        table = known.copy()
        with np.errstate(all="ignore"):
            for formula in (formula for group in plan.formulas[: index + 1] for formula in group):
                if (
                    formula.column not in stage.inputs
                    and np.isfinite(table[:, [*formula.term.columns]]).all()
                ):
                    table[:, formula.column] = formula.term.evaluate(table)
        return table

    def _best(self, designs: Population, count: int) -> Ints:
        return best_first(self._optimizer.problem, designs, count, self._optimizer.preference)


def _is_recorded(judged: Judged) -> Bools:
    """As of trials: those that formulas reject are not."""
    return np.asarray(judged.designs.feasible | (judged.designs.origins != SKIPPED).any(axis=1))
