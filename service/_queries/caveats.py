"""What a reader must know about how far the candidates were checked."""

import math
from collections.abc import Iterator, Sequence

from modco.service._common import Design
from modco.service._journal import REUSED
from modco.service._queries.evidence import Evidence
from modco.service._queries.request import ShortlistRequest

_MORE_BUDGET = "Resume the run, with a larger budget if it has finished."


def caveats(
    evidence: Evidence, candidates: Sequence[Design], front: Sequence[Design], request: ShortlistRequest
) -> list[str]:
    noise = _about_noise(evidence, candidates, front, request) if evidence.stored.plan.is_noisy else ()
    return [*_about_given_outputs(evidence, candidates), *noise, *_about_yield(evidence, candidates, request)]


def _about_given_outputs(evidence: Evidence, candidates: Sequence[Design]) -> Iterator[str]:
    stored = evidence.stored
    stages = [
        at
        for at in range(len(stored.plan.stages))
        if len(stored.plan.start) and stored.may_hold_given_outputs(at)
    ]
    designs = stored.designs([design.trial for design in candidates] if stages else [])
    if given := designs.ids[(designs.origins[:, stages] == REUSED).any(axis=1)].tolist():
        yield (
            f"The figures of {listed(given)} may be those of the start file, which this run took unchecked. "
            f"`modco fork {stored.folder.id}` simulates the best of them."
        )


def why_none_stands(evidence: Evidence) -> str:
    """Empty if no design was ever taken for feasible, and none is still open."""
    stored = evidence.stored
    if evidence.short_of_yield:
        return f"No design is known to reach the yield. {_fell_short(evidence)} {_MORE_BUDGET}"
    if evidence.refuted:
        return (
            f"No design is known to be feasible. The search took some for it, but {listed(evidence.refuted)} "
            f"did not pass when simulated again. {_MORE_BUDGET}"
        )
    if stored.plan.has_scenarios and any(designs.unfinished.any() for _, designs in stored.reader.designs()):
        return (
            "No design is known to be feasible: some have met every constraint so far, but were not simulated in all "
            "their cases and tolerances."
        )
    return ""


def _about_noise(
    evidence: Evidence, candidates: Sequence[Design], front: Sequence[Design], request: ShortlistRequest
) -> Iterator[str]:
    if once := [design.trial for design in candidates if design.trial not in evidence.repeats]:
        when = _MORE_BUDGET if evidence.is_current else "Candidates are simulated again when the search ends."
        when = "Only the run's own candidates are simulated again." if request else when
        yield f"The figures of {listed(once, len(once))} are single draws of a noisy stage, and may be luck. {when}"
    elif draws := sum(design.trial not in evidence.repeats for design in front):
        yield (
            f"The front has {draws:,} design{'s' * (draws > 1)} known by a single draw of a noisy stage. "
            "Unlike the candidates, these may be worse than they seem, or infeasible."
        )
    plan = evidence.stored.plan
    for stage in plan.stages if evidence.repeats else ():
        errors = (mean.values.error[:, stage.outputs] for mean in evidence.repeats.values())
        if (
            stage.simulator.spec.noisy
            and stage.simulator.spec.outputs
            and not any(table.any() for table in errors)
        ):
            yield (
                f"Stage {stage.simulator.name!r} is noisy, but gave the same outputs in every repeat, so they prove "
                "nothing. Seed its random numbers from MODCO_SEED, or remove `noisy`."
            )
    if unclear := [
        d.trial for d in candidates if d.trial in evidence.repeats and d.trial not in evidence.confirmed
    ]:
        yield f"The means of {listed(unclear)} are feasible, but within their noise of a limit. {_MORE_BUDGET}"


def _about_yield(
    evidence: Evidence, candidates: Sequence[Design], request: ShortlistRequest
) -> Iterator[str]:
    stored = evidence.stored
    # Without a trial, the command takes the run's own candidates.
    command = f"modco yield {stored.folder.id}{' --trial N' * bool(request)}"
    target = stored.plan.production.target if stored.plan.production else None
    yields = {design.trial: design.yield_ for design in candidates if design.yield_}
    if partial := [measured for measured in yields.values() if measured.basis == "partial"]:
        names = ", ".join(partial[0].unchecked)
        yield (
            f"The yields leave out {names}, and may be lower. "
            f"Once the run has finished, `{command}` judges those too."
        )
    if estimated := [trial for trial, measured in yields.items() if measured.basis == "estimated"]:
        yield (
            f"The yield of {listed(estimated, len(estimated))} is only a linear estimate. "
            f"Once the run has finished, `{command}` checks it."
        )
    if evidence.short_of_yield:
        yield f"{_fell_short(evidence)} They are left out, and so are designs with as little room."
    if yields and (fragile := _failing_beyond_builds(evidence)):
        yield (
            f"Stage {fragile!r} failed for some designs. No constraint depends on it, so builds do not enter it, "
            "and the yields leave out that it may fail for them."
        )
    real = {
        trial: each for trial, each in yields.items() if target and each.basis in ("simulated", "formulas")
    }
    if target and (below := [trial for trial, measured in real.items() if measured.high < target]):
        yield f"The yield of {listed(below)} is below the target of {target:.1%}. A higher target makes up for it."
    if target and (
        vague := [t for t, each in real.items() if each.simulated and 1 - each.low > 10 * (1 - target)]
    ):
        yield (
            f"Too few builds of {listed(vague)} were simulated to say much of the yield. "
            f"`{command} --samples N` adds more."
        )


def _fell_short(evidence: Evidence) -> str:
    best = max(evidence.yields[trial].estimate for trial in evidence.short_of_yield)
    return (
        f"Real builds of {listed(evidence.short_of_yield)} fell short of the search's linear estimate: "
        f"at most {math.floor(100 * best)}% were good."
    )


def _failing_beyond_builds(evidence: Evidence) -> str:
    """The name of such a stage that a tolerance reaches, if there is one."""
    plan = evidence.stored.plan
    assert plan.production
    reached = plan.reach(plan.production.tolerances.columns.tolist())
    failing = evidence.stored.reader.failing_stages()
    beyond = (plan.stages[index] for index in failing if index >= plan.production.depth)
    return next((stage.simulator.name for stage in beyond if stage.outputs[0] in reached), "")


def listed(trials: Sequence[int], most: int = 5) -> str:
    shown = ", ".join(map(str, sorted(trials)[:most]))
    return f"trial{'s' * (len(trials) > 1)} {shown}{' and others' * (len(trials) > most)}"
