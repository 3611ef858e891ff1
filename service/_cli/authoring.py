"""Commands that help to write a job."""

import json
import shlex
import shutil
import signal
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from modco.service._cli.completion import example_names
from modco.service._cli.display import complain, console, inert, print_json, say
from modco.service._cli.running import JobName, Settings
from modco.service._cli.targets import AsJson
from modco.service._common import Home
from modco.simulators._benchmarks import JOB_FILE, example_folder, examples
from modco.simulators._common import JobError

if TYPE_CHECKING:
    from modco.service._common import Value
    from modco.service._job import CheckReport, CheckStep
    from modco.simulators._problem import Plan

_EXIT_CODES = {"ok": 0, "failed": 1, "infeasible": 3}
_LOG_LINES = 12


def check(
    job: JobName,
    settings: Settings = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="Keep the work folders, also if all goes well.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Validate a job, and simulate one design.

    Each step is shown in the order of evaluation.
    """
    from modco.service._engine import Options, check_runnable
    from modco.service._job import check_design, choices, load_job, small_budget, with_choices
    from modco.service._search import make_optimizer
    from modco.simulators._stages import HANDLES

    loaded = load_job(job, settings or ())
    plan = loaded.plan()
    chosen = choices(loaded, plan, {})
    loaded = with_choices(loaded, chosen)
    optimizer = make_optimizer(loaded, plan)
    advice = [*optimizer.advice(), *small_budget(loaded, plan, loaded.budget, optimizer.size)]
    # Licence pools are a matter for the run.
    seats = {name: sys.maxsize for stage in plan.stages for name in stage.simulator.spec.licenses}
    check_runnable(loaded, plan, Options(licenses=seats))
    # Compute nodes see the home, but not this machine's temporary files.
    is_queued = any(stage.simulator.spec.queue for stage in plan.stages)
    work = Path(tempfile.mkdtemp(prefix="modco-check-", dir=Home().checks() if is_queued else None))
    if is_queued:  # No run could be cancelled later, so the job must be withdrawn however we are stopped.
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, signal.default_int_handler)
    try:
        report = check_design(loaded.name, plan, work, keep=keep)
    finally:
        shutil.rmtree(work / HANDLES, ignore_errors=True)
        if not any(work.iterdir()):
            work.rmdir()
    report.warnings += advice
    report.chosen = chosen
    if as_json:
        print_json(report)
    else:
        _show(report, plan, job)
    raise typer.Exit(_EXIT_CODES[report.state])


def init(
    example: Annotated[
        str | None,
        typer.Argument(
            metavar="EXAMPLE", help="Leave it out to list the examples.", autocompletion=example_names
        ),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="DIR", help="The folder to copy it to. Default: the example's name."),
    ] = None,
) -> None:
    """Copy an example to start from."""
    if example is None:
        _show_rows(list(examples().items()))
        console.print("Copy one with: modco init EXAMPLE DIR")
        return
    source, target = example_folder(example), folder or Path(example)
    files = [file.relative_to(source) for file in sorted(source.rglob("*")) if file.is_file()]
    files = [file for file in files if "__pycache__" not in file.parts]
    try:
        if taken := [file for file in files if (target / file).exists()]:
            raise JobError.at(str(target / taken[0]), "exists, so nothing was copied. Choose another folder.")
        for file in files:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / file, target / file)  # Not the mode: an installation may be read-only.
    except OSError as error:
        raise JobError.at(
            str(target), f"cannot be written: {error.strerror}. Choose another folder."
        ) from None
    console.print(inert(f"Copied {', '.join(map(str, files))} to {target}"), soft_wrap=True)
    console.print(inert(f"Next: modco check {shlex.quote(str(target / JOB_FILE))}"), soft_wrap=True)


def schema() -> None:
    """Print the JSON Schema of a job, for editors."""
    from modco.service._job import job_schema

    print(json.dumps(job_schema(), indent=2))


def _show(report: "CheckReport", plan: "Plan", job: str) -> None:
    console.print(inert(f"{report.name}: the job is valid. One design, in the order of evaluation:"))
    console.print("\nvariables", style="bold")
    ranges = {variable.name: variable.describe() for variable in plan.variables}
    for condition in plan.decode.conditions:
        for place in condition.variables:
            here = ": inactive here" * (condition.name in report.inactive)
            ranges[plan.variables[place].name] += f", when {condition.text}{here}"
    _show_rows(
        [
            (name, _with_unit(value, report, name), ranges.get(name, ""))
            for name, value in report.variables.items()
        ]
    )
    _show_conditions(report, plan)
    texts = {
        "constraints": {c.name: c.text for group in plan.groups for c in group},
        "objectives": {
            o.name: f"{'maximize' if o.maximize else 'minimize'} {o.text}{f'  ({o.description})' * bool(o.description)}"
            for o in plan.objectives
        },
    }
    for step in report.steps:
        _show_step(report, step, texts.get(step.kind, step.read_from))
    if plan.curves:
        console.print("\ncurves, worked out when a design is looked at", style="bold")
        _show_rows([(curve.name, _extent(curve.name, curve.x.tolist(), report)) for curve in plan.curves])
    console.print()
    if report.chosen:
        say(*report.chosen.notes, hanging=2)
    for warning in report.warnings:
        complain(warning, "warning")
    for step in report.steps:
        if step.error:
            _explain(step)
    if report.state == "ok":
        verdict = "Every step runs, but see the warnings." if report.warnings else "Every step works."
        console.print(inert(f"{verdict} Next: modco run {shlex.quote(job)}"), soft_wrap=True)


def _show_conditions(report: "CheckReport", plan: "Plan") -> None:
    """What a run does beyond this one simulation of each stage."""
    if report.cases:
        console.print("\ncases", style="bold")
        _show_rows([(f"{report.cases:,} in all. Only the nominal one is tried here: {report.nominal_case}",)])
    if report.tolerances:
        console.print("\ntolerances", style="bold")
        _show_rows(
            [
                (
                    name,
                    "not finite" if each.width is None else f"± {_with_unit(each.width, report, name)}",
                    each.distribution,
                )
                for name, each in report.tolerances.items()
            ]
        )
        target = "; a run judges the yield of simulated constraints" if plan.simulates_yield else ""
        _show_rows([(f"The design is tried as drawn{target}.",)])
    if report.noisy_stages:
        console.print("\nnoisy stages", style="bold")
        _show_rows([(name, "its outputs below are a single draw") for name in report.noisy_stages])


def _show_step(report: "CheckReport", step: "CheckStep", texts: dict[str, str]) -> None:
    heading = f"{step.kind} {step.name}".strip()
    if step.seconds is not None:
        heading += f" ({step.seconds:.2g} s)" if step.seconds < 10 else f" ({step.seconds:.0f} s)"
    console.print(f"\n{heading}", style="bold")
    if not step.reached or (step.error and not step.values):
        _show_rows([("not reached:" if not step.reached else "failed:", ", ".join(step.names))])
    else:
        _show_rows([(name, _outcome(report, step, name), texts.get(name, "")) for name in step.names])
    if step.folder and not step.error:
        _show_rows([("its folder:", step.folder)])


def _outcome(report: "CheckReport", step: "CheckStep", name: str) -> str:
    value = step.values.get(name)
    if value is None:
        return "not finite"
    if step.kind != "constraints":
        return _with_unit(value, report, name, "objectives" if step.kind == "objectives" else "")
    return f"missed by {_with_unit(value, report, name, step.kind)}" if float(value) > 0 else "met"


def _extent(curve: str, x: list[float], report: "CheckReport") -> str:
    return " to ".join(_with_unit(end, report, f"{curve}.x") for end in (x[0], x[-1]))


def _with_unit(value: "Value", report: "CheckReport", name: str, kind: str = "") -> str:
    from modco.service._common import figure, unit_in

    return figure(value, unit_in(report.units, name, kind))


def _explain(step: "CheckStep") -> None:
    complain(f"{step.name or step.kind}: {step.error}")
    if lines := step.log.splitlines()[-_LOG_LINES:]:
        complain("".join(f"\n  {line}" for line in lines), "the end of its log")
    if step.folder:
        complain(step.folder, "its files and whole log")


def _show_rows(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        console.print(inert(f"  {'  '.join(cells)}".rstrip()), soft_wrap=True)
