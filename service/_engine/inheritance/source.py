"""One earlier run as a new job sees it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, SearchProblem, State
from modco.service._engine.inheritance.judging import guess
from modco.service._engine.inheritance.old_designs import OldDesigns
from modco.service._engine.inheritance.simulations import CarriedStage
from modco.service._engine.inheritance.stages import Trust, match_stages
from modco.service._job import Job
from modco.service._queries import Stored
from modco.service._search import search_problem
from modco.simulators._common import flattened
from modco.simulators._problem import Plan, place


class EarlierRun:
    """Its designs, each moved to the nearest that the new variables allow, and its simulations."""

    def __init__(self, job: Job, plan: Plan, stored: Stored, offset: int) -> None:
        """`offset` is added to its trial numbers."""
        self._plan, self.stored, self.offset = plan, stored, offset
        self.stages = [
            CarriedStage(plan, index, stored, match, offset)
            for index, match in enumerate(
                match_stages(plan, stored.plan, same_seed=job.seed == stored.job.seed)
            )
            if match.earlier is not None
        ]
        self._tables = tables = [*OldDesigns.of(stored, offset)]
        genes, distances = map(
            np.concatenate, zip(*(_placed(job, plan, table) for table in tables), strict=True)
        )
        old_ids = np.concatenate([table.ids for table in tables])
        self.outside = int(np.count_nonzero(distances))
        self.distances = dict(zip(old_ids.tolist(), distances.tolist(), strict=True))
        last = max(
            int(ids.max(initial=offset - 1)) for ids in (old_ids, *(stage.trials for stage in self.stages))
        )
        self.next_trial = last + 1
        # A design that was moved is another one, and must not pass for the trial that it came from.
        ids = np.where(distances > 0, last + np.cumsum(distances > 0), old_ids)
        own = stored.designs(stored.overview.ids)
        # Of those that were set aside, nothing is known but their variables.
        objectives, violations = (
            np.pad(
                np.where(np.isnan(table), np.inf, table),
                ((0, len(ids) - len(own)), (0, 0)),
                constant_values=np.inf,
            )
            for table in (own.objectives, own.violations)
        )
        as_it_was = Population(ids, genes, objectives, violations)
        rows = distinct(plan, genes, np.lexsort((~as_it_was.feasible, distances > 0)))
        self._repeated = old_ids[(distances == 0) & ~np.isin(ids, ids[rows])]
        self.designs = as_it_was[rows := rows[ids[rows].argsort()]]
        """With the objectives and violations that the earlier job gave them."""
        self.guesses = self._guesses(rows[rows < len(own)], as_it_was)
        """With what this job would make of their old outputs, if that says anything."""

    def set_aside(self, inherited: Ints) -> list[State]:
        """Its other designs, if their simulations may count again in a fork of the fork."""
        if self._plan.stages and not any(stage.match.trust for stage in self.stages):
            return []
        others = (
            (table, ~np.isin(table.ids, np.concatenate([inherited, self._repeated])))
            for table in self._tables
        )
        return [table.set_aside(rows) for table, rows in others if rows.any()]

    def _guesses(self, rows: Ints, designs: Population) -> Population | None:
        plan, values = self._plan, self._tables[0].values
        kinds = [plan.kinds[column] for stage in plan.stages for column in stage.outputs]
        if plan.has_scenarios or not all(kind.name in values for kind in kinds):
            return None
        outputs = np.array([values.numbers(kind) for kind in kinds]).reshape(len(kinds), len(values.table)).T
        return guess(plan, designs.ids[rows], designs.genes[rows], outputs[rows])

    @property
    def ids_end(self) -> int:
        """Beyond its trials and its moved designs."""
        return int(self.designs.ids.max(initial=self.next_trial - 1)) + 1

    def valid_of(self, index: int) -> list[CarriedStage]:
        """The new job's stage, if any of its simulations are valid."""
        return [stage for stage in self.stages if stage.index == index and stage.valid.any()]

    @property
    def simulations(self) -> int:
        return sum(
            len(self.stored.reader.history(stage).keys) for stage in range(len(self.stored.plan.stages))
        )

    def problem(self, new: SearchProblem) -> SearchProblem:
        """By which to compare `designs`: the earlier objectives, in the new space."""
        return replace(
            search_problem(self.stored.job, self.stored.plan), space=new.space, start=None, desirable=None
        )

    def notes(self) -> Iterator[str]:
        carried = {stage.index: stage for stage in self.stages}
        for index, stage in enumerate(self._plan.stages):
            what = _fate(carried[index]) if index in carried else "it is new, so it has no old simulations."
            yield f"Stage {stage.simulator.name!r}: {what}"
        for index, stage in enumerate(self.stored.plan.stages):
            if all(own.match.earlier != index for own in self.stages):
                yield f"The old stage {stage.simulator.name!r} is not in this job, so its simulations are left out."


def distinct(plan: Plan, genes: Floats, order: Ints) -> Ints:
    """The rows of each design once. Of those that are equal, the first in this order stands."""
    values = np.ascontiguousarray(np.nan_to_num(plan.decode(genes[order])) + 0.0)
    return order[np.unique(values.view(f"V{8 * values.shape[1]}").ravel(), return_index=True)[1]]


def _placed(job: Job, plan: Plan, designs: OldDesigns) -> tuple[Floats, Floats]:
    """Another value of what is now a constant counts as a whole range away."""
    genes, distances = place(plan, designs.values, designs.genes)
    constants = flattened(job.constants)
    for name in constants.keys() & {*designs.variables}:
        distances += ~designs.values.equal(name, constants[name])
    return genes, distances


def _fate(stage: CarriedStage) -> str:
    total, kept, likely = len(stage), int(stage.valid.sum()), int(stage.likely.sum())
    if not total:
        return "it had not been simulated."
    if stage.match.trust == Trust.STALE:
        return f"none of {total:,} simulations is kept, as {stage.match.reason}."
    sentences = []
    if stage.match.trust == Trust.LIKELY:
        sentences.append(
            f"{likely:,} of {total:,} simulations are imported, not kept, as {stage.match.reason}."
        )
    else:
        sentences.append(
            f"all {total:,} simulations are kept."
            if kept == total
            else f"{kept:,} of {total:,} simulations are kept."
        )
        sentences += [f"{likely:,} may be outputs from a start file, and are imported."] * bool(likely)
    if stage.misfits:
        sentences.append(
            f"{stage.misfits:,} had a choice that is gone, or another value of what is now a constant."
        )
    if failures := total - kept - likely - stage.misfits:
        sentences.append(f"{failures:,} had failed, and may be tried again.")
    return " ".join(sentences)
