"""What matters in a run and what holds it back, in the terminal."""

from collections.abc import Iterator, Mapping

from modco.service._cli.display import console, say
from modco.service._cli.tables import Sheet, SheetRow
from modco.service._common import BoundRelaxation, Explanation, Relaxation, Result, figure, unit_in
from modco.simulators._common import without_index

MOST_VARIABLES = 20
_SLIGHT = 0.005


def show_explanation(explanation: Explanation, result: Result) -> None:
    say(f"{result.name} (run {result.id})", style="bold")
    if explanation.importance:
        _show_importance(explanation, result)
    if explanation.idle:
        say(
            f"Below {_SLIGHT:.1%} in every objective and constraint: {', '.join(explanation.idle)}. "
            "That is over the whole of the bounds: such a variable may still decide between good designs."
        )
    constraints = {f"{name}: {each.text}": each for name, each in explanation.constraints.items()}
    _show_limits("What relaxing each constraint would gain", constraints, result)
    bounds = {
        f"{each.variable}: {each.side} = {figure(each.value, unit_in(result.units, each.variable))}": each
        for each in explanation.bounds
    }
    for heading, is_sure in (
        ("Bounds that hold the designs back", True),
        ("Other bounds that candidates lie at", False),
    ):
        _show_limits(
            heading,
            {title: each for title, each in bounds.items() if bool(each.holds_back) == is_sure},
            result,
        )
    if explanation.notes:
        console.print()
        say(*explanation.notes)
    if command := next(_trials_of_bounds(explanation.bounds, result.id), None):
        console.print(f"\nTry it: {command}", soft_wrap=True)


def _heading(text: str) -> None:
    console.print(f"\n{text}", style="bold")


def _show_importance(explanation: Explanation, result: Result) -> None:
    _heading("Which variables matter")
    shares = explanation.importance
    variables = {name: None for column in shares.values() for name in column}
    ranked = sorted(variables, key=lambda name: -max(column.get(name, 0) for column in shares.values()))
    sheet = Sheet("variable", list(shares))
    sheet.add(
        [
            SheetRow(name, [_share(c.get(name, 0)) for c in shares.values()])
            for name in ranked[:MOST_VARIABLES]
        ]
    )
    sheet.add([SheetRow("trust", [explanation.trust[name].trust for name in shares])])
    sheet.show()
    say(
        "Each is the share of the objective's variance, within the bounds, that involves the variable. "
        "Variables that act together each count that part, so a column may add up to more than 100%. "
        f"A dash is below {_SLIGHT:.1%}."
    )
    if rest := len(ranked[MOST_VARIABLES:]):
        say(f"--json also has the {rest:,} variables that matter less.")
    alike: dict[str, list[str]] = {}
    for name in shares:
        words = result.descriptions.get(name)
        alike.setdefault(explanation.trust[name].detail, []).append(f"{name} ({words})" if words else name)
    say(*(f"{', '.join(names)}: {detail}" for detail, names in alike.items()), indent=2, hanging=2)


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= _SLIGHT else "-"


def _show_limits(heading: str, limits: Mapping[str, Relaxation], result: Result) -> None:
    """Limits of which the same is said stand together."""
    alike: dict[tuple[str, str], list[str]] = {}
    for title, relaxation in limits.items():
        alike.setdefault((relaxation.detail, _footing(relaxation, result)), []).append(title)
    if alike:
        _heading(heading)
    for (detail, footing), titles in alike.items():
        say(*titles, indent=2, hanging=6)
        say(detail, indent=4)
        say(footing, indent=4, style="dim")


def _footing(relaxation: Relaxation, result: Result) -> str:
    """A gain is from one estimate to another, so what the run has really found is set beside it."""
    if not relaxation.holds_back:
        return ""
    found = ", ".join(
        f"{name} = {figure(gain.found, unit_in(result.units, name, 'objectives'), digits=4)}"
        for name, gain in relaxation.gains.items()
        if gain.found is not None
    )
    return f"An estimate, of {relaxation.trust} trust.{f' The best found so far: {found}.' * bool(found)}"


def _trials_of_bounds(bounds: list[BoundRelaxation], run: str) -> Iterator[str]:
    for bound in bounds:
        if bound.holds_back and bound.widened is not None:
            # The elements of a list share their bounds.
            yield f"modco fork {run} --set variables.{without_index(bound.variable)}.{bound.side}={bound.widened:.12g}"
