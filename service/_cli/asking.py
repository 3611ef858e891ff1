"""Commands that ask what a run has found."""

from typing import TYPE_CHECKING, Annotated

import typer

from modco.service._cli.completion import run_ids
from modco.service._cli.display import print_json
from modco.service._cli.targets import AsJson, RunId, TrialNumber, reader

if TYPE_CHECKING:
    from modco.service._common import Result
    from modco.service._queries import Archive
    from modco.service._runs import Client

_WHERE = "Only designs that meet this, as in 'mass <= 2'. May be repeated."
_COUNT = "How many candidates. Default: as in the job."
_WEIGHT = "An objective's importance, as in mass=3. May be repeated."
_INCLUDE = "A trial that must be a candidate. May be repeated."


def result(
    run: RunId,
    where: Annotated[list[str] | None, typer.Option(metavar="EXPR", help=_WHERE)] = None,
    count: Annotated[int | None, typer.Option(metavar="N", help=_COUNT)] = None,
    weights: Annotated[list[str] | None, typer.Option("--weight", metavar="NAME=W", help=_WEIGHT)] = None,
    include: Annotated[list[int] | None, typer.Option(metavar="TRIAL", help=_INCLUDE)] = None,
    as_json: AsJson = False,
) -> None:
    """Show a run's candidates, or choose others.

    While the run is going they are the best so far. The options choose another shortlist from the recorded
    designs: nothing is simulated, and the run stays as it is.
    """
    parsed = None
    if weights:
        from modco.service._job import parse_weights

        parsed = parse_weights(weights)
    place = reader()
    found = place.result(run, where=where, count=count, weights=parsed, include=include or ())
    print_json(found) if as_json else show_with_failures(place, found)


def show_with_failures(place: "Client | Archive", found: "Result") -> None:
    from modco.service._cli.views import show_result

    show_result(found, place.failures(found.id) if found.counts.failed else None)


def trial(run: RunId, number: TrialNumber, as_json: AsJson = False) -> None:
    """Show one trial's values, attempts and logs."""
    from modco.service._cli.trial_view import show_trial

    place = reader()
    detail = place.trial(run, number)
    print_json(detail) if as_json else show_trial(detail, place.result(run))


def explain(run: RunId, as_json: AsJson = False) -> None:
    """Show what matters in a run, and what holds it back.

    That is which variables matter for each objective, what relaxing each constraint would gain, and which
    bounds hold the candidates back. Nothing is simulated.
    """
    from modco.service._cli.explanation_view import show_explanation

    place = reader()
    explanation = place.explain(run)
    print_json(explanation) if as_json else show_explanation(explanation, place.result(run))


def compare(
    runs: Annotated[
        list[str], typer.Argument(metavar="RUN", help="Two or more runs.", autocompletion=run_ids)
    ],
    as_json: AsJson = False,
) -> None:
    """Put runs' fronts on one scale, and show how their jobs differ."""
    from modco.service._cli.comparison_view import show_comparison

    (print_json if as_json else show_comparison)(reader().compare(runs))
