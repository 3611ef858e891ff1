"""Explains a run from its journal. It runs no simulation, and none of the user's code."""

import numpy as np

from modco.service._common import Explanation
from modco.service._queries.evidence import Evidence
from modco.service._queries.explaining.emulator import Emulator
from modco.service._queries.explaining.importance_report import add_importance
from modco.service._queries.explaining.relaxation_report import add_relaxations
from modco.service._queries.explaining.sample import sample_of
from modco.service._queries.findings import findings_of
from modco.service._queries.stored import Stored

_MANY_FAILURES = 0.05


@np.errstate(all="ignore")
def explanation_of(stored: Stored) -> Explanation:
    overview = Evidence(stored).overview
    own = ~np.isin(overview.ids, stored.imported)
    if not own.any():
        return Explanation(
            notes=["No design has been simulated or found feasible, so there is nothing to explain."]
        )
    candidates = [design.trial for design in findings_of(stored).candidates]
    emulator = Emulator(stored.plan, sample_of(stored, overview, candidates))
    explanation = Explanation(notes=[*emulator.notes, *_provisos(emulator)])
    if not own.all():
        explanation.notes.append(f"Designs left out, as their outputs are imported: {(~own).sum():,}.")
    if stored.plan.objectives:
        add_importance(explanation, emulator)
    if (feasible := overview.feasible & own).any():
        add_relaxations(explanation, emulator, candidates, overview.objectives[feasible].min(axis=0))
    else:
        explanation.notes.append(
            "No design is feasible, so no gain can be told. The result's nearest misses show what to relax."
        )
    return explanation


def _provisos(emulator: Emulator) -> list[str]:
    plan, notes = emulator.plan, []
    if (cases := len(emulator.sample.cases)) < len(plan.cases):
        notes.append(
            f"Only {cases} of the {len(plan.cases):,} cases are looked at: "
            "the nominal one, and those that are most often the worst for the best designs."
        )
    for index, model in emulator.models.items():
        if model.failure_share > _MANY_FAILURES:
            notes.append(
                f"The stage {plan.stages[index].simulator.name} failed for {model.failure_share:.0%} of the designs "
                "looked at. Where it is likely to fail, designs are left out."
            )
    return notes
