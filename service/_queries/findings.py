"""The best that a run has found: candidates, front and population, from everything it simulated."""

from collections import Counter

import numpy as np

from modco.algorithms._core import Population, State, unpack
from modco.algorithms._operators import thinned_front
from modco.service._common import Design, Findings
from modco.service._journal import SKIPPED, Designs
from modco.service._queries.candidates import described, in_order
from modco.service._queries.caveats import caveats, why_none_stands
from modco.service._queries.evidence import Evidence
from modco.service._queries.labels import FindingsWithUnits
from modco.service._queries.presenting import present
from modco.service._queries.request import NO_REQUEST, ShortlistRequest
from modco.service._queries.selection import Selection
from modco.service._queries.stored import Stored

FRONT_SIZE = 1_000
NEAREST_MISSES = 5


def findings_of(stored: Stored, request: ShortlistRequest = NO_REQUEST) -> FindingsWithUnits:
    return FindingsWithUnits(**dict(_findings(stored, request)), units=dict(stored.plan.units))


def _findings(stored: Stored, request: ShortlistRequest) -> Findings:
    search = stored.checkpoint["search"] if stored.checkpoint else {}
    evidence = Evidence(stored)
    selection = Selection(evidence, request)
    members = evidence.corrected(_members(stored, search))
    population = present(stored.evaluator, members)
    for name, packed in search.get("annotations", {}).items():
        for design, value in zip(population, unpack(packed).tolist(), strict=False):
            setattr(design, name, value if np.isfinite(value) else None)
    overview = evidence.overview
    if not overview.feasible.any() and not request.include:
        if warning := why_none_stands(evidence):
            return Findings(population=population, warnings=[warning])
        return _without_feasible(population, members, len(stored.plan.cases))
    chosen = selection.shortlist
    designs = stored.designs(chosen.ids)
    candidates = described(evidence, designs[designs.rows_of(chosen.ids)]) if len(designs) else []
    for candidate, dominated in zip(candidates, chosen.dominated.tolist(), strict=True):
        candidate.dominated = dominated
    by_trial = {design.trial: design for design in population}
    for candidate in candidates:
        if member := by_trial.get(candidate.trial):
            candidate.desirable, candidate.distance_to_front = member.desirable, member.distance_to_front
    places = in_order(overview, selection.matching)
    front = stored.reader.fetch(overview, places[thinned_front(overview.objectives[places], FRONT_SIZE)])
    shown = present(stored.evaluator, evidence.corrected(front))
    findings = Findings(
        candidates=candidates,
        front=shown,
        population=population,
        warnings=[*selection.warnings(), *caveats(evidence, candidates, shown, request)],
    )
    for design in (*findings.front, *population):
        if repeats := evidence.repeats.get(design.trial):
            design.repeats = repeats.count
    return findings


def _members(stored: Stored, search: State) -> Designs:
    """The population as the algorithm knows it; before there is one, the first designs recorded."""
    population = Population.from_state(search["population"]) if search else None
    if not population:
        return stored.designs(np.sort(stored.overview.ids)[:FRONT_SIZE])
    recorded = stored.designs(population.ids)
    rows = recorded.rows_of(population.ids)
    outputs = np.full((len(population), recorded.outputs.shape[1]), np.nan)
    outputs[rows >= 0] = recorded.outputs[rows[rows >= 0]]
    # To the algorithm, failed and unchecked are both infinite. A failure is the first column that is not 0.
    violations = population.violations.copy()
    violations[:, 1:][
        np.logical_or.accumulate(violations > 0, axis=1)[:, :-1] & np.isinf(violations[:, 1:])
    ] = np.nan
    origins = np.full((len(population), len(stored.plan.stages)), SKIPPED)
    origins[rows >= 0] = recorded.origins[rows[rows >= 0]]
    outputs = stored.evaluator.reached(outputs, violations)
    return Designs(population.ids, population.objectives, violations, origins, outputs, population.genes)


def _without_feasible(population: list[Design], members: Designs, cases: int) -> Findings:
    if not population:
        return Findings()
    known = np.nan_to_num(members.violations, nan=0, posinf=0)
    relative = (known / np.maximum(known.max(axis=0), 1e-300)).sum(axis=1)
    unjudged = (~np.isfinite(members.violations)).sum(axis=1)
    nearest = [population[row] for row in np.lexsort((relative, unjudged))[:NEAREST_MISSES]]
    blocking = Counter(name for design in nearest for name, amount in design.violations.items() if amount > 0)
    if blocking:
        cause = f"The nearest misses break: {', '.join(name for name, _ in blocking.most_common())}."
        cause += " They may be worse in cases that were not simulated." * (cases > 1)
    elif stages := sorted({design.failed for design in nearest if design.failed}):
        cause = f"The nearest misses got no result from: {', '.join(stages)}."
    else:
        cause = "A formula gives no finite number for the nearest misses."
    return Findings(
        population=population, nearest_misses=nearest, warnings=[f"No design is feasible. {cause}"]
    )
