"""Says what a fork kept, and why not the rest."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from modco.service._common import Inheritance
from modco.service._engine.inheritance.source import EarlierRun
from modco.service._journal import Seeding


class DesignCounts(NamedTuple):
    judged: int
    feasible: int
    unfinished: int
    seeds: int
    proposed: int


def report_of(runs: Sequence[EarlierRun], seeding: Seeding, designs: DesignCounts) -> Inheritance:
    stages = [stage for run in runs for stage in run.stages]
    outside = sum(run.outside for run in runs)
    notes = [f"Run {run.stored.folder.id}: " * (len(runs) > 1) + note for run in runs for note in run.notes()]
    return Inheritance(
        parent=runs[0].stored.folder.id,
        simulations=sum(run.simulations for run in runs),
        kept=sum(int(stage.valid.sum()) for stage in stages),
        imported=sum(int(stage.likely.sum()) for stage in stages),
        designs=designs.judged,
        feasible=designs.feasible,
        outside=outside,
        first_trial=seeding.first_trial,
        notes=[*notes, *_about_designs(seeding, designs, outside)],
    )


def _about_designs(seeding: Seeding, designs: DesignCounts, outside: int) -> Iterator[str]:
    if designs.judged:
        unfinished = f" Not yet simulated in all cases and tolerances: {designs.unfinished:,}." * bool(
            designs.unfinished
        )
        yield f"Old designs judged anew: {designs.judged:,}. Feasible now: {designs.feasible:,}.{unfinished}"
    if outside:
        learnt = " The model still learns from their simulations." * any(map(len, seeding.outside))
        yield f"Old designs skipped, as the variables no longer allow them: {outside:,}.{learnt}"
    if probes := len(seeding.expected):
        yield (
            f"Imported outputs only guide the search. The best {probes:,} of their designs are simulated first, "
            "and can be candidates. If one disagrees, all are discarded."
        )
    if designs.seeds:
        yield f"Promising old designs that are simulated first, as nearly as the variables allow: {designs.seeds:,}."
    if designs.proposed:
        yield f"A model of the old simulations has chosen {designs.proposed:,} of the first trials."
