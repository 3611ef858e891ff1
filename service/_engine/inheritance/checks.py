"""Carries over what repeats and real builds have shown of inherited designs."""

from collections.abc import Sequence

from modco.service._engine.inheritance.source import EarlierRun
from modco.service._journal import Checks
from modco.service._queries import Stored, next_checks


def answered_checks(fork: Stored, runs: Sequence[EarlierRun]) -> Checks:
    """The earlier runs' checks that the fork's cache answers in full, so that a lucky draw stays refuted."""
    feasible = {*fork.overview.ids[fork.overview.feasible].tolist()}
    repeats: dict[int, int] = {}
    builds: dict[int, int] = {}
    for run in runs:
        done = run.stored.checks
        for own, theirs, applies in (
            (repeats, done.repeats, fork.plan.is_noisy),
            (builds, done.builds, fork.plan.production),
        ):
            own |= {
                trial + run.offset: count
                for trial, count in theirs.items()
                if applies and trial + run.offset in feasible
            }
    if not repeats and not builds:
        return Checks()

    def answered(checks: Checks) -> dict[int, int]:
        fork.checks = checks
        missing = next_checks(fork, None, unfinished_first=True)[1]
        lacking = {*missing.ids.tolist()} if missing else set()
        return {
            trial: count for trial, count in (checks.repeats | checks.builds).items() if trial not in lacking
        }

    return Checks(repeats=answered(Checks(repeats=repeats)), builds=answered(Checks(builds=builds)))
