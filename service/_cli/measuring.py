"""`modco yield`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from modco.service._cli.display import complain, errors
from modco.service._cli.running import Licenses, Ray, Workers, own_options, stay_with
from modco.service._cli.targets import AsJson, RunId, controller

if TYPE_CHECKING:
    from modco.service._common import Result, TrialDetail

_SAMPLES = "Simulations for each design, or random builds if formulas suffice. Default: the job's."
_TRIAL = "A feasible trial to measure. May be repeated. Default: the candidates."
_TOLERANCE = "As in R1=1% or 'R*=1%'. May be repeated. It becomes part of the run's job."


def measure_yield(
    run: RunId,
    samples: Annotated[int | None, typer.Option(metavar="N", help=_SAMPLES)] = None,
    trials: Annotated[list[int] | None, typer.Option("--trial", metavar="N", min=0, help=_TRIAL)] = None,
    tolerances: Annotated[
        list[str] | None, typer.Option("--tolerance", metavar="NAME=TOL", help=_TOLERANCE)
    ] = None,
    workers: Workers = None,
    ray: Ray = None,
    licenses: Licenses = None,
    as_json: AsJson = False,
) -> None:
    """Measure how many builds of a design meet every constraint.

    The builds are drawn within the parts' tolerances. The run must have finished.
    """
    from modco.service._cli.design_views import show_yields
    from modco.service._job import parse_tolerances

    named, given = list(dict.fromkeys(trials or ())), parse_tolerances(tolerances or ())
    with controller(own_options(workers, ray, licenses)) as place:
        # A design that falls short is no candidate afterwards, and must still be shown.
        before = place.result(run)
        after = stay_with(place, lambda: place.measure_yield(run, samples, named, given))
        _require_finished(after)
        designs = [place.trial(run, trial) for trial in named or [each.trial for each in before.candidates]]
    if as_json:
        print(json.dumps([each.model_dump(mode="json", exclude={"attempts"}) for each in designs], indent=2))
    else:
        show_yields(designs, after)
    for warning in _warnings(before, after, designs):
        complain(warning, "warning")


def _require_finished(result: "Result") -> None:
    from modco.service._cli.following import INTERRUPTED

    if result.state == "finished":
        return
    if result.error:
        complain(result.error)
    errors.print(
        f"Not all builds are simulated. Finished ones are kept. Continue with: modco resume {result.id}",
        soft_wrap=True,
    )
    raise typer.Exit(1 if result.state == "failed" else INTERRUPTED)


def _warnings(before: "Result", after: "Result", designs: "list[TrialDetail]") -> list[str]:
    """Those about yields, and whatever the measuring has brought."""
    # Candidates that were not asked for are not in the table, so a remark on "the yields" would mislead.
    stale = (
        () if any(d.yield_ and d.yield_.basis == "partial" for d in designs) else ("The yields leave out",)
    )
    warnings = [
        text
        for text in after.warnings
        if ("yield" in text or text not in before.warnings) and not text.startswith(stale)
    ]
    if (failed := after.counts.failed - before.counts.failed) > 0:
        warnings.append(
            f"{failed:,} of the simulations gave no result, and their builds count as missing the constraints. "
            f"`modco trial {after.id} N` shows why."
        )
    return warnings
