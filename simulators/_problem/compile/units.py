"""Works out which label belongs to each value, objective and margin."""

import re
from collections.abc import Collection, Mapping, Sequence

from modco.simulators._common import Faults, shown, suggestion, without_index
from modco.simulators._problem.compile.curves import stored_curves
from modco.simulators._problem.compile.scope import Scope
from modco.simulators._problem.spec.problem import ProblemSpec

_BRACKETS = re.compile(r"\([^()]*\)")
_OF_A_LIST = re.compile(r"\b(?:sum|mean|min|max)\( *([\w.]+) *\)")
_SIGNS_OF_SUMS = re.compile(r"(?<=[\w?.\]])\s*[-+]|^\s*[-+]")
"""Not the sign in `a * -b`."""


def resolve_units(spec: ProblemSpec, scope: Scope, faults: Faults) -> dict[str, str]:
    """As `Plan.units` describes them."""
    given = _given(spec, scope, faults)
    names = [*scope.lists, *scope.symbols]
    values = {name: given.get(name, given.get(without_index(name), "")) for name in names}
    texts = {
        "objectives": {name: o.maximize or o.minimize or "" for name, o in spec.objectives.items()},
        "constraints": {n: c if isinstance(c, str) else c.require for n, c in spec.constraints.items()},
    }
    units = values | {name: given.get(name, "") for name in _curve_names(spec)}
    for kind, expressions in texts.items():
        for name, text in expressions.items():
            # An objective that compares is true or false, whatever it compares.
            compares = kind == "objectives" and re.search("[<>]", text)
            unit = "" if compares else _plain_unit(text, values, scope)
            if name not in units:
                unit = given.get(name, unit)
            unit = given.get(f"{kind}.{name}", unit)
            if units.setdefault(name, unit) != unit:
                units[f"{kind}.{name}"] = unit
    return {name: unit for name, unit in units.items() if unit or _is_qualified(name, texts)}


def _is_qualified(name: str, kinds: Mapping[str, Collection[str]]) -> bool:
    kind, _, own = name.partition(".")
    return own in kinds.get(kind, ())


def _given(spec: ProblemSpec, scope: Scope, faults: Faults) -> dict[str, str]:
    plain = [*scope.lists, *scope.symbols, *spec.objectives, *spec.constraints, *_curve_names(spec)]
    known = {
        *plain,
        *(f"objectives.{name}" for name in spec.objectives),
        *(f"constraints.{name}" for name in spec.constraints),
    }
    # After another fault, a name may be missing only because its definition is wrong.
    judged = not faults.found
    given = {}
    for name, unit in spec.units.items():
        if name in known or (name := _spelling(name, scope)) in known:
            given[name] = unit
        elif judged:
            faults.add(
                f"units.{name}", f"the job defines nothing named {shown(name)}. {suggestion(name, plain)}"
            )
    return given


def _spelling(name: str, scope: Scope) -> str:
    """A catalogue's column may be written in any letter case."""
    variable, dot, column = name.partition(".")
    folded = variable + dot + column.lower()
    is_known = [each in scope.symbols or each in scope.lists for each in (name, folded)]
    return folded if is_known == [False, True] else name


def _curve_names(spec: ProblemSpec) -> Sequence[str]:
    """Each curve, and `NAME.x` for its axis."""
    return [each for name in [*stored_curves(spec), *spec.curves] for each in (name, f"{name}.x")]


def _plain_unit(text: str, values: Mapping[str, str], scope: Scope) -> str:
    """The unit of the names that are added up or compared as they stand, if they have just one."""
    text, count = _OF_A_LIST.sub(r"\1", text), 1
    while count:
        text, count = _BRACKETS.subn("?", text)
    if re.search(r"\b(if|and|or|not)\b|[=!]=|[<>](?!=)", text):
        return ""
    terms = (term.strip() for side in re.split("[<>]=", text) for term in _SIGNS_OF_SUMS.split(side))
    found = {values.get(_spelling(term, scope), "") for term in terms} - {""}
    return found.pop() if len(found) == 1 else ""
