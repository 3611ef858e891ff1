"""What a reader must know about how far the candidates were checked."""

from collections.abc import Iterator, Sequence

from modco.service._common import Design
from modco.service._queries.evidence import Evidence

_MORE_BUDGET = "Extend the budget and resume the run."


def caveats(evidence: Evidence, candidates: Sequence[Design], shortfall: str) -> list[str]:
    plan, warnings = evidence.stored.plan, []
    if shortfall and evidence.is_current and (evidence.confirmed or evidence.repeats):
        wanted = evidence.stored.job.candidates.count
        shortfall = (
            f"found {len(candidates)} of the {wanted} candidates asked for: "
            "no other design that is distinct from them has been checked and has passed"
        )
    if shortfall:
        warnings.append(f"{shortfall[0].upper()}{shortfall[1:].rstrip('.')}.")
    if plan.is_noisy:
        warnings += _about_noise(evidence, candidates)
    return [*warnings, *_about_yield(evidence, candidates)]


def why_none_stands(evidence: Evidence) -> str:
    """Empty if no design was ever taken for feasible, and none is still open."""
    stored = evidence.stored
    if evidence.refuted:
        return (
            f"No design is known to be feasible. The search took some for it, but {_trials(evidence.refuted)} "
            f"did not pass when simulated again. {_MORE_BUDGET}"
        )
    if stored.plan.has_scenarios and any(designs.unfinished.any() for _, designs in stored.reader.designs()):
        return (
            "No design is known to be feasible: some have met every constraint so far, but were not simulated in all "
            f"their cases and tolerances. If the run is over, its budget was too small. {_MORE_BUDGET}"
        )
    return ""


def _about_noise(evidence: Evidence, candidates: Sequence[Design]) -> Iterator[str]:
    if once := [design.trial for design in candidates if design.trial not in evidence.repeats]:
        when = _MORE_BUDGET if evidence.is_current else "Candidates are simulated again when the search ends."
        yield f"The figures of {_trials(once)} are single draws of a noisy stage, and may be luck. {when}"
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
        yield f"The means of {_trials(unclear)} are feasible, but within their noise of a limit. {_MORE_BUDGET}"


def _about_yield(evidence: Evidence, candidates: Sequence[Design]) -> Iterator[str]:
    stored = evidence.stored
    command = f"modco yield {stored.folder.id}"
    target = stored.plan.production.target if stored.plan.production else None
    yields = {design.trial: design.yield_ for design in candidates if design.yield_}
    if partial := [measured for measured in yields.values() if measured.basis == "partial"]:
        names = ", ".join(partial[0].unchecked)
        yield f"The yields leave out {names}, and may be lower. `{command}` simulates builds to judge those too."
    if estimated := [trial for trial, measured in yields.items() if measured.basis == "estimated"]:
        yield f"The yield of {_trials(estimated)} is only a linear estimate. `{command}` checks it with real builds."
    if missed := evidence.short_of_yield:
        yield (
            f"Real builds of {_trials(missed)} fell short of the yield that the search had estimated, so the "
            "outputs are not linear within the tolerances. Such designs are left out. A higher target makes up for it."
        )
    real = {
        trial: each for trial, each in yields.items() if target and each.basis in ("simulated", "formulas")
    }
    if target and (below := [trial for trial, measured in real.items() if measured.high < target]):
        yield f"The yield of {_trials(below)} is below the target of {target:.1%}. A higher target makes up for it."
    if target and (
        vague := [t for t, each in real.items() if each.simulated and 1 - each.low > 10 * (1 - target)]
    ):
        yield (
            f"Too few builds of {_trials(vague)} were simulated to say much of the yield. "
            f"`{command} --samples N` adds more."
        )


def _trials(trials: Sequence[int]) -> str:
    shown = ", ".join(map(str, sorted(trials)[:5]))
    return f"trial{'s' * (len(trials) > 1)} {shown}{' and others' * (len(trials) > 5)}"
