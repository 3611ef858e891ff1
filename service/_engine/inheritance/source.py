"""One earlier run as a new job sees it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from modco.algorithms._core import Floats, Ints, Population, SearchProblem
from modco.service._engine.inheritance.judging import guess
from modco.service._engine.inheritance.simulations import CarriedStage
from modco.service._engine.inheritance.stages import Trust, match_stages
from modco.service._queries import Stored
from modco.service._search import search_problem
from modco.simulators._common import Value
from modco.simulators._problem import NamedValues, Plan, place


class EarlierRun:
    """Its designs, each moved to the nearest that the new variables allow, and its simulations."""

    def __init__(self, plan: Plan, constants: Mapping[str, Value], stored: Stored, offset: int) -> None:
        """`offset` is added to its trial numbers."""
        self._plan, self.stored, self.offset = plan, stored, offset
        self.stages = [
            CarriedStage(plan, index, stored, match, offset)
            for index, match in enumerate(match_stages(plan, stored.plan))
            if match.earlier is not None
        ]
        designs = stored.reader.fetch(stored.overview, np.arange(len(stored.overview.ids)))
        values = NamedValues(stored.plan.kinds, stored.values(designs), stored.job.constants)
        genes, distances = place(plan, stored.plan, designs.genes, values)
        for variable in stored.plan.variables:
            if (fixed := constants.get(variable.name)) is not None:
                distances += ~values.equal(variable.name, fixed)
        self.outside = int(np.count_nonzero(distances))
        self.distances = dict(zip((designs.ids + offset).tolist(), distances.tolist(), strict=True))
        last = max(
            int(trials.max(initial=offset - 1))
            for trials in (designs.ids + offset, *(s.trials for s in self.stages))
        )
        # A design that was moved is another one, and must not pass for the trial that it came from.
        ids = np.where(distances > 0, last + np.cumsum(distances > 0), designs.ids + offset)
        self.next_trial = last + 1
        as_it_was = Population(
            ids, genes, designs.objectives, np.nan_to_num(designs.violations, nan=np.inf, posinf=np.inf)
        )
        rows = _distinct(plan, as_it_was, distances)
        self.designs = as_it_was[rows]
        """With the objectives and violations that the earlier job gave them."""
        names = [name for stage in plan.stages for name in stage.simulator.outputs]
        self.guesses = None
        """With what this job would make of their old outputs, if that says anything."""
        if not plan.has_scenarios and all(name in values for name in names):
            outputs = np.array(
                [values.numbers(plan.kinds[c]) for stage in plan.stages for c in stage.outputs]
            )
            self.guesses = guess(plan, ids[rows], genes[rows], outputs.reshape(len(names), len(ids)).T[rows])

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


def _distinct(plan: Plan, designs: Population, distances: Floats) -> Ints:
    """The rows of each design once, by id. Of those that are equal, one that stayed and was feasible stands."""
    order = np.lexsort((~designs.feasible, distances > 0))
    values = np.ascontiguousarray(np.nan_to_num(plan.decode(designs.genes[order])) + 0.0)
    rows = order[np.unique(values.view(f"V{8 * values.shape[1]}").ravel(), return_index=True)[1]]
    return rows[designs.ids[rows].argsort()]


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
