"""Which earlier stage each stage of a job is, and how far its results still hold."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from modco.simulators._common import READING, Input, Value, python_file, shown
from modco.simulators._problem import Plan
from modco.simulators._stages import ProgramStage, PythonStage, Simulator

_OWN_FUNCTIONS = "modco.simulators."
_MOST_NAMES = 3


class Trust(IntEnum):
    STALE = 0
    LIKELY = 1
    """Nothing shows a change, but one cannot be ruled out."""
    VALID = 2


class StageMatch(NamedTuple):
    earlier: int | None
    trust: Trust
    reason: str = ""


def match_stages(plan: Plan, earlier: Plan, *, same_seed: bool) -> list[StageMatch]:
    matches: list[StageMatch] = []
    for index, stage in enumerate(plan.stages):
        options = [_match(plan, index, earlier, old, matches) for old in range(len(earlier.stages))]
        if stage.seed is not None and not same_seed:
            reseeded = Trust.STALE, "it is noisy, and the job's seed has changed"
            options = [StageMatch(each.earlier, *reseeded) if each.trust else each for each in options]
        namesakes = [
            o
            for o, old in zip(options, earlier.stages, strict=True)
            if old.simulator.name == stage.simulator.name
        ]
        matches.append(
            max([*namesakes, StageMatch(None, Trust.STALE), *options], key=lambda match: match.trust)
        )
    return matches


def constants_of(plan: Plan, index: int) -> dict[str, Value]:
    """Those that a stage sees, or that went into the files that it needs."""
    stage = plan.stages[index]
    constants: dict[str, Value] = {}
    for producer in stage.producers:
        constants |= constants_of(plan, producer)
    return constants | dict(stage.simulator.constants)


def _match(plan: Plan, index: int, earlier: Plan, old: int, above: Sequence[StageMatch]) -> StageMatch:
    own, theirs = plan.stages[index].simulator, earlier.stages[old].simulator
    now, before = constants_of(plan, index), constants_of(earlier, old)
    names, old_names = {*own.input_names, *now}, {*theirs.input_names, *before}
    producers = [above[producer] for producer in plan.stages[index].producers]
    by_case = plan.reach(plan.cases.columns.tolist()) if len(plan.cases) > 1 else set()
    in_cases = {
        name
        for name, column in zip(own.input_names, plan.stages[index].inputs, strict=True)
        if column in by_case
    }
    if reason := _changed_definition(own, theirs) or _resized(own, theirs) or _changed_constant(now, before):
        return StageMatch(old, Trust.STALE, reason)
    if tuple(producer.earlier for producer in producers if producer.trust) != earlier.stages[old].producers:
        return StageMatch(old, Trust.STALE, "the stage whose files it needs has changed")
    if added := in_cases - old_names:
        return StageMatch(old, Trust.STALE, f"it now sees the cases' {_listed(added)}")
    if reason := _doubt(own, theirs, names - old_names, old_names - names) or _retyped(own, theirs):
        return StageMatch(old, Trust.LIKELY, reason)
    if any(producer.trust == Trust.LIKELY for producer in producers):
        return StageMatch(old, Trust.LIKELY, "the stage whose files it needs may have changed")
    return StageMatch(old, Trust.VALID)


def _changed_definition(own: Simulator, theirs: Simulator) -> str:
    now, before = own.definition, theirs.definition
    # An output that is no longer read changes none of the others.
    dropped = {f"output {name}" for name in theirs.outputs} - now.keys() if own.spec.outputs else set()
    if changed := [
        part for part in {**now, **before} if part not in dropped and now.get(part) != before.get(part)
    ]:
        return f"its {_listed(changed)} {'have' if changed[1:] else 'has'} changed"
    is_by_position = bool(getattr(own.spec, "protocol", None))
    if is_by_position and (_parameters(own), own.outputs) != (_parameters(theirs), theirs.outputs):
        return "its parameters or results have changed, and a Dakota driver goes by their order"
    return ""


def _resized(own: Simulator, theirs: Simulator) -> str:
    for name, elements in own.lists.items():
        if len(before := theirs.lists.get(name, elements)) != len(elements):
            return f"it sees the list {name}, whose size was {len(before)} and is {len(elements)}"
    return ""


def _parameters(simulator: Simulator) -> list[object]:
    """All that decides their order in Dakota's file."""
    return [(kind.name, kind.discrete, _types(kind)) for kind in simulator.inputs]


def _retyped(own: Simulator, theirs: Simulator) -> str:
    """A program reads text, in which 7 and 7.0 may divide differently."""
    now, before = (
        {name: {type(value)} for name, value in each.constants.items()}
        | {kind.name: _types(kind) for kind in each.inputs}
        for each in (own, theirs)
    )
    numbers = {int, float}
    changed = [name for name in now.keys() & before.keys() if now[name] & numbers != before[name] & numbers]
    if changed and isinstance(own.spec, ProgramStage):
        return f"{_listed(changed)} may now be written with or without a decimal point, unlike before"
    return ""


def _types(kind: Input) -> set[type]:
    return {int if kind.integer else float} if kind.choices is None else {*map(type, kind.choices)}


def _changed_constant(now: dict[str, Value], before: dict[str, Value]) -> str:
    for name, value in now.items():
        old = before.get(name, value)
        if old != value or isinstance(old, bool) != isinstance(value, bool):
            return (
                f"it sees the constant {name}, which was {shown(old)} and is {shown(value)}. "
                "If it makes no use of that, list those that it does use in its `constants`"
            )
    return ""


def _doubt(own: Simulator, theirs: Simulator, added: set[str], removed: set[str]) -> str:
    spec = own.spec
    if isinstance(spec, PythonStage) and not (
        python_file(spec.python) or str(spec.python).startswith(_OWN_FUNCTIONS)
    ):
        return 'its function is not among the job\'s files, so an edit cannot be seen ("model.py:function" would be)'
    if isinstance(spec, ProgramStage) and theirs.reading < READING:
        return "they were read by earlier rules, which could take a table's footer or part of a value for a result"
    if added:
        return f"it now also sees {_listed(added)}. Its `inputs` and `constants` can keep a name from it"
    if removed:
        return f"it no longer sees {_listed(removed)}"
    shared = {*own.input_names} & {*theirs.input_names}
    if [name for name in own.input_names if name in shared] != [
        name for name in theirs.input_names if name in shared
    ]:
        return "its inputs come in another order"
    return ""


def _listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = len(ordered) - _MOST_NAMES
    return ", ".join(ordered[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
