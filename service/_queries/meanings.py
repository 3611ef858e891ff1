"""Whether the objectives of several runs mean the same."""

import hashlib
import re
from collections.abc import Callable, Hashable, Iterator, Mapping

from modco.service._common import unit_in
from modco.service._queries.stored import Stored
from modco.simulators._common import without_index
from modco.simulators._expressions import Term
from modco.simulators._problem import Objective
from modco.simulators._stages import FormulaStage

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


def common_objectives(runs: Mapping[str, Stored]) -> tuple[list[str], list[str]]:
    """The names by which the runs can be compared, and what the reader must know of them and of the others."""
    by_run = [{objective.name: objective for objective in stored.plan.objectives} for stored in runs.values()]
    common, warnings = [], []
    for name in dict.fromkeys(name for own in by_run for name in own):
        if lacking := [run for run, own in zip(runs, by_run, strict=True) if name not in own]:
            warnings.append(f"{name!r} is left out: it is no objective of {', '.join(lacking)}.")
            continue
        versions = [(stored, own[name]) for stored, own in zip(runs.values(), by_run, strict=True)]
        if conflict := _conflict(versions):
            warnings.append(f"{name!r} is left out: its {conflict} differs between the runs.")
            continue
        common.append(name)
        if changed := _differing([dict(_grounds(stored, o.term, o.text)) for stored, o in versions]):
            warnings.append(
                f"{name!r} rests on {', '.join(changed[:5])}{' and more' * (len(changed) > 5)}, in which the runs "
                "differ. A design may have another value in each, so a better front need not mean better designs."
            )
    if not common:
        return [], [*warnings, "The runs have no objective in common, so their fronts are not compared."]
    if changed := _differing([dict(_demands(stored)) for stored in runs.values()]):
        warnings.append(
            f"The runs differ in what is feasible: {', '.join(changed[:5])}{' and more' * (len(changed) > 5)}. "
            "A front may be ahead only because less is asked of it."
        )
    return common, warnings


def _conflict(versions: list[tuple[Stored, Objective]]) -> str:
    aspects: dict[str, Callable[[Stored, Objective], Hashable]] = {
        "direction": lambda _, objective: objective.maximize,
        "expression": lambda _, objective: _squeezed(objective.text),
        # These two say nothing where a job gives no unit, or has no cases.
        "unit": lambda stored, objective: unit_in(stored.plan.units, objective.name, "objectives") or None,
        "`over`": lambda stored, objective: objective.over if _varies(stored, objective.term) else None,
    }
    differing = (what for what, of in aspects.items() if len({of(*each) for each in versions} - {None}) > 1)
    return next(differing, "")


def _differing(tables: list[dict[str, Hashable]]) -> list[str]:
    keys = dict.fromkeys(key for table in tables for key in table)
    return [key for key in keys if len({table.get(key) for table in tables}) > 1]


def _grounds(stored: Stored, term: Term, text: str) -> Iterator[tuple[str, Hashable]]:
    """All but the variables that the expression's value depends on, by a name that the user knows."""
    job, plan = stored.job, stored.plan
    sources = {
        name: source
        for stage in job.stages
        if isinstance(stage.kind, FormulaStage)
        for name, source in stage.kind.formulas.items()
    }
    columns, texts = set(term.columns), [text]
    for group, stage in reversed([*zip(plan.formulas, [*plan.stages, None], strict=True)]):
        if stage and not columns.isdisjoint(stage.outputs.tolist()):
            columns |= {*stage.inputs.tolist()}
            yield f"stage {stage.simulator.name!r}", (stage.simulator.fingerprint, stage.simulator.reading)
        for formula in reversed(group):
            if formula.column in columns and formula.name in sources:
                columns |= formula.term.columns
                texts.append(sources[formula.name])
                yield f"the formula {formula.name}", _squeezed(sources[formula.name])
    for name in sorted({name for text in texts for name in _NAME.findall(text)} & job.constants.keys()):
        value = job.constants[name]
        yield f"the constant {name}", tuple(value) if isinstance(value, list) else value
    attributes = (without_index(plan.columns[column]) for column in columns if "." in plan.columns[column])
    for name in sorted({attribute.partition(".")[0] for attribute in attributes}):
        if catalog := job.attachments.get(job.variables[name].catalog or ""):
            yield f"the catalogue of {name}", hashlib.sha256(catalog.file().content).digest()
    if _varies(stored, term):
        yield "the cases", _cases(stored)


def _demands(stored: Stored) -> Iterator[tuple[str, Hashable]]:
    plan = stored.plan
    for each in plan.constraints:
        grounds = frozenset(_grounds(stored, each.term, each.text))
        yield f"the constraint {each.name!r}", (_squeezed(each.text), each.nominal, grounds)
    if plan.production and plan.production.target:
        parts = frozenset(
            (n, v.tolerance, v.distribution) for n, v in stored.job.variables.items() if v.tolerance
        )
        yield "the yield", (plan.production.target, parts)


def _cases(stored: Stored) -> Hashable:
    cases = stored.plan.cases
    return tuple(
        (frozenset(cases.values(at).items()), weight) for at, weight in enumerate(cases.weights.tolist())
    )


def _varies(stored: Stored, term: Term) -> bool:
    return not stored.plan.reach(stored.plan.cases.columns.tolist()).isdisjoint(term.columns)


def _squeezed(text: str) -> str:
    return "".join(text.split())
