"""Runs side by side in the terminal: a run is a column."""

from modco.service._cli.display import complain, console, inert, say
from modco.service._cli.tables import Sheet, SheetRow, better, legend_of
from modco.service._common import RunComparison, figures, unit_in

MOST_DIFFERENCES = 40
_DIFF_STYLES = {"+": "green", "-": "red"}


def show_comparison(comparison: RunComparison) -> None:
    _show_fronts(comparison)
    if not comparison.differences and not comparison.files:
        say("The jobs are the same.")
    if comparison.differences:
        console.print("\nHow the jobs differ", style="bold")
    for difference in comparison.differences[:MOST_DIFFERENCES]:
        _show_values(difference.key, difference.values, "not set")
    if rest := len(comparison.differences[MOST_DIFFERENCES:]):
        say(f"--json has {rest:,} more.")
    if comparison.files:
        console.print("\nHow their files differ", style="bold")
    for file in comparison.files:
        _show_values(file.name, file.versions, "absent")
        for line in file.diff.splitlines():
            console.print(inert(f"    {line}"), style=_DIFF_STYLES.get(line[:1]), soft_wrap=True)
    for warning in comparison.warnings:
        complain(warning, "warning")


def _show_fronts(comparison: RunComparison) -> None:
    runs, directions = comparison.runs, comparison.directions
    sheet = Sheet("run", [run.id for run in runs])
    sheet.add(
        [
            SheetRow("job", [run.name for run in runs]),
            SheetRow("state", [run.state for run in runs]),
            SheetRow("simulations", [f"{run.simulations:,}" for run in runs]),
            SheetRow("feasible designs", [f"{run.feasible:,}" for run in runs]),
        ]
    )
    best = []
    for name in comparison.objectives:
        unit = unit_in(comparison.units, name, "objectives")
        cells = figures([run.best.get(name) for run in runs], unit, digits=4, tell_apart=True)
        best.append(SheetRow(f"best {name}", cells, f"{better(directions, name)} {unit}".strip()))
    sheet.add(best)
    fronts = [
        SheetRow("on its front", [f"{run.front_size:,}" for run in runs]),
        SheetRow("of those dominated", [_percent(run.dominated) for run in runs]),
        SheetRow("hypervolume", [_percent(run.hypervolume) for run in runs]),
    ]
    has_fronts = bool(comparison.objectives) and any(run.front_size for run in runs)
    sheet.add([row for row in fronts if has_fronts and any(row.cells)])
    sheet.show()
    if has_fronts:
        say(
            f"{legend_of(directions)} A design is dominated if one of another run beats it. "
            "The hypervolume is a share of that of all the fronts together."
        )


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


def _show_values(title: str, values: dict[str, str | None], missing: str) -> None:
    """Long values, such as expressions, get a line each."""
    texts = {run: missing if value is None else value for run, value in values.items()}
    line = f"  {title}  {', '.join(f'{run}: {text}' for run, text in texts.items())}"
    width = max(map(len, texts))
    lines = [f"  {title}", *(f"    {run:{width}}  {text}" for run, text in texts.items())]
    for each in [line] if len(line) <= min(console.width, 60) else lines:
        console.print(inert(each), soft_wrap=True)
