"""One trial's story in the terminal."""

from collections.abc import Mapping

from modco.service._cli.design_views import is_robust, show_designs
from modco.service._cli.display import console, duration, inert, say
from modco.service._cli.tables import Sheet, SheetRow
from modco.service._common import Result, TrialAttempt, TrialDetail, figure, figures
from modco.service._dashboard import case_table_of
from modco.simulators._common import flattened

MOST_ATTEMPTS = 10
"""That are shown one by one, of a design with cases, builds or repeats."""
_SUCCESSFUL = ("ok", "reused", "remade")


def show_trial(trial: TrialDetail, result: Result) -> None:
    console.print(f"Trial {trial.trial}: {trial.state}{f' in {inert(trial.failed)}' if trial.failed else ''}")
    if trial.state == "unfinished":
        console.print(
            "It has met every constraint so far, but was not simulated in all its cases and tolerances.",
            soft_wrap=True,
        )
    show_designs("trial", [trial], result, outputs=True)
    if len(trial.cases or ()) > 1:
        _show_cases(trial, result.units)
    for stage, origin in trial.cached.items():
        source = (
            "given, or reused from another run" if origin is None else f"from the cache, by trial {origin}"
        )
        console.print(inert(f"{stage}: {source}"))
    for name, curve in trial.curves.items():
        console.print(inert(f"{name}: a curve of {len(curve.x)} points, which --json gives"))
    if is_robust(trial) and len(trial.attempts) > MOST_ATTEMPTS:
        _summarise_attempts(trial, result.units)
    else:
        for attempt in trial.attempts:
            _show_attempt(trial, attempt, result.units)


def _show_cases(trial: TrialDetail, units: Mapping[str, str]) -> None:
    cases = case_table_of(trial)
    outputs = {case.name: case.outputs for case in trial.cases or ()}
    columns = [
        figures([outputs[row.name].get(name) for row in cases.rows], units.get(name, ""), 4)
        for name in cases.outputs
    ]
    sheet = Sheet("case", [f"{name}\n{units.get(name, '')}".strip() for name in cases.outputs])
    sheet.add(
        [
            SheetRow(
                row.name,
                [column[at] for column in columns],
                note="; ".join(filter(None, [row.given, row.role])),
            )
            for at, row in enumerate(cases.rows)
        ]
    )
    sheet.show()
    say(cases.note)


def _summarise_attempts(trial: TrialDetail, units: Mapping[str, str]) -> None:
    alike: dict[tuple[str, str], list[TrialAttempt]] = {}
    for attempt in trial.attempts:
        alike.setdefault((attempt.stage, attempt.verdict), []).append(attempt)
    console.print()
    for (stage, verdict), attempts in alike.items():
        first, last = min(a.started for a in attempts), max(a.ended for a in attempts)
        line = f"{stage}: {len(attempts):,} {verdict}"
        when = f"{first.astimezone():%Y-%m-%d %H:%M:%S} to {last.astimezone():%Y-%m-%d %H:%M:%S}"
        console.print(inert(f"{line}, {when}"), style="bold", soft_wrap=True)
    troubled = [attempt for attempt in trial.attempts if attempt.verdict not in _SUCCESSFUL]
    shown = sorted(troubled, key=lambda attempt: attempt.verdict != "failed")[:MOST_ATTEMPTS]
    for attempt in shown:
        _show_attempt(trial, attempt, units)
    if others := len(trial.attempts) - len(shown):
        console.print(f"\n--json gives each attempt; {others:,} are only counted here.")


def _show_attempt(trial: TrialDetail, attempt: TrialAttempt, units: Mapping[str, str]) -> None:
    took = duration((attempt.ended - attempt.started).total_seconds())
    when = f"{attempt.started.astimezone():%Y-%m-%d %H:%M:%S}"
    console.print(
        inert(f"\n{attempt.stage}: {attempt.verdict} on {attempt.worker}, {when}, {took}"), style="bold"
    )
    built = _built_values(trial, attempt, units) if is_robust(trial) else {}
    facts = {
        "case": _case_of(trial, attempt, units),
        "as built": ", ".join(f"{name}={text}" for name, text in built.items()),
        "error": attempt.error,
        "folder": attempt.folder,
        "log": attempt.log,
    }
    for label, text in facts.items():
        if text:
            console.print(inert(f"{label}: {text.strip()}"), soft_wrap=True)


def _case_of(trial: TrialDetail, attempt: TrialAttempt, units: Mapping[str, str]) -> str:
    """By the stage's inputs, which may fit several cases or name none."""
    cases = trial.cases or []
    given = {name: value for name, value in attempt.inputs.items() if cases and name in cases[0].values}
    fitting = [case.name for case in cases if given and given.items() <= case.values.items()]
    if len(fitting) == 1:
        return fitting[0]
    return ", ".join(f"{name}={figure(value, units.get(name, ''))}" for name, value in given.items())


def _built_values(trial: TrialDetail, attempt: TrialAttempt, units: Mapping[str, str]) -> dict[str, str]:
    drawn = flattened(trial.variables)
    return {
        name: figure(value, units.get(name, ""))
        for name, value in attempt.inputs.items()
        if drawn.get(name, value) != value
    }
