"""Works out what a new run begins with, and writes that into its journal."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from modco.algorithms._core import Bools, CaseOutcomes, Ints, Population, pack
from modco.service._common import Home, Inheritance, RunFolder
from modco.service._coordinator import TrialCounts, keys_of
from modco.service._engine.inheritance.checks import answered_checks
from modco.service._engine.inheritance.first_trials import first_trials, seeds_of
from modco.service._engine.inheritance.folders import with_own_folder
from modco.service._engine.inheritance.judging import Judged, judge
from modco.service._engine.inheritance.merit import best_first
from modco.service._engine.inheritance.outside import outside_table
from modco.service._engine.inheritance.proposals import proposals
from modco.service._engine.inheritance.report import DesignCounts, report_of
from modco.service._engine.inheritance.source import EarlierRun, distinct
from modco.service._engine.inheritance.start import StartRows, start_rows
from modco.service._engine.inheritance.widening import beyond_old_bounds
from modco.service._engine.searcher import search_state
from modco.service._job import Job
from modco.service._journal import (
    SKIPPED,
    Checkpoint,
    Designs,
    History,
    ImportedOutputs,
    Seeding,
    Settled,
    Writer,
)
from modco.service._queries import Stored, opened
from modco.service._search import Evaluator, SteppedSearch, make_optimizer
from modco.simulators._problem import Plan

MOST_TOLD = 1_000
"""The best so many old designs go to the algorithm. All can be candidates."""
MOST_IMPORTED = 1_000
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
        self._runs: list[EarlierRun] = []
        self._seeding: Seeding | None = None
        for stored in earlier:
            offset = self._runs[-1].ids_end if self._runs else 0
            self._runs.append(EarlierRun(job, plan, stored, offset))
        if (own := start_rows(plan)).imports or earlier:
            self._prepare(own)

    def write(self, writer: Writer, draft: RunFolder, final: RunFolder) -> None:
        """The journal is that of `draft`, which will be renamed to `final`."""
        if not self._seeding:
            return
        writer.put("seeding", json.dumps(self._seeding.document()))
        if not self._runs:
            return
        writer.put("pins", json.dumps(pack(self._plan.decode.pins)))
        writer.put(
            "set_aside", json.dumps([table for run in self._runs for table in run.set_aside(self._kept)])
        )
        self._write_attempts(writer, draft, final)
        self._write_designs(writer)
        self._optimizer.start_from(self._seeding.start)
        if self._told:
            self._optimizer.inherit(self._told.designs.genes, self._told.outcomes)
        self._optimizer.number_from(self._seeding.first_trial)
        counts = TrialCounts.empty(self._plan.violation_columns, len(self._plan.stages))
        writer.add(Checkpoint(search_state(SteppedSearch(self._plan, self._optimizer)), counts.state()))
        writer.commit()
        with opened(draft) as fork:
            writer.add(answered_checks(fork, self._runs))

    def _prepare(self, own: StartRows) -> None:
        job, plan, runs = self._job, self._plan, self._runs
        self._optimizer = optimizer = make_optimizer(job, plan)
        imports = [table for run in runs for stage in run.stages if len((table := stage.imports()).inputs)]
        known, imported = self._judge(imports) if runs else (None, None)
        self._designs = known and known.designs[_is_recorded(known.designs)]
        self._told = known and known.where(np.sort(self._best(known.population, MOST_TOLD)))
        self._kept = kept = self._designs.ids if self._designs else np.empty(0, np.int64)
        outside = [outside_table(plan, stage, runs, kept) for stage in range(len(plan.stages))]
        seeds = seeds_of(job, optimizer, runs, [judged for judged in (known, imported) if judged])
        proposed = seeds[:0]
        if self._is_another_problem() and (examples := _examples(self._told, imported)):
            proposed = proposals(job, plan, examples, outside)
        new = proposed
        if job.run.parent and self._told and not job.run.screening and not len(proposed):
            best = self._told.designs.genes[self._best(self._told.population, optimizer.size)]
            new = beyond_old_bounds(plan, runs[0].stored.plan, best)
        first = first_trials(job, plan, optimizer, own, imported, seeds, new)
        self._seeding = Seeding(
            first_trial=max(
                [
                    0,
                    *(run.next_trial for run in runs),
                    *((known.designs.ids[-1:] + 1).tolist() if known else ()),
                ]
            ),
            start=first.genes,
            imported=first.imported,
            expected=first.expected,
            start_if_refuted=first.if_refuted,
            free_trials=max(0, len(imported.designs) - len(first.expected)) if imported else 0,
            imports=[*imports, *own.imports],
            outside=outside if job.run.screening else [],
        )
        if runs:
            feasible = int(self._designs.feasible.sum()) if self._designs else 0
            unfinished = int(self._designs.unfinished.sum()) if self._designs else 0
            self.report = report_of(
                runs, self._seeding, DesignCounts(len(kept), feasible, unfinished, len(seeds), len(proposed))
            )

    def _judge(self, imports: Sequence[ImportedOutputs]) -> tuple[Judged | None, Judged | None]:
        """By valid simulations alone, and what that leaves open with the imported outputs too."""
        plan, screening = self._plan, self._job.run.screening
        ids = np.concatenate([run.designs.ids for run in self._runs])
        genes = np.concatenate([run.designs.genes for run in self._runs])
        if self._runs[1:]:
            rows = np.sort(distinct(plan, genes, np.arange(len(ids))))
            ids, genes = ids[rows], genes[rows]
        histories = [self._history(stage) for stage in range(len(plan.stages))]
        known = judge(plan, ids, genes, histories, for_screening=screening)
        is_open = ~np.isin(ids, known.designs.ids[known.finished] if known else ())
        imported = (
            judge(plan, ids[is_open], genes[is_open], histories, imports, for_screening=False)
            if imports
            else None
        )
        if not imported:
            return known, None
        # A trial goes through all its cases, so one that is known in only some would be simulated in the rest.
        is_whole = imported.outcomes.finished if isinstance(imported.outcomes, CaseOutcomes) else True
        imported = imported.where(imported.designs.imported & is_whole)
        return known, imported.where(self._best(imported.population, MOST_IMPORTED))

    def _history(self, stage: int) -> History:
        none = np.empty(0, np.int64)
        parts = [(none, np.empty((0, len(self._plan.stages[stage].outputs))), none)]
        for each in (each for run in self._runs for each in run.valid_of(stage)):
            parts.append(
                (keys_of(each.inputs[each.valid]), each.outputs[each.valid], each.trials[each.valid])
            )
        keys, outputs, origins = map(np.concatenate, zip(*parts, strict=True))
        return History(keys, outputs, origins, 0, 0, 0)

    def _is_another_problem(self) -> bool:
        """Whether it is a fork with more changed than its search."""
        if not self._job.run.parent:
            return False
        keys = {"variables", "constants", "objectives", "constraints"}
        return self._job.model_dump(include=keys) != self._runs[0].stored.job.model_dump(include=keys)

    def _write_attempts(self, writer: Writer, draft: RunFolder, final: RunFolder) -> None:
        best = self._told and self._told.designs[self._best(self._told.population, MOST_FOLDERS)]
        wanted = {*best.ids.tolist(), *best.origins.ravel().tolist()} if best else set()
        for run in self._runs:
            places = run.stored.folder.work, draft.work, final.work
            attempts = (attempt for stage in run.stages for attempt in stage.attempts())
            for count, attempt in enumerate(attempts, start=1):
                writer.add(with_own_folder(attempt, *places, is_wanted=attempt.trials[0] in wanted))
                if not count % _ROWS_PER_COMMIT:
                    writer.commit()

    def _write_designs(self, writer: Writer) -> None:
        evaluator = Evaluator(self._plan)
        for start in range(0, len(self._designs or ()), _ROWS_PER_COMMIT):
            assert self._designs
            some = self._designs[start : start + _ROWS_PER_COMMIT]
            writer.add(Settled(some, int(evaluator.failures(some.violations).any(axis=1).sum()), 0, 0, 0))
            writer.commit()

    def _best(self, designs: Population, count: int) -> Ints:
        return best_first(self._optimizer.problem, designs, count, self._optimizer.preference)


def _examples(known: Judged | None, imported: Judged | None) -> Judged | None:
    """The one kind that a model has more to learn from."""
    simulated = int(_is_recorded(known.designs).sum()) if known else 0
    if imported and len(imported.designs) > simulated:
        return imported.where(imported.designs.ids.argsort())
    return known


def _is_recorded(designs: Designs) -> Bools:
    """As of trials: those that formulas reject are not."""
    return np.asarray(designs.feasible | (designs.origins != SKIPPED).any(axis=1))
